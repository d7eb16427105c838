"""Dagster's storage, as the command line opens it."""

import dagster as dg

from cobre_pipeline.study.catalog.home import SETTINGS, home_lock, prepare_home
from cobre_pipeline.study.errors import StudyError

from ..abandoned import end_abandoned_runs

# Dagster would otherwise redirect the terminal into its log files, progress bars and all.
_NO_CAPTURE = {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}


def open_instance() -> dg.DagsterInstance:
    """It closes the runs that were left open by a process of this home that was killed."""
    overrides = {"telemetry": SETTINGS["telemetry"], "compute_logs": _NO_CAPTURE}
    home = prepare_home()
    with home_lock():  # two processes that create the same SQLite tables at once both fail
        try:
            instance = dg.DagsterInstance.local_temp(str(home), overrides)  # given a directory, it is not temporary
            _ = instance.get_run_records(limit=1), instance.get_asset_keys(limit=1)
        except Exception as error:  # from YAML, SQLAlchemy or Dagster's own checks of its settings
            fix = "Put that right, set DAGSTER_HOME to another directory, or run with --no-record."
            raise StudyError(
                f"Dagster cannot open its home, {home}: {str(error).strip()}\n{fix} The home holds no results."
            ) from error
        end_abandoned_runs(instance)
    return instance
