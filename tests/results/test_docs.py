"""The manual's examples run on the bundled study, and its lists are complete."""

import re
from contextlib import chdir
from pathlib import Path

import pytest

from cobre_pipeline.results.query import query
from cobre_pipeline.study.catalog.studies_file import read_studies
from cobre_pipeline.study.history.entries import history_entries
from cobre_pipeline.study.options.declared import OPTIONS
from cobre_pipeline.study.storage.summary import read_summary

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def first_cells(text):
    return {name for cell in re.findall(r"^\| (`.*?) \|", text, re.MULTILINE) for name in re.findall("`(.*?)`", cell)}


@pytest.fixture(scope="module")
def bundled(tmp_path_factory):
    """The output of the example in python.md."""
    with chdir(folder := tmp_path_factory.mktemp("bundled")):
        exec(blocks("python.md", "python")[0], names := {})
    assert len(names["prices"]) == 24 * 3
    return folder / "output"


def test_the_bundled_study_has_all_its_equipment_at_work_and_its_balances_closed(bundled):
    summary, database = read_summary(bundled), bundled / "results.duckdb"
    assert summary.checks | {"convergence": True} == dict.fromkeys(summary.checks, True)
    assert ["policy.boundary" in warning for warning in summary.warnings] == [True]
    assert (bundled / "stochastic" / "correlation.json").is_file()
    sources = query(database, "SELECT source FROM generation_mix WHERE abs(mean_mw) > 1")["source"]
    assert set(sources) >= {"hydro", "thermal", "non-controllable", "import", "pumping"}
    models = query(database, "SELECT training_model, min(stage_id) FROM hydro_stages GROUP BY ALL")
    assert dict(models.rows()) == {"fpha": 0, "constant_productivity": 12}
    assert query(database, "SELECT sum(mean_cost) FROM cost_breakdown").item() == pytest.approx(summary.mean_cost)


@pytest.mark.parametrize("sql", blocks("results.md", "sql"), ids=lambda sql: " ".join(sql.split())[:40])
def test_a_query_of_the_manual_has_an_answer(bundled, sql):
    runs = {entry.name: entry / "results.duckdb" for entry in history_entries(bundled)}
    answer = query(bundled / "results.duckdb", sql, runs)
    assert len(answer.drop_nulls().drop_nans()) == len(answer) > 0


def test_every_table_and_view_is_in_the_manual(bundled):
    listed = first_cells(page("results.md").partition("### The sector")[0])
    assert listed == set(query(bundled / "results.duckdb", "SHOW TABLES")["name"])


def test_every_option_and_summary_key_is_in_the_manual(bundled):
    options, keys = page("python.md").split("## ")[1:3]
    assert first_cells(options) == set(OPTIONS)
    assert first_cells(keys) >= set(read_summary(bundled).as_dict())


def test_every_file_of_the_output_is_in_the_manual(bundled):
    listed = first_cells(page("studies.md").partition("## The output directory")[2])
    assert {name.partition("/")[0] for name in listed} == {path.name for path in bundled.iterdir()}


def test_the_studies_file_of_the_manual_is_valid(tmp_path):
    for name in ("october", "dry"):
        (tmp_path / "cases" / name).mkdir(parents=True)
    (tmp_path / "studies.yaml").write_text(blocks("studies.md", "yaml")[0])
    assert [study.problems for study in read_studies(tmp_path / "studies.yaml")] == [(), ()]
