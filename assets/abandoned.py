"""Runs whose process was stopped. Left as they are, they would show as running, and fill Dagster's queue for good."""

from collections.abc import Iterable
from contextlib import suppress

import dagster as dg

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.study.errors import StudyError
from cobre_pipeline.study.storage.output import Output
from cobre_pipeline.study.studies_file import StudyEntry
from cobre_pipeline.study.study import STEP_NAMES

STUDY_TAG, STEP_TAG = "cobre_pipeline/study", "cobre_pipeline/step"

_Status = dg.DagsterRunStatus
_REASON = "The process of this run was stopped."


def end_abandoned_steps(instance: dg.DagsterInstance, study_name: str) -> None:
    """The caller holds the study's lock, without which no step of it is at work."""
    tags: dict[str, str | list[str]] = {STUDY_TAG: study_name, STEP_TAG: list(STEP_NAMES)}
    for run in instance.get_runs(dg.RunsFilter(statuses=[_Status.NOT_STARTED, _Status.STARTED], tags=tags)):
        instance.report_run_canceled(run, _REASON)


def end_abandoned_runs(instance: dg.DagsterInstance, location: str, studies: Iterable[StudyEntry]) -> None:
    """Those that an earlier server launched from `location`. No server may be up."""
    for run in instance.get_runs(dg.RunsFilter(statuses=[_Status.STARTING, _Status.STARTED, _Status.CANCELING])):
        if run.remote_job_origin and run.remote_job_origin.location_name == location:
            instance.report_run_canceled(run, _REASON)
    for entry in studies:
        if not entry.problems and (output := Output(entry.output, entry.case)).hidden.is_dir():
            with suppress(CaseError, StudyError), output.lock():
                end_abandoned_steps(instance, entry.name)
