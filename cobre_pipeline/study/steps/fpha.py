"""Each plant's planes."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from cobre_pipeline.case.hydro.plant import Plant
from cobre_pipeline.hydro.planes import PlantPlanes
from cobre_pipeline.hydro.tables import fit_report_table, hyperplanes_table
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.staleness.records import Facts, Inputs
from cobre_pipeline.study.steps import tasks
from cobre_pipeline.study.steps.base import Product, Step, write_tables
from cobre_pipeline.study.storage.encoding import fingerprint

_SECONDS_PER_FIT = 0.05


class Fpha(Step):
    name = "fpha"
    value_type = PlantPlanes
    needs = ("geometry",)
    partitioned_by = "hydro"

    def case_inputs(self, context: StepContext, key: str) -> Inputs:
        position = context.hydros[key]
        inputs = {"the plant": context.fingerprints.plants[key]}
        if _fits(context.case.plants[position]):
            inputs["the fit method"] = context.case.settings.fit_method
            inputs["the operating points"] = fingerprint(context.operating_points[position])
        return inputs

    def compute(self, context: StepContext, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        chosen = [
            (context.case.plants[at], context.operating_points[at]) for at in map(context.hydros.__getitem__, keys)
        ]
        fits = [_fits(plant) for plant, _ in chosen]
        with context.workers(_SECONDS_PER_FIT * sum(fits), sum(map(bool, fits))) as workers:
            workers.share(context.case.settings.fit_method)
            for planes in workers.map(tasks.fit, chosen):
                yield Product(planes, _facts(planes))

    def export(self, context: StepContext, staging: Path) -> None:
        planes = context.planes()
        tables = {"fpha_hyperplanes": hyperplanes_table(planes), "fpha_fit_report": fit_report_table(planes)}
        write_tables(tables, staging / "hydro_models")


def _fits(plant: Plant) -> int:
    """At most how many sets of planes have to be computed."""
    return sum(
        "fpha" in (regime.model, regime.simulation_model) and not regime.given_planes for regime in plant.regimes
    )


def _facts(planes: PlantPlanes) -> Facts:
    """The errors are those of the plant's worst set."""
    facts: Facts = {"plane_sets": len(planes.reports), "planes": len(planes.planes)}
    if planes.reports:
        worst = max(
            planes.reports, key=lambda report: -1.0 if math.isnan(report.mean_error_mw) else report.mean_error_mw
        )
        facts |= {"method": worst.method, "kappa": worst.kappa}
        if not math.isnan(worst.mean_error_mw):
            names = ("error_percent", "mean_error_mw", "signed_error_mw", "worst_over_mw", "worst_under_mw")
            facts |= {name: getattr(worst, name) for name in names}
    return facts
