import os

import polars as pl
import pytest

from cobre_pipeline.case.load import load_case
from cobre_pipeline.case.problems import CaseError
from tests.support.cases import known_answer_case
from tests.support.solve import Model


def case_with(folder, *names):
    root = known_answer_case().write(folder)
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("{}")
    return root


def warned_files(root):
    return {warning.file for warning in load_case(root).warnings if "this file" in warning.message}


def test_a_case_saved_on_windows_has_the_same_optimum(tmp_path):
    case = known_answer_case(min_final_hm3=0.216)
    case.entries("hydros")[0]["name"] = "Três Marias"
    root = case.write(tmp_path / "Operação (cópia 2)")
    for path in list(root.rglob("*.json")):
        path.write_bytes(path.read_text(encoding="utf-8").encode("cp1252" if "hydros" in path.name else "utf-16"))
    for path in list(root.rglob("*.parquet")):
        text = pl.read_parquet(path).write_csv(separator=";", decimal_comma=True, line_terminator="\r\n")
        path.with_suffix(".CSV").write_bytes(f"Revisão 3\r\n\r\n{text.upper()}".encode("utf-8-sig"))
        path.unlink()
    (root / "system").rename(root / "System")
    model = Model(root)
    assert model.case.system.hydros.names == ("Três Marias",)
    assert model.optimum() == pytest.approx(29_612.5)


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("constraints/hydro_bound.parquet", "constraints/hydro_bounds.parquet"),
        ("constraints/Hydro Bounds.csv", "constraints/hydro_bounds.csv"),
        ("constraint/thermal_bounds.parquet", "constraints/thermal_bounds.parquet"),
        ("system/thermal_bounds.csv", "constraints/thermal_bounds.csv"),
        ("constraints/constraints/hydro_bounds.csv", "constraints/hydro_bounds.csv"),
        ("restricoes/hydro_bounds.xlsx", "constraints/hydro_bounds.xlsx"),
        ("new/constraints/generic_constraints.json", "constraints/generic_constraints.json"),
        ("load_factors.json", "scenarios/load_factors.json"),
        ("scenarios/correlation.json.txt", "scenarios/correlation.json"),
    ],
)
def test_a_misspelt_or_misplaced_input_is_refused(tmp_path, name, meant):
    with pytest.raises(CaseError) as caught:
        load_case(case_with(tmp_path, name))
    (problem,) = caught.value.problems
    assert problem.file == name
    assert f"Did you mean {meant}?" in problem.fix


@pytest.mark.parametrize("ending", ["xls", "xlsm", "ods"])
def test_a_workbook_of_another_kind_is_to_be_saved_again(tmp_path, ending):
    with pytest.raises(CaseError, match=r"kind of workbook is not read.*\nSave it as constraints/hydro_bounds\.xlsx"):
        load_case(case_with(tmp_path, f"constraints/hydro_bounds.{ending}"))


def test_a_misspelt_required_file_is_pointed_out(tmp_path):
    root = case_with(tmp_path)
    (root / "stages.json").rename(root / "stage.json")
    with pytest.raises(CaseError, match=r"Did you mean stages\.json when you named stage\.json\?"):
        load_case(root)


def test_harmless_files_pass_in_silence(tmp_path):
    harmless = (
        *("README.md", "notes.txt", ".DS_Store", "studies.yaml", "conversion_manifest.json", "config.json~"),
        *("constraints/hydro_bounds.parquet.bak", "scenarios/~$inflow_history.xlsx", "system/hydros.xlsx"),
        *("output/summary.json", "output/stochastic/inflow_history.parquet", ".git/config"),
    )
    assert warned_files(case_with(tmp_path, *harmless)) == set()


def test_other_data_files_get_a_warning(tmp_path):
    others = {"system/hydros - Copy.json", "constraints/hydro_bounds_old.csv", "scenarios/rainfall.csv"}
    assert warned_files(case_with(tmp_path, *others)) == others


def test_a_broken_link_is_not_an_absent_file(tmp_path):
    root = case_with(tmp_path)
    (root / "scenarios/load_factors.json").symlink_to("nowhere")
    with pytest.raises(CaseError, match="broken link"):
        load_case(root)


def test_an_input_kept_in_another_folder_gets_a_warning(tmp_path):
    kept = {"dry/load_factors.json", "constraints_old/hydro_bounds.csv"}
    root = case_with(tmp_path, *kept, "variant/config.json", "variant/scenarios/load_factors.json")
    assert {warning.file for warning in load_case(root).warnings} == {*kept, "config.json"}


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda path: path.symlink_to("nowhere"), "constraints: this is a broken link"),
        (lambda path: path.write_text("../shared/constraints"), "constraints: this is a file"),
        (lambda path: path.mkdir(), "constraints: this folder cannot be read"),
    ],
)
def test_a_folder_that_cannot_be_read_is_not_an_absent_one(tmp_path, monkeypatch, make, expected):
    root = case_with(tmp_path)
    make(root / "constraints")
    monkeypatch.setattr(os, "access", lambda path, _: path != root / "constraints")  # root may read anything
    with pytest.raises(CaseError, match=expected):
        load_case(root)
