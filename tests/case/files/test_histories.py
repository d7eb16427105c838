"""An inflow history in any of the layouts that planners keep gives the windows of the clean file."""

from datetime import date, timedelta

import pytest
import xlsxwriter

from cobre_pipeline.case.load import load_case
from cobre_pipeline.case.problems import CaseError
from tests.support.cases import CaseBuilder

YEARS = (2001, 2002, 2003)
MONTHS = [date(year, month, 1) for year in YEARS for month in range(1, 13)]
NAMES = {3: "Três Marias", 7: "SOBRADINHO  "}
PORTUGUESE = ("jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez")
IN_FULL = ("Janeiro", "Fevereiro", "Março", *PORTUGUESE[3:])


def flow(plant, day):
    return 100 * plant + 10 * (day.year - 2000) + day.month + 0.25


def following(day):
    return (day + timedelta(days=31)).replace(day=1)


def long(heading, *dates):
    rows = [[plant, *(written(day) for written in dates), flow(plant, day)] for plant in NAMES for day in MONTHS]
    return [["hydro_id", *heading.split(), "value_m3s"], *rows]


def by_plant(*headings, dates=lambda day: [day]):
    return [list(headings), *([*dates(day), *(flow(plant, day) for plant in NAMES)] for day in MONTHS)]


def by_month(headings, plant_cell=int):
    rows = [[plant_cell(p), y, *(flow(p, date(y, m, 1)) for m in range(1, 13))] for p in NAMES for y in YEARS]
    return [list(headings), *rows]


LAYOUTS = {
    "jan/2001": long("date", lambda day: f"{PORTUGUESE[day.month - 1]}/{day.year}"),
    "01-fev-2001": long("date", lambda day: f"01-{PORTUGUESE[day.month - 1]}-{day.year}"),
    "Março de 2001": long("data", lambda day: f"{IN_FULL[day.month - 1]} de {day.year}"),
    "February 2001": long("date", lambda day: f"{day:%B %Y}"),
    "02/2001": long("date", lambda day: f"{day:%m/%Y}"),
    "2001-02": long("date", lambda day: f"{day:%Y-%m}"),
    "year and month": long("ano mês", lambda day: day.year, lambda day: day.month),
    "inclusive ends": long("start_date end_date", lambda day: day, lambda day: following(day) - timedelta(days=1)),
    "plants by id": by_plant("date", 3, 7),
    "plants as R names them": by_plant("date", "X3", "X7"),
    "plants by name": by_plant("Data", "TRES MARIAS", "Sobradinho (7)"),
    "plants by year and month": by_plant("year", "month", 3, 7, dates=lambda day: [day.year, f"{day:%b}"]),
    "months by name": by_month(["Usina", "Ano", *map(str.upper, PORTUGUESE)], NAMES.get),
    "plants by month, with units": by_plant("Mês", "Três Marias (m³/s)", "7 (m3/s)"),
    "plants by mês/ano": by_plant("Mês/Ano", 3, 7, dates=lambda day: [f"{day:%m/%Y}"]),
    "rows by name": [["Usina", "Data", "value_m3s"], *([NAMES[p], day, flow(p, day)] for p in NAMES for day in MONTHS)],
    "months by id and name": [
        [plant, NAMES.get(plant, "Usina"), *rest] for plant, *rest in by_month(["hydro_id", "Ano", *PORTUGUESE])
    ],
    "months by number": by_month(["hydro_id", "year", *range(1, 13)]),
}


def case_with(folder, rows, ending="csv"):
    case = CaseBuilder()
    case.bus(100)
    for plant, name in NAMES.items():
        case.hydro(id=plant, name=name)
    path = case.write(folder) / f"scenarios/inflow_history.{ending}"
    if ending == "csv":
        cells = ([str(cell).replace(".25", ",25") for cell in row] for row in rows)
        path.write_text("Vazões naturais\n" + "\n".join(map(";".join, cells)), encoding="utf-8")
    else:
        with xlsxwriter.Workbook(path, {"default_date_format": "mmm/yy"}) as book:
            sheet = book.add_worksheet()
            for at, row in enumerate(rows):
                sheet.write_row(at + 2, 1, row)
    return path.parents[1]


def windows(root):
    history = load_case(root).uncertainty.inflow.history
    return list(zip(*(column.tolist() for column in vars(history).values()), strict=True))


CLEAN = [(at, day, following(day), flow(plant, day)) for at, plant in enumerate(NAMES) for day in MONTHS]


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("rows", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_windows(tmp_path, rows, ending):
    assert windows(case_with(tmp_path, rows, ending)) == CLEAN


def test_an_empty_cell_of_a_wide_history_is_a_month_without_a_record(tmp_path):
    rows = by_plant("date", 3, 7)
    rows[1][1] = ""
    assert windows(case_with(tmp_path, rows)) == CLEAN[1:]


def edited(rows, row, column, value):
    return [
        [value if (r, c) == (row, column) else cell for c, cell in enumerate(cells)] for r, cells in enumerate(rows)
    ]


REFUSED = {
    "unknown plant": (by_plant("date", 3, "Sobradino"), "Did you mean sobradinho?"),
    "unknown plant in a row": (edited(LAYOUTS["rows by name"], 2, 0, "Sobradino"), "Did you mean sobradinho?"),
    "no period": (by_plant("Quando", *NAMES.values()), "no column is named as the period"),
    "unknown id": (by_plant("date", 3, 8), "there is no hydro with id 8"),
    "a gauge's number": (by_plant("date", 3, "Sobradinho (169)"), "not the id or the name of a hydro"),
    "a plant twice": (by_plant("date", 3, "Três Marias"), "are both hydro 3"),
    "a month misspelt": (edited(LAYOUTS["months by name"], 0, 3, "FVE"), "FVE: this column is not a month"),
    "months of no plant": ([row[1:] for row in LAYOUTS["months by name"]], "one that names the plant"),
    "short year": (edited(LAYOUTS["jan/2001"], 1, 1, "jan/01"), "two digits"),
    "sentinel": (edited(LAYOUTS["plants by id"], 5, 2, -9999), 'hydro 7, row 7, value_m3s: "-9999" looks like a code'),
    "ends of both kinds": (edited(LAYOUTS["inclusive ends"], 1, 2, date(2001, 2, 1)), "a day is left out"),
}


@pytest.mark.parametrize(("rows", "expected"), REFUSED.values(), ids=REFUSED)
def test_what_is_ambiguous_is_named(tmp_path, rows, expected):
    with pytest.raises(CaseError) as caught:
        load_case(case_with(tmp_path, rows))
    assert expected in str(caught.value.problems[0])
