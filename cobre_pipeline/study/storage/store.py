"""Values in files: compressed, checksummed, versioned and written whole or not at all."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa

from cobre_pipeline.study.errors import DamagedFile, StudyError, UnreadableFile
from cobre_pipeline.study.storage.encoding import checksum, decode, encode
from cobre_pipeline.study.storage.retries import retried

Content = TypeVar("Content")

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
        stat = _read(path, Path.stat)
        if stat is None or stat.st_size != self.size:
            return False
        found = self if stat.st_mtime_ns == self.modified_ns else _read(path, FileSignature.of)
        return found is not None and found.checksum == self.checksum


def pack(value: object) -> bytes:
    data = encode(value)
    body: bytes = pa.compress(data, "zstd", asbytes=True)
    header = {"format": _FORMAT, "format_version": FORMAT_VERSION, "bytes": len(data), "checksum": checksum(body)}
    return json.dumps(header).encode() + b"\n" + body


def read_value(path: Path, kind: Any = None) -> Any:
    """`kind` is the type of the value; without it, records come back as dicts."""
    data = _read(path, Path.read_bytes)
    try:
        if data is None:
            raise ValueError("it is missing")
        line, _, body = data.partition(b"\n")
        header = json.loads(line)
        refuse_newer(path, header["format_version"], FORMAT_VERSION)
        if checksum(body) != header["checksum"]:
            raise ValueError("its checksum is wrong")
        return decode(pa.decompress(body, header["bytes"], "zstd", asbytes=True), kind)
    except (ValueError, KeyError, TypeError) as error:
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
        replace_file(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def read_json(path: Path) -> dict[str, Any] | None:
    """None if the file is missing or damaged."""
    try:
        data = json.loads(_read(path, Path.read_bytes) or b"")
    except ValueError:
        return None
    return data if isinstance(data, dict) else None


def write_json(path: Path, data: object) -> None:
    write_atomically(path, json.dumps(data).encode())


def replace_file(source: Path, destination: Path) -> None:
    retried(lambda: source.replace(destination))


def link_or_copy(source: Path, destination: Path) -> None:
    """A hard link where the file system has them. That is safe because our files are replaced, never rewritten."""
    destination.parent.mkdir(parents=True, exist_ok=True)
    partial = destination.with_name(f"{destination.name}.partial")
    partial.unlink(missing_ok=True)
    try:
        try:
            partial.hardlink_to(source)
        except OSError:
            shutil.copy2(source, partial)
        replace_file(partial, destination)
    finally:
        partial.unlink(missing_ok=True)


def is_inside(name: str) -> bool:
    """Whether a stored name stays within the folder that it is relative to."""
    return not PurePath(name).anchor and ".." not in PurePath(name).parts


def _read(path: Path, read: Callable[[Path], Content]) -> Content | None:
    """None if there is no such file. Any other failure says nothing about the file, so it stops the run."""
    try:
        return retried(lambda: read(path))
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return None
    except OSError as error:
        raise UnreadableFile(
            f"{path} cannot be read: {error.strerror}.\n"
            "It has been left as it is. Check the disk and the file's permissions, and run again."
        ) from error


def folder_bytes(*folders: Path) -> int:
    """A file with several names counts once, and one that vanishes meanwhile not at all."""
    sizes = {}
    for folder in folders:
        for parent, _, names in os.walk(folder):
            for name in names:
                with suppress(OSError):
                    stat = Path(parent, name).stat()
                    sizes[stat.st_ino] = stat.st_size
    return sum(sizes.values())
