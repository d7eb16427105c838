"""What each step made when it last ran, and from what."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from cobre_pipeline.study.storage.encoding import checksum
from cobre_pipeline.study.storage.output import HIDDEN
from cobre_pipeline.study.storage.store import FileSignature, read_json, write_json

Inputs = dict[str, str]  # fingerprints, under names that finish the sentence "… changed"
Facts = dict[str, Any]  # as in JSON


@dataclass(frozen=True)
class PartitionRecord:
    """One partition."""

    inputs: Inputs
    content: str
    file: str  # of its value, relative to the output directory
    stamp: FileSignature
    facts: Facts


@dataclass
class Record:
    partitions: dict[str, PartitionRecord] = field(default_factory=dict)
    files: dict[str, FileSignature] = field(default_factory=dict)  # that the step published
    files_content: str = ""  # the `content` that they show

    @property
    def content(self) -> str:
        return checksum(" ".join(sorted(f"{key}:{made.content}" for key, made in self.partitions.items())).encode())

    def inputs(self) -> dict[str, Inputs]:
        return {key: made.inputs for key, made in self.partitions.items()}

    def file_signatures(self) -> dict[str, FileSignature]:
        """Of the stored values, and of the published files."""
        return {made.file: made.stamp for made in self.partitions.values()} | self.files


def read_record(directory: Path, step: str) -> Record:
    """A damaged record is an empty one: the step runs again."""
    data = read_json(_path(directory, step)) or {}
    try:
        return Record(
            {
                key: PartitionRecord(**made | {"stamp": FileSignature(*made["stamp"])})
                for key, made in data["partitions"].items()
            },
            {name: FileSignature(*stamp) for name, stamp in data["files"].items()},
            data["files_content"],
        )
    except (KeyError, TypeError, AttributeError):
        return Record()


def write_record(directory: Path, step: str, record: Record) -> None:
    write_json(_path(directory, step), asdict(record))


def _path(directory: Path, step: str) -> Path:
    return directory / HIDDEN / "records" / f"{step}.json"
