"""The tasks of an iteration. Each is a pure function of the problem, the cuts so far and its arguments."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.settings.model import Sampling
from cobre_pipeline.lp.infeasibility.infeasible_stage import stage_violation
from cobre_pipeline.lp.infeasibility.point import InfeasiblePoint
from cobre_pipeline.lp.solve.basis import Basis
from cobre_pipeline.lp.solve.highs import Effort, Highs, new_highs
from cobre_pipeline.lp.solve.stage_solver import StageSolution, StageSolver
from cobre_pipeline.scenarios.paths import sample_path
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.risk import risk_weights


@dataclass
class Context:
    """What a worker keeps."""

    problem: Multistage
    cuts: list[Cuts]

    @cached_property
    def highs(self) -> Highs:
        return new_highs()

    def solver(self, stage: int, basis: Basis | None, cost: Floats | None = None) -> StageSolver:
        return StageSolver(self.highs, self.problem.stages[stage], self.cuts[stage].rows, basis, cost)


def add_cuts(context: Context, stage: int, cuts: Cuts) -> None:
    context.cuts[stage] = Cuts.joined([context.cuts[stage], cuts])


@dataclass(frozen=True)
class Trial:
    """A state at the start of a stage, with a basis to start from and the values it was found for."""

    state: Floats
    lags: Floats
    basis: Basis | None
    values: Floats | None = None


@dataclass
class Trajectory:
    trials: list[Trial] = field(default_factory=list)  # by stage, up to the first infeasible one
    costs: list[float] = field(default_factory=list)  # of each stage alone; the last includes the terminal value
    effort: Effort = field(default_factory=Effort)


def forward(
    context: Context, sampling: Sampling, stream: tuple[int, ...], bases: list[Basis | None], rough: bool
) -> Trajectory:
    """Follow the policy along one sampled path."""
    path = sample_path(context.problem.scenarios, sampling, stream)
    trajectory, state = Trajectory(), np.zeros(0)
    for stage, (values, basis) in enumerate(zip(path.values, bases, strict=True)):
        solver = context.solver(stage, basis, context.problem.rough_costs[stage].saving_water if rough else None)
        found = solver.solve(state, values, context.cuts[stage].intercepts_at(path.lags[stage + 1]))
        trajectory.effort.add(solver.effort)
        trajectory.trials.append(Trial(state, path.lags[stage], solver.basis() if found else basis, values))
        if found is None:
            break
        trajectory.costs.append(_own_cost(context.problem, stage, found) + solver.cost_left_out())
        state = found.outgoing
    return trajectory


@dataclass(frozen=True)
class Branch:
    """One opening of a trial, followed to the start of the next stage."""

    cost: float
    state: Floats
    lags: Floats


def branch(context: Context, stage: int, trial: Trial) -> tuple[list[Branch | None], Basis | None, Effort]:
    """Follow the policy into every opening; None where that is infeasible."""
    outcomes = context.problem.scenarios.stages[stage].openings(trial.lags)
    solver, basis, branches = context.solver(stage, trial.basis), trial.basis, list[Branch | None]()
    for values, lags in zip(outcomes.values, outcomes.lags, strict=True):
        found = solver.solve(trial.state, values, context.cuts[stage].intercepts_at(lags))
        branches.append(Branch(_own_cost(context.problem, stage, found), found.outgoing, lags) if found else None)
        basis = solver.basis() if found else basis
    return branches, basis, solver.effort


@dataclass(frozen=True)
class Evaluation:
    """A stage's risk-adjusted cost at a trial, as a cut for the stage before."""

    value: float
    cut: Cuts
    effort: Effort
    # For a feasibility cut: the situation that is infeasible, or the stage's own feasibility cut that makes it so.
    cause: InfeasiblePoint | int | None = None
    left_out: float = 0.0  # about how much higher the value would be with the true costs


