"""Asking questions of results in SQL, with no way to change them."""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import duckdb
import polars as pl

from cobre_pipeline.results.connection import Connection, identifier, literal, reading, relations, seal
from cobre_pipeline.results.errors import ResultsError

QUERY_MEMORY_MB = 1024

# DESCRIBE, SHOW and SUMMARIZE count as SELECT, and MULTI is a PIVOT that first looks up its columns.
_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.MULTI)
_READ_ONLY = "Queries are read-only and reach nothing but these results."


def query(database: Path, sql: str, history: Mapping[str, Path] | None = None) -> pl.DataFrame:
    """`history` names other runs; `history.<table>` then holds the rows of them all, with the name as `run`."""
    runs = dict(history or {}) if re.search(r"\bhistory\b", sql, re.IGNORECASE) else {}
    current = {run for run, path in runs.items() if path.resolve() == database.resolve()}
    catalogs = {run: "results" if run in current else f"run_{at}" for at, run in enumerate(runs)}
    others = {catalogs[run]: path for run, path in runs.items() if run not in current}
    with reading(database, others, QUERY_MEMORY_MB) as connection:
        try:
            if runs:
                _add_history(connection, catalogs, sql)
            seal(connection)
            _require_one_question(connection, sql)
            return _frame(connection.sql(sql))
        except duckdb.PermissionException:
            raise ResultsError(f"{_READ_ONLY}\nTo write a table to a file, export it.") from None
        except duckdb.CatalogException as error:
            raise ResultsError(f"{error}{_absent_tables_hint(connection)}") from None
        except (duckdb.Error, pl.exceptions.PolarsError) as error:
            raise ResultsError(str(error)) from None


def _frame(answer: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    """Polars has no type for an interval, so that comes as text."""
    casts = ["::VARCHAR" if "INTERVAL" in str(kind) else "" for kind in answer.types]
    if any(casts):
        columns = enumerate(zip(casts, answer.columns, strict=True), 1)
        answer = answer.project(", ".join(f"#{at}{cast} AS {identifier(name)}" for at, (cast, name) in columns))
    frame: pl.DataFrame = answer.pl()
    return frame


def _require_one_question(connection: Connection, sql: str) -> None:
    statements = connection.extract_statements(sql)
    if len(statements) != 1:
        raise ResultsError(f"Give one SQL statement, not {len(statements)}. SHOW TABLES lists what can be queried.")
    if statements[0].type not in _READING:
        raise ResultsError(f"{_READ_ONLY}\nUse SELECT, DESCRIBE, SUMMARIZE, PIVOT or SHOW TABLES.")


def _add_history(connection: Connection, catalogs: Mapping[str, str], sql: str) -> None:
    """Only for the tables that the query names, since each view is bound in every run."""
    words, parts = set(re.findall(r"\w+", sql.lower())), defaultdict(list)
    for run, catalog in catalogs.items():
        for name in relations(connection, catalog) & words:
            parts[name].append(f"SELECT {literal(run)} AS run, * FROM {catalog}.{identifier(name)}")
    connection.execute("ATTACH ':memory:' AS history")
    for name, selects in parts.items():
        connection.execute(f"CREATE VIEW history.{identifier(name)} AS {' UNION ALL BY NAME '.join(selects)}")


def _absent_tables_hint(connection: Connection) -> str:
    if "costs" in relations(connection):
        return ""
    return "\nThis study was not simulated, so it has no costs, prices or flows. Run it with --simulations N."
