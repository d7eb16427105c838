"""Values in files: compressed, checksummed, versioned and written whole or not at all."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from cobre_pipeline.study.errors import DamagedFile, StudyError
from cobre_pipeline.study.storage.encoding import checksum, decode, encode

FORMAT_VERSION = 1

_FORMAT = "cobre-pipeline value"


class FileSignature(NamedTuple):
    """How to know a file again."""

    size: int
    modified_ns: int
    checksum: str

    @staticmethod
    def of(path: Path) -> "FileSignature":
        with path.open("rb") as file:
            stat = os.fstat(file.fileno())
            return FileSignature(stat.st_size, stat.st_mtime_ns, hashlib.file_digest(file, "sha256").hexdigest()[:32])

    def matches(self, path: Path) -> bool:
        """Reads the file only if it has been touched."""
        try:
            stat = path.stat()
            untouched = stat.st_mtime_ns == self.modified_ns
            return stat.st_size == self.size and (untouched or FileSignature.of(path).checksum == self.checksum)
        except OSError:
            return False


def pack(value: object) -> bytes:
    data = encode(value)
    body: bytes = pa.compress(data, "zstd", asbytes=True)
    header = {"format": _FORMAT, "format_version": FORMAT_VERSION, "bytes": len(data), "checksum": checksum(body)}
    return json.dumps(header).encode() + b"\n" + body


def read_value(path: Path, kind: Any = None) -> Any:
    """`kind` is the type of the value; without it, records come back as dicts."""
    try:
        line, _, body = path.read_bytes().partition(b"\n")
        header = json.loads(line)
        refuse_newer(path, header["format_version"], FORMAT_VERSION)
        if checksum(body) != header["checksum"]:
            raise ValueError("its checksum is wrong")
        return decode(pa.decompress(body, header["bytes"], "zstd", asbytes=True), kind)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise DamagedFile(f"{path} cannot be read ({error}). Run the study again to write it anew.") from error


def refuse_newer(path: Path, found: int, known: int) -> None:
    if found > known:
        raise StudyError(f"{path} has format {found}, and this version reads {known}. Upgrade Cobre Pipeline.")


def write_atomically(path: Path, data: bytes) -> None:
    """For the hidden folder, under the lock. Not synced: what is there is checked before use, and can be made again."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_json(path: Path) -> dict[str, Any] | None:
    """None if the file is missing or damaged."""
    try:
        data = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return data if isinstance(data, dict) else None


def write_json(path: Path, data: object) -> None:
    write_atomically(path, json.dumps(data).encode())
