"""A study's job, and the schedule that starts it each night."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import dagster as dg

from cobre_pipeline.case.problems import Problem
from cobre_pipeline.study.catalog.entries import is_dispatch
from cobre_pipeline.study.catalog.studies_file import Schedule, StudyEntry
from cobre_pipeline.study.options.declared import OPTIONS

from .graph import AssetGraph
from .resources import NO_OPTIONS, run_config
from .variants import page_key

STUDY_TAG = "cobre_pipeline/study"

Job = Any  # Dagster does not export the type that `define_asset_job` returns

_NIGHTLY = Schedule(cron="0 2 * * *")


def study_job(graph: AssetGraph, then: Sequence[dg.AssetKey] = ()) -> Job:
    about = "Run whatever is stale in the study, and nothing else."
    return _job(f"{graph.entry.name}_study", about, graph, [*graph.job_keys(), *then])


def variants_job(base: AssetGraph, variants: Sequence[AssetGraph]) -> Job:
    """A broken variant is left out, and shows its problems in its own `valid` check."""
    keys = [key for graph in (base, *variants) if not graph.entry.problems for key in graph.job_keys()]
    about = "Run whatever is stale in the study and its variants, and write the page that compares them."
    return _job(f"{base.entry.name}_variants", about, base, [*keys, page_key(base.entry.name)])


def _job(name: str, description: str, graph: AssetGraph, keys: Sequence[dg.AssetKey]) -> Job:
    return dg.define_asset_job(
        name,
        keys,
        description=description,
        config=NO_OPTIONS if is_dispatch(graph.entry.case) else run_config(dict.fromkeys(OPTIONS)),  # for the Launchpad
        tags={STUDY_TAG: graph.entry.name},
    )


def nightly_schedule(entry: StudyEntry, job: str) -> dg.ScheduleDefinition:
    """It starts switched on only if the studies file asks for it."""
    schedule = entry.schedule or _NIGHTLY
    return dg.ScheduleDefinition(
        name=f"{entry.name}_nightly",
        job_name=job,
        cron_schedule=schedule.cron.strip(),
        execution_timezone=schedule.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING if entry.schedule else dg.DefaultScheduleStatus.STOPPED,
    )


def with_checked_schedule(entry: StudyEntry) -> StudyEntry:
    """A cron line that Dagster refuses breaks this study alone."""
    try:
        nightly_schedule(entry, "trial")
    except dg.DagsterInvalidDefinitionError:
        assert entry.schedule
        message, fix = f"{entry.schedule.cron!r} is not a cron schedule.", "Check the range of each of its fields."
        problem = Problem("studies file", f"study {entry.name}", "schedule.cron", message, fix)
        return replace(entry, schedule=None, problems=(problem,))
    return entry
