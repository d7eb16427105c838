"""The database, the report and the summary."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from cobre_pipeline.hydro.findings import fit_warnings
from cobre_pipeline.study.code_version import code_version
from cobre_pipeline.study.encoding import fingerprint
from cobre_pipeline.study.output import DATABASE, INPUTS, REPORT
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.records import Facts, Inputs
from cobre_pipeline.study.steps.base import Product, Step
from cobre_pipeline.study.steps.training import TrainingOutcome
from cobre_pipeline.study.store import pack
from cobre_pipeline.study.summary import write_summary
from cobre_pipeline.study.work import Work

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

    def case_inputs(self, work: Work, key: str) -> Inputs:
        return work.fingerprints.parts

    def upstream_inputs(self, work: Work, key: str) -> Inputs:
        log = work.record("training").partitions[WHOLE].stamp.checksum
        return _made(work) | {"the training log": log}

    def compute(self, work: Work, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        # Imported here, so that a run with nothing to do does not wait for DuckDB.
        from cobre_pipeline.results.database import build_database
        from cobre_pipeline.results.headlines import headlines
        from cobre_pipeline.results.report import write_report

        work.output.check_writable([DATABASE, REPORT, INPUTS])
        case, database = work.case, staging / DATABASE
        training = work.load("training", TrainingOutcome)
        found = (*fit_warnings(case, work.planes()), *work.scenarios().warnings, *training.warnings)
        build_database(case, _tables(work), database, stop_reason=training.stop_reason, warnings=found)
        write_report(database, staging / REPORT)
        (staging / INPUTS).write_bytes(pack({"case": case, "others": _other_inputs(work)}))
        summary: Facts = {
            "case": case.name,
            "simulations": work.record("simulation").partitions[WHOLE].facts["scenarios"],
        }
        summary |= headlines(database) | training.figures
        summary["warnings"] = [str(warning) for warning in dict.fromkeys((*case.warnings, *found))]
        summary["unused_settings"] = list(case.unused_settings)
        write_summary(summary | {"recomputed": {self.name: 1}}, staging)
        yield Product(summary, summary, fingerprint(work.fingerprints.parts | _made(work)))


def _made(work: Work) -> Inputs:
    """With the case, this is what makes one result differ from another; timings do not."""
    return {label: work.record(step).content for step, label in _UPSTREAM.items()}


def _other_inputs(work: Work) -> Inputs:
    """What a result depends on outside its case."""
    return {
        "the boundary policy": fingerprint(work.terminal),
        "the operating points of the refit": fingerprint([own for own in work.operating_points if own]),
        "the policy given in place of training": work.record("training").partitions[WHOLE].inputs.get("the policy", ""),
        "the version of Cobre Pipeline": fingerprint([code_version(step) for step in _UPSTREAM]),
    }


def _tables(work: Work) -> list[Path]:
    """Only what the current steps published. A table of the simulation is a folder of parts."""
    names = (Path(name) for step in _UPSTREAM for name in work.record(step).files)
    tables = {work.output.directory.joinpath(*name.parts[:2]) for name in names if name.parts[0] != "policy"}
    return sorted(path for path in tables if path.suffix == ".parquet")
