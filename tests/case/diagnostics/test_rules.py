"""Each validation rule: one slip gives one message, which names the file, the entity and the field."""

import pytest

from tests.case.edits import GONE, edited, errors, warnings_of
from tests.case.full_case import full_case

H0, H1, H2 = (f"hydros.hydros.{number}" for number in range(3))
RANGE = "hydro_production_models.production_models.0.stage_ranges.0"
FIT = f"{RANGE}.fpha_config"
START = "boundary_conditions"
GRAPH = "stages.policy_graph"

REFUSED = [
    # Entities
    (f"{H0}.downstream_id", 9, "hydros.json, hydro 0 (H0), downstream_id: there is no hydro with id 9"),
    (f"{H2}.downstream_id", 1, "water flows in a loop"),
    (f"{H0}.diversion.downstream_id", 0, "diversion.downstream_id: water flows in a loop: 0 → 0"),
    (f"{H0}.outflow.max_outflow_m3s", 1, "hydro 0 (H0), outflow.min_outflow_m3s: 5 is above max_outflow_m3s"),
    (f"{H0}.reservoir.max_storage_hm3", "100", 'reservoir.max_storage_hm3: it is the text "100"'),
    (f"{H0}.efficiency.value", 90, "efficiency.value: it is 90.\nGive a value of at most 1."),
    (f"{H0}.evaporation.reference_volumes_hm3.3", 500, "500 hm³ is outside the storage range"),
    (f"{H0}.outflow.min_outflow_m3s", 1e29, "Give a value of at most 1e+15"),
    (f"{H1}.unit_groups.0.bus_id", 9, "hydro 1 (H1), unit group 0, bus_id: there is no bus with id 9"),
    (f"{H1}.tailrace.coefficients.0", float("nan"), "hydro 1 (H1), tailrace.coefficients[0]: it is NaN"),
    (f"{H2}.entry_stage_id", GONE, "hydro 2 (H2), entry_stage_id: filling starts at stage 0"),
    ("thermals.thermals.0.entry_stage_id", 2, "thermal 0 (T0), exit_stage_id: it leaves service at stage 2"),
    ("lines.lines.0.target_bus_id", 0, "line 0 (L0), target_bus_id: this is the same as source_bus_id"),
    ("buses.buses.0.deficit_segments.1.cost", 5, "bus 0 (B0), deficit_segments: the price falls from 800 to 5"),
    ("buses.buses.0.deficit_segments.1.depth_mw", 5, "only the last, must have no depth limit"),
    ("energy_contracts.contracts.0.type", "imprt", 'Did you mean "import"?'),
    ("thermals.thermals.0.name", "T\x1b[31m", "thermal 0 (T\\x1b[31m), name: it holds the control character U+001B"),
    # Production
    ("hydro_geometry.1.height_m", 170, "hydro 0 (H0), row 2, height_m: height_m falls from 180.0 to 170.0"),
    ("hydro_geometry.1.area_km2", 0.5, "hydro 0 (H0), row 2, area_km2: area_km2 falls"),
    ("hydro_geometry.1.volume_hm3", 10, "row 2: this row repeats the hydro_id, volume_hm3 of row 1"),
    ("fpha_hyperplanes.1.gamma_v", -1, "hydro 1, plane 1, row 2, gamma_v: gamma_v is -1.0"),
    ("fpha_hyperplanes.1.gamma_s", 1, "gamma_s is 1.0"),
    ("fpha_hyperplanes.1.kappa", 1.2, "kappa is 1.2"),
    ("fpha_hyperplanes.1.gamma_q", 1e308, "gamma_q: 1e+308 is too large"),
    ("fpha_hyperplanes", GONE, "hydro 1 (H1), stage_id: stage 0 takes precomputed planes, but the plant has none"),
    (f"{FIT}.turbine_discretization_points", 1, "turbine_discretization_points: it is 1"),
    (f"{FIT}.turbine_discretization_points", 10**6, "the fitting grid has 15,000,000 points; the limit is 250,000"),
    (f"{FIT}.max_planes_per_hydro", 0, "max_planes_per_hydro: it is 0"),
    (f"{FIT}.fitting_window.volume_min_hm3", 20, "volume_min_hm3 and volume_min_percentile are both given"),
    (f"{FIT}.fitting_window.volume_max_hm3", 11, "holds none of the storage range"),
    (f"{RANGE}.end_stage_id", -1, "end_stage_id: -1 is before start_stage_id 0"),
    ("hydro_production_models.production_models.2", GONE, "hydro 2 (H2), productivity_mw_per_m3s: stage 0 uses"),
    ("tailrace_curves.1.downstream_reference_level_m", 185, "another family also has the level 185"),
    # Bounds and factors
    ("thermal_bounds.0.min_generation_mw", 70, "thermal 0 (T0), min_generation_mw: the minimum, 70, is above"),
    ("thermal_bounds.0.stage_id", 3, "there is no study stage with id 3"),
    ("line_bounds.0.block_id", 5, "stage 1 has no block with id 5"),
    ("hydro_bounds.0.max_turbined_m3s", 500, "this is above the plant's declared 100 in stage 1"),
    ("hydro_unit_group_bounds.0.hydro_unit_group_id", 4, "the plant has no unit group with id 4"),
    ("load_factors.load_factors.0.block_factors.1.block_id", 0, "bus 0, stage 0, factor: this is given more than"),
    ("generic_constraint_bounds.0.bound_lower", 1e29, "a bound or a coefficient is past 1e+15 at stage 0"),
    # The two ends of the horizon
    (f"{START}.hydros.0.storage_hm3", 5, "hydro 0 (H0), storage_hm3: 5 hm³ is outside the reservoir's limits"),
    (f"{START}.hydros.0.past_defluences", [], "past_defluences: the windows must cover the 48 hours of travel"),
    (f"{START}.thermals.0.commitments", [], "thermal 1 (T1), commitments: no window covers all of 2025-01-01"),
    (f"{START}.thermals.0.commitments.0.value_mw", 90, "is outside the plant's limits"),
    (f"{START}.thermals.0.post_study_bounds", [], "post-study stage 3, which has no bounds"),
    # Stages and settings
    ("stages.stages.1.end_date", "2025-02-01", "stages.json, stage 1, end_date: the stage ends on 2025-02-01"),
    ("stages.stages.1.season_id", 12, "season_definitions has no season with id 12"),
    ("stages.stages.1.num_openings", 10**5, "stage 1, num_openings: it is 100000.\nGive a value of at most 10000"),
    ("stages.stages.1.sampling_method", "selective", '"selective" sampling is not supported'),
    (f"{GRAPH}.type", "cyclic", "no transition leads back"),
    (f"{GRAPH}.nodes", [{"id": 0, "stage_id": 0}], "the stage has no node"),
    (f"{GRAPH}.transitions", [{"source_id": 0, "target_id": 2, "probability": 1}], "must be a plain chain"),
    ("config.training.stopping_rules", [], "there is no iteration limit"),
    ("config.training.stoping_mode", "all", "Did you mean stopping_mode?"),
    ("config.policy", {"boundary": {"path": "nowhere"}}, "policy.boundary.path: there is no policy"),
]

