"""How a reader describes a table, and turns its ids into positions."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from cobre_pipeline.case.files.messages import report_rows
from cobre_pipeline.case.limits import MAX_MAGNITUDE, MAX_UPPER_LIMIT
from cobre_pipeline.case.problems import Problems


@dataclass(frozen=True)
class Column:
    """`Column("hydro_id", int, key=True)`; no two rows may agree on all the key columns."""

    name: str
    kind: type[int] | type[float] | type[date]
    required: bool = True  # an optional column may also have empty cells
    nullable: bool = False
    key: bool = False

    @property
    def largest(self) -> float:
        return MAX_UPPER_LIMIT if _UPPER_LIMIT.search(self.name) else MAX_MAGNITUDE

    @property
    def dtype(self) -> type[pl.DataType]:
        return _DTYPES[self.kind]


_UPPER_LIMIT = re.compile(r"(^|_)max_(?!storage)|^bound|^(direct|reverse)_mw")
_DTYPES: dict[type, type[pl.DataType]] = {int: pl.Int64, float: pl.Float64, date: pl.Date}


def with_positions(
    table: pl.DataFrame,
    column: str,
    ids: Sequence[int],
    problems: Problems,
    file: str,
    broken_ids: Collection[int] = (),
    noun: str = "",
) -> pl.DataFrame:
    """Add each id's position in `ids` as a column named without "_id": hydro_id gives hydro.

    Rows with any other id are dropped, and reported unless it is one of `broken_ids`. A null id stays null.
    `noun` is the kind of entity, where the column calls it something else.
    """
    name = column.removesuffix("_id")
    known = pl.Series(ids, dtype=pl.Int64).unique(maintain_order=True)
    positions = {int(id_): position for position, id_ in enumerate(ids)}
    places = pl.Series([positions[id_] for id_ in known], dtype=pl.Int64)
    position = pl.col(column).replace_strict(known, places, default=None, return_dtype=pl.Int64)
    table = table.with_columns(position.alias(name))
    unknown = pl.col(name).is_null() & pl.col(column).is_not_null()
    faulty = table.filter(unknown & ~pl.col(column).is_in(list(broken_ids))).unique(column, maintain_order=True)
    message = f"there is no {name.replace('_', ' ')} with id {{{column}}}."
    report_rows(problems, file, faulty, column, message, "Correct the id or remove the rows that use it.", noun or name)
    return table.filter(~unknown)
