"""Following a policy along a batch of scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Case
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.infeasibility.point import Infeasible, InfeasiblePoint
from cobre_pipeline.lp.solve.basis import Basis
from cobre_pipeline.lp.solve.highs import Highs, new_highs
from cobre_pipeline.lp.solve.solve_inputs import Solved
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.scenarios.paths import Path
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.simulation.operation import Operation, read_operation
from cobre_pipeline.simulation.physics import StagePhysics
from cobre_pipeline.simulation.stage_models import StageModels
from cobre_pipeline.simulation.stage_solve import solve_stage


@dataclass
class Operator:
    """What a worker needs to simulate."""

    case: Case
    stages: tuple[StageModels, ...]
    physics: tuple[StagePhysics, ...]
    scenarios: ScenarioModel
    cuts: tuple[Cuts, ...]
    bases: list[Basis | None]  # every scenario starts from these, so that none depends on another

    @cached_property
    def highs(self) -> Highs:
        return new_highs()

    def follow(self, paths: Mapping[int, Path]) -> tuple[list[Operation], list[Basis | None]]:
        """`paths` is by scenario. Returns each stage's operation, and the bases that the first scenario leaves."""
        operations, bases, states = [], list[Basis | None](), [np.zeros(0)] * len(paths)
        for stage, own in enumerate(self.case.stages):
            solves = [self._solve(stage, state, *path) for state, path in zip(states, paths.items(), strict=True)]
            lags = np.array([path.lags[stage] for path in paths.values()])
            operations.append(read_operation(solves, self.physics[stage], own.time.block_hours, lags))
            bases.append(solves[0][1].first_basis)
            states = [solved.basis.outgoing for _, solved in solves]
        return operations, bases

    def _solve(self, stage: int, state: Floats, scenario: int, path: Path) -> tuple[StageTemplate, Solved]:
        model, values, lags = self.stages[stage].at(state), path.values[stage], path.lags[stage + 1]
        found = solve_stage(self.highs, model, self.cuts[stage], lags, state, values, self.bases[stage])
        if found is None:
            raise Infeasible(InfeasiblePoint(stage, state, values, f"simulated scenario {scenario}"))
        return found
