import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner

import cobre_pipeline
from cobre_pipeline.cli.commands.reading import export
from cobre_pipeline.policy.given import read_given
from cobre_pipeline.results.errors import ResultsError
from cobre_pipeline.results.novomodelo.columns import BY_SCENARIO
from cobre_pipeline.results.novomodelo.export import export_novomodelo
from tests.support.cases import CaseBuilder
from tests.support.graphs import close_cycle
from tests.support.policies import BOUNDARIES, with_boundary


def study():
    """Stages 10 and 11 of two 100-hour blocks. Plant 0 must divert 2 m³/s, and the cheap thermal breaks its cap."""
    case = CaseBuilder(stages=2, hours=[100, 100])
    for stage in case.stages:
        stage["id"] += 10
    case.penalties["hydro"]["diversion_cost"] = 3
    case.bus(200)
    case.hydro(10, diversion={"downstream_id": 1, "max_flow_m3s": 5})
    case.hydro(10)
    case.thermal(max_mw=50, cost=10)
    case.thermal(max_mw=500, cost=100)
    case.constraint("2 * thermal_generation(0)", upper=80, penalty=1)
    case.row("constraints/hydro_bounds", hydro_id=0, stage_id=10, min_diversion_m3s=2)
    case.row("constraints/thermal_bounds", thermal_id=1, stage_id=11, block_id=1, max_generation_mw=400)
    case.simulate(2)
    return with_boundary(case, BOUNDARIES / "g10-boundary-storage" / "boundary")


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("export")
    cobre_pipeline.run(study().write(root), root / "ours", history=0, workers=1)
    result = CliRunner().invoke(export, [str(root / "ours"), "--layout", "novomodelo", "--to", str(root / "theirs")])
    assert result.exit_code == 0, result.output
    return root / "ours", root / "theirs"


def table(folder, name):
    return pl.read_parquet(folder / "simulation" / name / "scenario_id=0001" / "data.parquet", hive_partitioning=False)


def test_each_scenario_has_a_file_with_the_peer_s_columns(folders):
    written = {name for name in BY_SCENARIO if (folders[1] / "simulation" / name).is_dir()}
    assert written >= {"costs", "buses", "hydros", "thermals", "violations/generic"}
    assert "exchanges" not in written
    for name in written:
        rows = table(folders[1], name)
        assert (rows.columns, set(rows["scenario_id"])) == (BY_SCENARIO[name].columns.split(), {1})
    assert table(folders[1], "costs").select("stage_id", "node_id").rows() == [(10, 0), (11, 1)]


def test_the_columns_have_the_peer_s_meanings(folders):
    costs, summary = table(folders[1], "costs"), pl.read_parquet(folders[1] / "simulation" / "scenario_summary.parquet")
    assert costs["spillage_cost"][0] == pytest.approx(2 * 200 * 3)
    assert costs["future_cost"][1] > 0
    assert summary["discounted_immediate_cost"][1] == pytest.approx(
        costs["immediate_cost"].sum() + costs["future_cost"][1]
    )
    assert summary["probability"].to_list() == [None, None]
    assert table(folders[1], "violations/generic")["slack_value"].to_list() == pytest.approx([20] * 4)
    assert table(folders[1], "hydros")["water_value_per_hm3"].max() < 0
    assert table(folders[1], "thermals")["anticipated_committed_mw"].is_null().all()


def test_limits_and_constraints_are_those_that_the_lps_got(folders):
    bounds = pl.read_parquet(folders[1] / "training" / "dictionaries" / "bounds.parquet")
    greatest = bounds.filter(entity_type_code=1, entity_id=1, bound_type_code=7)
    assert greatest.select("stage_id", "block_id", "bound_value").rows() == [
        (10, None, 500),
        (11, 0, 500),
        (11, 1, 400),
    ]
    rows, terms = (
        pl.read_parquet(folders[1] / "generic_constraints" / f"{name}.parquet") for name in ("rows", "terms")
    )
    assert (
        rows.select("bound_lower", "bound_upper", "derived_shape", "slack_penalty").rows() == [(None, 80, "cap", 1)] * 4
    )
    assert (
        terms.select("variable_kind", "variable_entity_id", "coefficient").rows() == [("thermal_generation", 0, 2)] * 4
    )


def test_the_policy_is_binary_under_our_name_and_keeps_its_plants_names(folders):
    first = read_given(folders[1])[0]
    assert (first.is_binary, first.entities["hydro"][1].name) == (True, "H1")
    assert b"cobre-pipeline" in (folders[1] / "policy" / "manifest.bin").read_bytes()


def test_it_replaces_an_earlier_export_and_nothing_else(folders, tmp_path):
    database, again = folders[0] / "results.duckdb", shutil.copytree(folders[1], tmp_path / "again")
    (again / "dashboard.html").touch()
    (again / "simulation" / "costs" / "scenario_id=0007").mkdir()
    export_novomodelo(database, again)
    assert (again / "dashboard.html").exists()
    assert not (again / "simulation" / "costs" / "scenario_id=0007").exists()
    (again / "simulation" / "metadata.json").write_text(json.dumps({"software": "novomodelo"}))
    for taken in (again, folders[0]):
        with pytest.raises(ResultsError, match="would be lost"):
            export_novomodelo(database, taken)


def test_an_output_of_format_1_is_exported_with_a_note(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[2] / "study" / "format_1.zip", tmp_path / "old")
    (note,) = export_novomodelo(tmp_path / "old" / "results.duckdb", tmp_path / "new")
    assert "resolved limits" in note
    assert (
        pl.read_parquet(tmp_path / "new" / "simulation" / "scenario_summary.parquet")["probability"].to_list()
        == [0.25] * 4
    )
    cuts = read_given(tmp_path / "new")[0].policy.cuts
    assert max(cuts.intercepts + cuts.slopes @ [0.054]) == pytest.approx(7775)


def test_later_laps_of_a_cycle_name_the_nodes_of_the_policy(tmp_path):
    case = CaseBuilder(stages=1, discount_rate=99)
    case.bus(10)
    case.thermal()
    close_cycle(case)
    case.simulate(1, years=0.25)
    cobre_pipeline.run(case.write(tmp_path), tmp_path / "ours", history=0, workers=1, iterations=1)
    export_novomodelo(tmp_path / "ours" / "results.duckdb", tmp_path / "theirs")
    paths = pl.read_parquet(tmp_path / "theirs" / "simulation" / "paths.parquet")
    assert paths.select("stage_id", "node_id").rows() == [(0, 0), (1, 0), (2, 0)]
