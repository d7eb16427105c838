"""How well a study's planes fit."""

from collections.abc import Iterable

from cobre_pipeline.hydro.tables import fit_report_table
from cobre_pipeline.results.checks import Check, check_fit
from cobre_pipeline.study.study import Study


def fit_check(study: Study, keys: Iterable[str]) -> Check:
    """Over the plants of these partition keys, whose planes must be up to date."""
    hydros, planes = study.case.system.hydros, [study.load("fpha", key) for key in keys]
    return check_fit(fit_report_table(planes), names=dict(zip(hydros.ids, hydros.names, strict=True)))
