"""A stage as a simulation solves it: under its production model, with its stepped rules, and each line one way."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.case import Stage
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.nonlinear.successive import Accuracy, solve_successively
from cobre_pipeline.lp.nonlinear.switches import RELATIVE_GAP, Switches, set_switches
from cobre_pipeline.lp.nonlinear.tangents import Tangents
from cobre_pipeline.lp.solve.basis import Basis
from cobre_pipeline.lp.solve.margins import Margin
from cobre_pipeline.lp.solve.solve_inputs import Miss, Solved, SolveInputs, with_bounds

ACCURACY = Accuracy(residual=1e-5, cost=1e-6, max_iterations=100)


@dataclass(frozen=True)
class StageModel:
    template: StageTemplate  # without the equations
    problem: StageProblem
    tangents: Tangents | None = None
    switches: Switches | None = None

    def solve(self, inputs: SolveInputs, basis: Basis | None) -> Solved | None:
        """With the margin of each bus and block. None if the stage is infeasible even with its switches free."""
        program = self.problem.reduced.program
        relaxed = self._solve_within(inputs, (program.lower, program.upper), basis)
        if relaxed is None:
            return None
        if self.switches is None or not self.switches.broken_by(relaxed.solution).any():
            return self._priced(inputs, relaxed)
        switched = self._switched(inputs, self.switches, relaxed)
        if switched is not None:
            return switched
        again = self._solve_within(inputs, (program.lower, program.upper), relaxed.basis) or relaxed
        return replace(self._priced(inputs, again), misses=tuple(self._broken(self.switches, again.solution)))

    def _switched(self, inputs: SolveInputs, switches: Switches, relaxed: Solved) -> Solved | None:
        """Only the lines that need it are held to one direction; stepped thermals are chosen all together."""
        solved, iterations, stepped = relaxed, relaxed.iterations, switches.has_minimum
        held, on, proved = np.zeros_like(stepped), np.zeros_like(stepped), True
        least_cost = relaxed.objective + RELATIVE_GAP * abs(relaxed.objective)
        while (broken := switches.broken_by(solved.solution) & ~held).any():
            held |= broken | (stepped & (broken & stepped).any())
            chosen, fixed = switches.only(held), None
            if not (held & stepped).any():
                # Keeping each line's net direction usually costs nothing, and then no MIP could do better.
                on[held] = chosen.nearest(solved.solution)
                fixed = self._solve_within(inputs, chosen.bounds(self.problem, on[held]), solved.basis)
            if fixed is None or fixed.objective > least_cost:
                if (choice := set_switches(inputs, chosen, relaxed)) is None:
                    return None
                on[held], proved = choice
                fixed = self._solve_within(inputs, chosen.bounds(self.problem, on[held]), relaxed.basis)
            if fixed is None:
                return None
            solved, iterations = fixed, iterations + fixed.iterations
        solved = self._priced(inputs, solved)
        turnable = (switches.idle_in(solved.solution) & ~stepped)[held]
        return replace(
            solved,
            margins=self._cheapest_margins(inputs, switches.only(held), on[held], turnable, solved),
            first_basis=relaxed.first_basis,
            iterations=iterations,
            converged=solved.converged and proved,
            one_way_lines=int((held & ~stepped).sum()) if solved.objective > least_cost else 0,
        )

    def _cheapest_margins(
        self, inputs: SolveInputs, switches: Switches, on: Bools, turnable: Bools, solved: Solved
    ) -> tuple[Margin | None, ...]:
        """A line that carries nothing could bring one more MWh from either end, so each is turned while that helps."""
        margins, improving = solved.margins, True
        while improving:
            improving = False
            for line in np.flatnonzero(turnable):
                turned = on ^ (np.arange(len(on)) == line)
                other = self._solve_within(inputs, switches.bounds(self.problem, turned), solved.basis)
                if other is None:
                    continue
                pairs = list(zip(margins, self._priced(inputs, other).margins, strict=True))
                if any(_cheaper(new, old) for old, new in pairs):
                    margins, on, improving = (
                        tuple(new if _cheaper(new, old) else old for old, new in pairs),
                        turned,
                        True,
                    )
        return margins

    def _priced(self, inputs: SolveInputs, solved: Solved) -> Solved:
        """A stepped thermal stays on or off: it cannot start for one MWh."""
        if self.switches is not None and (stepped := self.switches.has_minimum).any():
            thermals = self.switches.only(stepped & ~self.switches.broken_by(solved.solution))
            bounds = thermals.bounds(solved.problem, thermals.nearest(solved.solution))
            solved = replace(solved, problem=with_bounds(solved.problem, *bounds))
        return inputs.with_margins(solved, self.template.power_rows.ravel())

    def _broken(self, switches: Switches, solution: Floats) -> Iterator[Miss]:
        """The hard limits leave no position for these switches."""
        for switch in np.flatnonzero(switches.broken_by(solution)):
            at = switches.switch == switch
            columns, least = switches.columns[at], switches.least[at].sum()
            label, flows = self.template.column_labels[int(columns[0])], solution[columns]
            if least:
                yield Miss(label._replace(name="off or at its minimum"), min(flows.sum(), least - flows.sum()), "MW")
            else:
                yield Miss(label._replace(name="one direction at a time"), float(flows.min()), "MW")

    def _solve_within(self, inputs: SolveInputs, bounds: tuple[Floats, Floats], basis: Basis | None) -> Solved | None:
        if (bounds[0] > bounds[1] + 1e-9).any():
            return None
        if self.tangents is None:
            return inputs.solve(with_bounds(self.problem, *bounds), basis)
        return solve_successively(inputs, self.tangents, bounds, basis, ACCURACY)


def _cheaper(new: Margin | None, old: Margin | None) -> bool:
    return new is not None and (old is None or new.price < old.price - 1e-9 * max(abs(old.price), abs(new.price)))


def stage_switches(stage: Stage, template: StageTemplate, stepped_rules: bool) -> Switches | None:
    """One switch for each block of each stepped thermal, and of each line that can carry power both ways."""
    thermals, upper = stage.thermals, template.program.upper
    stepped = np.flatnonzero(thermals.stepped[:, None] & (thermals.min_mw > 0) & (thermals.max_mw > 0) & stepped_rules)
    segments = template.outputs.rows("thermals.generation_mw")[stepped]
    columns, switch = segments.indices.astype(np.int64), np.repeat(np.arange(len(stepped)), np.diff(segments.indptr))
    # The minimum fills the cost segments in order.
    before = np.cumsum(upper[columns]) - upper[columns]
    before -= before[segments.indptr[switch]]
    least = np.clip(thermals.min_mw.ravel()[stepped][switch] - before, 0.0, upper[columns])

    direct, reverse = (template.outputs.rows(f"exchanges.{way}_flow_mw").indices for way in ("direct", "reverse"))
    two_way = (upper[direct] > 0) & (upper[reverse] > 0)
    lines = len(stepped) + np.arange(two_way.sum())
    if not len(stepped) + len(lines):
        return None
    return Switches(
        np.concatenate([columns, direct[two_way], reverse[two_way]]),
        np.concatenate([switch, lines, lines]),
        np.append(least, np.zeros(2 * len(lines))),
        np.arange(len(columns) + 2 * len(lines)) < len(columns) + len(lines),
    )
