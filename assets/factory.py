"""From studies to their definitions."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import dagster as dg

from cobre_pipeline.study.catalog.registry import studies_in
from cobre_pipeline.study.catalog.studies_file import StudyEntry

from .graph import AssetGraph
from .jobs import nightly_schedule, study_job, variants_job, with_checked_schedule
from .resources import RESOURCES
from .sensor import file_sensor
from .study_assets import study_assets
from .variants import page_asset, page_key


def study_definitions(source: str | os.PathLike[str], *more: str | os.PathLike[str]) -> dg.Definitions:
    """The assets, jobs, schedules and sensors of studies files, cases or dispatch files, for `Definitions.merge`.

    They name no executor, so that of your code location applies.
    """
    return build_definitions(partial(studies_in, [Path(path).expanduser().resolve() for path in (source, *more)]))


def build_definitions(listed: Callable[[], Sequence[StudyEntry]]) -> dg.Definitions:
    def current(entry: StudyEntry) -> StudyEntry:
        return with_checked_schedule(next((now for now in listed() if now.name == entry.name), entry))

    graphs, parts = [AssetGraph(with_checked_schedule(entry)) for entry in listed()], []
    for graph in graphs:
        entry = graph.entry
        job = study_job(graph, then=[page_key(entry.base)] if entry.base else [])
        assets, jobs = study_assets(graph), [job]
        if variants := [other for other in graphs if other.entry.base == entry.name]:
            assets.append(page_asset(entry, [variant.entry for variant in variants]))
            jobs.append(job := variants_job(graph, variants))
        schedule, sensor = nightly_schedule(entry, job.name), file_sensor(graph, partial(current, entry), job.name)
        parts.append(dg.Definitions(assets, jobs=jobs, schedules=[schedule], sensors=[sensor]))
    return dg.Definitions.merge(*parts, dg.Definitions(resources=RESOURCES))
