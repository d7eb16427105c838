"""Which scenarios are simulated: a sample, every path of the tree, or every series of a library."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import log10

import numpy as np

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.limits import MAX_ENUMERATED_PATHS
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.case.settings.model import SimulationSettings
from cobre_pipeline.case.time.unrolling import SimulatedStage, simulated_stages
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.scenarios.sampling import paths
from cobre_pipeline.scenarios.sampling.enumeration import Enumeration
from cobre_pipeline.simulation.output.routes import Routes

_SIMULATION_STREAM = 1


@dataclass(frozen=True)
class Selection:
    model: ScenarioModel  # with the case's own inflows
    settings: SimulationSettings
    stages: tuple[SimulatedStage, ...]  # by step

    @staticmethod
    def of(case: Case, scenarios: ScenarioModel) -> "Selection":
        settings = case.settings.simulation
        return Selection(scenarios.as_simulated(), settings, simulated_stages(case.calendar, settings.years))

    @cached_property
    def count(self) -> int:
        if self.settings.selection == "enumerated":
            return self._enumeration.count
        if self.settings.selection == "replay":
            return paths.library_size(self.model, self.settings.sampling)
        return self.settings.scenarios

    def batch(self, scenario_ids: Sequence[int]) -> tuple[list[paths.Path], Routes]:
        chosen, probabilities = zip(*map(self._path, scenario_ids), strict=True)
        node_ids = np.array([[self.model.graph.nodes[node].id for node in path.nodes] for path in chosen])
        years = tuple(path.history_year for path in chosen)
        return list(chosen), Routes(np.array(scenario_ids), np.array(probabilities), years, self.stages, node_ids)

    @cached_property
    def _enumeration(self) -> Enumeration:
        enumeration = Enumeration(self.model, len(self.stages))
        if enumeration.count > MAX_ENUMERATED_PATHS:
            message = (
                f"the simulated stages have about 10^{log10(enumeration.count):.0f} paths; "
                f"at most {MAX_ENUMERATED_PATHS:,} can be enumerated."
            )
            raise CaseError([Problem("config.json", "", "simulation.selection", message, 'Use the method "sampled".')])
        return enumeration

    def _path(self, scenario: int) -> tuple[paths.Path, float]:
        """With its probability. A sample already favours the likely paths, so each of its own counts alike."""
        model, sampling, steps = self.model, self.settings.sampling, len(self.stages)
        if self.settings.selection == "enumerated":
            return self._enumeration.path(scenario)
        if self.settings.selection == "replay":
            return paths.replay_path(model, sampling, scenario, steps), 1 / self.count
        return paths.sample_path(model, sampling, (_SIMULATION_STREAM, scenario), steps), 1 / self.count
