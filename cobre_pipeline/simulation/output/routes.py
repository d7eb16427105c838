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
    def certain(calendar: Calendar) -> "Routes":
        """The one scenario of a chain in which nothing is random."""
        stage_ids = np.array([[stage.id for stage in calendar.stages]])
        return Routes(np.zeros(1, dtype=np.int64), np.ones(1), (None,), simulated_stages(calendar, None), stage_ids)
