"""The policy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cobre_pipeline.case.problems import Problem
from cobre_pipeline.hydro.linearized_head import refuse_linearized_head
from cobre_pipeline.lp.infeasibility.point import Infeasible, explain
from cobre_pipeline.policy import legend
from cobre_pipeline.policy.files import write_policy
from cobre_pipeline.policy.model import Policy, policy_of
from cobre_pipeline.results.training_log import convergence_table
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.sddp.assessment import Assessment, assess
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.state import TrainingState
from cobre_pipeline.sddp.stopping import Iteration, iteration_limit
from cobre_pipeline.sddp.training import train
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.progress import Progress
from cobre_pipeline.study.staleness.records import Facts, Inputs
from cobre_pipeline.study.steps.base import Product, Step, write_tables
from cobre_pipeline.study.storage.encoding import fingerprint
from cobre_pipeline.study.storage.output import DATABASE, INPUTS, REPORT
from cobre_pipeline.study.storage.store import FileSignature
from cobre_pipeline.study.summary import SUMMARY
from cobre_pipeline.study.training.assemble import assemble
from cobre_pipeline.study.training.checkpoints import Checkpoints
from cobre_pipeline.study.training.relaxations import RELAXED_FROM_ROWS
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
    assessment: Assessment | None = None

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
        if any(made.facts["rows"] >= RELAXED_FROM_ROWS for made in templates.partitions.values()):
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
        templates = context.templates()
        scenarios = context.scenarios()
        try:
            with _workers(context, scenarios) as workers:
                problem, warnings = assemble(context.case, templates, scenarios, context.terminal)
                checkpoints = Checkpoints(context.output.hidden / "checkpoints" / lineage, problem)
                state, reused = _train(context, problem, checkpoints, workers)
                state, assessment = assess(problem, context.case.settings.training, workers, state)
                policy = policy_of(problem, state, context.case.calendar)
                write_policy(policy, staging / "policy")
        except Infeasible as error:
            at = error.point.stage
            lp = next(lp for node, lp in zip(problem.graph.nodes, problem.stages, strict=True) if node.stage == at)
            raise explain(context.case, templates[at], lp, error.point) from None
        legend.write(context.case, staging / "policy")
        write_tables({"convergence": convergence_table(state.log)}, staging / "training")
        outcome = TrainingOutcome(True, state.log, state.stop_reason, warnings + _priced_violations(state), assessment)
        yield Product(outcome, outcome.figures | {"iterations_from_checkpoint": reused}, _content(policy))


def _train(
    context: StepContext, problem: Multistage, checkpoints: Checkpoints, workers: Workers
) -> tuple[TrainingState, int]:
    """Also returns how many iterations were already there."""
    settings = context.case.settings.training
    limit = iteration_limit(settings)

    def on_iteration(state: TrainingState) -> None:
        checkpoints.save(state)
        context.report(Progress("training", len(state.log), limit, state.log[-1]))

    resumed = checkpoints.restore(settings, workers.shared)
    reused = len(resumed.log) if resumed else 0
    context.report(Progress("training", reused, limit))
    return train(problem, settings, workers, resumed, on_iteration), reused


def _priced_violations(state: TrainingState) -> tuple[Problem, ...]:
    if not state.priced_violations:
        return ()
    message = (
        f"training met {state.priced_violations} states from which some opening misses a hard limit. Inflows are not "
        "linear in their lags, so such states could not be ruled out safely, and were given a steep price instead."
    )
    fix = 'See whether the simulation misses any hard limit; or train with inflow_model "convex".'
    return (Problem("config.json", "", "modeling", message, fix),)


def _workers(context: StepContext, scenarios: ScenarioModel) -> Workers:
    settings, openings = context.case.settings.training, [stage.opening_count for stage in scenarios.stages]
    paths, iterations = settings.forward_passes, iteration_limit(settings) or _ITERATIONS_WITHOUT_LIMIT
    if settings.enumerated or scenarios.expanded:
        paths = scenarios.graph.path_count([node.opening_count for node in scenarios.nodes])
        openings = [0] * len(openings)
    path_seconds = sum(seconds * (count + 1) for seconds, count in zip(solve_seconds(context), openings, strict=True))
    worth_sharing = path_seconds > _SHORTEST_TASK_SECONDS * len(openings)
    return context.workers(path_seconds * paths * iterations * worth_sharing, paths, on_cluster=True)


def solve_seconds(context: StepContext) -> list[float]:
    """A rough guess for each stage."""
    made = context.record("templates").partitions
    return [2e-4 + _SECONDS_PER_NONZERO * made[key].facts["nonzeros"] for key in context.stages]


def _content(policy: Policy) -> str:
    return fingerprint([fingerprint(replace(node, visited=None)) for node in policy])


def _without_training(context: StepContext) -> Product:
    """Take the policy that is in the output directory, if there is one."""
    if not any((context.output.directory / name).exists() for name in POLICY_FILES):
        outcome = TrainingOutcome(has_policy=False)
        return Product(outcome, outcome.figures)
    message = "training is off, so the policy is the one already in the output, whatever it was trained for."
    warning = Problem("config.json", "", "training.enabled", message, "Turn training on for a policy of this case.")
    outcome = TrainingOutcome(has_policy=True, warnings=(warning,))
    return Product(outcome, outcome.figures, _content(context.policy()))
