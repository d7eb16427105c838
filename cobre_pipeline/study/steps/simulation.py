"""The policy, followed through many scenarios."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import ClassVar

from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.simulation.run import SimulationSummary, scenario_count, simulate
from cobre_pipeline.study.encoding import fingerprint
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.progress import Progress
from cobre_pipeline.study.records import Inputs
from cobre_pipeline.study.steps.base import Product, Step
from cobre_pipeline.study.steps.training import TrainingOutcome, solve_seconds
from cobre_pipeline.study.work import Work

_SETTINGS = "the simulation settings"
# Each worker holds every stage's LP and outputs, which is not worth its time and memory for a few scenarios.
_SCENARIOS_WORTH_A_WORKER = 4
_CASE_PARTS = ("the stage data", "the plants", "the productivities", "the initial state")


class Simulation(Step):
    name = "simulation"
    value_type = SimulationSummary
    needs: ClassVar[tuple[str, ...]] = ("training",)
    reports_progress = True

    def case_inputs(self, work: Work, key: str) -> Inputs:
        settings = work.case.settings
        if not settings.simulation.enabled:
            return {_SETTINGS: "off"}
        inputs = {name: work.fingerprints.parts[name] for name in _CASE_PARTS}
        return inputs | {_SETTINGS: fingerprint(settings.simulation), "the fit method": settings.fit_method}

    def upstream_inputs(self, work: Work, key: str) -> Inputs:
        if not work.case.settings.simulation.enabled:
            return {}
        return {
            "the policy": work.record("training").content,
            "the scenarios": work.record("scenarios").content,
            "the stage LPs": work.record("templates").content,
            "the geometry": work.record("geometry").content,
            "the planes": work.record("fpha").content,
        }

    def compute(self, work: Work, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        if not work.case.settings.simulation.enabled:
            yield Product(None, {"scenarios": 0})
            return
        if not work.load("training", TrainingOutcome).has_policy:
            message = f"training is off, and {work.output.directory / 'policy'} holds no policy to simulate."
            fix = "Turn training on, or copy the policy folder of a trained study there."
            raise CaseError([Problem("config.json", "", "training.enabled", message, fix)])
        scenarios = work.scenarios()
        count = scenario_count(work.case, scenarios)
        work.report(Progress(self.name, 0, count))
        with work.workers(count * sum(solve_seconds(work)), _most_workers(work, count), on_cluster=True) as workers:
            summary = simulate(
                work.case,
                work.geometries(),
                work.planes(),
                work.templates(),
                scenarios,
                work.policy(),
                workers,
                staging / "simulation",
                lambda done, total: work.report(Progress(self.name, done, total)),
            )
        # The tables follow from the inputs, and are too large to read once more.
        yield Product(summary, asdict(summary), fingerprint(self.inputs(work, WHOLE)))


def _most_workers(work: Work, scenarios: int) -> int:
    """The first scenario runs alone."""
    return scenarios - 1 if work.options.workers else scenarios // _SCENARIOS_WORTH_A_WORKER
