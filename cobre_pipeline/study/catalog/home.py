"""The Dagster home that `cobre-pipeline run` writes to and `cobre-pipeline ui` shows."""

import os
from pathlib import Path
from uuid import uuid4

import yaml
from filelock import FileLock

from cobre_pipeline.study.errors import StudyError

SETTINGS = {
    "telemetry": {"enabled": False},
    "nux": {"enabled": False},
    "retention": {"sensor": {"purge_after_days": 1}},
    "run_monitoring": {"enabled": True, "start_timeout_seconds": 900},
}
HOME_ID = "cobre-pipeline-id"  # tells this home from others that share its storage


def dagster_home() -> Path:
    return Path(os.environ.get("DAGSTER_HOME") or "~/.cobre-pipeline").expanduser().resolve()


def home_lock() -> FileLock:
    return FileLock(dagster_home() / "cobre-pipeline.lock")


def prepare_home() -> Path:
    """Create it if need be. Settings that are already there are kept."""
    home = dagster_home()
    try:
        home.mkdir(parents=True, exist_ok=True)
        with home_lock():
            if not any(home.glob("dagster.y*ml")):
                (home / "dagster.yaml").write_text(yaml.safe_dump(SETTINGS), encoding="utf-8")
            if not (home / HOME_ID).exists():
                (home / HOME_ID).write_text(uuid4().hex, encoding="utf-8")
    except OSError as error:
        fix = "Set DAGSTER_HOME to a directory that you can write to, or run with --no-record."
        raise StudyError(f"Cannot keep Dagster's records in {home}: {error.strerror}.\n{fix}") from error
    return home
