"""The database, the report and the summary."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from cobre_pipeline.hydro.fit.findings import fit_warnings
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.staleness.code_version import code_version
from cobre_pipeline.study.staleness.records import Facts, Inputs
from cobre_pipeline.study.steps.base import Product, Step
from cobre_pipeline.study.steps.training import TrainingOutcome
from cobre_pipeline.study.storage.encoding import fingerprint
from cobre_pipeline.study.storage.output import DATABASE, INPUTS, REPORT
from cobre_pipeline.study.storage.store import pack
from cobre_pipeline.study.storage.summary import write_summary

_UPSTREAM = {
    "geometry": "the geometry",
    "fpha": "the planes",
    "scenarios": "the scenarios",
    "training": "the policy",
    "simulation": "the simulation",
}


class Results(Step):
    name = "results"
    needs = ("training", "simulation")

    def case_inputs(self, context: StepContext, key: str) -> Inputs:
        told = {"the currency": context.options.currency or "", "the changes": fingerprint(context.change_descriptions)}
        return context.fingerprints.parts | told

    def upstream_inputs(self, context: StepContext, key: str) -> Inputs:
        log = context.record("training").partitions[WHOLE].stamp.checksum
        return _made(context) | {"the training log": log}

    def compute(self, context: StepContext, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        # Imported here, so that a run with nothing to do does not wait for DuckDB.
        from cobre_pipeline.results.database import build_database
        from cobre_pipeline.results.headlines import headlines
        from cobre_pipeline.results.report import write_report

        context.output.check_writable([DATABASE, REPORT, INPUTS])
        case, database = context.case, staging / DATABASE
        training = context.load("training", TrainingOutcome)
        found = (*fit_warnings(case, context.planes()), *context.scenarios().warnings, *training.warnings)
        build_database(
            case,
            _tables(context),
            database,
            training=training.figures,
            policy=context.output.directory / "policy"
            if "policy/manifest.json" in context.record("training").files
            else None,
            warnings=found,
            notes=_notes(context, training),
            currency=context.options.currency,
        )
        write_report(database, staging / REPORT)
        (staging / INPUTS).write_bytes(pack({"case": case, "others": _other_inputs(context)}))
        summary: Facts = {
            "case": case.name,
            "simulations": context.record("simulation").partitions[WHOLE].facts["scenarios"],
        }
        summary |= training.figures | headlines(database)
        summary["warnings"] = [str(warning) for warning in dict.fromkeys((*case.warnings, *found))]
        summary["unused_settings"] = list(case.unused_settings)
        write_summary(summary | {"recomputed": {self.name: 1}}, staging)
        yield Product(summary, summary, fingerprint(context.fingerprints.parts | _made(context)))


def _notes(context: StepContext, training: TrainingOutcome) -> Iterator[tuple[str, str]]:
    yield from (("change", sentence) for sentence in context.change_descriptions)
    if kept := training.figures.get("warm_start"):
        yield "warm_start", kept


def _made(context: StepContext) -> Inputs:
    """With the case, this is what makes one result differ from another; timings do not."""
    return {label: context.record(step).content for step, label in _UPSTREAM.items()}


def _other_inputs(context: StepContext) -> Inputs:
    """What a result depends on outside its case."""
    return {
        "the boundary policy": fingerprint(context.terminal),
        "the operating points of the refit": fingerprint([points for points in context.operating_points if points]),
        "the policy given in place of training": context.record("training")
        .partitions[WHOLE]
        .inputs.get("the policy", ""),
        "the version of Cobre Pipeline": fingerprint([code_version(step) for step in _UPSTREAM]),
    }


def _tables(context: StepContext) -> list[Path]:
    """Only what the current steps published. A table of the simulation is a folder of parts."""
    names = (Path(name) for step in _UPSTREAM for name in context.record(step).files)
    tables = {context.output.directory.joinpath(*name.parts[:2]) for name in names if name.parts[0] != "policy"}
    return sorted(path for path in tables if path.suffix == ".parquet")
