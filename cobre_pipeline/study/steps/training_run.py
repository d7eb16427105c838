"""One training, from its checkpoints or its start to the staged files."""

import json
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cobre_pipeline.case.problems import Problem
from cobre_pipeline.case.settings.model import TimeLimit, TrainingSettings
from cobre_pipeline.lp.infeasibility.point import Infeasible
from cobre_pipeline.policy import legend
from cobre_pipeline.policy.files import write_policy
from cobre_pipeline.policy.model import Policy, policy_of
from cobre_pipeline.results.training_log import convergence_table
from cobre_pipeline.sddp.assessment.assess import Assessment, assess
from cobre_pipeline.sddp.cuts import Keep
from cobre_pipeline.sddp.passes.forward import enumerates
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.state import TrainingState, WarmStart
from cobre_pipeline.sddp.stopping import Iteration, iteration_limit
from cobre_pipeline.sddp.training import train
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.planning.size import size_of
from cobre_pipeline.study.progress.reports import Progress
from cobre_pipeline.study.staleness.records import Facts
from cobre_pipeline.study.steps.base import Product, write_tables
from cobre_pipeline.study.storage.encoding import fingerprint
from cobre_pipeline.study.storage.store import read_json, write_json
from cobre_pipeline.study.training.checkpoints import Checkpoints
from cobre_pipeline.study.warm_start.sources import Source
from cobre_pipeline.study.warm_start.start import warm_start
from cobre_pipeline.study.warm_start.stored import write_problem
from cobre_pipeline.study.warm_start.trained_problem import TrainedProblem
from cobre_pipeline.workers.pool import Workers

_TOLD = "start.json"
_SECONDS_PER_NONZERO = 1e-6  # of one solve
# Below this, handing a stage to a worker takes longer than solving it here.
_SHORTEST_TASK_SECONDS = 0.002


@dataclass(frozen=True)
class TrainingOutcome:
    has_policy: bool
    log: tuple[Iteration, ...] = ()
    stop_reason: str | None = None
    warnings: tuple[Problem, ...] = ()
    assessment: Assessment | None = None
    warm_start: str | None = None  # what was taken from an earlier policy, and why

    @property
    def figures(self) -> Facts:
        cost = self.assessment and self.assessment.policy_cost
        return {
            "lower_bound": self.log[-1].lower_bound if self.log else None,
            "iterations": len(self.log),
            "stop_reason": self.stop_reason,
            "lp_solves": sum(line.lp_solves for line in self.log),
            "retries": sum(line.retries for line in self.log),
            "cuts": sum(line.cuts_added for line in self.log),
            "training_seconds": sum((line.seconds for line in self.log), 0.0),
            "relaxation": self.log[-1].relaxation if self.log else None,
            "bound_kind": self.assessment and self.assessment.bound_kind,
            "cut_overshoot_percent": self.assessment and self.assessment.cut_overshoot_percent,
            "policy_cost": cost and cost.cost,
            "policy_cost_ci95": cost and cost.ci95,
            "policy_cost_kind": cost and cost.kind,
            "warm_start": self.warm_start,
        }


