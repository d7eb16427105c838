"""The outcome of a check, and how the database keeps it."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from cobre_pipeline.results.connection import Connection, reading


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    message: str
    figures: dict[str, float] = field(default_factory=dict)


def checks_table(checks: Iterable[Check]) -> pl.DataFrame:
    rows = [(check.name, check.passed, check.message, json.dumps(check.figures)) for check in checks]
    schema = {"name": pl.String, "passed": pl.Boolean, "message": pl.String, "figures": pl.String}
    return pl.DataFrame(rows, schema, orient="row")


def read_checks(connection: Connection) -> dict[str, Check]:
    rows = connection.execute("SELECT name, passed, message, figures FROM checks").fetchall()
    return {name: Check(name, passed, message, json.loads(figures)) for name, passed, message, figures in rows}


def stored_checks(database: Path) -> dict[str, Check]:
    """As they came out when the database was built."""
    with reading(database) as connection:
        return read_checks(connection)
