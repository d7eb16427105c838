"""The sparse inputs that change an entity's values in single stages or blocks: bounds, penalties and factors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import polars as pl

from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.files.messages import report_rows
from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.formats.rules import Rules
from cobre_pipeline.case.problems import Problems


@dataclass(frozen=True, eq=False)
class Sparse:
    """One such input. Each column of values is listed with the key of the entry that it replaces, or with None."""

    file: str
    id_column: str
    by_stage: Mapping[str, str | None] = field(default_factory=dict)
    by_block: Mapping[str, str | None] = field(default_factory=dict)  # a row with a block_id may give only these
    document: type[Document] | None = None  # for a JSON file of block factors
    part_column: str | None = None  # where a row is about one part of its entity, such as a unit group
    older_id_column: str | None = None
    signed: tuple[str, ...] = ()  # the columns that may be negative
    defaults: str | None = None  # the section of penalties.json whose keys have the columns' names

    @property
    def ids(self) -> list[str]:
        return [self.id_column, *([self.part_column] if self.part_column else []), "stage_id"]

    @property
    def values(self) -> dict[str, str | None]:
        return {**self.by_stage, **self.by_block}


def read_overrides(
    files: CaseFiles, problems: Problems, rules: Rules, inputs: Iterable[Sparse]
) -> dict[Sparse, pl.DataFrame]:
    """The rows of each input that the case has, checked as far as can be without the entities and stages."""
    tables = {}
    for sparse in inputs:
        table = _factors(files, sparse) if sparse.document else _table(files, sparse, rules)
        if table is not None:
            _check_rows(table, sparse, files.shown(sparse.file), problems)
            tables[sparse] = table
    return tables


def _table(files: CaseFiles, sparse: Sparse, rules: Rules) -> pl.DataFrame | None:
    older_names = (
        {sparse.id_column: sparse.older_id_column} if sparse.older_id_column and rules.older_id_columns else {}
    )
    columns = [Column(older_names.get(name, name), int) for name in sparse.ids]
    columns += [Column(name, float, required=False) for name in sparse.values]
    columns += [Column("block_id", int, required=False)] if sparse.by_block else []
    table = files.table(sparse.file, columns)
    if table is None:
        return None
    table = table.rename({older: name for name, older in older_names.items()}, strict=False)
    return table if sparse.by_block else table.with_columns(block_id=pl.lit(None, pl.Int64))


def _factors(files: CaseFiles, sparse: Sparse) -> pl.DataFrame | None:
    document = sparse.document and files.document(sparse.file, sparse.document)
    if document is None:
        return None
    (entries,) = vars(document).values()
    rows = [
        (getattr(entry, sparse.id_column), entry.stage_id, *vars(block).values())
        for entry in entries
        for block in entry.block_factors
    ]
    schema = dict.fromkeys([*sparse.ids, "block_id"], pl.Int64()) | dict.fromkeys(sparse.by_block, pl.Float64())
    return pl.DataFrame(rows, schema=schema, orient="row")


def _check_rows(table: pl.DataFrame, sparse: Sparse, file: str, problems: Problems) -> None:
    keys = [*sparse.ids, "block_id"]
    for column in sparse.values:
        if table[column].null_count() == table.height:
            continue
        rows = table.filter(pl.col(column).is_not_null())
        repeated = rows.filter(~pl.struct(keys).is_first_distinct())
        message = "this is given more than once for the same stage and block."
        report_rows(problems, file, repeated, column, message, "Keep one of the values.")
        if column not in sparse.signed:
            negative = rows.filter(pl.col(column) < 0)
            report_rows(problems, file, negative, column, f"{{{column}:g}} is negative.", "Give 0 or more.")
        if column in sparse.by_stage:
            in_block = rows.filter(pl.col("block_id").is_not_null())
            message = "this applies to a whole stage, but the row names block {block_id}."
            report_rows(problems, file, in_block, column, message, "Move the value to a row with no block_id.")
