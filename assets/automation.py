"""A study's one-click job, its nightly schedule, and the sensor that watches its files."""

import json
import time
from collections.abc import Callable
from dataclasses import replace

import dagster as dg

from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.study.staleness.code_version import code_version
from cobre_pipeline.study.storage.encoding import checksum
from cobre_pipeline.study.storage.output import HIDDEN
from cobre_pipeline.study.studies_file import Schedule, StudyEntry
from cobre_pipeline.study.study import STEP_NAMES

from .abandoned import STUDY_TAG
from .graph import StudyAssets
from .marks import Marks
from .outline import open_study, outline_of
from .session import Session, explained
from .stamp import stamp

_NIGHTLY = Schedule(cron="0 2 * * *")
_WATCH_SECONDS = 10
_RECHECK_SECONDS = 600  # for what the stamps do not cover, such as another study's policy used as the boundary


def study_job(assets: StudyAssets) -> dg.JobDefinition:
    entry = assets.entry

    @dg.op(name=f"{entry.name}__run", description="Each step that has to run appears as a run of its own.")
    def run(context: dg.OpExecutionContext) -> None:
        with explained():
            summary = Session(assets, context.instance).run_all(context.log)
        context.log.info(f"Recomputed: {json.dumps(summary.recomputed) if summary.recomputed else 'nothing'}.")

    @dg.job(
        name=f"{entry.name}_study",
        description="Run whatever is stale in the study, and nothing else.",
        executor_def=dg.in_process_executor,
        tags={STUDY_TAG: entry.name},
    )
    def job() -> None:
        run()

    return job


def nightly_schedule(entry: StudyEntry, job: dg.JobDefinition) -> dg.ScheduleDefinition:
    """It starts switched on only if the studies file asks for it."""
    schedule = entry.schedule or _NIGHTLY
    return dg.ScheduleDefinition(
        name=f"{entry.name}_nightly",
        job=job,
        cron_schedule=schedule.cron.strip(),
        execution_timezone=schedule.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING if entry.schedule else dg.DefaultScheduleStatus.STOPPED,
    )


def with_checked_schedule(entry: StudyEntry) -> StudyEntry:
    """A cron line that Dagster refuses breaks this study alone."""
    try:
        if entry.schedule:
            dg.ScheduleDefinition(name="trial", job_name="trial", cron_schedule=entry.schedule.cron.strip())
    except dg.DagsterInvalidDefinitionError:
        assert entry.schedule
        message, fix = f"{entry.schedule.cron!r} is not a cron schedule.", "Check the range of each of its fields."
        problem = Problem("studies file", f"study {entry.name}", "schedule.cron", message, fix)
        return replace(entry, schedule=None, problems=(problem,))
    return entry


def file_sensor(name: str, current: Callable[[], StudyEntry]) -> dg.SensorDefinition:
    """`current` gives the study as it is listed now, since its options may change while the UI is up."""

    @dg.sensor(
        name=f"{name}_files",
        description="Marks what an edit to the case has made stale. It starts no runs.",
        minimum_interval_seconds=_WATCH_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        entry = current()
        files = stamp(entry.case), stamp(entry.output, depth=1), stamp(entry.output / HIDDEN / "records")
        code = [code_version(step) for step in STEP_NAMES]
        state = checksum(repr((entry, files, code, time.time() // _RECHECK_SECONDS)).encode())
        if state == context.cursor:
            return dg.SkipReason("No file has changed.")
        marks = Marks(context.instance, name, outline_of(entry))
        try:
            marks.update(open_study(entry))
        except CaseError as error:
            marks.mark_invalid(error)
        context.update_cursor(state)
        return dg.SkipReason("The marks are up to date.")

    return sensor