WARNED = [
    ("hydro_geometry.1.height_m", 180, "height_m stays level"),
    ("hydro_geometry.2.volume_hm3", 90, "hydro 0 (H0), volume_hm3: the table does not reach"),
    ("fpha_hyperplanes.2", GONE, "hydro 1 (H1), plane_id: a stage has fewer than 3 planes"),
    (f"{RANGE}.start_stage_id", 7, "hydro 0 (H0), stage_ranges: none of the ranges covers a stage"),
    ("penalties.hydro.turbined_cost", 0.01, "turbined_cost: this is not above spillage_cost"),
    (f"{H0}.tailrace.coefficients.0", 250, "hydro 0 (H0), tailrace: no head is left at the reference volume"),
    ("hydro_bounds.0.min_storage_hm3", 5, "hydro 0 (H0), storage_hm3: the bounds reach outside the reservoir"),
    ("thermals.thermals.0.operational_start_date", "2025-03-01", "thermal 0 (T0), operational_start_date: this date"),
    ("generic_constraints.constraints.0.slack.enabled", False, "the penalty is not used"),
    (f"{START}.hydros.0.storage_hm3", GONE, "the reservoir starts at its minimum storage"),
    (f"{START}.hydros.0.recent_inflows.0.end_date", "2025-02-01", "hydro 0 (H0), recent inflows: days from 2025-01-01"),
    (f"{GRAPH}.annual_discount_rate", 12, "this is 1200% a year"),
]


def test_the_case_as_it_stands_gets_no_message(tmp_path):
    assert warnings_of(full_case(), tmp_path) == []


@pytest.mark.parametrize(("place", "value", "text"), REFUSED, ids=[rule[0] for rule in REFUSED])
def test_a_slip_is_refused(place, value, text, tmp_path):
    (message,) = errors(edited(full_case(), {place: value}), tmp_path)
    assert text in message


@pytest.mark.parametrize(("place", "value", "text"), WARNED, ids=[rule[0] for rule in WARNED])
def test_a_doubtful_input_gets_a_warning(place, value, text, tmp_path):
    (message,) = warnings_of(edited(full_case(), {place: value}), tmp_path)
    assert text in message


def test_slips_in_many_files_come_at_once(tmp_path):
    slips = {rule[0].partition(".")[0]: rule for rule in REFUSED if "." in rule[0] and rule[1] is not GONE}
    slips["stages"] = next(rule for rule in REFUSED if rule[0].endswith("num_openings"))
    del slips["hydro_production_models"]  # would hide the checks of the plant's planes
    found = errors(edited(full_case(), {place: value for place, value, _ in slips.values()}), tmp_path)
    assert len(found) == len(slips) > 12
    assert [text for *_, text in slips.values() if not any(text in message for message in found)] == []


def test_faults_elsewhere_are_reported_although_the_stages_are_unreadable(tmp_path):
    changes = {"stages": GONE, "hydro_geometry.1.height_m": 170, "lines.lines.0.target_bus_id": 9}
    files = [message.partition(",")[0].partition(":")[0] for message in errors(edited(full_case(), changes), tmp_path)]
    assert files == ["stages.json", "system/lines.json", "system/hydro_geometry.parquet"]
