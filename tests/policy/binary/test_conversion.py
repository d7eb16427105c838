import pytest

from cobre_pipeline.policy import legend
from cobre_pipeline.policy.binary.conversion import write_binary
from cobre_pipeline.policy.binary.format import SlotType
from cobre_pipeline.policy.binary.reader import read_binary
from cobre_pipeline.policy.given import read_given
from cobre_pipeline.policy.matching.nodes import fit_policy
from tests.support.cases import known_answer_case
from tests.support.policies import every_kind_of_state, saved, with_boundary
from tests.support.simulate import Simulation
from tests.support.solve import Model


def converted(builder, directory):
    model = saved(builder, directory)
    notes = write_binary(read_given(directory), legend.of(model.case), directory / "binary", {})
    return model, notes


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    directory = tmp_path_factory.mktemp("long")
    model, notes = converted(every_kind_of_state(5), directory)
    assert notes == []
    return model, directory / "binary"


def test_every_plant_has_its_slots_and_water_in_transit_is_by_receiving_plant(long):
    slots = read_binary(long[1]).pools[1].slots
    by_type = {kind: [slot[1:3] for slot in slots if slot.type == kind] for kind in SlotType}
    assert by_type[SlotType.STORAGE] == [(0, 0), (1, 0), (2, 0)]
    assert by_type[SlotType.INFLOW_LAG] == [(0, 1), (1, 1), (2, 1)]
    assert by_type[SlotType.TRANSIT] == [(2, 1), (2, 2)]
    assert sorted(slot.start.month for slot in slots if slot.type == SlotType.COMMITMENT) == [3, 4]


def test_as_a_boundary_it_gives_a_short_study_the_long_one_s_optimum(long, tmp_path):
    short = Model(with_boundary(every_kind_of_state(2), long[1]).write(tmp_path))
    assert short.bound() == pytest.approx(long[0].optimum(), rel=1e-7)


def test_as_a_whole_policy_it_operates_at_the_optimum(long, tmp_path):
    model, path = long
    policy, _ = fit_policy(read_given(path), model.case, model.templates, model.scenarios)
    simulation = Simulation(model, policy, tmp_path, selection="enumerated")
    assert simulation.summary.mean_cost == pytest.approx(model.optimum(), rel=1e-7)


def test_what_the_format_cannot_hold_is_named(tmp_path):
    case = known_answer_case(min_final_hm3=0.216)
    case.battery(max_mwh=5, max_mw=5, name="Pilha")
    battery, feasibility = converted(case, tmp_path)[1]
    assert "charge_mwh of battery 0 (Pilha)" in battery
    assert "no feasibility cuts" in feasibility
