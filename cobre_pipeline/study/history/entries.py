"""Past results, each a folder that can be queried and compared like an output directory."""

import os
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.storage.output import DATABASE, INPUTS, REPORT, staged_names
from cobre_pipeline.study.storage.store import FileSignature, link_or_copy, read_json, write_json
from cobre_pipeline.study.storage.summary import SUMMARY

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
    output = context.output
    entries = history_entries(output.directory)
    most = output.remembered("history", context.options.history, max(_KEPT_BY_DEFAULT, len(entries)))
    if most == 0:
        return
    if not complete_latest_entry(context):
        number = _entry(entries[-1]).get("number", 0) + 1 if entries else 1
        entries.append(output.directory / HISTORY / f"{datetime.now(UTC):%Y-%m-%dT%H%M%SZ}-{number}")
        _write_entry(context, entries[-1], number, dict.fromkeys(_files(context), output.directory))
    for entry in entries[:-most]:
        output.withdraw(f"{HISTORY}/{entry.name}")


def complete_latest_entry(context: StepContext) -> bool:
    """Whether the latest entry is the current result. If so, it gets the files that it lacks, or that were damaged.

    Format 1 kept no policy in an entry, and a file that is damaged in place is so under each of its links.
    """
    output, entries = context.output.directory, history_entries(context.output.directory)
    result = context.record("results").partitions.get(WHOLE)
    if not entries or not result or (entry := _entry(entries[-1])).get("result") != result.content:
        return False
    if context.record("training").content not in result.inputs.values():
        return True  # the policy in the output is already a later one
    known = {name: FileSignature(*signature) for name, signature in entry.get("files", {}).items()}
    sources = {}
    for name in _files(context):
        path = entries[-1] / name
        if known[name].matches(path) if name in known else path.is_file():
            sources[name] = entries[-1]
        elif (output / name).is_file():
            sources[name] = output
    if output in sources.values():
        _write_entry(context, entries[-1], entry.get("number", 0), sources)
    return True


def _entry(folder: Path) -> dict[str, Any]:
    return read_json(folder / _ENTRY) or {}


def _files(context: StepContext) -> list[str]:
    policy = [name for name in context.record("training").files if Path(name).parts[0] == "policy"]
    # With training off, the policy may be one that the user has copied there.
    policy = policy or [f"policy/{name}" for name in staged_names(context.output.directory / "policy")]
    return [SUMMARY, DATABASE, REPORT, INPUTS, *policy]


def _write_entry(context: StepContext, folder: Path, number: int, sources: Mapping[str, Path]) -> None:
    """`sources` has the folder that each file is taken from."""
    name, published = f"{HISTORY}/{folder.name}", context.record("training").files | context.record("results").files
    entry = {"format_version": FORMAT_VERSION, "number": number}
    with context.output.staging() as staging:
        files = {}
        for file, source in sources.items():
            link_or_copy(source / file, path := staging / name / file)
            files[file] = published[file] if file in published and source != folder else FileSignature.of(path)
        result = context.record("results").partitions[WHOLE].content
        write_json(staging / name / _ENTRY, entry | {"result": result, "files": files})
        context.output.publish(name, staging)
