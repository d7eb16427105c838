"""Building results.duckdb."""

import errno
import glob
from collections.abc import Iterable
from pathlib import Path

import duckdb

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.problems import Problem
from cobre_pipeline.results.case_tables import case_tables
from cobre_pipeline.results.checks import checks_table, run_checks
from cobre_pipeline.results.connection import Connection, engine, identifier, literal
from cobre_pipeline.results.views import create_views

# Every table takes whole blocks, so a small study gets the smallest that DuckDB has.
_SMALL_STUDY_BYTES = 50_000_000
_SMALL_BLOCK_BYTES, _LARGE_BLOCK_BYTES = 16_384, 262_144


def build_database(
    case: Case,
    files: Iterable[Path],
    destination: Path,
    *,
    stop_reason: str | None = None,
    warnings: Iterable[Problem] = (),
) -> None:
    """Each Parquet file, or folder of parts, becomes the table of its stem, beside the case's tables and the views."""
    paths = sorted(files)
    small = sum(part.stat().st_size for path in paths for part in _parts(path)) < _SMALL_STUDY_BYTES
    options = f"TYPE duckdb, BLOCK_SIZE {_SMALL_BLOCK_BYTES if small else _LARGE_BLOCK_BYTES}"
    try:
        with engine(spill_in=destination.parent) as connection:
            connection.execute(f"ATTACH {literal(destination.resolve())} AS results ({options}); USE results; BEGIN")
            for name, frame in case_tables(case, stop_reason, warnings).items():
                connection.from_arrow(frame.to_arrow()).create(name)
            for path in paths:
                _copy_in(connection, path)
            create_views(connection)
            connection.from_arrow(checks_table(run_checks(connection)).to_arrow()).create("checks")
            connection.execute("COMMIT; CHECKPOINT results")
    except duckdb.Error as error:
        if "No space left" in str(error):
            raise OSError(errno.ENOSPC, "No space left on device", str(destination)) from None
        raise


def _parts(path: Path) -> list[Path]:
    return sorted(path.glob("*.parquet")) if path.is_dir() else [path]


def _copy_in(connection: Connection, path: Path) -> None:
    # DuckDB would read brackets and stars in a folder's name as a pattern, and "key=value" as a column.
    parts = ", ".join(literal(glob.escape(str(part.resolve()))) for part in _parts(path))
    source = f"read_parquet([{parts}], hive_partitioning = false)"
    connection.execute(f"CREATE TABLE {identifier(path.stem)} AS FROM {source}")
