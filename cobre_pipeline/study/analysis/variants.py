"""A study and its variants on one page, and in one database."""

import logging
from collections.abc import Sequence
from pathlib import Path

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.study.catalog.studies_file import VARIANTS, StudyEntry
from cobre_pipeline.study.storage.output import DATABASE, Output
from cobre_pipeline.study.study import Study

_WAIT_SECONDS = 60.0  # for another variant that has just ended, and is writing the page too
# These change no result, or are what makes a study a variant.
_NOT_COMPARED = {"workers", "cluster", "history", "keep_policies", "reuse", "warm_start", "changes"}


def compare_variants(base: StudyEntry, variants: Sequence[StudyEntry]) -> Path | None:
    """The page, or None if there is nothing to compare. Results that are missing or stale are left out."""
    from cobre_pipeline.results.variants import VARIANTS_PAGE, write_variants

    studies = {entry.name: study for entry in (base, *variants) if (study := _up_to_date(entry))}
    if base.name not in studies or len(studies) == 1:
        return None
    databases = {name: study.output.directory / DATABASE for name, study in studies.items()}
    changes = {name: _differences(studies[base.name], study) for name, study in studies.items()}
    output = Output(base.output, base.case)
    with output.lock(_WAIT_SECONDS), output.staging() as staging:
        (staging / VARIANTS).mkdir()
        write_variants(databases, staging / VARIANTS, changes)
        output.publish(VARIANTS, staging)
    return output.directory / VARIANTS / VARIANTS_PAGE


def _up_to_date(entry: StudyEntry) -> Study | None:
    """By the options of its last run, which a command or the Launchpad may have set."""
    try:
        if not entry.problems and (study := Study.last_run(entry.output)).status()["results"].fresh:
            return study
    except CaseError:
        pass
    logging.getLogger("cobre_pipeline").warning("%s has no results that are up to date, to compare.", entry.name)
    return None


def _differences(base: Study, variant: Study) -> list[str]:
    before, shared = base.options.given(), base.context.change_descriptions
    changes = variant.context.change_descriptions
    options = [
        f"Option {name} is {value}."
        for name, value in variant.options.given().items()
        if name not in _NOT_COMPARED and before.get(name) != value
    ]
    return [*(changes[len(shared) :] if changes[: len(shared)] == shared else changes), *options]
