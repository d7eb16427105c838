from dataclasses import asdict

import pytest
from numpy.testing import assert_allclose, assert_equal

from tests.case.edits import GONE, edited, errors, stored_case, warnings_of
from tests.case.full_case import as_v0_18, full_case
from tests.support.cases import CaseBuilder


@pytest.mark.parametrize("generation", ["v0.1", "v0.5", "v0.23"])
def test_the_generation_is_told_from_the_keys(generation, tmp_path):
    assert stored_case(f"{generation}/x11-openings").load(tmp_path).generation == generation


def test_the_v0_18_dialect_gives_the_same_state_and_commitments(tmp_path):
    new, old = full_case().load(tmp_path), as_v0_18(full_case()).load(tmp_path)
    assert (old.generation, old.initial_state, old.plants) == ("v0.18", new.initial_state, new.plants)
    for one, other in zip(old.stages, new.stages, strict=True):
        assert_equal(asdict(one.commitments), asdict(other.commitments))
    assert_equal(asdict(old.uncertainty.inflow.recent), asdict(new.uncertainty.inflow.recent))


def test_hard_planes_cost_a_hundred_times_the_dearest_energy(tmp_path):
    case = edited(as_v0_18(full_case()), {"buses.buses.0.deficit_segments.1.cost": 7000}).load(tmp_path)
    assert_allclose(case.stages[0].hydros.penalties.fpha_violation_per_mwh, 700_000)


@pytest.mark.parametrize(
    ("method", "in_v0_18", "in_v0_23"),
    [(None, "penalty", "capped_penalty"), ("truncation_with_penalty", "truncation_with_penalty", "capped_penalty")],
)
def test_each_generation_has_its_own_negative_inflow_method(method, in_v0_18, in_v0_23, tmp_path):
    for rewrite, expected in ((as_v0_18, in_v0_18), (lambda case: case, in_v0_23)):
        case = CaseBuilder()
        case.bus(10)
        case.config["modeling"]["inflow_non_negativity"]["method"] = method
        assert rewrite(case).load(tmp_path).settings.scenarios.negative_inflows == expected


@pytest.mark.parametrize(
    ("generation", "place", "value", "fix"),
    [
        ("v0.5", "stages.stages.0.num_openings", 3, "Use num_scenarios instead."),
        ("v0.1", "config.training.tree_seed", 3, "Use training.seed instead."),
        ("v0.23", "hydros.hydros.0.bus_id", 0, "Use bus_id in unit_groups instead."),
    ],
)
def test_a_key_of_another_generation_is_named(generation, place, value, fix, tmp_path):
    (message,) = errors(edited(stored_case(f"{generation}/x11-openings"), {place: value}), tmp_path)
    assert message.endswith(f"the rest of the case is in the {generation} format.\n{fix}")


def test_settings_of_the_peers_algorithm_are_listed(tmp_path):
    changes = {"config.training.cut_selection": {"enabled": True}, "config.version": "2.0.0", "penalties.version": "1"}
    case = edited(stored_case("v0.1/x11-openings"), changes).load(tmp_path)
    assert {"training.cut_selection", "version", "penalties.version"} <= set(case.unused_settings)


def test_an_older_plant_is_one_unit_group_and_pays_for_turbining_only_with_planes(tmp_path):
    changes = {"hydros.hydros.0.generation.max_turbined_m3s": 77, "penalties.hydro.fpha_turbined_cost": 3}
    for name, cost in (("x11-openings", 0), ("x17-fpha-kappa", 3)):
        hydros = edited(stored_case(f"v0.5/{name}"), changes).load(tmp_path).stages[0].hydros
        assert_equal(hydros.groups.max_turbined_m3s[hydros.groups.hydro == 0], [[77]])
        assert hydros.penalties.turbined[0] == cost


def test_an_older_anticipated_plant_starts_committed_to_its_minimum(tmp_path):
    changes = {"thermals.thermals.0.gnl_config": {"lag_stages": 2}, "thermals.thermals.0.generation.min_mw": 4}
    case = edited(stored_case("v0.5/x11-openings"), changes)
    state = case.load(tmp_path).initial_state
    assert {key.lag: mw for key, mw in state.items() if key.kind == "commitment_mw"} == {1: 4, 2: 4}
    assert "the plant's minimum is assumed" in "".join(warnings_of(case, tmp_path))


def test_the_seasons_of_past_inflows_must_lead_up_to_the_study(tmp_path):
    def with_seasons(season_ids):
        past = {"hydro_id": 0, "values_m3s": [50, 60], "season_ids": season_ids}
        months = CaseBuilder().documents["stages.json"]["season_definitions"]
        changes = {"initial_conditions.past_inflows.0": past, "stages.season_definitions": months}
        return edited(stored_case("v0.5/x14-par1-openings"), changes)

    assert warnings_of(with_seasons([11, 10]), tmp_path) == []
    assert "latest first" in "".join(warnings_of(with_seasons([10, 11]), tmp_path))
    assert "1 seasons for 2 values" in "".join(errors(with_seasons([11]), tmp_path))


def test_an_fpha_plant_needs_geometry_to_compute_its_planes(tmp_path):
    case = CaseBuilder()
    case.bus(10)
    case.fpha_hydro()
    (message,) = errors(edited(case, {"hydro_geometry": GONE}), tmp_path)
    assert "hydro_geometry.parquet, hydro 0 (H0), hydro_id: stage 0 computes its planes" in message
