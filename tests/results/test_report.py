from datetime import date, timedelta
from html.parser import HTMLParser

import numpy as np
import pytest

import cobre_pipeline
from cobre_pipeline.results.charts.chart import Chart, round_ticks
from cobre_pipeline.results.figures import compact, figure
from tests.support.cases import CaseBuilder
from tests.support.studies import HOSTILE_NAMES


class Page(HTMLParser):
    def __init__(self, database):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), [], []
        self.feed(database.with_name("report.html").read_text(encoding="utf-8"))
        self.sections = {value for name, value in self.attributes if name == "id"}

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts += filter(None, [data.strip()])

    def after(self, text, count=1):
        at = self.texts.index(text) + 1
        return self.texts[at : at + count]


def test_the_report_has_every_section_and_needs_no_other_file(hostile):
    page = Page(hostile)
    assert page.sections == {
        *("convergence", "stored-energy", "spot-prices", "first-stage", "generation-mix", "deficit-risk"),
        *("water-values", "inflow-energy", "costs", "violated-limits", "fit-error", "gap-to-exact", "checks"),
        *("price-setters", "thermals", "duration-curves", "future-cost", "scenarios"),
    }
    assert {value for name, value in page.attributes if name in ("href", "src")} == {f"#{own}" for own in page.sections}
    assert not any("nan" in value for name, value in page.attributes if name == "d")


def test_names_stay_text(hostile):
    page = Page(hostile)
    assert set(HOSTILE_NAMES[:5]) <= set(page.texts)
    assert not page.tags & {"script", "img"}


def test_the_figures_are_those_worked_out_by_hand(known):
    page = Page(known)
    assert page.after("Lower bound") == page.after("Simulated cost") == ["$ 4,288"]
    assert page.after("Storage at the end (%)", 8) == ["B0", "257.5", "100.0", "72.5", "27.5", "0.0", "0.0", "22.5"]
    assert "25%" in page.texts
    assert any(text.startswith("Converged.") for text in page.texts)


def test_the_report_says_why_prices_are_zero_and_whose_the_penalties_are(tmp_path):
    """A river in flood meets the load for nothing, and a rule that asks 5 MW too much of a thermal costs 1,000."""
    case = CaseBuilder(stages=2)
    case.bus(load_mw=20)
    case.hydro(inflow_m3s=50, storage_hm3=(0, 1), initial_hm3=1)
    case.thermal(max_mw=1, cost=0.5)
    case.constraint("thermal_generation(0)", lower=6, penalty=1, name="Rule")
    cobre_pipeline.run(case.write(tmp_path), tmp_path / "output", iterations=2, simulations=1, currency="R$")
    page = Page(tmp_path / "output" / "results.duckdb")
    assert "of the water released is spilled" in page.after("Prices are near zero.")[0]
    assert "generic constraint at Rule (R$ 1,000)" in page.after("Penalties are 91% of the cost.")[0]
    assert "Storage goes from 100%" in page.after("Water left at the end is worth nothing.")[0]
    assert any("There is nothing to draw" in text for text in page.texts)


def test_a_weekly_study_opens_with_the_first_week_by_block(tmp_path):
    case = CaseBuilder(stages=2, hours=[48, 120])
    for week, stage in enumerate(case.stages):
        start = date(2025, 1, 4) + timedelta(weeks=week)
        stage |= {"start_date": start, "end_date": start + timedelta(weeks=1), "season_id": 0}
    case.bus(load_mw=100, factors=[1.5, 0.8])
    case.thermal(max_mw=100, cost=10)
    case.thermal(max_mw=100, cost=70)
    cobre_pipeline.run(case.write(tmp_path), tmp_path / "output", iterations=1, simulations=1)
    page = Page(tmp_path / "output" / "results.duckdb")
    assert next(value for name, value in page.attributes if name == "id") == "first-week"
    assert page.after("From lines (MW)", 14)[1:5] == ["block 0", "48.0", "70.0", "150.0"]
    assert page.after("From lines (MW)", 14)[10:] == ["block 1", "120.0", "10.0", "80.0"]
    assert page.after("2025-01-11", 2) == ["block 0", "70.00"]


@pytest.mark.parametrize("simulations", [0, 1])
def test_a_study_of_one_stage_and_no_water_has_a_report(tmp_path, simulations):
    case = CaseBuilder(stages=1)
    case.bus(load_mw=20)
    case.thermal(cost=10)
    cobre_pipeline.run(case.write(tmp_path), tmp_path / "output", iterations=1, simulations=simulations)
    page = Page(tmp_path / "output" / "results.duckdb")
    assert page.after("Lower bound") == ["$ 20 k"]
    assert ("spot-prices" in page.sections) == bool(simulations)
    assert "stored-energy" not in page.sections


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [(0, 93, [0, 20, 40, 60, 80, 100]), (-3, 9, [-5, -2.5, 0, 2.5, 5, 7.5, 10]), (0, 0, [0, 0.2, 0.4, 0.6, 0.8, 1])],
)
def test_an_axis_has_round_ticks_that_cover_its_values(low, high, expected):
    assert round_ticks(low, high) == pytest.approx(expected)


def test_a_value_is_drawn_at_the_height_of_its_tick():
    chart = Chart("", "", ["a", "b", "c"], 0, 20_000)
    chart.line("", [5_000, np.nan, 20_000])
    heights = {text: y for y, text in chart.y_ticks}
    drawn = [float(point.split(",")[1]) for point in chart.shapes[0].path.split()]
    assert drawn == [heights["5,000"], heights["20,000"]]


def test_numbers_read_well():
    assert [figure(each) for each in (7353239461.2, 0.53124, -0.0, None)] == ["7,353,239,461", "0.5312", "0", "–"]
    assert [compact(each) for each in (7353239461, 9999, -25_000)] == ["7.353 G", "9,999", "-25 k"]
