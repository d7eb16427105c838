"""Variants are assets like any study."""

import dagster as dg
import pytest

from cobre_pipeline.study.storage.summary import read_summary
from tests.support.cases import known_answer_case
from tests.support.orchestration import command, deployed

STUDIES = """
studies:
  - name: base
    case: case
    options: {workers: 1, simulations: 2}
    variants:
      - {name: dear, changes: [{scale: thermal_cost, by: 2}]}
"""


def test_one_command_or_one_job_runs_a_study_then_its_variants_and_compares_them(tmp_path):
    known_answer_case().write(tmp_path)
    (file := tmp_path / "studies.yaml").write_text(STUDIES)
    page = tmp_path / command("run", file).stdout.split("compared in ")[1].strip()
    assert "base_dear" in page.read_text(encoding="utf-8")
    assert read_summary(tmp_path / "outputs" / "base").lower_bound == pytest.approx(4287.5)
    assert read_summary(page.parent / "dear").lower_bound > 4287.5
    page.unlink()
    with deployed(file) as ui:
        assert ui.metadata("base", "variants")["page"] == str(page)
        assert ui.unsynced("base") | ui.unsynced("base_dear") == set()
        result = ui.run_job("base_variants")
        steps = [event.step_key for event in result.all_events if event.is_step_success]
        assert result.success and page.exists()
        assert steps.index("base__training") < steps.index("base_dear__validate") and steps[-1] == "base__variants"
        assert (
            dg.AssetKey(["base", "variants"])
            in ui.definitions.resolve_job_def("base_dear_study").asset_layer.selected_asset_keys
        )


def test_the_changes_of_one_run_follow_those_of_a_variant(tmp_path):
    known_answer_case().write(tmp_path)
    (file := tmp_path / "studies.yaml").write_text(STUDIES)
    command("run", file, "--study", "base_dear", "--changes", '{"scale": "thermal_cost", "by": 0.5}')
    output = tmp_path / "outputs" / "base" / "variants" / "dear"
    assert read_summary(output).lower_bound == pytest.approx(4287.5)  # twice the cost, and then half of it
    with deployed(file) as ui:
        options = ui.instance.get_runs()[0].run_config["resources"]["study_options"]["config"]
        assert [change["by"] for change in options["changes"]] == [0.5]
        assert ui.run_job("base_dear_study", **options).success
    assert read_summary(output).recomputed == {}
