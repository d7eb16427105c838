"""Defaults, overrides and dates, resolved into arrays by stage."""

from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from cobre_pipeline.case.conditions.state import IN_TRANSIT, StateKey
from cobre_pipeline.case.load import load_case
from cobre_pipeline.case.problems import CaseError
from tests.case.edits import GONE, edited, errors, warnings_of
from tests.case.full_case import full_case
from tests.support.cases import CaseBuilder, known_answer_case
from tests.support.inflows import set_stages


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return full_case().load(tmp_path_factory.mktemp("full"))


def test_a_block_beats_its_stage_which_beats_the_entity(tmp_path):
    case = CaseBuilder(stages=2, hours=(1, 1))
    case.bus(10)
    case.thermal(max_mw=50)
    for block, mw in ((1, 20), (None, 30)):
        case.row("constraints/thermal_bounds", thermal_id=0, stage_id=1, block_id=block, max_generation_mw=mw)
    assert_equal([stage.thermals.max_mw[0] for stage in case.load(tmp_path).stages], [[50, 50], [30, 20]])


def test_a_penalty_of_the_stage_beats_the_plants_which_beats_the_default(case):
    assert_equal(
        [stage.hydros.penalties.spillage for stage in case.stages[:2]], [[0.01, 0.01, 0.03], [0.02, 0.01, 0.03]]
    )
    penalties = case.stages[1].hydros.penalties
    assert (penalties.evaporation_above[0], penalties.evaporation_below[0]) == (6000, 5000)


def test_the_entry_stage_is_in_service_and_the_exit_stage_is_not(case):
    assert [stage.contracts.max_mw[0, 0] for stage in case.stages] == [0, 15, 20]
    assert [stage.thermals.max_mw[0, 0] for stage in case.stages] == [80, 60, 0]


def test_filling_targets_rise_at_the_minimum_rate_up_to_the_dead_volume(case):
    assert_allclose([stage.hydros.soft_min_storage_hm3[2] for stage in case.stages], [5 * 0.0036 * 720, 20, 20])
    assert [stage.hydros.max_turbined_m3s[2, 0] for stage in case.stages] == [0, 0, 100]


def test_water_released_before_the_study_is_in_transit(case):
    assert case.initial_state[StateKey(IN_TRANSIT, 0, 1)] == pytest.approx(40 * 48 * 0.0036)


def test_discounting_and_evaporation_follow_the_dates(case):
    assert case.stages[1].discount == pytest.approx(1.1 ** (-28 / 365.25))
    assert case.plants[0].evaporation_m3s_per_km2[1] == pytest.approx(90e-3 * 1e6 / (28 * 86_400))


def test_the_tailrace_family_is_interpolated_at_the_downstream_reference_level(case):
    level_m = 192 + 8 * (65 - 50) / 50  # at 65% of the lower plant's useful volume
    assert case.plants[0].regime(0).tailrace(0) == pytest.approx(100 + (level_m - 185) / 15)


def test_accumulated_productivity_sums_down_the_cascade(case):
    head_m = 192 + 8 * (68.5 - 55) / 45 - 101
    assert_allclose(case.energy.accumulated_mw_per_m3s[2], [0.9 * 0.00981 * head_m + 1.8, 1.8, 1])


def test_a_case_cannot_be_changed(case):
    with pytest.raises(ValueError, match="read-only"):
        case.stages[0].thermals.max_mw[0] = 1


def test_ids_may_be_sparse_and_in_any_order(tmp_path):
    case = CaseBuilder()
    case.bus(10, id=70)
    case.bus(20, id=3)
    case.hydro(1, id=900, bus=70, downstream_id=12)
    case.hydro(2, id=12, bus=3)
    loaded = case.load(tmp_path)
    hydros = loaded.stages[0].hydros
    assert (loaded.system.hydros.ids, hydros.downstream.tolist(), hydros.groups.bus.tolist()) == (
        (12, 900),
        [-1, 0],
        [0, 1],
    )
    assert_equal(loaded.uncertainty.load.mean_mw[0], [20, 10])


