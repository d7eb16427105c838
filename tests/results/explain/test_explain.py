"""`explain` on a case worked out by hand."""

import shutil

import duckdb
import numpy as np
import pytest
from click.testing import CliRunner

import cobre_pipeline
from cobre_pipeline.cli.commands.explaining import explain
from cobre_pipeline.results.errors import ResultsError
from cobre_pipeline.results.explain.moment import adding_up
from cobre_pipeline.study.dispatch import dispatch
from tests.support import dispatches
from tests.support.cases import CaseBuilder


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    """Islands, each with another cause of its price. In a stage, 1 hm³ gives 277.8 MWh."""
    directory, case = tmp_path_factory.mktemp("explain"), CaseBuilder(stages=2)
    tiers = [{"depth_mw": 5, "cost": 500}, {"depth_mw": None, "cost": 2000}]
    case.bus(20, name="North")
    case.thermal(max_mw=200, cost=10, name="Gas")
    case.bus(10)  # fed by a lossy line
    case.line(0, 1, losses_percent=20, exchange_cost=2)
    case.bus(40, deficit_segments=tiers)  # behind a full line
    case.line(0, 2, direct_mw=30)
    case.bus([10, 100])  # on water that would spare a thermal next month
    case.hydro(bus=3, initial_hm3=18, name="Lake")
    case.thermal(max_mw=100, cost=90, bus=3)
    case.row("constraints/thermal_bounds", thermal_id=1, stage_id=1, cost_per_mwh=72)
    case.bus(10)  # on a river in flood
    case.hydro(inflow_m3s=300, initial_hm3=100, bus=4, penalties={"spillage_cost": 0.001, "turbined_cost": 0.003})
    case.bus(30)  # on a thermal that runs past a soft limit
    case.thermal(cost=10, bus=5)
    case.constraint("thermal_generation(2)", upper=20, penalty=40, name="Emissions")
    case.bus(30)  # on a contract, since a hard limit holds its thermal back
    case.thermal(cost=10, bus=6)
    case.contract(price=55, bus=6)
    case.constraint("thermal_generation(3)", upper=20, name="Fuel")
    case.simulate()
    cobre_pipeline.run(case.write(directory), directory / "output", iterations=4, workers=1)
    shutil.rmtree(directory / "case")
    return directory / "output"


def said(output, *options):
    return " ".join(CliRunner().invoke(explain, [str(output), *options], catch_exceptions=False).output.split())


@pytest.mark.parametrize(
    ("bus", "phrases"),
    [
        ("north", ["price is 10 $/MWh. It is set by thermal 0 (Gas).", "10.00 thermal 0 (Gas) supplies 1 MWh more"]),
        (
            "1",
            ["12.50 thermal 0 (Gas) supplies 1.25 MWh more, at 10", "2.50 line 0 (L0) loses 0.25 MWh more", "15.00 $"],
        ),
        (
            "2",
            [
                "set by deficit tier 2 at bus 2 (B2)",
                "Line 1 (L1) is full, with 30 MW from bus 0 (North) at 10 $/MWh to bus 2 (B2) at 2,000 $/MWh.",
            ],
        ),
        (
            "3",
            [
                "price is 72 $/MWh. It is set by the value of the water of hydro 0 (Lake).",
                "72.00 hydro 0 (Lake) leaves 0.0036 hm³ less in the reservoir, worth 20,000 $/hm³ later",
            ],
        ),
        ("4", ["price is 0.002 $/MWh. It is set by hydro 1 (H1), whose water is free"]),
        ("5", ["price is 50 $/MWh. It is set by the penalty on the limit of constraint 0 (Emissions).", "40.00 the"]),
        (
            "6",
            [
                "set by contract 0 (E0)",
                "Constraint 1 (Fuel) binds: easing it by 1 unit for the block would save $ 4,500",
            ],
        ),
    ],
)
def test_a_price_is_traced_to_its_cause(output, bus, phrases):
    text = said(output, "--bus", bus)
    assert [phrase for phrase in phrases if phrase not in text] == [], text


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        (
            ["Lake"],
            ["-3.60 hm³ are turbined", "$ 20,000 kept, $ 20,000 turbined, $ 0 spilled", "as much kept as turbined"],
        ),
        (["Lake", "--stage", "1"], ["It would release more, but the reservoir is at its minimum."]),
        (["1"], ["spills 290 m³/s", "because the reservoir is full, and turbining more would gain nothing."]),
    ],
)
def test_a_reservoir_is_held_or_spilled_for_a_reason(output, options, phrases):
    text = said(output, "--hydro", *options)
    assert [phrase for phrase in phrases if phrase not in text] == [], text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--stage", "7"], "no stage 7 in these results.\nThe ids go from 0 to 1"),
        (["--scenario", "1"], "The only scenario is 0"),
        (["--block", "3"], "no block 3"),
        (["--bus", "Nort"], "Did you mean North"),
    ],
)
def test_what_does_not_exist_is_refused(output, options, message):
    with pytest.raises(ResultsError, match=message):
        said(output, *options)


def test_water_bought_at_a_penalty_is_named(tmp_path):
    case = CaseBuilder()
    case.config["modeling"]["inflow_non_negativity"]["method"] = "penalty"
    case.bus(0)
    case.hydro(inflow_m3s=-10, initial_hm3=0)
    case.simulate()
    cobre_pipeline.run(case.write(tmp_path), tmp_path / "output", iterations=1, workers=1)
    assert "3.600 hm³ do not exist, and are added at a penalty" in said(tmp_path / "output", "--hydro", "0")


def test_a_name_is_found_whatever_its_case_and_accents(output):
    assert said(output, "--bus", "NÓRTH") == said(output, "--bus", "North")


def test_results_without_the_terms_say_what_to_do(output, tmp_path):
    shutil.copy(output / "results.duckdb", tmp_path)
    with duckdb.connect(tmp_path / "results.duckdb") as connection:
        connection.execute("DROP TABLE price_terms")
    with pytest.raises(ResultsError, match="earlier release"):
        said(tmp_path)


def test_a_dispatch_is_explained_across_its_periods(tmp_path):
    """The water falls short, so one more MW in a period that is served in full is a deficit in the other."""
    dispatch(dispatches.write(tmp_path, dispatches.document(demand=(80, 80))), tmp_path / "output")
    texts = [said(tmp_path / "output", "--stage", period) for period in "12"]
    assert all("The price is 1,000 $/MWh. It is set by deficit tier 1 at bus" in text for text in texts)
    assert sum("sheds 1 MWh more in deficit tier 1, at another time" in text for text in texts) == 1


def test_figures_add_up_as_they_are_printed():
    rng = np.random.default_rng(0)
    for _ in range(200):
        parts = (rng.normal(size=7) * 10.0 ** rng.integers(-4, 5)).tolist()
        figures, total = adding_up(parts, sum(parts))
        assert sum(int(text.replace(",", "").replace(".", "")) for text in figures) == int(
            total.replace(",", "").replace(".", "")
        )
