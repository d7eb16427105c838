import pytest

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.case.time.graph import Branches
from cobre_pipeline.case.time.unrolling import simulated_stages
from tests.support.cases import CaseBuilder, month_start
from tests.support.graphs import close_cycle, fan_case, graph_of, set_graph


def test_nodes_are_ordered_by_stage_and_id(tmp_path):
    graph = fan_case().load(tmp_path).calendar.graph
    assert [(node.id, node.stage, node.scenarios) for node in graph.nodes] == [(5, 0, (0,)), (7, 1, (1,)), (9, 1, (0,))]
    assert graph.nodes[0].children == Branches((1, 2), (0.75, 0.25))


def test_a_node_of_no_probability_is_left_out_with_a_warning(tmp_path):
    case = fan_case()
    graph_of(case)["transitions"][0]["probability"], graph_of(case)["transitions"][1]["probability"] = 0, 1
    loaded = case.load(tmp_path)
    assert [node.id for node in loaded.calendar.graph.nodes] == [5, 7]
    assert "node 9" in [warning.entity for warning in loaded.warnings]


@pytest.mark.parametrize(
    ("part", "index", "keys", "text"),
    [
        ("transitions", 0, {"probability": 0.3}, "add up to 1.05"),
        ("transitions", 0, {"probability": -0.25}, "not between 0 and 1"),
        ("transitions", 0, {"target_id": 4}, "no such node"),
        ("transitions", 0, {"target_id": 7}, "more than once"),
        ("transitions", 0, {"target_id": 5}, "does not lead to the next stage"),
        ("transitions", 0, {"annual_discount_rate_override": 0.1}, "has no discount rate"),
        ("transitions", 2, {"source_id": 7, "target_id": 5, "probability": 1}, "the horizon is finite"),
        ("nodes", 1, {"id": 7}, "used more than once"),
        ("nodes", 1, {"stage_id": 3}, "there is no stage 3"),
        ("nodes", 1, {"scenario_id": 2}, "no such scenario"),
        ("nodes", 1, {"scenario_id": None}, "nothing says what happens"),
        ("nodes", 1, {"scenario_ids": [0]}, "scenario_id is given too"),
        ("nodes", 1, {"initial_probability": 1}, "not in the first stage"),
        ("nodes", 1, {"thermal_costs": [{"thermal_id": 3, "cost_per_mwh": 1}]}, "no thermal with id 3"),
        ("nodes", 3, {"id": 1, "stage_id": 1, "scenario_id": 0}, "no path leads to the node"),
        ("nodes", 3, {"id": 1, "stage_id": 0, "scenario_id": 0}, "at which node the study starts"),
    ],
)
def test_a_faulty_graph_is_refused(part, index, keys, text, tmp_path):
    case = fan_case()
    entries = graph_of(case)[part]
    entries[index : index + 1] = [(entries[index] if index < len(entries) else {}) | keys]
    with pytest.raises(CaseError, match=text):
        case.load(tmp_path)


def test_a_node_must_choose_among_several_external_scenarios(tmp_path):
    case = fan_case()
    del graph_of(case)["nodes"][1]["scenario_id"]
    case.stages[1]["num_openings"] = 1
    with pytest.raises(CaseError, match="the node names none"):
        case.load(tmp_path)


def test_a_scenario_needs_the_external_scheme(tmp_path):
    case = fan_case()
    del case.config["training"]["scenario_source"]
    with pytest.raises(CaseError, match="no class is trained on external scenarios"):
        case.load(tmp_path)


def cycle(stages=12, start=0, discount_rate=0.1):
    case = CaseBuilder(stages, discount_rate=discount_rate)
    case.bus(100)
    close_cycle(case, start)
    return case


@pytest.mark.parametrize(
    ("case", "text"),
    [
        (cycle(discount_rate=0), "not discounted"),
        (cycle(stages=7), "stage 6 ends on 01 August, and leads back to stage 0, which starts on 01 January"),
        (cycle(stages=13), "do not close"),
    ],
)
def test_a_cycle_needs_discounting_and_seasons_that_close(case, text, tmp_path):
    with pytest.raises(CaseError, match=text):
        case.load(tmp_path)


def test_a_cycle_is_not_discounted_by_its_probability(tmp_path):
    case = cycle()
    set_graph(case, {}, [(11, 0, 0.9)])
    with pytest.raises(CaseError, match="with probability 1"):
        case.load(tmp_path)


def test_later_laps_get_ids_and_dates_of_their_own(tmp_path):
    stages = simulated_stages(cycle(stages=14, start=2).load(tmp_path).calendar, years=4)
    assert [stage.position for stage in stages] == [0, 1, *list(range(2, 14)) * 4][:48]
    expected = [(month, month_start(month), month_start(month + 1)) for month in range(48)]
    assert [(time.id, time.start, time.end) for _, time in stages] == expected
