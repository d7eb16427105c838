"""The asset checks."""

from collections.abc import Iterator, Mapping, Sequence

import dagster as dg

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.results.checks import Check, stored_checks
from cobre_pipeline.study.analysis.fit_check import fit_check
from cobre_pipeline.study.catalog.entries import AnyStudy
from cobre_pipeline.study.staleness.status import StepStatus
from cobre_pipeline.study.storage.output import DATABASE
from cobre_pipeline.study.study import Study

from .graph import AssetGraph, AssetNode
from .metadata import code_block, named_plants

VALID, UP_TO_DATE = "valid", "up_to_date"
CONVERGED_TAG = "converged"

_ABOUT = {
    VALID: "Whether the case is free of errors. Nothing runs until it is.",
    UP_TO_DATE: "Whether every partition is up to date. Dagster itself never marks a partitioned asset as a whole.",
    "fit_error": "Whether each plant's planes are close to its exact production function.",
    "convergence": "Whether the gap between the lower bound and the policy's cost is small.",
    "water_balance": "Whether the water balance of every reservoir closes, in every scenario and stage.",
    "bus_balance": "Whether the power balance of every bus closes, in every scenario, stage and block.",
    "exact_solves": "Whether every stage that was solved with the exact production function converged.",
}
_ONLY_WARN = ("fit_error", "convergence", "exact_solves")


def check_specs(graph: AssetGraph, node: AssetNode) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(name, asset=graph.key(node.name), description=_ABOUT[name], blocking=name == VALID)
        for name in _check_names(graph, node)
    ]


def check_results(study: AnyStudy, graph: AssetGraph, node: AssetNode) -> Iterator[dg.AssetCheckResult]:
    """Of an asset that has just been brought up to date."""
    found: dict[str, Check] = {}
    if node.name == "results":
        found = stored_checks(study.output.directory / DATABASE)
    elif node.partitioned_by and isinstance(study, Study):
        status = study.status(node.step)[node.step]
        yield freshness(stale_reason(study, status))
        if node.name == "fpha":  # over all the plants that are fresh, so that one good plant does not hide a bad one
            found = {"fit_error": fit_check(study, [key for key in status.partitions if key not in status.stale])}
    for name in _check_names(graph, node):
        if name == VALID:
            yield validity(study.case)
        elif name != UP_TO_DATE:
            check = found.get(name) or Check(name, True, "This does not apply: the study has nothing of the kind.")
            yield dg.AssetCheckResult(
                check_name=name,
                passed=check.passed,
                description=check.message,
                metadata=check.figures,
                severity=dg.AssetCheckSeverity.WARN if name in _ONLY_WARN else dg.AssetCheckSeverity.ERROR,
            )


def convergence_tag(results: Sequence[dg.AssetCheckResult], run_tags: Mapping[str, str]) -> dict[str, str]:
    """For the list of runs, which does not show checks. A run of several studies has converged if all of them have."""
    passed = [result.passed for result in results if result.check_name == "convergence"]
    converged = all(passed) and run_tags.get(CONVERGED_TAG) != "no"
    return {CONVERGED_TAG: "yes" if converged else "no"} if passed else {}


def validity(case: Case | CaseError) -> dg.AssetCheckResult:
    if isinstance(case, CaseError):
        metadata = {"problems": code_block(str(case))}
        return dg.AssetCheckResult(check_name=VALID, passed=False, description=str(case), metadata=metadata)
    warnings = {"warnings": code_block("\n\n".join(map(str, case.warnings)))} if case.warnings else {}
    return dg.AssetCheckResult(check_name=VALID, passed=True, description="The case is valid.", metadata=warnings)


def freshness(reason: str | None) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=UP_TO_DATE,
        passed=reason is None,
        description=f"{reason or 'Every partition is up to date'}.",
        severity=dg.AssetCheckSeverity.WARN,
    )


def stale_reason(study: AnyStudy, status: StepStatus) -> str | None:
    """With the names of the stale plants, which Dagster's list of partitions cannot show."""
    if status.fresh:
        return None
    some_plants = status.partitioned_by == "hydro" and len(status.stale) < len(status.partitions)
    return f"{status.reason} ({named_plants(study, list(status.stale))})" if some_plants else status.reason


def _check_names(graph: AssetGraph, node: AssetNode) -> list[str]:
    trained = ["convergence"] if "training" in graph.steps else []
    names = {
        "validate": [VALID],
        "fpha": ["fit_error"],
        "results": [*trained, "water_balance", "bus_balance", "exact_solves"],
    }
    return names.get(node.name, []) + ([UP_TO_DATE] if node.partitioned_by else [])
