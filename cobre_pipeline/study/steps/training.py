"""The policy."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cobre_pipeline.case.problems import Problem
from cobre_pipeline.case.settings.model import IterationLimit, TrainingSettings
from cobre_pipeline.hydro.linearized_head import refuse_linearized_head
from cobre_pipeline.lp.infeasibility.point import Infeasible, explain
from cobre_pipeline.policy.files import write_policy
from cobre_pipeline.policy.model import Policy, policy_of
from cobre_pipeline.results.training_log import convergence_table
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.stopping import Iteration, stop_reason
from cobre_pipeline.sddp.training import TrainingState, stage_costs, train
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.progress import Progress
from cobre_pipeline.study.staleness.records import Facts, Inputs
from cobre_pipeline.study.steps.base import Product, Step, write_tables
from cobre_pipeline.study.storage.encoding import fingerprint
from cobre_pipeline.study.storage.output import DATABASE, INPUTS, REPORT
from cobre_pipeline.study.storage.store import FileSignature
from cobre_pipeline.study.summary import SUMMARY
from cobre_pipeline.study.training.assemble import ROUGH_FROM_ROWS, assemble
from cobre_pipeline.study.training.checkpoints import Checkpoints
from cobre_pipeline.workers.pool import Workers

POLICY_FILES = tuple(f"policy/{name}" for name in ("manifest.json", "cuts.parquet", "states.parquet"))

_STOPPING = "the stopping rules"
_SECONDS_PER_NONZERO = 1e-6  # of one solve
# Below this, handing a stage to a worker takes longer than solving it here.
_SHORTEST_TASK_SECONDS = 0.002
_ITERATIONS_WITHOUT_LIMIT = 100  # only for choosing the number of workers


@dataclass(frozen=True)
class TrainingOutcome:
    has_policy: bool
    log: tuple[Iteration, ...] = ()
    stop_reason: str | None = None
    warnings: tuple[Problem, ...] = ()

    @property
    def figures(self) -> Facts:
        return {
            "lower_bound": self.log[-1].lower_bound if self.log else None,
            "iterations": len(self.log),
            "stop_reason": self.stop_reason,
            "lp_solves": sum(line.lp_solves for line in self.log),
            "retries": sum(line.retries for line in self.log),
            "cuts": sum(line.cuts_added for line in self.log),
            "training_seconds": sum((line.seconds for line in self.log), 0.0),
        }


class Training(Step):
    name = "training"
    value_type = TrainingOutcome
    needs = ("scenarios", "templates")
    reports_progress = True

    def case_inputs(self, context: StepContext, key: str) -> Inputs:
        case, settings = context.case, context.case.settings.training
        inputs = {"whether training is enabled": str(settings.enabled)}
        if not settings.enabled:
            files = [context.output.directory / name for name in POLICY_FILES]
            return inputs | {
                "the policy": fingerprint([FileSignature.of(path).checksum for path in files if path.is_file()])
            }
        return inputs | {
            _STOPPING: fingerprint((settings.stopping_rules, settings.stop_when_all)),
            "the training settings": fingerprint(
                replace(settings, stopping_rules=(), stop_when_all=False, boundary=None)
            ),
            "the boundary policy": fingerprint((context.terminal, settings.boundary and settings.boundary.strict)),
            "the risk measure": fingerprint([stage.risk for stage in case.stages]),
            "the initial state": context.fingerprints.parts["the initial state"],
            "the dates": fingerprint([(time.id, time.end) for time in case.calendar.stages]),
            "the use of linearized_head": str(
                any(regime.model == "linearized_head" for plant in case.plants for regime in plant.regimes)
            ),
        }

    def upstream_inputs(self, context: StepContext, key: str) -> Inputs:
        templates = context.record("templates")
        inputs = {"the scenarios": context.record("scenarios").content, "the stage LPs": templates.content}
        if any(made.facts["rows"] >= ROUGH_FROM_ROWS for made in templates.partitions.values()):
            # They steer the first iterations of a large study.
            inputs["the productivities"] = context.fingerprints.parts["the productivities"]
        return inputs

    def publishes(self, context: StepContext) -> bool:
        return context.case.settings.training.enabled

    def compute(self, context: StepContext, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        if not context.case.settings.training.enabled:
            yield _without_training(context)
            return
        refuse_linearized_head(context.case)
        # Now, and not after hours of training.
        context.output.check_ours([*POLICY_FILES, "training/convergence.parquet", DATABASE, REPORT, INPUTS, SUMMARY])
        lineage = fingerprint({name: own for name, own in self.inputs(context, WHOLE).items() if name != _STOPPING})
        checkpoints = Checkpoints(context.output.hidden / "checkpoints" / lineage)
        templates = context.templates()
        scenarios = context.scenarios()
        try:
            with _workers(context, scenarios) as workers:
                problem, warnings = assemble(context.case, templates, scenarios, context.terminal)
                state, reused = _train(context, problem, checkpoints, workers)
        except Infeasible as error:
            at = error.point.stage
            raise explain(context.case, templates[at], problem.stages[at], error.point) from None
        policy = policy_of(problem, state, context.case.calendar)
        write_policy(policy, staging / "policy")
        write_tables({"convergence": convergence_table(state.log)}, staging / "training")
        checkpoints.discard_others()
        outcome = TrainingOutcome(True, state.log, state.stop_reason, warnings)
        yield Product(outcome, outcome.figures | {"iterations_from_checkpoint": reused}, _content(policy))


def _train(
    context: StepContext, problem: Multistage, checkpoints: Checkpoints, workers: Workers
) -> tuple[TrainingState, int]:
    """Also returns how many iterations were already there."""
    settings = context.case.settings.training
    limit = _iteration_limit(settings)

    def stops(saved: TrainingState, log: tuple[Iteration, ...]) -> bool:
        return stop_reason(settings, log, stage_costs(problem, settings, saved)) is not None

    def on_iteration(state: TrainingState) -> None:
        checkpoints.save(state)
        context.report(Progress("training", len(state.log), limit, state.log[-1]))

    resumed = checkpoints.restore(stops)
    reused = len(resumed.log) if resumed else 0
    context.report(Progress("training", reused, limit))
    return train(problem, settings, workers, resumed, on_iteration), reused


def _iteration_limit(settings: TrainingSettings) -> int | None:
    limits = [rule.limit for rule in settings.stopping_rules if isinstance(rule, IterationLimit)]
    return (max if settings.stop_when_all else min)(limits, default=None)


def _workers(context: StepContext, scenarios: ScenarioModel) -> Workers:
    settings, openings = context.case.settings.training, [stage.opening_count for stage in scenarios.stages]
    paths, iterations = settings.forward_passes, _iteration_limit(settings) or _ITERATIONS_WITHOUT_LIMIT
    if settings.enumerated:
        paths = math.prod(openings[:-1])
    path_seconds = sum(seconds * (count + 1) for seconds, count in zip(solve_seconds(context), openings, strict=True))
    worth_sharing = path_seconds > _SHORTEST_TASK_SECONDS * len(openings)
    return context.workers(path_seconds * paths * iterations * worth_sharing, paths, on_cluster=True)


def solve_seconds(context: StepContext) -> list[float]:
    """A rough guess for each stage."""
    made = context.record("templates").partitions
    return [2e-4 + _SECONDS_PER_NONZERO * made[key].facts["nonzeros"] for key in context.stages]


def _content(policy: Policy) -> str:
    return fingerprint([fingerprint(stage) for stage in policy])


def _without_training(context: StepContext) -> Product:
    """Take the policy that is in the output directory, if there is one."""
    if not any((context.output.directory / name).exists() for name in POLICY_FILES):
        outcome = TrainingOutcome(has_policy=False)
        return Product(outcome, outcome.figures)
    message = "training is off, so the policy is the one already in the output, whatever it was trained for."
    warning = Problem("config.json", "", "training.enabled", message, "Turn training on for a policy of this case.")
    outcome = TrainingOutcome(has_policy=True, warnings=(warning,))
    return Product(outcome, outcome.figures, _content(context.policy()))
