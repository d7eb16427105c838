"""Where the scenarios of a batch went, which is what their rows in the result tables are named by."""

from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.time.calendar import Calendar
from cobre_pipeline.case.time.unrolling import SimulatedStage, simulated_stages


@dataclass(frozen=True)
class Routes:
    scenario_ids: Ints
    probabilities: Floats  # by scenario, as is `years`
    years: tuple[int | None, ...]  # in which a series of the inflow history starts
    stages: tuple[SimulatedStage, ...]  # by step
    node_ids: Ints  # [scenario, step]

    @staticmethod
    def along_chain(calendar: Calendar, scenario_ids: Ints, probability: float) -> "Routes":
        count, stage_ids = len(scenario_ids), [stage.id for stage in calendar.stages]
        stages = simulated_stages(calendar, None)
        return Routes(
            scenario_ids, np.full(count, probability), (None,) * count, stages, np.tile(stage_ids, (count, 1))
        )
