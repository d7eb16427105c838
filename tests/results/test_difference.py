"""How the results moved between two runs."""

import pytest

import cobre_pipeline
from cobre_pipeline.results.difference import difference
from cobre_pipeline.results.query import query
from tests.support.cases import CaseBuilder
from tests.support.graphs import external_inflows, set_graph


def test_the_figures_of_a_bus_weigh_each_scenario_by_its_probability(tmp_path):
    """One time in ten no water comes and the load goes unmet; otherwise a flood fills a reservoir of 100 MWh."""
    case = CaseBuilder(stages=2, hours=[1])
    case.bus([0, 100])
    case.hydro(storage_hm3=(0, 0.36), initial_hm3=0, max_turbined_m3s=200)
    case.penalties["hydro"]["spillage_cost"] = case.penalties["bus"]["excess_cost"] = 1e-4
    external_inflows(case, [[0], [0, 500]])
    nodes = {id_: {"stage_id": min(id_, 1), "scenario_id": id_ // 2} for id_ in range(3)}
    set_graph(case, nodes, [(0, 1, 0.1), (0, 2, 0.9)])
    case.simulate()
    cobre_pipeline.run(case.write(tmp_path), tmp_path / "out", workers=1, iterations=2)
    database = tmp_path / "out" / "results.duckdb"
    of_bus = dict(difference(database, database).filter(bus="B0").select("measure", "after").rows())
    assert of_bus["risk of any deficit"] == pytest.approx(10)
    assert of_bus["final stored energy"] == pytest.approx(90)
    assert of_bus["mean stored energy"] == pytest.approx(45)
    prices = query(database, "SELECT avg(mean) FROM price_quantiles")
    assert of_bus["mean spot price"] == pytest.approx(prices.item())
