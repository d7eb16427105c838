"""The asset checks."""

from collections.abc import Iterator

import dagster as dg

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.hydro.tables import fit_report_table
from cobre_pipeline.results.checks import Check, check_fit, stored_checks
from cobre_pipeline.study.storage.output import DATABASE
from cobre_pipeline.study.study import Study

from .metadata import code_block
from .outline import AnyStudy, Outline

VALID, UP_TO_DATE = "valid", "up_to_date"

_ABOUT = {
    VALID: "Whether the case is free of errors. Nothing runs until it is.",
    UP_TO_DATE: "Whether every partition is up to date. Dagster itself never marks a partitioned asset as a whole.",
    "fit_error": "Whether each plant's planes are close to its exact production function.",
    "convergence": "Whether the lower bound has settled, and agrees with the policy's cost where that can be measured.",
    "water_balance": "Whether the water balance of every reservoir closes, in every scenario and stage.",
    "bus_balance": "Whether the power balance of every bus closes, in every scenario, stage and block.",
    "exact_solves": "Whether every stage that was solved with the exact production function converged.",
}
_ONLY_WARN = ("fit_error", "convergence", "exact_solves")


def check_names(outline: Outline, step: str) -> list[str]:
    trained = ["convergence"] if "training" in outline else []
    own = {
        "validate": [VALID],
        "fpha": ["fit_error"],
        "results": [*trained, "water_balance", "bus_balance", "exact_solves"],
    }
    return own.get(step, []) + ([UP_TO_DATE] if outline[step].partitioned_by else [])


def check_specs(outline: Outline, key: dg.AssetKey) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(name, asset=key, description=_ABOUT[name], blocking=name == VALID)
        for name in check_names(outline, key.path[-1])
    ]


def check_results(study: AnyStudy, outline: Outline, step: str) -> Iterator[dg.AssetCheckResult]:
    """Of a step that has just run."""
    found: dict[str, Check] = {}
    if step == "results":
        found = stored_checks(study.output.directory / DATABASE)
    elif step == "fpha" and isinstance(study, Study):
        found = {"fit_error": fit_check(study)}
    for name in check_names(outline, step):
        if name == VALID:
            yield validity(study.case)
        elif name == UP_TO_DATE:
            status = study.status(step)[step]
            yield freshness(None if status.fresh else status.reason)
        else:
            check = found.get(name) or Check(name, True, "This does not apply: the study has nothing of the kind.")
            yield dg.AssetCheckResult(
                check_name=name,
                passed=check.passed,
                description=check.message,
                metadata=check.figures,
                severity=dg.AssetCheckSeverity.WARN if name in _ONLY_WARN else dg.AssetCheckSeverity.ERROR,
            )


def validity(case: Case | CaseError) -> dg.AssetCheckResult:
    if isinstance(case, CaseError):
        metadata = {"problems": code_block(str(case))}
        return dg.AssetCheckResult(check_name=VALID, passed=False, description=str(case), metadata=metadata)
    warnings = {"warnings": code_block("\n\n".join(map(str, case.warnings)))} if case.warnings else {}
    return dg.AssetCheckResult(check_name=VALID, passed=True, description="The case is valid.", metadata=warnings)


def freshness(stale_reason: str | None) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=UP_TO_DATE,
        passed=stale_reason is None,
        description=f"{stale_reason or 'Every partition is up to date'}.",
        severity=dg.AssetCheckSeverity.WARN,
    )


def fit_check(study: Study) -> Check:
    """Over all the plants that are fresh, so that running one good plant does not hide a bad one."""
    status, hydros = study.status("fpha")["fpha"], study.case.system.hydros
    planes = [study.load("fpha", key) for key in status.partitions if key not in status.stale]
    return check_fit(fit_report_table(planes), names=dict(zip(hydros.ids, hydros.names, strict=True)))
