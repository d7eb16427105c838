"""Opening result databases, with bounded memory and no way out to files or the network."""

import errno
import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb
import polars as pl

from cobre_pipeline.results.errors import ResultsError

FORMAT_VERSION = 1

Connection = duckdb.DuckDBPyConnection

_MEMORY_MB = 512  # for one thread; what does not fit spills to disk
_STORAGE_VERSION = "v1.2.0"  # the oldest that compresses long texts
# Every table takes whole blocks, so a small database gets the smallest. Large ones compress better.
_SMALL_BLOCK_BYTES, _LARGE_BLOCK_BYTES = 16_384, 262_144
# DuckDB reads these as a pattern, a URL's query or a separator, and takes no name that is not Unicode.
_SPECIAL_IN_PATHS = re.compile("[][*?\ud800-\udfff" + ("\\\\" if os.sep == "/" else "") + "]")


def literal(text: str | Path) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def engine(spill_in: Path | None = None, memory_mb: int = _MEMORY_MB) -> Iterator[Connection]:
    """DuckDB with nothing attached. Each thread needs buffers of its own, so they follow the memory."""
    with tempfile.TemporaryDirectory(prefix=".duckdb-spill-", dir=spill_in) as spill:
        settings: dict[str, str | bool | int | float | list[str]] = {
            "memory_limit": f"{memory_mb}MiB",
            "threads": max(1, memory_mb // _MEMORY_MB),
            "temp_directory": spill,
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
        }
        with duckdb.connect(config=settings) as connection:
            connection.execute("SET enable_progress_bar = false")
            yield connection


@contextmanager
def reading(
    database: Path, others: Mapping[str, Path] | None = None, memory_mb: int = _MEMORY_MB
) -> Iterator[Connection]:
    """`database` is the default catalog; `others` are attached under their keys."""
    paths = {"results": database, **(others or {})}
    with _plain_paths(list(paths.values())) as plain, engine(memory_mb=memory_mb) as connection:
        for (catalog, path), name in zip(paths.items(), plain, strict=True):
            _attach(connection, path, name, catalog)
        connection.execute("USE results")
        yield connection


@contextmanager
def writing(destination: Path, small: bool = True) -> Iterator[Connection]:
    """A new database, in one transaction, in the format that DuckDB reads from 1.2 on."""
    block_bytes = _SMALL_BLOCK_BYTES if small else _LARGE_BLOCK_BYTES
    options = f"TYPE duckdb, BLOCK_SIZE {block_bytes}, STORAGE_VERSION {literal(_STORAGE_VERSION)}"
    with ExitStack() as stack:
        path = destination.resolve()
        if _SPECIAL_IN_PATHS.search(str(path)):  # a link will not do: DuckDB names its log after the real path
            path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "results.duckdb"
        try:
            with engine(spill_in=path.parent) as connection:
                connection.execute(f"ATTACH {literal(path)} AS results ({options}); USE results; BEGIN")
                yield connection
                connection.execute("COMMIT; CHECKPOINT results")
        except duckdb.Error as error:
            if os.strerror(errno.ENOSPC) in str(error):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(destination)) from None
            raise
        if path != destination.resolve():
            shutil.move(path, destination)


@contextmanager
def _plain_paths(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """Names under which DuckDB finds the files: their own, or else links in a temporary folder."""
    with ExitStack() as stack:
        plain = [path.resolve() for path in paths]
        if special := [at for at, path in enumerate(plain) if _SPECIAL_IN_PATHS.search(str(path)) and path.is_file()]:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for at in special:
                link = folder / str(at)
                try:
                    link.symlink_to(plain[at])
                except OSError:  # Windows lets few users make links
                    shutil.copyfile(plain[at], link)
                plain[at] = link
        yield plain


def create_table(connection: Connection, name: str, frame: pl.DataFrame) -> None:
    connection.from_arrow(frame.to_arrow()).create(name)


def seal(connection: Connection) -> None:
    """From here on the connection reaches no file, extension or host, and cannot undo that."""
    connection.execute("SET enable_external_access = false; SET lock_configuration = true")


def relations(connection: Connection, catalog: str = "results") -> set[str]:
    """The names of the tables and views."""
    where = f"WHERE database_name = {literal(catalog)}"
    sql = f"SELECT table_name FROM duckdb_tables() {where} UNION ALL SELECT view_name FROM duckdb_views() {where}"
    return {name for (name,) in connection.execute(sql).fetchall()}


def columns_of(connection: Connection, table: str) -> list[str]:
    return list(connection.table(table).columns)


def _attach(connection: Connection, path: Path, plain: Path, catalog: str) -> None:
    if not path.is_file():
        raise ResultsError(f"{path}: there are no results here.\nRun the study first, with this folder as its output.")
    try:
        connection.execute(f"ATTACH {literal(plain)} AS {identifier(catalog)} (TYPE duckdb, READ_ONLY)")
        versions = connection.execute(f"SELECT format_version FROM {identifier(catalog)}.study").fetchall()
    except duckdb.Error as error:
        if "lock" in str(error).lower().split() or "conflict" in str(error).lower():
            raise ResultsError(
                f"{path}: another program has it open for writing.\nClose it there, or open it read-only."
            ) from None
        raise ResultsError(
            f"{path}: it is damaged, or is not a results database ({str(error).splitlines()[0]}).\nRun the study again."
        ) from None
    if versions != [(FORMAT_VERSION,)]:
        found = versions[0][0] if versions else "unknown"
        raise ResultsError(
            f"{path}: its format version is {found}, and this program reads version {FORMAT_VERSION}.\n"
            "Run the study again, or use the release that wrote it."
        )
