"""Each kind of edit, as `diff` words it."""

import copy

import pytest

from cobre_pipeline.case.rolling.roll import roll_case
from cobre_pipeline.study.history.input_changes import changed_inputs
from cobre_pipeline.study.storage.encoding import decode, encode
from tests.support.cases import CaseBuilder
from tests.support.studies import cascade


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    return stored(cascade(), tmp_path_factory.mktemp("before"))


def stored(builder, folder):
    return decode(encode(builder.load(folder)))


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda case: None, []),
        (lambda case: case.simulate(9), ["settings: simulation.scenarios 4 → 9"]),
        (
            lambda case: case.row("constraints/thermal_bounds", thermal_id=1, stage_id=1, cost_per_mwh=95.0),
            ["thermal 1 (Óleo): cost_per_mwh 80 → 95 in stage 1"],
        ),
        (
            lambda case: case.boundary["hydros"][1].update(storage_hm3=12),
            ["hydro 1 (Baixo): initial storage_hm3 10 → 12"],
        ),
        (
            lambda case: case.tables["scenarios/inflow_seasonal_stats.parquet"][1].update(mean_m3s=30.0),
            ["hydro 0 (Alto): inflow.mean_m3s 40 → 30 in stage 1"],
        ),
        (
            lambda case: case.tables["scenarios/load_seasonal_stats.parquet"][2].update(mean_mw=200.0),
            ["bus 0 (Sul): load.mean_mw 190 → 200 in stage 2"],
        ),
        (
            lambda case: case.tables["system/hydro_geometry.parquet"][1].update(area_km2=2.5),
            ["hydro 0 (Alto): geometry (areas) changed"],
        ),
        (lambda case: case.entries("buses")[0].update(name="Norte"), ["bus 0 (Norte): name Sul → Norte"]),
        (lambda case: case.entries("thermals").pop(0), ["thermal 0 (Gás): removed"]),
        (lambda case: case.hydro(name="Nova"), ["hydro 3 (Nova): added"]),
        (lambda case: case.source(name="Eólica"), ["source 0 (Eólica): added"]),
        (lambda case: case.constraint("thermal_generation(0)", upper=30), ["constraint 0 (rule 0): added"]),
        (lambda case: case.bus(5, std_mw=1, name="Norte"), ["bus 1 (Norte): added"]),
        (lambda case: case.stages[1].update(num_openings=5), ["settings: scenarios.openings 3 → 5 in stage 1"]),
        (
            lambda case: case.stages[1].update(blocks=[{"id": b, "name": "b", "hours": 50} for b in (0, 1)]),
            [
                f"stages: time.block_{change} in stage 1"
                for change in ("ids 0 → [0, 1]", "names block 0 → b", "hours 100 → 50")
            ],
        ),
        (
            lambda case: case.entries("hydro_production_models")[2]["stage_ranges"][0].update(
                productivity_mw_per_m3s=2
            ),
            ["hydro 2 (Isolada): productivity_mw_per_m3s 1 → 2 in every stage"],
        ),
    ],
)
def test_an_edit_is_named_by_entity_field_and_stage(before, tmp_path, edit, expected):
    edit(builder := cascade())
    assert changed_inputs(before, stored(builder, tmp_path)) == expected


def test_a_longer_horizon_is_one_line(before, tmp_path):
    assert changed_inputs(before, stored(cascade(stages=5), tmp_path)) == ["stages 3–4: added"]


def test_a_field_that_an_older_version_lacks_counts_as_its_default(before, tmp_path):
    older = copy.deepcopy(before)
    del older["settings"]["scenarios"]["inflow_model"], older["calendar"]["declared_graph"], older["post_study_water"]
    for stage in older["stages"]:
        stage["thermals"]["segment_cost_per_mwh"] = stage["thermals"]["segment_cost_per_mwh"][:, 0]
        del stage["hydros"]["spillway_crest_hm3"]
    assert changed_inputs(older, before) == changed_inputs(before, older) == []
    builder = cascade()
    builder.entries("hydros")[1]["reservoir"]["spillway_crest_hm3"] = 15
    assert changed_inputs(older, stored(builder, tmp_path)) == [
        "hydro 1 (Baixo): spillway_crest_hm3 none → 15 in every stage"
    ]


def test_the_same_change_to_many_entities_is_one_line(tmp_path):
    builder = cascade()
    for _ in range(12):
        builder.thermal(cost=30)
    old = stored(builder, tmp_path)
    for entry in builder.entries("thermals")[2:]:
        entry["cost_per_mwh"] = 33
    [line] = changed_inputs(old, stored(builder, tmp_path))
    assert line.endswith("thermal 4 (T4) and 9 more: cost_per_mwh 30 → 33 in every stage")


def test_after_a_roll_stages_are_matched_by_date(tmp_path):
    builder = CaseBuilder(stages=3)
    builder.bus(load_mw=[10, 20, 30])
    builder.thermal()
    before = builder.load(tmp_path)
    after, _ = roll_case(tmp_path / "case", tmp_path / "rolled", 1)
    lines = changed_inputs(decode(encode(before)), decode(encode(after)))
    assert lines[0] == "stage 0: removed"
    assert not [line for line in lines if "B0" in line or "time." in line]
