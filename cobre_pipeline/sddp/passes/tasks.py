"""What workers run. Each task is a pure function of the problem, the cuts so far and its arguments."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.settings.model import Sampling
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.infeasibility.infeasible_stage import stage_violation
from cobre_pipeline.lp.infeasibility.point import InfeasiblePoint
from cobre_pipeline.lp.solve.basis import Basis
from cobre_pipeline.lp.solve.highs import Effort, Highs, new_highs
from cobre_pipeline.lp.solve.stage_solver import StageSolution, StageSolver
from cobre_pipeline.scenarios.sampling.paths import Narrowing, sample_path
from cobre_pipeline.sddp.basin_cuts import BasinCuts
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.problem import START, Multistage, Relaxation


@dataclass
class Context:
    """What a worker keeps."""

    problem: Multistage
    cuts: list[Cuts]  # by node

    @cached_property
    def highs(self) -> Highs:
        return new_highs()

    def cuts_for(self, relaxation: Relaxation, node: int) -> Cuts:
        """A split LP takes the basins' cuts alone, since any other would join its parts again."""
        cuts = self.cuts[node]
        if relaxation.basins is None:
            return cuts
        sizes = cuts.slopes.shape[1], cuts.lag_slopes.shape[1]
        return replace(Cuts.none(*sizes), basins=cuts.basins or BasinCuts.none(relaxation.basin_floors[node], *sizes))


def set_cuts(context: Context, node: int, cuts: Cuts) -> None:
    context.cuts[node] = cuts


@dataclass(frozen=True)
class Trial:
    """A state in which the policy left a node."""

    node: int
    state: Floats
    lags: Floats
    future_cost: float = -np.inf  # as the cuts had it then
    basis: Basis | None = None  # to start from in the next stage,
    values: Floats | None = None  # and the values that it was found for
    in_tree: bool = True  # false if its lags may be such as no openings lead to
    lean: float | None = None  # of its path, if that was narrowed
    basin_lags: Floats | None = None  # at which the basins are solved, if not at `lags`
    is_revisit: bool = False  # it comes from an earlier policy, and from no pass of this one


def first_trial(problem: Multistage) -> Trial:
    return Trial(START, problem.stages[0].initial_state, problem.scenarios.initial_lags)


@dataclass
class Trajectory:
    trials: list[Trial] = field(default_factory=list)  # the start, then each step up to the first infeasible one
    nodes: tuple[int, ...] = ()  # that each trial led to
    costs: list[float] = field(default_factory=list)  # of each step alone; the last includes what follows it
    effort: Effort = field(default_factory=Effort)


@dataclass(frozen=True)
class Draw:
    """Names one sampled path."""

    stream: tuple[int, ...]
    narrowing: Narrowing | None = None
    of_basins: Narrowing | None = None  # gives the lags at which they are solved


def follow_path(
    context: Context, name: str, sampling: Sampling, draw: Draw, steps: int, bases: list[Basis | None]
) -> Trajectory:
    """Follow the policy along one sampled path. `name` is that of a relaxation, and `bases` are by node."""
    problem, relaxation = context.problem, context.problem.relaxation(name)
    path = sample_path(problem.scenarios, sampling, draw.stream, steps, draw.narrowing)
    in_tree = sampling.inflow == "in_sample" and draw.narrowing is None
    lean = draw.narrowing.lean if draw.narrowing else None
    of_basins = draw.of_basins and sample_path(problem.scenarios, sampling, draw.stream, steps, draw.of_basins)
    trajectory, trial = Trajectory(nodes=path.nodes), first_trial(problem)
    for step, (node, values, lags) in enumerate(zip(path.nodes, path.values, path.lags[1:], strict=True), 1):
        lp, cuts = relaxation.stages[node], context.cuts_for(relaxation, node)
        cost = _steering_cost(relaxation, node)
        solver = StageSolver(context.highs, lp, cuts.rows, bases[node], cost, relaxation.cut_tolerance)
        found = solver.solve(trial.state, values, cuts.intercepts_at(lags))
        trajectory.effort.add(solver.effort)
        trajectory.trials.append(replace(trial, basis=solver.basis() if found else bases[node], values=values))
        if found is None:
            break
        later = lp.discount * found.future_cost if step == len(path.nodes) else 0.0
        trajectory.costs.append(solver.cost_under(_reported_cost(problem, relaxation, node)) + later)
        trial = Trial(node, found.outgoing, lags, found.future_cost, in_tree=in_tree, lean=lean)
        trial = replace(trial, basin_lags=of_basins.lags[step]) if of_basins else trial
    return trajectory


