"""The policy, followed through many scenarios."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import ClassVar

from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.simulation.run import SimulationSummary, scenario_count, simulate
from cobre_pipeline.simulation.stages.ties import reads_visited
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.progress.reports import Progress
from cobre_pipeline.study.staleness.records import Inputs
from cobre_pipeline.study.steps.base import Product, Step
from cobre_pipeline.study.steps.training_run import TrainingOutcome, solve_seconds
from cobre_pipeline.study.storage.encoding import fingerprint

_SETTINGS = "the simulation settings"
# Each worker holds every stage's LP and outputs, which is not worth its time and memory for a few scenarios.
_SCENARIOS_WORTH_A_WORKER = 4
_CASE_PARTS = ("the stage data", "the plants", "the productivities", "the initial state")


class Simulation(Step):
    name = "simulation"
    value_type = SimulationSummary
    needs: ClassVar[tuple[str, ...]] = ("training",)
    reports_progress = True

    def case_inputs(self, context: StepContext, key: str) -> Inputs:
        settings = context.case.settings
        if not settings.simulation.enabled:
            return {_SETTINGS: "off"}
        inputs = {name: context.fingerprints.parts[name] for name in _CASE_PARTS}
        return inputs | {_SETTINGS: fingerprint(settings.simulation), "the fit method": settings.fit_method}

    def upstream_inputs(self, context: StepContext, key: str) -> Inputs:
        if not context.case.settings.simulation.enabled:
            return {}
        return {
            "the policy": context.record("training").content,
            "the scenarios": context.record("scenarios").content,
            "the stage LPs": context.record("templates").content,
            "the geometry": context.record("geometry").content,
            "the planes": context.record("fpha").content,
        }

    def compute(self, context: StepContext, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        if not context.case.settings.simulation.enabled:
            yield Product(None, {"scenarios": 0})
            return
        if not context.load("training", TrainingOutcome).has_policy:
            message = f"training is off, and {context.output.directory / 'policy'} holds no policy to simulate."
            fix = "Turn training on, or name a trained study with the option policy."
            raise CaseError([Problem("config.json", "", "training.enabled", message, fix)])
        scenarios = context.scenarios()
        count = scenario_count(context.case, scenarios)

        def report(done: int, total: int) -> None:
            context.report(Progress(self.name, done, total))

        report(0, count)
        seconds, most = count * sum(solve_seconds(context)), _most_workers(context, count)
        cut_bytes = sum(file.stat().st_size for file in (context.output.directory / "policy").glob("*cuts.parquet"))
        with context.workers(seconds, most, copies_of_lps=2, cut_bytes=cut_bytes) as workers:
            summary = simulate(
                context.case,
                context.geometries(),
                context.planes(),
                context.templates(),
                scenarios,
                context.policy(workers, reads_visited(scenarios)),
                workers,
                staging / "simulation",
                report,
            )
        # The tables follow from the inputs, and are too large to read once more.
        yield Product(summary, asdict(summary), fingerprint(self.inputs(context, WHOLE)))


def _most_workers(context: StepContext, scenarios: int) -> int:
    """The first scenario runs alone."""
    return scenarios - 1 if context.options.workers else scenarios // _SCENARIOS_WORTH_A_WORKER
