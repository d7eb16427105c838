"""Several results against a base."""

import shutil

import duckdb
import numpy as np
import pytest
from scipy import stats

from cobre_pipeline.results.query import query
from cobre_pipeline.results.variants import VARIANTS_DATABASE, VARIANTS_PAGE, write_variants
from tests.support.studies import HOSTILE_NAMES

COST = "FROM differences WHERE measure = 'cost'"


def edited(database, destination, sql):
    with duckdb.connect(shutil.copy(database, destination)) as connection:
        connection.execute(sql)
    return destination


def test_differences_are_paired_where_the_scenarios_are_the_same(hostile, tmp_path):
    costs = query(hostile, "SELECT total_cost FROM scenarios").to_series().to_numpy()
    dearer = "UPDATE scenario_summary SET total_cost = total_cost + 10 + scenario_id"
    fewer = "DELETE FROM scenario_summary WHERE scenario_id = 3; UPDATE scenario_summary SET probability = 1 / 3"
    runs = {
        "base": hostile,
        HOSTILE_NAMES[0]: edited(hostile, tmp_path / "a.duckdb", dearer),
        "fewer": edited(hostile, tmp_path / "b.duckdb", fewer),
    }
    write_variants(runs, tmp_path / "out", {"fewer": ["One scenario less."]})
    base, paired, unpaired = query(tmp_path / "out" / VARIANTS_DATABASE, COST).to_dicts()
    assert (base["value"], base["change"]) == (pytest.approx(costs.mean()), 0)

    interval = stats.ttest_rel(costs + 10 + np.arange(4), costs).confidence_interval()
    assert paired["paired"]
    assert paired["change"] + np.array([-1, 1]) * paired["change_ci95"] == pytest.approx(interval)

    assert not unpaired["paired"]
    error = np.hypot(stats.sem(costs), stats.sem(costs[:3]))
    assert unpaired["change_ci95"] == pytest.approx(stats.t.ppf(0.975, 2) * error)

    prices = query(tmp_path / "out" / VARIANTS_DATABASE, "FROM stage_differences WHERE paired")
    assert len(prices) and (prices["change"] == 0).all()
    page = (tmp_path / "out" / VARIANTS_PAGE).read_text(encoding="utf-8")
    assert "One scenario less." in page and "independent samples" in page and "<script" not in page


def test_whole_trees_differ_exactly_and_by_their_own_probabilities(known, tmp_path):
    wetter = "UPDATE scenario_summary SET probability = if(scenario_id < 2, 0.1, 0.4)"
    write_variants({"base": known, "wetter": edited(known, tmp_path / "a.duckdb", wetter)}, tmp_path)
    _, row = query(tmp_path / VARIANTS_DATABASE, COST).to_dicts()
    assert (row["base"], row["value"], row["change_ci95"]) == pytest.approx((4287.5, 1895, 0))
