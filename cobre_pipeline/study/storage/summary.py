"""summary.json."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.study.storage.store import read_json, refuse_newer

FORMAT_VERSION = 1
SUMMARY = "summary.json"

_FORMAT = "cobre-pipeline summary"


class Summary(SimpleNamespace):
    """The keys of summary.json, as attributes."""

    def as_dict(self) -> dict[str, Any]:
        return dict(vars(self))


def write_summary(figures: Mapping[str, Any], directory: Path) -> Summary:
    data = {"format": _FORMAT, "format_version": FORMAT_VERSION} | _without_nan(figures)
    (directory / SUMMARY).write_text(json.dumps(data, indent=2, ensure_ascii=False) + "\n", "utf-8", errors="replace")
    return Summary(**data)


def read_summary(directory: str | os.PathLike[str]) -> Summary:
    path = Path(directory) / SUMMARY
    data = read_json(path)
    if not data or data.get("format") != _FORMAT:
        message = "there is no summary of a finished run here."
        raise CaseError(
            [Problem(str(directory), "", "", message, "Give the output directory of a study that has run.")]
        )
    refuse_newer(path, data["format_version"], FORMAT_VERSION)
    return Summary(**data)


def is_our_summary(directory: Path) -> bool:
    return (read_json(directory / SUMMARY) or {}).get("format") == _FORMAT


def _without_nan(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, Mapping):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