@dataclass(frozen=True)
class Step:
    """One outcome, followed to the end of its stage."""

    cost: float  # of that stage alone
    objective: float
    trial: Trial


def follow_outcomes(
    context: Context, name: str, trial: Trial, share: range
) -> tuple[list[Step | None], Basis | None, Effort]:
    """Follow the policy into a share of the outcomes after a trial; None where that is infeasible."""
    relaxation, run = context.problem.relaxation(name), _Run(context, name, trial, share, steered=True)
    steps: list[Step | None] = [None] * len(share)
    for at, node, _, lags, found in run:
        if found:
            cost = run.solver.cost_under(_reported_cost(context.problem, relaxation, node))
            steps[at] = Step(cost, found.objective, Trial(node, found.outgoing, lags, found.future_cost))
    return steps, run.basis(), run.effort


@dataclass(frozen=True)
class Tangents:
    """By outcome, the optimum and its slopes at a trial."""

    objectives: Floats  # [outcome], or [outcome, basin]
    d_state: Floats
    d_lags: Floats
    effort: Effort
    basis: Basis | None = None
    # If an outcome is infeasible there is one tangent, of the distance from feasibility. The cause is then that
    # outcome, or the node and number of the feasibility cut that makes it infeasible.
    cause: InfeasiblePoint | tuple[int, int] | None = None


def solve_outcomes(context: Context, name: str, trial: Trial, share: range, keep_basis: bool) -> Tangents:
    basins = context.problem.relaxation(name).basins
    run, solved = _Run(context, name, trial, share, steered=False), dict[int, StageSolution]()
    objectives = np.zeros((len(share), basins.count) if basins else len(share))
    for at, node, values, lags, found in run:
        if found is None:
            return _violation(context, run, trial, share[at], values, lags)
        objectives[at] = run.solver.basin_objectives(basins.of_column[node]) if basins else found.objective
        solved[at] = found
    d_state, d_lags = _slopes(context, trial, {outcome: solved[at] for at, outcome in enumerate(share)})
    return Tangents(objectives, d_state, d_lags, run.effort, run.basis() if keep_basis else None)


def cut_heights(context: Context, trial: Trial) -> Floats:
    return context.cuts[trial.node].heights(trial.state, trial.lags)


class _Run:
    """Solves outcomes one after another, each from the basis of the last."""

    def __init__(self, context: Context, name: str, trial: Trial, share: range, steered: bool) -> None:
        self._context, self._trial, self._steered = context, trial, steered
        self.relaxation = context.problem.relaxation(name)
        outcomes = context.problem.outcomes_after(trial.node)
        self._nodes, self._openings = (
            outcomes.node[share.start : share.stop],
            outcomes.opening[share.start : share.stop],
        )
        self._solvers: list[StageSolver] = []
        self._feasible = False

    def __iter__(self) -> Iterator[tuple[int, int, Floats, Floats, StageSolution | None]]:
        """The position in the share, the node, its values, its outgoing lags and the solution."""
        context, trial, loaded = self._context, self._trial, (0, 0)
        for node in dict.fromkeys(self._nodes.tolist()):
            lp, cuts = self.relaxation.stages[node], context.cuts_for(self.relaxation, node)
            if loaded != (id(lp), id(context.cuts[node])):  # the leaves of a fan share both
                cost = _steering_cost(self.relaxation, node) if self._steered else None
                tolerance = self.relaxation.cut_tolerance
                self._solvers.append(StageSolver(context.highs, lp, cuts.rows, self.basis(), cost, tolerance))
                loaded = id(lp), id(context.cuts[node])
            (places,) = (self._nodes == node).nonzero()
            values, lags = (part[self._openings[places]] for part in context.problem.models[node].openings(trial.lags))
            intercepts = cuts.intercepts_at(lags)
            self.solver.prepare(intercepts)
            for at in _tour(lp, values, trial.values):
                found = self.solver.solve(trial.state, values[at], intercepts[at])
                self._feasible = found is not None
                yield int(places[at]), node, values[at], lags[at], found

    @property
    def solver(self) -> StageSolver:
        return self._solvers[-1]

    @property
    def effort(self) -> Effort:
        total = Effort()
        for solver in self._solvers:
            total.add(solver.effort)
        return total

    def basis(self) -> Basis | None:
        return self.solver.basis() if self._feasible else self._trial.basis


