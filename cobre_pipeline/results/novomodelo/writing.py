"""The files of an export, from queries on the results."""

import json
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from cobre_pipeline.policy.binary.writer import SOFTWARE
from cobre_pipeline.results.connection import Connection, identifier, relations


@dataclass
class Export:
    results: Connection
    folder: Path
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._relations = relations(self.results)

    def has(self, table: str) -> bool:
        """Whether it is there and has rows. The peer writes no file for what a case lacks."""
        return table in self._relations and bool(self.rows(f"FROM {identifier(table)} LIMIT 1"))

    def lacks(self, table: str) -> bool:
        return table not in self._relations

    def columns(self, table: str) -> list[str]:
        return self.results.sql(f"FROM {identifier(table)}").columns

    def rows(self, sql: str) -> list[tuple[Any, ...]]:
        return self.results.execute(sql).fetchall()

    def record(self, sql: str) -> dict[str, Any]:
        """The first row, by column."""
        return dict(self.results.sql(sql).limit(1).to_arrow_table().to_pylist()[0])

    def parquet(self, name: str, sql: str) -> None:
        pq.write_table(self.results.sql(sql).to_arrow_table(), self.path(name), compression="zstd")

    def json(self, name: str, document: dict[str, Any]) -> None:
        self.path(name).write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")

    def metadata(self, phase: str, document: dict[str, Any]) -> None:
        (finished,) = self.rows("SELECT strftime(computed_at_utc, '%Y-%m-%dT%H:%M:%SZ') FROM study")[0]
        head = {"software": SOFTWARE, "software_version": version(SOFTWARE), "solver": "highs"}
        self.json(f"{phase}/metadata.json", head | {"completed_at": finished, "status": "complete"} | document)
        self.path(f"{phase}/_SUCCESS").touch()

    def path(self, name: str) -> Path:
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        return self.folder / name
