"""The policy: what it depends on, and whether it is trained or given."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from cobre_pipeline.hydro.linearized_head import refuse_linearized_head
from cobre_pipeline.lp.infeasibility.point import Infeasible, explain
from cobre_pipeline.policy.terminal import refuse_unreachable_terminal
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.history.kept import checkpoints_folder
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.planning.size import size_warnings
from cobre_pipeline.study.progress.reports import Progress
from cobre_pipeline.study.staleness.records import Inputs, read_record
from cobre_pipeline.study.steps.base import Product, Step
from cobre_pipeline.study.steps.given_policy import POLICY_FILES, given_inputs, take_policy
from cobre_pipeline.study.steps.training_run import TrainingOutcome as TrainingOutcome
from cobre_pipeline.study.steps.training_run import TrainingRun, policy_content
from cobre_pipeline.study.storage.encoding import fingerprint
from cobre_pipeline.study.storage.output import DATABASE, INPUTS, REPORT
from cobre_pipeline.study.storage.summary import SUMMARY
from cobre_pipeline.study.training.assemble import assemble
from cobre_pipeline.study.training.older_checkpoints import keep_older_training
from cobre_pipeline.study.training.relaxations import RELAXED_FROM_ROWS
from cobre_pipeline.study.warm_start.sources import Source, given_policy, policy_fingerprint, warm_start_source
from cobre_pipeline.study.warm_start.trained_problem import trained_problem

# The names of some inputs. The first two only say where training ends, so they share their checkpoints.
_STOPPING, _CALLBACK, _START = "the stopping rules", "the stop by a callback", "the policy to start from"


class Training(Step):
    name = "training"
    value_type = TrainingOutcome
    needs = ("scenarios", "templates")
    reports_progress = True

    def case_inputs(self, context: StepContext, key: str) -> Inputs:
        case, settings = context.case, context.case.settings.training
        inputs = {"whether training is enabled": str(settings.enabled)}
        if not settings.enabled:
            return inputs | given_inputs(context)
        if context.stopped_after:  # so that the next run finds it stale, and goes on
            inputs[_CALLBACK] = str(context.stopped_after)
        return inputs | {
            _STOPPING: fingerprint((settings.stopping_rules, settings.stop_when_all)),
            "the training settings": fingerprint(
                replace(settings, stopping_rules=(), stop_when_all=False, boundary=None, policy=None, warm_start=None)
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
        templates, trains = context.record("templates"), context.case.settings.training.enabled
        scenarios = context.record("scenarios").partitions[WHOLE].facts["training_content"]
        inputs = {"the scenarios": scenarios, "the stage LPs": templates.content}
        if trains and any(made.facts["rows"] >= RELAXED_FROM_ROWS for made in templates.partitions.values()):
            # They steer the first iterations of a large study.
            inputs["the productivities"] = context.fingerprints.parts["the productivities"]
        return inputs

    def inputs(self, context: StepContext, key: str) -> Inputs:
        """A study's own last policy is none of them, or it would be stale again as soon as it had run."""
        inputs, source = super().inputs(context, key), warm_start_source(context)
        if not source or not source.folder or source.is_own:
            return inputs
        if (base := context.options.reuse) and base == context.options.warm_start:
            theirs = read_record(base, self.name).inputs().get(WHOLE, {})
            if _without(theirs, _START) == inputs:
                return theirs  # a variant that changes nothing for training takes its base's policy as it is
        return inputs | {_START: policy_fingerprint(source.folder)}

    def publishes(self, context: StepContext) -> bool:
        return context.case.settings.training.enabled or given_policy(context) is not None

    def compute(self, context: StepContext, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        if not context.case.settings.training.enabled:
            policy, warnings = take_policy(context, staging)
            outcome = TrainingOutcome(policy is not None, warnings=warnings)
            yield Product(outcome, outcome.figures, policy_content(policy) if policy else None)
            return
        refuse_linearized_head(context.case)
        # Now, and not after hours of training.
        context.output.check_ours([*POLICY_FILES, "training/convergence.parquet", DATABASE, REPORT, INPUTS, SUMMARY])
        source = warm_start_source(context)
        folder = checkpoints_folder(context.output.directory) / self._lineage(context, source)
        templates, scenarios = context.templates(), context.scenarios()
        problem, warnings = assemble(context.case, templates, scenarios, context.terminal)
        for warning in size_warnings(context.case, problem, context.output.directory):
            context.report(Progress(self.name, 0, None, note=f"warning: {warning}"))
        if told := keep_older_training(context.output.directory, context.case, problem):
            context.report(Progress(self.name, 0, None, note=f"warning: {told}"))
        run = TrainingRun(
            context, problem, trained_problem(context.case, templates, scenarios), source, folder, staging
        )
        try:
            yield run.product(warnings)
        except Infeasible as error:
            at = error.point.stage
            lp = next(lp for node, lp in zip(problem.graph.nodes, problem.stages, strict=True) if node.stage == at)
            if context.terminal and at == len(templates) - 1:
                refuse_unreachable_terminal(context.terminal, templates[at], lp, error.point)
            raise explain(context.case, templates[at], lp, error.point) from None

    def _lineage(self, context: StepContext, source: Source | None) -> str:
        """The name of the checkpoints: that of all that training depends on, but where it ends."""
        inputs = _without(self.inputs(context, WHOLE), _STOPPING, _CALLBACK)
        if source and source.folder and source.is_own:
            last = read_record(source.folder.parent, self.name).partitions.get(WHOLE)
            if last and _without(last.inputs, _STOPPING, _CALLBACK) == inputs and "checkpoints" in last.facts:
                return str(last.facts["checkpoints"])  # the same problem, so its training just goes on
            inputs[_START] = policy_fingerprint(source.folder)
        return fingerprint(inputs)


def _without(inputs: Inputs, *names: str) -> Inputs:
    return {name: value for name, value in inputs.items() if name not in names}