def backward(context: Context, stage: int, trial: Trial, iteration: int, rough: bool) -> Evaluation:
    """Solve every opening."""
    problem, cuts = context.problem, context.cuts[stage]
    outcomes = problem.scenarios.stages[stage].openings(trial.lags)
    intercepts = cuts.intercepts_at(outcomes.lags)
    solver = context.solver(stage, trial.basis, problem.rough_costs[stage].without_ties if rough else None)
    solved: dict[int, StageSolution] = {}
    for opening in _tour(problem, stage, outcomes.values, trial.values):
        values = outcomes.values[opening]
        found = solver.solve(trial.state, values, intercepts[opening])
        if found is None:
            violation = stage_violation(problem.stages[stage], cuts.rows, trial.state, values, intercepts[opening])
            cut = _cut(context, stage, trial, [violation], np.ones(1), iteration, feasibility=True)
            own = InfeasiblePoint(stage, trial.state, values, f"iteration {iteration}, opening {opening}")
            cause = int(violation.cuts[np.argmax(violation.d_intercepts)]) if len(violation.cuts) else own
            return Evaluation(np.inf, cut, solver.effort, cause)
        solved[opening] = found
    solutions = [solved[opening] for opening in range(len(solved))]
    costs = np.array([found.objective for found in solutions])
    weights = risk_weights(problem.risk_over(stage), costs)
    cut = _cut(context, stage, trial, solutions, weights, iteration, feasibility=False)
    return Evaluation(float(weights @ costs), cut, solver.effort, left_out=solver.cost_left_out())


def first_stage_costs(context: Context, trial: Trial, openings: Ints, rough: bool) -> tuple[Floats, Effort]:
    """The optimum in each of `openings`; infinite where there is none."""
    problem = context.problem
    outcomes = problem.scenarios.stages[0].openings(trial.lags)
    values, intercepts = outcomes.values[openings], context.cuts[0].intercepts_at(outcomes.lags[openings])
    solver = context.solver(0, trial.basis, problem.rough_costs[0].without_ties if rough else None)
    costs = np.full(len(openings), np.inf)
    for opening in _tour(problem, 0, values, trial.values):
        if found := solver.solve(trial.state, values[opening], intercepts[opening]):
            costs[opening] = found.objective
    return costs, solver.effort


def _cut(
    context: Context,
    stage: int,
    trial: Trial,
    solutions: list[StageSolution],
    weights: Floats,
    iteration: int,
    feasibility: bool,
) -> Cuts:
    """Lags reach the cost through the stage's values and through the intercepts of its cuts."""
    later = context.cuts[stage].lag_slopes
    d_values = weights @ np.array([found.d_values for found in solutions])
    d_lags_out = weights @ np.array([found.d_intercepts @ later[found.cuts] for found in solutions])
    lag_slopes = context.problem.scenarios.stages[stage].pull_back(d_values[None], d_lags_out[None])
    slopes = weights @ np.array([found.d_incoming for found in solutions])
    height = weights @ np.array([found.objective for found in solutions])
    intercept = height - slopes @ trial.state - lag_slopes @ trial.lags
    return Cuts(intercept, slopes[None], lag_slopes, np.array([feasibility]), np.array([iteration]))


def _own_cost(problem: Multistage, stage: int, found: StageSolution) -> float:
    is_last = stage == len(problem.stages) - 1
    return found.objective - (0.0 if is_last else problem.stages[stage].discount * found.future_cost)


def _tour(problem: Multistage, stage: int, values: Floats, start: Floats | None) -> list[int]:
    """Visit the openings so that each resembles the one before: a warm start then needs fewer pivots."""
    random = problem.stages[stage].random_values
    points = values[:, random]
    here = points[0] if start is None else start[random]
    order, visited = [], np.zeros(len(points))
    for _ in points:
        nearest = int((np.abs(points - here).sum(axis=1) + visited).argmin())
        order.append(nearest)
        here, visited[nearest] = points[nearest], np.inf
    return order
