"""A case in a zip archive. Its files keep the paths that they would have if the archive were a directory."""

import io
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from threading import Lock
from typing import NamedTuple

from cobre_pipeline.case.files.messages import Faults, UnreadableError, printable
from cobre_pipeline.case.files.text import check_bytes
from cobre_pipeline.case.limits import MAX_ARCHIVE_BYTES, MAX_ARCHIVE_ENTRIES
from cobre_pipeline.case.problems import Problems, some

_CASE_MARKS = ("config.json", "stages.json")
_AGAIN = "Make it again, or unpack it and give the directory."


class _Unpacked(NamedTuple):
    signature: tuple[int, ...]
    directory: TemporaryDirectory[str]  # removed with this record, or when the process ends


_unpacked: dict[Path, _Unpacked] = {}
_unpacking = Lock()


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


def on_disk(path: Path) -> Path:
    """Where `path` can be opened: itself, or its unpacked copy if it is or lies in an archive. Raises `CaseError`."""
    archive = next(filter(is_archive, (path, *path.parents)), None)
    if archive is None:
        return path
    status, problems, key = archive.stat(), Problems(), archive.resolve()
    signature = status.st_size, status.st_mtime_ns, status.st_ctime_ns
    with _unpacking, Faults(problems, str(archive)):
        if key not in _unpacked or _unpacked[key].signature != signature:
            _unpacked[key] = _Unpacked(signature, _unpack(archive))
    problems.raise_errors()
    return Path(_unpacked[key].directory.name) / path.relative_to(archive)


@contextmanager
def opened_zip(source: Path | bytes, limit_bytes: int, noun: str) -> Iterator[zipfile.ZipFile]:
    """Measured from its index before anything is decompressed; no entry is read past the size stated there."""
    try:
        with zipfile.ZipFile(source if isinstance(source, Path) else io.BytesIO(source)) as archive:
            entries = archive.infolist()
            if len(entries) > MAX_ARCHIVE_ENTRIES:
                message = f"it holds {len(entries):,} files; the limit is {MAX_ARCHIVE_ENTRIES:,}."
                raise UnreadableError(message, "Leave out what the study does not read.")
            check_bytes(sum(entry.file_size for entry in entries), limit_bytes, " once unpacked")
            if any(entry.flag_bits & 1 for entry in entries):
                raise UnreadableError(f"this {noun} is protected by a password.", "Save it without one.")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError):
        message = f"this {noun} is damaged, cut short or compressed in an unusual way."
        raise UnreadableError(message, "Save or copy it again.") from None


def _unpack(path: Path) -> TemporaryDirectory[str]:
    directory = TemporaryDirectory(prefix="cobre-case-")
    try:
        check_bytes(path.stat().st_size, MAX_ARCHIVE_BYTES)
        with opened_zip(path, MAX_ARCHIVE_BYTES, "archive") as archive:
            for name, entry in _case_entries(archive).items():
                target = Path(directory.name) / name
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(entry) as packed, target.open("xb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
    except OSError as error:
        directory.cleanup()
        raise UnreadableError(f"it cannot be unpacked: {error.strerror or error}.", _AGAIN) from None
    except UnreadableError:
        directory.cleanup()
        raise
    return directory


def _case_entries(archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """By their names within the case, which may be the whole archive or one folder of it."""
    entries: dict[PurePosixPath, zipfile.ZipInfo] = {}
    for entry in archive.infolist():
        written = entry.filename.replace("\\", "/")  # as Windows PowerShell writes them
        name = PurePosixPath(written)
        if name.is_absolute() or ".." in name.parts or ":" in written.partition("/")[0]:
            raise UnreadableError(f"its entry {printable(written)} points outside the archive.", _AGAIN)
        if name in entries:
            raise UnreadableError(f"it holds {printable(written)} twice.", _AGAIN)
        if not written.endswith("/") and "__MACOSX" not in name.parts:
            entries[name] = entry
    folders = {name.parent for name in entries if name.name.lower() in _CASE_MARKS}
    outermost = sorted(folder for folder in folders if folders.isdisjoint(folder.parents))
    if not outermost:
        raise UnreadableError("there is no case in this archive.", "Zip the directory that holds config.json.")
    if len(outermost) > 1:
        cases = some(printable(str(folder)) for folder in outermost)
        raise UnreadableError(f"it holds several cases: {cases}.", "Zip each one by itself.")
    return {name.relative_to(outermost[0]): entry for name, entry in entries.items() if outermost[0] in name.parents}
