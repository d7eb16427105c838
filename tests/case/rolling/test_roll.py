"""A rolled case resolves to the data of the stages that remain, and starts where the old one had got to."""

from dataclasses import fields, is_dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import polars as pl
import pytest

import cobre_pipeline
from cobre_pipeline.case.conditions.state import CHARGE, COMMITMENT, IN_TRANSIT, STORAGE, StateKey
from cobre_pipeline.case.load import load_case
from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.case.rolling.roll import roll_case
from cobre_pipeline.examples import bundled_study
from cobre_pipeline.scenarios.build import build_scenarios
from cobre_pipeline.study.analysis.rolling import simulated_state
from tests.support.cases import SMALL_CASES, CaseBuilder, known_answer_case, window
from tests.support.solve import Model


def plain(value):
    if is_dataclass(value):
        return {part.name: plain(getattr(value, part.name)) for part in fields(value)}
    if isinstance(value, np.ndarray):
        return np.nan_to_num(value, nan=-1, posinf=np.inf).tolist()
    return [plain(part) for part in value] if isinstance(value, tuple | list) else value


def resolved(case, model, at):
    """All that one stage's LP and openings are made of."""
    stage, random = case.stages[at], model.stages[at]
    return plain(
        [
            replace(stage, time=replace(stage.time, id=0)),
            [(plant.regime(at), plant.evaporation_m3s_per_km2[at : at + 1]) for plant in case.plants],
            [values[at] for values in vars(case.energy).values()],
            (random.base, random.scale, random.step.weights),
            case.uncertainty.openings and random.noise,
        ]
    )


def assert_same_stages(old, new, count):
    old_model, new_model = build_scenarios(old), build_scenarios(new)
    assert new.stages[0].time.id == old.stages[0].time.id
    for at in range(len(old.stages) - count):
        assert resolved(new, new_model, at) == resolved(old, old_model, at + count)


SOURCES = [*sorted(SMALL_CASES.glob("*/*-mixed")), *SMALL_CASES.glob("*/x14*"), *SMALL_CASES.glob("*/x24*")]


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_stages_that_remain_are_the_same(tmp_path, source):
    old, (new, _) = load_case(source), roll_case(source, tmp_path / "new", 1)
    assert len(new.stages) == len(old.stages) - 1
    assert_same_stages(old, new, 1)


def test_an_extended_horizon_repeats_its_last_year(tmp_path):
    old, (new, warnings) = load_case(bundled_study()), roll_case(bundled_study(), tmp_path / "new", 14, extend=True)
    assert_same_stages(old, new, 14)
    assert [stage.time.id for stage in new.stages] == list(range(24))
    assert (new.stages[10].time.start, new.stages[-1].time.end) == (date(2029, 1, 1), date(2030, 3, 1))
    assert (old.stages[13].time.hours, new.stages[11].time.hours) == (29 * 24, pytest.approx(28 * 24))
    assert plain(new.uncertainty.load.mean_mw[10:]) == plain(old.uncertainty.load.mean_mw[[*range(12, 24), 12, 13]])
    assert any("held in the last stage" in warning.message for warning in warnings)


def test_a_plant_that_entered_in_the_last_year_stays_as_it_entered(tmp_path):
    case = CaseBuilder(stages=12)
    case.bus(10)
    case.thermal(entry_stage_id=5)
    for stage in range(12):
        case.row("constraints/thermal_bounds", thermal_id=0, stage_id=stage, max_generation_mw=stage)
    new, _ = roll_case(case.write(tmp_path), tmp_path / "new", 7, extend=True)
    assert [stage.thermals.max_mw.item() for stage in new.stages] == [7, 8, 9, 10, 11, 5, 5, 5, 5, 5, 5, 6]


def with_every_state(stages=4):
    """Deterministic, so that what is left of the optimum after some stages is the optimum of the rolled case."""
    case = CaseBuilder(stages=stages, hours=[60, 40], block_mode="chronological")
    case.bus([40, 90, 130, 150], factors=[0.5, 1.75])
    case.hydro([30, 20, 10, 5], storage_hm3=(2, 30), max_turbined_m3s=40, downstream_id=1, travel_time_hours=30)
    case.hydro(0, storage_hm3=(0, 1), max_turbined_m3s=35)
    case.boundary["hydros"][0]["past_defluences"] = [window(-1, 0, value_m3s=10)]
    case.thermal(max_mw=60, cost=20, anticipated_config={"lead_stages": 2})
    case.thermal(max_mw=300, cost=90)
    case.boundary["thermals"].append({"thermal_id": 0, "commitments": [window(0, 2, value_mw=5)]})
    case.battery(max_mwh=9000, max_mw=15, charge_efficiency=0.9, initial_energy_mwh=5000)
    case.simulate()
    return case


