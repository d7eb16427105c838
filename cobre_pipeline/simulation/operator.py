"""Following a policy along a batch of scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Case
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.infeasibility.point import Infeasible, InfeasiblePoint
from cobre_pipeline.lp.solve.basis import Basis
from cobre_pipeline.lp.solve.highs import Highs, new_highs
from cobre_pipeline.lp.solve.solve_inputs import Solved, SolveInputs
from cobre_pipeline.scenarios.sampling.paths import Path
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.simulation.operation import Operation, read_operation
from cobre_pipeline.simulation.physics import StagePhysics
from cobre_pipeline.simulation.selection import Selection
from cobre_pipeline.simulation.stages.building import StageModels
from cobre_pipeline.simulation.stages.lookahead import Lookahead
from cobre_pipeline.simulation.stages.solve import solve_stage
from cobre_pipeline.simulation.stages.ties import preferring


class Start(NamedTuple):
    """A basis, and the node whose cuts it refers to."""

    node: int
    basis: Basis


_Found = tuple[StageTemplate, Solved]


@dataclass
class Operator:
    """What a worker needs to simulate."""

    case: Case
    stages: tuple[StageModels, ...]
    physics: tuple[StagePhysics, ...]
    selection: Selection
    cuts: tuple[Cuts, ...]  # by node
    known_states: tuple[Floats, ...]  # by node: those to prefer where several operations cost the same
    # By step. Every scenario starts from these, so that none depends on another.
    starts: Sequence[Start] = ()

    @cached_property
    def highs(self) -> Highs:
        return new_highs()

    def follow(self, paths: Mapping[int, Path]) -> tuple[list[Operation], list[Start]]:
        """`paths` is by scenario. Returns each step's operation, and the bases that the first scenario leaves."""
        operations, starts, states = [], [], [self.stages[0].trained.initial_state] * len(paths)
        for step, (stage, _) in enumerate(self.selection.stages):
            solves = self._solve_step(step, states, paths)
            lags = np.array([path.lags[step] for path in paths.values()])
            operations.append(read_operation(solves, self.physics[stage], lags))
            starts.append(Start(next(iter(paths.values())).nodes[step], solves[0][1].first_basis))
            states = [solved.basis.outgoing for _, solved in solves]
        return operations, starts

    def _solve_step(self, step: int, states: Sequence[Floats], paths: Mapping[int, Path]) -> list[_Found]:
        """Scenarios that have not yet parted, as on the trunk of a fan, share one solve."""
        found, solves = dict[tuple[int, bytes], _Found](), []
        for state, (scenario, path) in zip(states, paths.items(), strict=True):
            inputs = path.nodes[step], np.concatenate([state, path.values[step], path.lags[step + 1]]).tobytes()
            if inputs not in found:
                found[inputs] = self._solve(step, state, scenario, path)
            solves.append(found[inputs])
        return solves

    def _solve(self, step: int, state: Floats, scenario: int, path: Path) -> _Found:
        at, values = path.nodes[step], path.values[step]
        node = self.selection.model.graph.nodes[at]
        model, basis = self.stages[node.stage].at(state, node.prices), self._basis(step, at)
        found = solve_stage(self.highs, model, self.cuts[at], path.lags[step + 1], state, values, basis)
        if found is None:
            raise Infeasible(InfeasiblePoint(node.stage, state, values, f"simulated scenario {scenario}"))
        if len(known := self.known_states[at]):
            cuts, lags = self.cuts[at], path.lags[step + 1]
            inputs = SolveInputs(self.highs, cuts.rows, cuts.intercepts_at(lags), state, values)
            found = found[0], preferring(known, cuts, lags, model, inputs, found[1])
        lookahead = Lookahead(self.highs, self.stages, self.selection.model, self.cuts)
        return lookahead.improved(at, model, path.lags[step + 1], state, values, found)

    def _basis(self, step: int, node: int) -> Basis | None:
        if not self.starts:
            return None
        source, basis = self.starts[step]
        return basis if source == node else replace(basis, binding_cuts=basis.binding_cuts[:0])
