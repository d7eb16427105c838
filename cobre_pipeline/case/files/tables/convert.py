"""A sheet to the columns that a reader asked for, with every cell checked."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

from cobre_pipeline.case.files.messages import Faults, closest, described, printable, report_rows
from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.files.tables.dates import day_order, to_dates
from cobre_pipeline.case.files.tables.decimals import Converted, Flaw, decimal_marks, to_floats, to_integers
from cobre_pipeline.case.files.tables.sentinels import sentinel_flaws
from cobre_pipeline.case.files.tables.sheet import Sheet
from cobre_pipeline.case.limits import MAX_MESSAGES_PER_FAULT
from cobre_pipeline.case.problems import Problems

_PLACES = ("stage_id", "block_id")  # to ignore one of these would spread a row over the others


def conform(sheet: Sheet, columns: Sequence[Column], faults: Faults) -> pl.DataFrame | None:
    """Exactly `columns` and `row`; None once the faults are reported."""
    given = _match_header(sheet, columns, faults)
    rows = sheet.rows.alias("row")
    if any(cells.has_nulls() for cells in given.values()):
        is_filled = pl.select(pl.any_horizontal(cells.is_not_null() for cells in sheet.cells)).to_series()
        rows, given = rows.filter(is_filled), {name: cells.filter(is_filled) for name, cells in given.items()}
    converted = _convert(given, columns, sheet.separator)
    table = pl.DataFrame([rows, *(values.alias(name) for name, (values, _) in converted.items())])
    is_note = _report_notes(table, given, columns, faults)
    has_flaws = is_note.any()
    entities = next((table[name] for name in table.columns if name.endswith("_id") and name not in _PLACES), None)
    for column in columns:
        if column.name in given:
            cells, flaws = given[column.name], converted[column.name].flaws
            if column.kind is float:
                flaws += _too_large(converted[column.name].values, column.largest)
                flaws += sentinel_flaws(column.name, table[column.name], entities)
            if column.required and not column.nullable:
                flaws += (Flaw(cells.is_null(), "is not allowed here.", "Give a value, or remove the row."),)
            has_flaws |= _report_flaws(table, column.name, cells, flaws, is_note, faults)
    if faults or has_flaws:
        return None
    table = table.with_columns(pl.lit(None, c.dtype).alias(c.name) for c in columns if c.name not in given)
    table = table.select(*(column.name for column in columns), "row")
    return None if _report_repeats(table, [column.name for column in columns if column.key], faults) else table


def _too_large(values: pl.Series, largest: float) -> tuple[Flaw, ...]:
    where = np.abs(values.to_numpy()) > largest
    fix = f"Check its unit; the limit is {largest:g}."
    return (Flaw(pl.Series(where), "is too large.", fix),) if where.any() else ()


def _match_header(sheet: Sheet, columns: Sequence[Column], faults: Faults) -> dict[str, pl.Series]:
    known = [column.name for column in columns]
    given = {name: cells for name, cells in zip(sheet.names, sheet.cells, strict=True) if name in known}
    for name, count in Counter(sheet.names).items():
        if count > 1 and name in known:
            faults.add("", name, f"{count} columns have this name.", "Keep one of them.")
    misspelt = set()
    for at, (heading, name, cells) in enumerate(zip(sheet.headings, sheet.names, sheet.cells, strict=True)):
        if name in known or sheet.is_row_label(at):
            continue
        is_empty, meant = cells.null_count() == len(cells), closest(name, known)
        if meant and meant not in given and name not in _PLACES:
            faults.add("", printable(heading), "this column is not known.", f"Did you mean {meant}?")
            misspelt.add(meant)
        elif name in _PLACES and not is_empty:
            message = f"this table does not vary by {name.removesuffix('_id')}."
            faults.add("", name, message, "Remove the column, and the rows that then repeat.")
        elif not is_empty:
            fix = f"The columns that are read are {', '.join(known)}."
            faults.warn("", printable(heading) or "a column with no name", "this column is not used.", fix)
    for column in columns:
        if column.required and column.name not in given.keys() | misspelt:
            found = ", ".join(map(printable, sheet.headings[:12]))
            faults.add("", column.name, f"this column is required; the header has {found}.", "Add it.")
    return given


def _convert(given: Mapping[str, pl.Series], columns: Sequence[Column], separator: str) -> dict[str, Converted]:
    kinds = {column.name: column.kind for column in columns if column.name in given}
    order = day_order(given[name] for name, kind in kinds.items() if kind is date)
    marks = decimal_marks(given[name] for name, kind in kinds.items() if kind is not date)
    return {
        name: to_dates(given[name], order)
        if kind is date
        else (to_integers if kind is int else to_floats)(given[name], separator, marks)
        for name, kind in kinds.items()
    }


def _report_notes(
    table: pl.DataFrame, given: Mapping[str, pl.Series], columns: Sequence[Column], faults: Faults
) -> pl.Series:
    """Find the rows that have no id but do have words, which get one message in place of one for each cell."""
    ids = [column.name for column in columns if column.kind is int and column.name in given]
    no_id = table.select(pl.all_horizontal(pl.col("row").is_not_null(), pl.col(ids).is_null())).to_series()
    if not ids or not no_id.any():
        return table["row"].is_null()
    texts = [pl.lit(cells).filter(no_id) for cells in given.values() if cells.dtype == pl.String]
    words = pl.coalesce(
        [*(pl.when(text.str.contains(r"^[\p{L}\p{Sc}(\[]")).then(text) for text in texts), pl.lit(None, pl.String)]
    )
    rows = table.select("row").filter(no_id).with_columns(words.alias("word")).drop_nulls()
    rows = rows.with_columns(pl.col("word").str.head(40).str.replace_all(r"\p{C}", " "))
    message, fix = 'it has "{word}" and no id.', "Remove rows of totals, units or notes; else give the id as a number."
    report_rows(faults.problems, faults.file, rows, ids[0], message, fix)
    return table["row"].is_in(rows["row"].implode())


def _report_flaws(
    table: pl.DataFrame, name: str, cells: pl.Series, flaws: Sequence[Flaw], reported: pl.Series, faults: Faults
) -> bool:
    """Each cell is reported for its first flaw only, and not at all in a row that is `reported` already."""
    has_flaws = False
    for where, message, fix, is_error in flaws:
        if not where.any():
            continue
        fresh = where.fill_null(False) & ~reported
        if is_error:
            reported, has_flaws = reported | fresh, True
        first = cells.filter(fresh).head(MAX_MESSAGES_PER_FAULT)
        as_written = first if first.dtype.is_numeric() else _as_text(first)
        shown = pl.Series(
            ["an empty cell" if cell is None else described(cell) for cell in as_written], dtype=pl.String
        )
        rows = table.select(pl.col("^.*_id$", "row").exclude(name)).filter(fresh)
        rows = rows.with_columns(cell=shown.extend_constant(None, rows.height - len(shown)))
        found = Problems()
        report_rows(found, faults.file, rows, name, "{cell} " + message, fix)
        if is_error:
            faults.problems.errors += found.errors
        elif found.errors:
            more = f" So it is in {rows.height - 1:,} more rows." if rows.height > 1 else ""
            faults.warn(found.errors[0].entity, name, found.errors[0].message + more, fix)
    return has_flaws


def _as_text(cells: pl.Series) -> pl.Series:
    if cells.dtype.is_temporal() and not cells.cast(pl.Date).is_between(date.min, date.max).all():
        return cells.to_physical()
    return cells.cast(pl.String)


def _report_repeats(table: pl.DataFrame, keys: Sequence[str], faults: Faults) -> bool:
    if not keys or table.n_unique(keys) == table.height:
        return False
    repeats = table.select(*keys, "row", first=pl.col("row").min().over(keys)).filter(pl.col("row") != pl.col("first"))
    message = f"this row repeats the {', '.join(keys)} of row {{first}}."
    return report_rows(faults.problems, faults.file, repeats, "", message, "Keep one of them.")
