"""Past results, each a folder that can be queried and compared like an output directory."""

import os
import shutil
from datetime import UTC, datetime
from pathlib import Path

from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.storage.output import DATABASE, INPUTS, REPORT
from cobre_pipeline.study.storage.store import read_json, write_json
from cobre_pipeline.study.summary import SUMMARY

FORMAT_VERSION = 1
HISTORY = "history"

_ENTRY = "entry.json"
_KEPT_BY_DEFAULT = 7


def history_entries(output: str | os.PathLike[str]) -> list[Path]:
    """Oldest first."""
    found = [(entry, path.parent) for path in Path(output).glob(f"{HISTORY}/*/{_ENTRY}") if (entry := read_json(path))]
    return [folder for entry, folder in sorted(found, key=lambda pair: (pair[0].get("number", 0), pair[1]))]


def keep_result(context: StepContext) -> None:
    """Add the current result unless it is the latest entry, then drop the oldest entries beyond the set number."""
    output, most = context.output, _number_to_keep(context)
    if most == 0:
        return
    entries, result = history_entries(output.directory), context.record("results").partitions[WHOLE].content
    latest = (read_json(entries[-1] / _ENTRY) if entries else None) or {}
    if latest.get("result") != result:
        number = latest.get("number", 0) + 1
        name = f"{HISTORY}/{datetime.now(UTC):%Y-%m-%dT%H%M%SZ}-{number}"
        with output.staging() as staging:
            (staging / name).mkdir(parents=True)
            for file in (SUMMARY, DATABASE, REPORT, INPUTS):
                shutil.copyfile(output.directory / file, staging / name / file)
            write_json(staging / name / _ENTRY, {"format_version": FORMAT_VERSION, "number": number, "result": result})
            output.publish(name, staging)
        entries.append(output.directory / name)
    for entry in entries[:-most]:
        output.withdraw(f"{HISTORY}/{entry.name}")


def _number_to_keep(context: StepContext) -> int:
    """Remembered, or a run by hand would cut a long nightly history down to the default. 0 holds for one run."""
    path, given = context.output.hidden / "history.json", context.options.history
    if given:
        write_json(path, {"keep": given})
    if given is not None:
        return given
    kept = (read_json(path) or {}).get("keep")
    if isinstance(kept, int) and kept > 0:
        return kept
    return max(_KEPT_BY_DEFAULT, len(history_entries(context.output.directory)))