def _violation(context: Context, run: _Run, trial: Trial, outcome: int, values: Floats, lags: Floats) -> Tangents:
    problem, outcomes = context.problem, context.problem.outcomes_after(trial.node)
    node = int(outcomes.node[outcome])
    cuts = context.cuts_for(run.relaxation, node)
    found = stage_violation(run.relaxation.stages[node], cuts.rows, trial.state, values, cuts.intercepts_at(lags))
    where = f"opening {outcomes.opening[outcome]}"
    if problem.graph.has_declared_nodes:
        where = f"node {problem.graph.nodes[node].id}, {where}"
    point = InfeasiblePoint(problem.graph.nodes[node].stage, trial.state, values, where)
    # A feasibility cut that came from another study has no cause in this one.
    ours = found.d_intercepts * (cuts.iterations[found.cuts] > 0)
    cause = (node, int(found.cuts[np.argmax(ours)])) if ours.any() else point
    d_state, d_lags = _slopes(context, trial, {outcome: found})
    return Tangents(np.array([found.objective]), d_state, d_lags, run.effort, cause=cause)


def _slopes(context: Context, trial: Trial, solved: dict[int, StageSolution]) -> tuple[Floats, Floats]:
    """`solved` is by outcome. Lags reach the cost through a node's values and through the intercepts of its cuts."""
    outcomes, d_lags = context.problem.outcomes_after(trial.node), []
    for node, group in groupby(solved, key=outcomes.node.__getitem__):
        chosen, cuts = list(group), context.cuts[node]
        d_values = np.array([solved[at].d_values for at in chosen])
        d_lags_out = np.array([cuts.lag_gradient(solved[at].cuts, solved[at].d_intercepts) for at in chosen])
        d_lags.append(
            context.problem.models[node].pull_back(d_values, d_lags_out, trial.lags, outcomes.opening[chosen])
        )
    return np.array([found.d_incoming for found in solved.values()]), np.concatenate(d_lags)


def _steering_cost(relaxation: Relaxation, node: int) -> Floats | None:
    if not relaxation.saving_rewards:
        return None
    lp = relaxation.stages[node]
    cost, scaling = lp.reduced.program.cost.copy(), lp.reduced.scaling
    cost[lp.outgoing] -= relaxation.saving_rewards[node] * scaling.column[lp.outgoing] / scaling.cost
    return cost


def _reported_cost(problem: Multistage, relaxation: Relaxation, node: int) -> Floats:
    return (problem.stages if relaxation.same_columns else relaxation.stages)[node].reduced.program.cost


def _tour(lp: StageProblem, values: Floats, start: Floats | None) -> list[int]:
    """Visit the openings so that each resembles the one before: a warm start then needs fewer pivots."""
    points = values[:, lp.random_values]
    points = np.vstack([points, points[0] if start is None else start[lp.random_values]])
    distances = np.abs(points[:, None] - points[None, :-1]).sum(axis=2)
    order = [len(values)]
    for _ in values:
        order.append(int(distances[order[-1]].argmin()))
        distances[:, order[-1]] = np.inf
    return order[1:]