@dataclass
class TrainingRun:
    context: StepContext
    problem: Multistage
    described: TrainedProblem
    source: Source | None
    checkpoints: Path
    staging: Path

    def product(self, warnings: tuple[Problem, ...]) -> Product:
        try:
            return self._trained(warnings, revisit=True)
        except Infeasible:
            if not (self.source and self.source.folder) or any(self.checkpoints.glob("*.bin")):
                raise
            # The earlier policy's states may be out of this case's reach, and then they prove nothing.
            return self._trained(warnings, revisit=False)

    def _trained(self, warnings: tuple[Problem, ...], revisit: bool) -> Product:
        context, problem, settings = self.context, self.problem, self.context.case.settings.training
        checkpoints = Checkpoints(self.checkpoints, problem)

        def on_iteration(state: TrainingState) -> bool:
            checkpoints.save(state)
            stop = context.report(_progress(settings, state.log, state.log[-1]))
            context.stopped_after = len(state.log) if stop else None
            return bool(stop)

        with _workers(context, problem) as workers:
            resumed = checkpoints.restore(settings, workers.shared)
            start = None if resumed else self._start(revisit, workers.shared)
            told = (read_json(self.checkpoints / _TOLD) or {}).get("warm_start") if self.source else None
            if told:
                context.report(Progress("training", 0, None, note=f"warm start. {told}"))
            context.report(_progress(settings, resumed.log if resumed else ()))
            state = train(problem, settings, workers, resumed, on_iteration, start)
            state, assessment = assess(problem, settings, workers, state)
            policy = policy_of(problem, state, context.case.calendar)
            write_policy(policy, self.staging / "policy")
            content = policy_content(policy)
        legend.write(context.case, self.staging / "policy")
        write_problem(self.described, self.staging / "policy")
        write_tables({"convergence": convergence_table(state.log)}, self.staging / "training")
        warnings += _priced_violations(state)
        outcome = TrainingOutcome(True, state.log, state.stop_reason, warnings, assessment, told)
        facts = {
            "iterations_from_checkpoint": len(resumed.log) if resumed else 0,
            "checkpoints": self.checkpoints.name,
            "starts_from_own_policy": bool(self.source and self.source.is_own),
        }
        return Product(outcome, outcome.figures | facts, content)

    def _start(self, revisit: bool, keep: Keep) -> WarmStart | None:
        """What it says is saved with the checkpoints, for a run that resumes from them."""
        shutil.rmtree(self.checkpoints, ignore_errors=True)  # what could not be resumed may be of another start
        if self.source is None:
            return None
        start, told = None, "There is no earlier policy yet, so training starts from nothing."
        if self.source.folder:
            start, told = warm_start(self.source.folder, self.context.case, self.problem, self.described, revisit, keep)
        write_json(self.checkpoints / _TOLD, {"warm_start": told})
        return start


def _progress(settings: TrainingSettings, log: Sequence[Iteration], line: Iteration | None = None) -> Progress:
    limits = [rule.seconds for rule in settings.stopping_rules if isinstance(rule, TimeLimit)]
    left = min(limits) - sum(done.seconds for done in log) if limits and not settings.stop_when_all else None
    return Progress("training", len(log), iteration_limit(settings), line, seconds_left=left)


def _priced_violations(state: TrainingState) -> tuple[Problem, ...]:
    if not state.priced_violations:
        return ()
    message = (
        f"training met {state.priced_violations} states from which some opening misses a hard limit. Inflows are not "
        "linear in their lags, so such states could not be ruled out safely, and were given a steep price instead."
    )
    fix = 'See whether the simulation misses any hard limit; or train with inflow_model "convex".'
    return (Problem("config.json", "", "modeling", message, fix),)


def _workers(context: StepContext, problem: Multistage) -> Workers:
    scenarios, size = problem.scenarios, size_of(context.case, problem)
    settings, openings = context.case.settings.training, [stage.opening_count for stage in scenarios.stages]
    if enumerates(problem, settings):
        openings = [0] * len(openings)
    path_seconds = sum(seconds * (count + 1) for seconds, count in zip(solve_seconds(context), openings, strict=True))
    worth_sharing = path_seconds > _SHORTEST_TASK_SECONDS * len(openings)
    seconds = path_seconds * size.passes * size.iterations * worth_sharing
    return context.workers(seconds, size.passes, copies_of_lps=1, cut_bytes=size.cut_bytes)


def solve_seconds(context: StepContext) -> list[float]:
    """A rough guess for each stage."""
    made = context.record("templates").partitions
    return [2e-4 + _SECONDS_PER_NONZERO * made[key].facts["nonzeros"] for key in context.stages]


def policy_content(policy: Policy) -> str:
    """The lags' keys go in as one text, since there are thousands at each node."""
    parts = ((replace(node, visited=None, lag_keys=()), json.dumps(node.lag_keys)) for node in policy)
    return fingerprint(list(map(fingerprint, parts)))