def test_a_stage_without_a_season_is_in_the_month_that_it_starts_in(tmp_path):
    case = CaseBuilder()
    case.bus(10)
    set_stages(case, [7, 7], [None, None], start=date(2025, 1, 30))
    assert [stage.season_id for stage in case.load(tmp_path).calendar.stages] == [0, 1]


def test_a_study_shortened_in_stages_json_alone_loads_with_one_warning(tmp_path):
    def study(stages):
        case = CaseBuilder(stages, hours=(1, 1))
        case.bus(range(10, 10 + stages), factors=(1.5, 0.5))
        case.hydro([[5, 7]] * stages)
        case.row("constraints/hydro_bounds", hydro_id=0, stage_id=stages - 1, min_storage_hm3=1)
        case.constraint("hydro_turbined(0)", upper=4)
        return case

    case = study(4)
    del case.stages[2:]
    case.documents["stages.json"]["stages"] = case.stages
    (message,) = warnings_of(case, tmp_path)
    assert "the study ends before stages 2, 3" in message
    assert_equal(case.load(tmp_path).uncertainty.load.mean_mw, [[10], [11]])

    case.row("constraints/hydro_bounds", hydro_id=0, stage_id=4, min_storage_hm3=1)
    assert "there is no study stage with id 4" in "".join(errors(case, tmp_path))


def test_other_programs_no_limit_is_accepted(tmp_path):
    changes = {"lines.lines.0.capacity.direct_mw": 1e30, "hydro_bounds.0.max_outflow_m3s": 1e30}
    stage = edited(full_case(), changes).load(tmp_path).stages[1]
    assert stage.lines.direct_mw[0, 0] == stage.hydros.max_outflow_m3s[0, 0] == 1e30


def test_a_storage_floor_out_of_reach_is_named_before_training(tmp_path):
    # Two dry hours add 0.144 hm³ to the initial 0.162.
    known_answer_case(min_final_hm3=0.306).load(tmp_path)
    (message,) = errors(known_answer_case(min_final_hm3=0.31), tmp_path)
    assert "hydro_bounds.parquet, hydro 0 (H0), min_storage_hm3: 0.31 hm³ cannot be reached" in message
    assert "0.004 hm³ short" in message


def test_a_tree_too_large_to_enumerate_is_refused(tmp_path):
    case = CaseBuilder(stages=7, openings=10)
    case.bus(10)
    case.simulate()
    (message,) = errors(case, tmp_path)
    assert "simulation.selection: the scenario tree has about 10^7 paths" in message


def test_a_case_too_large_for_memory_is_refused_before_its_arrays_are_built(tmp_path):
    case = CaseBuilder(stages=12, hours=np.ones(1000).tolist())
    case.bus(10)
    for _ in range(840):
        case.thermal()
    (message,) = errors(case, tmp_path)
    assert "841 entities times 12,000 blocks in all is past the limit of 10,000,000" in message


def test_a_missing_file_does_not_condemn_the_references_to_it(tmp_path):
    assert errors(edited(full_case(), {"buses": GONE}), tmp_path) == [
        "system/buses.json: this file is missing.\nAdd it."
    ]


@pytest.mark.parametrize(
    ("file", "given", "text"),
    [
        ("a/config.json", "b", "there is no such directory"),
        ("a/config.json", "", "Did you mean"),
        ("caso.dat", "", "novomodelo-bridge convert"),
        ("day.yaml", "day.yaml", "cobre-pipeline dispatch"),
    ],
)
def test_a_path_that_is_no_case_gets_one_message(file, given, text, tmp_path):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).touch()
    with pytest.raises(CaseError, match=text) as raised:
        load_case(tmp_path / given)
    assert len(raised.value.problems) == 1
