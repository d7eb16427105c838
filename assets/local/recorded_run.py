"""One Dagster run, in the process of the command line. No Dagster server need be up."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from uuid import uuid4

import dagster as dg

from cobre_pipeline.study.catalog.entries import AnyStudy
from cobre_pipeline.study.catalog.registry import register
from cobre_pipeline.study.catalog.step_graph import steps_before
from cobre_pipeline.study.catalog.studies_file import StudyEntry
from cobre_pipeline.study.options.declared import Options
from cobre_pipeline.study.progress.lines import Listeners

from ..abandoned import REASON, running
from ..graph import AssetGraph
from ..internals import cancel_run
from ..jobs import STUDY_TAG, study_job
from ..names import claim_name
from ..resources import STUDY_OPTIONS, build_resources, run_config, study_run
from ..study_assets import study_assets
from ..study_run import StudyRun, explained
from ..variants import page_key, page_metadata
from .instance import open_instance

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_recorded(
    instance: dg.DagsterInstance,
    entry: StudyEntry,
    listed: Options,
    opened: tuple[AnyStudy, Listeners],
    step: str,
    keys: Sequence[str] | None = None,
) -> dict[str, int]:
    """Run the study's job as far as `step`, and count the partitions that ran.

    `listed` are the study's own options, and those of `entry` hold for this run. With `keys`, one Dagster step brings
    those partitions up to date, or all if it is empty, and writes no summary.
    """
    graph = AssetGraph(register(replace(entry, options=listed), partial(claim_name, instance)))
    name = graph.entry.name
    run = StudyRun(graph, {}, opened)
    job = study_job(graph) if keys is None else _partitions_job(graph, step, keys)
    definitions = dg.Definitions(study_assets(graph), jobs=[job], resources=build_resources({name: run}))
    selection = None
    if keys is None and step != "results":
        selection = [graph.key(graph.whole(needed).name) for needed in (*steps_before(graph.steps, step), step)]
    usual = listed.given()
    options = {option: value for option, value in entry.options.given().items() if usual.get(option) != value}
    if "changes" in options:  # a re-execution puts them after the study's own again
        options["changes"] = options["changes"][len(listed.changes or ()) :]
    with running(run_id := str(uuid4())):
        try:
            definitions.resolve_job_def(job.name).execute_in_process(
                _QUIET | run_config(options), instance, asset_selection=selection, run_id=run_id
            )
        except dg.Failure as failure:
            raise failure.__cause__ or failure from None
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
        finally:
            cancel_run(instance, run_id, REASON)  # an interrupt between two steps may leave it open
    return dict(run.recomputed)


def record_page(base: StudyEntry, page: Path) -> None:
    """The comparison of a study with its variants, which the command line writes once all their runs have ended."""
    with open_instance() as instance:
        key = page_key(register(base, partial(claim_name, instance)).name)
        instance.report_runless_asset_event(dg.AssetMaterialization(key, metadata=page_metadata(page)))


def _partitions_job(graph: AssetGraph, step: str, keys: Sequence[str]) -> dg.JobDefinition:
    """A run of an asset takes one range of partitions, and the command line takes any of them."""
    name = graph.entry.name

    @dg.op(name=f"{name}__{step}", required_resource_keys={STUDY_OPTIONS})
    def update(context: dg.OpExecutionContext) -> None:
        with explained():
            study_run(context, graph).update(context, step, keys)

    @dg.job(name=f"{name}__{step}_step", tags={STUDY_TAG: name})
    def job() -> None:
        update()

    return job
