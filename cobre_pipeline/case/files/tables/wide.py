"""An inflow history as planners keep it, turned into one row for each plant and period.

It may have a column for each plant, or a column for each month, or the year and the month in columns of their own.
"""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from cobre_pipeline.case.files.messages import Faults, described, did_you_mean, folded, printable
from cobre_pipeline.case.files.tables.dates import MONTHS
from cobre_pipeline.case.files.tables.sheet import Sheet, as_text
from cobre_pipeline.case.problems import some

TIME_NAMES = {
    **{name: name for name in ("date", "start_date", "end_date", "year", "month")},
    **{"data": "date", "ano": "year", "mes": "month", "mês": "month", "mesano": "date", "mêsano": "date"},
}
_PLANT_NAMES = ("hydro", "plant", "usina")
_VALUE = "value_m3s"
_ID = re.compile(r"(?:x|h|hydro[ _]?)?(-?\d{1,10})(?:\.0)?")
_ID_AND_NAME = re.compile(r"(?P<id>\d{1,10})\s*[-–:_ ]\s*(?P<name>.+)")
_NAME_AND_ID = re.compile(r"(?P<name>.+?)\s*\((?P<id>\d{1,10})\)")

PlantIds = Mapping[str, Sequence[int]]  # by folded name


def long_history(sheet: Sheet, plants: PlantIds, faults: Faults) -> Sheet | None:
    """The sheet itself if it is long already, or in no layout known here. An empty cell is a period with no record."""
    names = _plain_names(sheet.names)
    keys = {name: sheet.cells[at] for at, name in enumerate(names) if name in (*TIME_NAMES, "hydro_id")}
    others = {
        at: heading
        for at, heading in enumerate(sheet.headings)
        if names[at] not in keys and not sheet.is_row_label(at) and sheet.cells[at].count()
    }
    has_dates = "date" in keys or "start_date" in keys
    if not keys and _VALUE not in names:
        message = f"no column is named as the period; the header has {some(map(described, sheet.headings))}."
        faults.add("", "", message, "Name it date, or give year and month.")
        return None
    if len(keys) < sum(name in keys for name in names) or not (has_dates or "year" in keys):
        return sheet
    if _VALUE in names or ("hydro_id" in keys and (has_dates or "month" in keys)):
        if "hydro_id" not in keys or not (has_dates or "month" in keys):
            return sheet
        if all(sheet.names[at] == name for at, name in enumerate(names)) and has_dates:
            return sheet
        if "hydro_id" not in sheet.names:
            keys["hydro_id"] = _plant_cells(keys["hydro_id"], plants, faults)
        columns = _dated(keys) | {heading: sheet.cells[at] for at, heading in others.items()}
        return None if faults else Sheet(tuple(columns), tuple(columns.values()), sheet.rows, sheet.separator)
    if has_dates or "month" in keys:
        key, labels = "hydro_id", _plant_columns(others, plants, faults)
    else:
        key, labels = "month", _month_columns(others, faults)
        keys["hydro_id"] = _plant_cells(keys.get("hydro_id"), plants, faults)
    if faults or not labels:
        return None if faults else sheet
    values = [sheet.cells[at] for at in labels]
    value = pl.concat(values if len({cells.dtype for cells in values}) == 1 else map(as_text, values))
    stacked = {name: pl.concat([cells] * len(labels)) for name, cells in {**keys, "row": sheet.rows}.items()}
    stacked[key] = pl.concat(pl.repeat(label, len(sheet.rows), dtype=pl.Int64, eager=True) for label in labels.values())
    table = pl.DataFrame(_dated(stacked) | {_VALUE: value}).drop_nulls(_VALUE).sort("row", maintain_order=True)
    columns = table.drop("row").to_dict()
    return Sheet(tuple(columns), tuple(columns.values()), table["row"], sheet.separator)


def _plain_names(written: Sequence[str]) -> list[str]:
    """A month with no year beside it holds whole dates, and a plant's name beside its id is a remark."""
    names = [TIME_NAMES.get(name, name) for name in written]
    synonyms = {} if "hydro_id" in names else dict.fromkeys(_PLANT_NAMES, "hydro_id")
    if {"year", "date", "start_date"}.isdisjoint(names):
        synonyms["month"] = "date"
    return [synonyms.get(name, name) for name in names]


def _dated(columns: dict[str, pl.Series]) -> dict[str, pl.Series]:
    """With one date in place of a year and a month."""
    rest = {name: cells for name, cells in columns.items() if name not in ("year", "month")}
    if "date" in rest or "start_date" in rest:
        return rest
    year, month = (as_text(columns[name]).str.strip_suffix(".0") for name in ("year", "month"))
    return rest | {"date": month + "/" + year}


def _plant_columns(headings: Mapping[int, str], plants: PlantIds, faults: Faults) -> dict[int, int]:
    ids = {at: _plant_id(heading, plants, faults) for at, heading in headings.items()}
    return _distinct({at: id_ for at, id_ in ids.items() if id_ is not None}, headings, "hydro", faults)


def _plant_cells(cells: pl.Series | None, plants: PlantIds, faults: Faults) -> pl.Series:
    if cells is None:
        faults.add("", "hydro_id", "a table with a column for each month needs one that names the plant.", "Add it.")
        return pl.Series()
    if cells.dtype != pl.String:
        return cells
    ids = {text: _plant_id(text, plants, faults) for text in cells.drop_nulls().unique(maintain_order=True)}
    return cells.replace_strict(ids, default=None, return_dtype=pl.Int64)


def _plant_id(text: str, plants: PlantIds, faults: Faults) -> int | None:
    """From an id, a name, or both. A name beside a number has to agree, as the number may be a gauging station's."""
    name = folded(text).removesuffix("(m3/s)").rstrip()
    matches, numbered = plants.get(name, ()), _ID.fullmatch(name)
    if numbered and not matches:
        return int(numbered[1])
    if not matches and (both := _ID_AND_NAME.fullmatch(name) or _NAME_AND_ID.fullmatch(name)):
        matches = [id_ for id_ in plants.get(both["name"], ()) if id_ == int(both["id"])]
    if len(matches) == 1:
        return matches[0]
    if matches:
        faults.add("", printable(text), f"this is the name of hydros {some(matches)}.", "Give the plant's id instead.")
    else:
        fix = did_you_mean(name, plants, "Give the id or the name that it has in system/hydros.json, or remove it.")
        faults.add("", printable(text) or "a column with no name", "this is not the id or the name of a hydro.", fix)
    return None


def _month_columns(headings: Mapping[int, str], faults: Faults) -> dict[int, int]:
    known = MONTHS | {form.format(month): month for month in range(1, 13) for form in ("{}", "{:02}", "x{}")}
    months = {at: known[name] for at, heading in headings.items() if (name := folded(heading).rstrip(".")) in known}
    unknown = [printable(heading) or "a column with no name" for at, heading in headings.items() if at not in months]
    # Beside twelve months, another column is a mean or a remark; beside fewer, it may be a month misspelt.
    report = faults.warn if len(months) == 12 else faults.add
    for heading in unknown:
        report("", heading, "this column is not a month, and is not used.", "Write jan to dec, jan to dez, or 1 to 12.")
    return _distinct(months, headings, "month", faults)


def _distinct(labels: dict[int, int], headings: Mapping[int, str], noun: str, faults: Faults) -> dict[int, int]:
    first: dict[int, int] = {}
    for at, label in labels.items():
        if first.setdefault(label, at) != at:
            message = f"this column and {described(headings[first[label]])} are both {noun} {label}."
            faults.add("", printable(headings[at]), message, "Keep one of them.")
    return labels
