"""The output directory: who may write to it, and how files get there.

Files are made in a staging folder. A journal then marks them complete, and they are renamed into place. A run that
dies before the journal has changed nothing; one that dies after it is finished by the next.
"""

import errno
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.study.errors import OutputBusy, StudyError
from cobre_pipeline.study.storage.store import is_inside, read_json, refuse_newer, replace_file, write_json
from cobre_pipeline.study.storage.summary import is_our_summary

FORMAT_VERSION = 1
HIDDEN = ".cobre-pipeline"
DATABASE = "results.duckdb"
REPORT = "report.html"
INPUTS = "inputs.bin"  # the resolved case that the results beside it came from

_FOLDERS = (HIDDEN, "policy", "hydro_models", "stochastic", "training", "simulation", "history")
_JOURNAL = "journal.json"


@dataclass
class _Ledger:
    owners: dict[str, str] = field(default_factory=dict)  # of each file that we wrote, by its name in the output
    # The ledger was lost, but the directory is ours: files may be written anew, though none is deleted unlisted.
    adopted: bool = False
    format_version: int = FORMAT_VERSION


class Output:
    """`source` is the case directory, or the dispatch file, which must never be written to; None if it is unknown."""

    def __init__(self, directory: str | os.PathLike[str], source: str | os.PathLike[str] | None) -> None:
        self.directory = Path(directory).expanduser().resolve()
        self.hidden = self.directory / HIDDEN
        self._source = Path(source).expanduser().resolve() if source else _case_around(self.directory)

    @contextmanager
    def lock(self, wait_seconds: float = 0) -> Iterator[None]:
        """Be the only writer. A thread may take it again, and the system frees it when a process dies."""
        self._check_place()
        with self._explaining_failures():
            self.hidden.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.hidden / "lock", timeout=0, is_singleton=True)
            try:
                lock.acquire(timeout=wait_seconds)
            except Timeout:
                advice = "Wait for it to end, or choose another output directory."
                raise OutputBusy(f"Another run is writing to {self.directory}. {advice}") from None
            try:
                if lock.lock_counter == 1:
                    self._recover()
                yield
            finally:
                lock.release()

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """A folder in which to lay out files as they are to appear in the output."""
        # Not `mkdtemp`: on Windows, its owner-only rights would follow the files into the output.
        folder = self.hidden / "staging" / uuid.uuid4().hex[:8]
        (folder / "files").mkdir(parents=True)
        try:
            with _named_in_utf8(folder) as reachable:
                yield reachable / "files"
        finally:
            if not (folder / _JOURNAL).exists():
                shutil.rmtree(folder, ignore_errors=True)

    def scratch(self) -> Path:
        """For temporary folders too large for the system's own. What a killed run leaves there, the next removes."""
        (self.hidden / "staging").mkdir(exist_ok=True)
        return self.hidden / "staging"

    def publish(self, owner: str, staging: Path) -> None:
        """Move the staged files into place, and delete those that `owner` published before and has not now."""
        names = staged_names(staging)
        public = [name for name in names if not name.startswith(HIDDEN)]
        self.check_writable(public)
        for name in public:
            if (staging / name).stat().st_nlink == 1:  # a link is to a file that was synced when it was published
                with (staging / name).open("rb+") as file:
                    os.fsync(file.fileno())
        for name in names:  # now, because a full disk must not stop the renaming half way
            (self.directory / name).parent.mkdir(parents=True, exist_ok=True)
        ledger = self._ledger()
        gone = [name for name, whose in ledger.owners.items() if whose == owner and name not in public]
        ledger.owners = {name: whose for name, whose in ledger.owners.items() if name not in gone}
        ledger.owners |= dict.fromkeys(public, owner)
        write_json(staging / HIDDEN / "written.json", asdict(ledger))
        write_json(staging.parent / _JOURNAL, {"delete": gone})
        self._complete(staging.parent)

    def withdraw(self, owner: str) -> None:
        """Delete all that `owner` published."""
        with self.staging() as nothing:
            self.publish(owner, nothing)

    def owners(self) -> set[str]:
        return set(self._ledger().owners.values())

    def remembered(self, name: str, given: int | None, default: int) -> int:
        """How many to keep of something. A run by hand must not cut a long nightly history down to the default.

        0 holds for one run.
        """
        path = self.hidden / f"{name}.json"
        if given:
            write_json(path, {"keep": given})
        if given is not None:
            return given
        kept = (read_json(path) or {}).get("keep")
        return kept if isinstance(kept, int) and kept > 0 else default

    def check_writable(self, names: Sequence[str]) -> None:
        self.check_ours(names)
        if DATABASE in names and (self.directory / DATABASE).exists():
            _refuse_database_in_use(self.directory / DATABASE)

    def check_ours(self, names: Iterable[str]) -> None:
        """Each must be absent, or a file that we wrote."""
        ledger = self._ledger()
        for name in names:
            path = self.directory / name
            if path.is_dir() or (os.path.lexists(path) and name not in ledger.owners and not ledger.adopted):
                message = "this was not written by Cobre Pipeline, and the run would overwrite it."
                raise CaseError([Problem(str(path), "", "", message, "Move it, or choose another output directory.")])

    def _check_place(self) -> None:
        for place in (self.directory, *((self.directory / name).resolve() for name in _FOLDERS)):
            around = self._source and place != self.directory and self._source.is_relative_to(place)
            if around or (self._source and place.is_relative_to(self._source)):
                message = f"the output would be written into the case, {self._source}."
            elif place.exists() and not place.is_dir():
                message = "this is a file, and the output needs a directory here."
            else:
                continue
            raise CaseError([Problem(str(place), "", "", message, "Choose another output directory.")])

    def _ledger(self) -> _Ledger:
        path = self.hidden / "written.json"
        data = read_json(path) or {}
        refuse_newer(path, data.get("format_version", 0), FORMAT_VERSION)
        if "owners" in data:
            return _Ledger(data["owners"], data.get("adopted", False))
        return _Ledger(adopted=path.exists() or is_our_summary(self.directory))

    def _recover(self) -> None:
        self._ledger()  # refuses the output of a later version before anything is touched
        for folder in sorted(self.hidden.glob("staging/*")):
            if read_json(folder / _JOURNAL):
                self._complete(folder)
            shutil.rmtree(folder, ignore_errors=True)

    def _complete(self, folder: Path) -> None:
        journal = read_json(folder / _JOURNAL) or {}
        # The database goes first: on Windows it cannot be replaced while open, and then nothing has moved.
        for name in sorted(
            staged_names(folder / "files"), key=lambda name: (name != DATABASE, name.startswith(HIDDEN))
        ):
            (self.directory / name).parent.mkdir(parents=True, exist_ok=True)
            replace_file(folder / "files" / name, self.directory / name)
        for name in journal.get("delete", ()):
            if is_inside(name):
                (self.directory / name).unlink(missing_ok=True)
                for parent in Path(name).parents[:-1]:
                    with suppress(OSError):  # it stays if it holds anything else
                        (self.directory / parent).rmdir()
        (folder / _JOURNAL).unlink()

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # DuckDB, Arrow and polars each wrap the system's error in their own.
            full = any(os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG))
            if isinstance(error, StudyError) or not (full or (isinstance(error, OSError) and error.filename)):
                raise
            cause, fix = ("the disk is full", "Free some space") if full else (str(error), "Put that right")
            raise StudyError(
                f"Cannot write to {self.directory}: {cause}.\n"
                f"{fix} and run again; the run goes on from where it stopped, and the last good results are in place."
            ) from error


