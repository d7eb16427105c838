"""A stage as a simulation solves it: under the production model asked for, and with its stepped rules."""

from dataclasses import dataclass, replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Stage
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.nonlinear.successive import Accuracy, solve_successively
from cobre_pipeline.lp.nonlinear.switches import Switches, set_switches
from cobre_pipeline.lp.nonlinear.tangents import Tangents
from cobre_pipeline.lp.solve.basis import Basis
from cobre_pipeline.lp.solve.solve_inputs import Solved, SolveInputs, with_bounds

ACCURACY = Accuracy(residual=1e-5, cost=1e-6, max_iterations=100)


class NoCommitment(Exception):
    """The stage is feasible only with a stepped thermal between off and its minimum."""


@dataclass(frozen=True)
class StageModel:
    template: StageTemplate  # without the equations
    problem: StageProblem
    tangents: Tangents | None = None
    switches: Switches | None = None

    def solve(self, inputs: SolveInputs, basis: Basis | None) -> Solved | None:
        """None if the stage is infeasible even with its stepped thermals free."""
        program = self.problem.reduced.program
        if basis and (len(basis.columns) - 1, len(basis.rows)) != (len(program.cost), len(program.row_lower)):
            basis = None  # it comes from another storage step, whose LP has other rows
        relaxed = self._solve_within(inputs, (program.lower, program.upper), basis)
        if relaxed is None or self.switches is None or not self.switches.broken_by(relaxed.solution):
            return relaxed
        chosen = set_switches(inputs, self.switches, relaxed)
        fixed = chosen and self._solve_within(inputs, self.switches.bounds(self.problem, chosen[0]), relaxed.basis)
        if not chosen or not fixed:
            raise NoCommitment
        iterations, converged = relaxed.iterations + fixed.iterations, fixed.converged and chosen[1]
        return replace(fixed, first_basis=relaxed.first_basis, iterations=iterations, converged=converged)

    def _solve_within(self, inputs: SolveInputs, bounds: tuple[Floats, Floats], basis: Basis | None) -> Solved | None:
        if self.tangents is None:
            return inputs.solve(with_bounds(self.problem, *bounds), basis)
        return solve_successively(inputs, self.tangents, bounds, basis, ACCURACY)


def thermal_switches(stage: Stage, template: StageTemplate) -> Switches | None:
    """One switch for each stepped thermal and block. Its minimum fills its cost segments in order."""
    thermals = stage.thermals
    stepped = np.flatnonzero(thermals.stepped[:, None] & (thermals.min_mw > 0) & (thermals.max_mw > 0))
    if not len(stepped):
        return None
    segments = template.outputs.rows("thermals.generation_mw")[stepped]
    columns, switch = segments.indices.astype(np.int64), np.repeat(np.arange(len(stepped)), np.diff(segments.indptr))
    capacity = template.program.upper[columns]
    before = np.cumsum(capacity) - capacity
    before -= before[segments.indptr[switch]]
    return Switches(columns, switch, np.clip(thermals.min_mw.ravel()[stepped][switch] - before, 0.0, capacity))
