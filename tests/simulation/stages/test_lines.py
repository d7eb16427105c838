"""No line carries power both ways at once."""

from pytest import approx

from cobre_pipeline.lp.nonlinear import switches
from tests.support.cases import CaseBuilder
from tests.support.simulate import simulated


def surplus_case(loads_mw, **line_keys):
    """85 MW of wind at bus 0, which cost 1 $/MWh to curtail, and a row of buses joined by lines."""
    case = CaseBuilder(stages=1, hours=[10])
    case.penalties["bus"]["excess_cost"] = 100
    for bus, load_mw in enumerate(loads_mw):
        case.bus(load_mw)
        if bus:
            case.line(bus - 1, bus, direct_mw=500, reverse_mw=500, **line_keys)
    case.source(max_mw=85, curtailment_cost=1)
    return case


def test_a_lossy_line_does_not_burn_a_surplus(tmp_path):
    result, sent = simulated(surplus_case([50, 10], losses_percent=3, exchange_cost=0.01), tmp_path, 1), 10 / 0.97
    assert result["exchanges"].select("direct_flow_mw", "reverse_flow_mw").row(0) == approx((sent, 0))
    assert result["non_controllables.curtailment_mw"] == approx([35 - sent])
    assert result.summary.mean_cost == approx(10 * (35 - sent + 0.01 * sent))
    assert result["buses.spot_price"] == approx([-1, (-1 + 0.01) / 0.97])
    assert result["stage_solves.one_way_lines"] == [1]


def test_an_idle_line_prices_the_bus_beyond_it_whichever_way_it_was_held(tmp_path):
    result = simulated(surplus_case([50, 0, 0], losses_percent=3), tmp_path, 1)
    assert result["exchanges.direct_flow_mw"] + result["exchanges.reverse_flow_mw"] == approx([0] * 4)
    assert result["buses.spot_price"] == approx([-1, -1 / 0.97, -1 / 0.97**2])


def test_a_line_runs_against_its_net_flow_where_that_is_cheaper(tmp_path):
    """Both buses have a surplus. The LP burns both; one way, it pays to send all of the dearer one."""
    case = surplus_case([50, 0], losses_percent=10)
    case.source(max_mw=5, bus=1, curtailment_cost=2)
    result = simulated(case, tmp_path, 1)
    assert result["exchanges"].select("direct_flow_mw", "reverse_flow_mw").row(0) == approx((0, 5))
    assert result.summary.mean_cost == approx(10 * (35 + 4.5))


def test_lines_are_one_way_without_stepped_rules_too(tmp_path):
    result = simulated(surplus_case([50, 10], losses_percent=3), tmp_path, 1, stepped_rules=False)
    assert result["exchanges.reverse_flow_mw"] == approx([0])


def test_a_search_that_stops_before_any_solution_goes_on_and_is_not_called_infeasible(tmp_path, monkeypatch):
    monkeypatch.setattr(switches, "_MIP_OPTIONS", switches._MIP_OPTIONS | {"mip_max_nodes": 0, "presolve": "off"})
    result = simulated(surplus_case([50, 10], losses_percent=3), tmp_path, 1)
    assert result["hard_limit_misses"].is_empty()
    assert result["exchanges.direct_flow_mw"][0] * result["exchanges.reverse_flow_mw"][0] == 0
