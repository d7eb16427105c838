"""validate, status, query, export, diff and plot."""

import json

import polars as pl

from tests.support.orchestration import command
from tests.support.studies import cascade, contents

PLANTS = "SELECT hydro_id, name, 1234.5678::DOUBLE AS mw FROM hydro_info WHERE hydro_id < 2 ORDER BY 1"


def test_validate_counts_what_a_good_case_holds(tmp_path):
    assert "3 stages, 1 bus, 3 hydros, 2 thermals." in command("validate", cascade().write(tmp_path)).stdout


def test_validate_lists_every_problem_and_obeys_no_escape_in_a_name(tmp_path):
    case = cascade()
    case.entries("thermals")[0] |= {"bus_id": 9, "name": "\x1b[2J"}
    case.entries("hydros")[2]["downstream_id"] = 7
    told = command("validate", case.write(tmp_path), exit_code=2).stderr
    assert "thermal 0 (" in told and "hydro 2 (Isolada)" in told and told.endswith("3 errors.\n")
    assert "[2J" in told and "\x1b" not in told


def test_status_says_what_other_options_would_run_and_writes_nothing(finished):
    before = contents(finished.output)
    assert command("status", "out").stdout.count("up to date") == 1 + 8
    for place in (["out"], ["case", "-o", "out"]):
        told = command("status", *place, "--simulations", 9).stdout
        assert "training    up to date" in told and "simulation  stale: the simulation settings changed" in told
    assert contents(finished.output) == before


def test_query_prints_a_table_csv_or_json(finished):
    assert command("query", "out", PLANTS).stdout.splitlines() == [
        "hydro_id  name         mw",
        "--------  -----  --------",
        "       0  Alto   1,234.57",
        "       1  Baixo  1,234.57",
    ]
    csv = command("query", "out", PLANTS, "--format", "csv").stdout
    assert csv == "hydro_id,name,mw\n0,Alto,1234.5678\n1,Baixo,1234.5678\n"
    rows = json.loads(command("query", "out/results.duckdb", PLANTS, "--format", "json").stdout)
    assert rows[1] == {"hydro_id": 1, "name": "Baixo", "mw": 1234.5678}
    assert command("query", "out", "SELECT 1 AS one WHERE false").stdout == "one\n---\n"


def test_export_and_plot_write_their_files(finished):
    command("export", "out", "thermal_info", "thermals.csv")
    assert pl.read_csv("thermals.csv")["name"].to_list() == ["Gás", "Óleo"]
    assert command("plot", "out", "fpha", "baixo").stdout == "Wrote out/plots/fpha-baixo.png.\n"
    assert (finished.output / "plots" / "fpha-baixo.png").read_bytes().startswith(b"\x89PNG")


def test_diff_compares_any_number_of_results_with_the_first(finished):
    told = command("diff", "out", "out", "out", "--to", "compared").stdout
    assert told.count("No input changed.") == 2 and "change_ci95" in told
    answer = command(
        "query", "compared/variants.duckdb", "SELECT count(DISTINCT run) FROM differences", "--format", "csv"
    )
    assert answer.stdout.split()[-1] == "3"


def test_questions_that_the_results_cannot_answer(finished):
    assert "No input changed." in command("diff", "out", "out").stdout
    for arguments, told in {
        ("query", "out", "FROM nope"): "nope does not exist",
        ("query", "out", "DROP TABLE costs"): "read-only",
        ("query", "case", "FROM costs"): "there are no results here",
        ("export", "out", "cost", "costs.csv"): "Did you mean costs?",
        ("export", "out", "costs", "costs.xls"): ".csv, .parquet or .xlsx",
        ("export", "out", "costs"): "Give either TABLE and FILE",
        ("plot", "out", "fpha", "Isolada"): "has no planes",
        ("diff", "out"): "no earlier result",
        ("diff", "out", "case"): "no summary of a finished run",
        ("status", "case"): "no study has run here",
    }.items():
        assert told in command(*arguments, exit_code=2).stderr