@contextmanager
def _named_in_utf8(folder: Path) -> Iterator[Path]:
    """Arrow, polars and DuckDB take no other path. A name from an old file server may be in Latin-1."""
    if os.fsencode(folder).decode(errors="replace") == str(folder):
        yield folder
        return
    with tempfile.TemporaryDirectory() as elsewhere:
        (link := Path(elsewhere) / "staging").symlink_to(folder)
        yield link


def _case_around(directory: Path) -> Path | None:
    folders = (directory, *directory.parents)
    marks = ("config.json", "stages.json")
    return next((folder for folder in folders if all(os.path.lexists(folder / name) for name in marks)), None)


def staged_names(staging: Path) -> list[str]:
    return sorted(path.relative_to(staging).as_posix() for path in staging.rglob("*") if path.is_file())


def _refuse_database_in_use(path: Path) -> None:
    """A reader keeps the file that it opened, and does no harm. A writer's log would be replayed into the new file."""
    import duckdb

    try:
        duckdb.connect(path, read_only=True).close()
        held = False
    except duckdb.Error as error:  # any other error means a damaged file, which is there to be replaced
        held = isinstance(error, duckdb.ConnectionException) or "lock" in str(error).replace(str(path), "").split()
    if held:
        raise OutputBusy(
            f"{path} is open for writing in another program, so it still holds the previous results.\n"
            "Close it there, or open it read-only, and run again; nothing that is finished will be computed twice."
        )
    if (log := path.with_name(f"{path.name}.wal")).exists():
        raise OutputBusy(f"{log} holds changes that another program made to the database.\nRemove it and run again.")
