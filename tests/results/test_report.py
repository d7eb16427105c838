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
        *("convergence", "stored-energy", "spot-prices", "first-week", "generation-mix", "deficit-risk"),
        *("water-values", "inflow-energy", "costs", "violated-limits", "fit-error", "gap-to-exact", "checks"),
        *("plants", "prices-by-week", "price-setters", "thermals", "duration-curves", "future-cost", "scenarios"),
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