def test_a_case_rolled_from_its_run_costs_what_the_run_had_left(tmp_path):
    source, output = with_every_state().write(tmp_path), tmp_path / "out"
    cobre_pipeline.run(source, output, iterations=40, workers=1)
    costs = pl.read_parquet(output / "simulation/costs.parquet").sort("stage_id")["immediate_cost"]
    for count in (1, 2):
        new, warnings = roll_case(
            source, tmp_path / f"{count}", count, simulated=partial(simulated_state, output, None)
        )
        assert warnings == []
        assert {key.kind for key, value in new.initial_state.items() if value} == {
            STORAGE,
            IN_TRANSIT,
            COMMITMENT,
            CHARGE,
        }
        assert Model(tmp_path / f"{count}").optimum() == pytest.approx(costs[count:].sum())
    with pytest.raises(CaseError, match="there is no scenario 7"):
        roll_case(source, tmp_path / "other", 1, simulated=partial(simulated_state, output, 7))


def test_what_is_assumed_is_told(tmp_path):
    new, warnings = roll_case(with_every_state().write(tmp_path), tmp_path / "new", 1)
    assert {warning.field for warning in warnings} == {
        "storage",
        "past_defluences",
        "commitments",
        "initial_energy_mwh",
    }
    assert [new.initial_state[StateKey(COMMITMENT, 0, lag)] for lag in (1, 2)] == [5, 0]


@pytest.mark.parametrize("generation", ["v0.5", "v0.23"])
def test_measurements_become_the_storages_and_the_lags(tmp_path, generation):
    (source,) = (SMALL_CASES / generation).glob("x14*")
    (tmp_path / "today.csv").write_text("hydro_id;stage_id;storage_percent;inflow_m3s\n0;0;;11\n0;1;25;12,5\n")
    new, warnings = roll_case(source, tmp_path / "new", 2, measured=tmp_path / "today.csv")
    plant = new.plants[0]
    assert new.initial_state[StateKey(STORAGE, 0)] == 0.75 * plant.min_storage_hm3 + 0.25 * plant.max_storage_hm3
    before = build_scenarios(load_case(source), min_lags=1).initial_lags
    assert build_scenarios(new, min_lags=3).initial_lags.reshape(3, -1)[:, 0].tolist() == [12.5, 11, before[0]]
    assert not any("hydro 0 " in warning.entity for warning in warnings)


@pytest.mark.parametrize(
    ("table", "keys", "expected"),
    [
        (None, {"stages": 2}, "cannot move on by 2"),
        (None, {"extend": True}, "no last year to repeat"),
        ("hydro_id,storage_hm3\n0,9", {}, "outside the reservoir's limits"),
        ("hydro_id,storage_hm3\n4,0.1", {}, "there is no hydro with id 4"),
        ("hydro_id,volume\n0,0.1", {}, "this column is not used"),
        ("hydro_id,stage_id,inflow_m3s\n0,1,5", {}, "this stage has not passed"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, table, keys, expected):
    source = known_answer_case().write(tmp_path)
    (tmp_path / "state.csv").write_text(table or "")
    with pytest.raises(CaseError, match=expected):
        roll_case(source, tmp_path / "new", **{"stages": 1, "measured": table and tmp_path / "state.csv"} | keys)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["case", "state.csv"]


def test_nothing_is_overwritten(tmp_path):
    source = known_answer_case().write(tmp_path)
    for target, expected in ((source / "next", "lies in the old case"), (tmp_path, "exists already")):
        with pytest.raises(CaseError, match=expected):
            roll_case(source, target, 1)


def test_a_cycle_moves_on_with_the_horizon(tmp_path):
    case = CaseBuilder(stages=12, discount_rate=0.1)
    case.bus(list(range(12)))
    steps = [{"source_id": stage, "target_id": (stage + 1) % 12, "probability": 1} for stage in range(12)]
    case.documents["stages.json"]["policy_graph"] |= {"type": "cyclic", "transitions": steps}
    source = case.write(tmp_path)
    new, _ = roll_case(source, tmp_path / "new", 2, extend=True)
    assert (new.calendar.graph.cycle_start, new.uncertainty.load.mean_mw[:, 0].tolist()) == (0, [*range(2, 12), 0, 1])
    with pytest.raises(CaseError, match="the cycle returns to stage 0"):
        roll_case(source, tmp_path / "other", 2)


def test_openings_lose_the_entry_of_a_load_that_is_no_longer_random(tmp_path):
    case = known_answer_case(load_mw=[[90, 110], 100])
    case.source(availability=[[0.2, 0.4], [0.9, 0.1]])
    source = case.write(tmp_path)
    model = build_scenarios(roll_case(source, tmp_path / "new", 1)[0])
    assert model.stages[0].openings(np.empty(0)).values[:, -2:].ravel() == pytest.approx([100, 0.9, 100, 0.1])


def test_a_boundary_policy_is_found_from_the_new_place(tmp_path):
    case = known_answer_case()
    (tmp_path / "long").mkdir()
    (tmp_path / "long/manifest.json").write_text("{}")
    case.config["policy"] = {"boundary": {"path": "../long"}}
    new, _ = roll_case(case.write(tmp_path), tmp_path / "nights/2", 1)
    assert new.settings.training.boundary.path == load_case(tmp_path / "nights/2").settings.training.boundary.path
    assert new.settings.training.boundary.path == tmp_path / "long"
