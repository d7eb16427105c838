"""All that we use of Dagster beyond what it marks as public. tests/assets/test_internals.py covers each piece."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress

import dagster as dg

from cobre_pipeline.study.catalog.home import dagster_home

DATA_VERSION_TAG = "dagster/data_version"
SHARED_EVENT_FILES = ("index", "")  # of all assets, and of the events that belong to no run

Event = dg.AssetMaterialization | dg.AssetObservation


def event_of(record: dg.EventLogRecord) -> Event:
    event = record.asset_materialization or record.asset_observation
    assert event
    return event


def provenance_tags(
    version: str, inputs: Mapping[dg.AssetKey, str], read_at: Mapping[dg.AssetKey, int]
) -> dict[str, str]:
    """The tags in which a materialization says what it was made from.

    Dagster writes none on one that a step logs for another asset, and on the step's own it notes the inputs as they
    were before the step brought them up to date. `inputs` has the data version of each parent. A parent with
    partitions makes this stale only if it has a storage id in `read_at`, and a new version after it.
    """
    tags = {DATA_VERSION_TAG: version, "dagster/data_version_is_user_provided": "true", "dagster/code_version": "-"}
    for key, input_version in inputs.items():
        tags[f"dagster/input_data_version/{key.to_user_string()}"] = input_version
        tags[f"dagster/input_event_pointer/{key.to_user_string()}"] = str(read_at.get(key, "NULL"))
    return tags


def check_evaluation(asset: dg.AssetKey, result: dg.AssetCheckResult) -> dg.AssetCheckEvaluation:
    """The form in which a check is reported from outside its asset's own step."""
    name = str(result.check_name)
    return dg.AssetCheckEvaluation(
        asset, name, result.passed, result.metadata, severity=result.severity, description=result.description
    )


def log_check(
    context: dg.AssetExecutionContext | dg.OpExecutionContext, asset: dg.AssetKey, result: dg.AssetCheckResult
) -> None:
    """Within the run, so that Dagster takes it as a check of what the run has materialized."""
    context.log_event(check_evaluation(asset, result))  # type: ignore[arg-type]


def tag_run(instance: dg.DagsterInstance, run_id: str, tags: Mapping[str, str]) -> None:
    instance.add_run_tags(run_id, tags)


def cancel_run(instance: dg.DagsterInstance, run_id: str, reason: str) -> None:
    """Unless it has ended, or was deleted."""
    if (run := instance.get_run_by_id(run_id)) and not run.is_finished:
        instance.report_run_canceled(run, reason)


@contextmanager
def event_files_held_open(*names: str) -> Iterator[None]:
    """Dagster connects anew for each event, and SQLite rewrites and syncs a file when its last connection closes.

    With hundreds of partitions that is most of what Dagster costs. An idle connection puts it off to the end. With
    any other storage there are no such files, and this does nothing.

    A name is one of SHARED_EVENT_FILES, or the id of a run, whose log in the UI stands still for as long.
    """
    with ExitStack() as stack:
        for name in names:
            with suppress(sqlite3.Error):  # absent or busy: it is only slower without
                address = f"{(dagster_home() / 'history' / 'runs' / f'{name}.db').as_uri()}?mode=rw"
                connection = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
                connection.execute("SELECT count(*) FROM sqlite_master").fetchall()
        yield
