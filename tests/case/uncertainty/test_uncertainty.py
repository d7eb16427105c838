from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.case.edits import GONE, edited, refusal, stored_case, warnings_of
from tests.support.cases import CaseBuilder, window
from tests.support.inflows import (
    COEFFICIENTS,
    HISTORY,
    STATISTICS,
    add_annual_term,
    autoregression,
    correlate,
    given_case,
    history_case,
    in_m3s,
    messages,
    model_of,
    set_stages,
)

LOAD = "scenarios/load_seasonal_stats"
OPENINGS = "scenarios/noise_openings"
EXTERNAL = "scenarios/external_inflow_scenarios"
FLOWS = in_m3s(autoregression(4, [0.5], np.eye(2)))


def rows(case, table):
    return case.tables[f"{table}.parquet"]


def test_a_plant_missing_from_the_statistics_is_refused(tmp_path):
    case = given_case()
    case.hydro(name="Dry")
    del rows(case, STATISTICS)[-3:]
    assert f"{STATISTICS}.parquet, hydro 1 (Dry), hydro_id: this plant has no inflow data" in refusal(case, tmp_path)


def test_a_plant_missing_from_the_history_is_refused(tmp_path):
    case = history_case(FLOWS * [1, np.nan])
    assert f"{HISTORY}.parquet, hydro 1 (H1), hydro_id: this plant has no inflow data" in refusal(case, tmp_path)


def test_plants_without_any_inflow_file_are_refused(tmp_path):
    assert refusal(history_case(FLOWS * np.nan), tmp_path).count("no inflow data") == 2


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        (STATISTICS, {"std_m3s": -1}, "std_m3s is -1"),
        (STATISTICS, {"hydro_id": 7}, "rows are missing for stage 0"),
        (STATISTICS, {"stage_id": 99}, "99"),
        (LOAD, {"mean_mw": -5}, "mean_mw is -5"),
        (LOAD, {"stage_id": 99}, "bus 0 (B0), stage_id: rows are missing for stage 0"),
        (COEFFICIENTS, {"lag": 2}, "without gaps"),
        (COEFFICIENTS, {"lag": 0}, "lag is 0"),
        (COEFFICIENTS, {"coefficient": 1.2}, "strictly between -1 and 1"),
    ],
)
def test_a_bad_row_is_refused(tmp_path, table, change, message):
    case = given_case()
    rows(case, table)[0] |= change
    text = refusal(case, tmp_path)
    assert text.startswith(table)
    assert message in text


def test_faults_in_several_files_are_reported_together(tmp_path):
    case = given_case()
    case.source(availability=30)
    add_annual_term(case, 0.2, std_m3s=0)
    correlate(case, [("inflow", 5)], [[1]])
    text = refusal(case, tmp_path)
    assert all(part in text for part in ("share of the source's capacity", "annual_std_m3s is 0", "no hydro with id 5"))


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (window(-3, -1), "overlaps the plant's previous one"),
        (window(5, 5), "has no days"),
        ({"start_date": date(31, 1, 1), "end_date": date(31, 2, 1)}, "outside the years"),
    ],
)
def test_a_bad_history_window_is_refused(tmp_path, dates, message):
    case = history_case(FLOWS)
    case.row(HISTORY, hydro_id=0, **dates, value_m3s=1)
    assert message in refusal(case, tmp_path)


def test_a_fit_needs_two_observations_of_each_season(tmp_path):
    case = history_case(FLOWS)
    case.config["estimation"] = {"history_years": {"from": 2024, "to": 2030}}
    assert "in 2024 to 2030, the season of stage 0 has one whole observation" in refusal(case, tmp_path)


def test_a_history_needs_seasons_unless_the_stages_are_months(tmp_path):
    case = history_case(FLOWS, stages=2)
    del case.documents["stages.json"]["season_definitions"]
    set_stages(case, [31, 28], [None, None])
    assert_allclose(model_of(case, tmp_path).inflow.mean_m3s, FLOWS.mean(axis=0)[:2])
    set_stages(case, [10, 10], [None, None])
    assert "Add season_definitions" in refusal(case, tmp_path)


@pytest.mark.parametrize("day", [0, 14, 27])
def test_a_lone_date_stands_for_its_month(tmp_path, day):
    case = history_case(FLOWS)
    for row in rows(case, HISTORY):
        del row["end_date"]
        row["date"] = row.pop("start_date") + timedelta(days=day)
    assert_allclose(model_of(case, tmp_path).inflow.mean_m3s, FLOWS.mean(axis=0))


def test_historical_years_outside_the_record(tmp_path):
    case = history_case(FLOWS)
    source = case.config["training"]["scenario_source"] = {"inflow": {"scheme": "historical"}}
    source["historical_years"] = [1950, 2022]
    assert "no whole series from year 1950" in messages(case.load(tmp_path).warnings)
    source["historical_years"] = [1950]
    assert "between 2021 and 2024" in refusal(case, tmp_path)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"inflow": {"scheme": "historical"}}, "no year starts a series"),
        ({"load": {"scheme": "historical"}}, "only inflows have a history"),
        ({"inflow": {"scheme": "external"}}, "the external scheme needs this file"),
        ({"openings": {"source": "file"}}, OPENINGS),
    ],
)
def test_a_scheme_without_its_data_is_refused(tmp_path, source, message):
    case = given_case()
    case.config["training"]["scenario_source"] = source
    assert message in refusal(case, tmp_path)


def test_external_series_must_cover_every_stage(tmp_path):
    case = given_case()
    case.config["training"]["scenario_source"] = {"inflow": {"scheme": "external"}}
    case.row(EXTERNAL, stage_id=0, scenario_id=0, hydro_id=0, value_m3s=1)
    assert "hydro 0 (H0), stage_id: rows are missing for stages 1, 2" in refusal(case, tmp_path)


def test_historical_residuals_cannot_be_lognormal(tmp_path):
    case = history_case(FLOWS, sampling_method="historical_residuals")
    case.config["modeling"]["inflow_residual"] = {"distribution": "lognormal_3p"}
    assert "cannot be made lognormal" in refusal(case, tmp_path)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([(0, 0)], "the stage has 1 values where its openings need 2"),
        ([(0, 0), (2, 0)], "there is an opening 2"),
        ([(0, 0), (1, 1)], "entity_index is 1"),
    ],
)
def test_given_openings_must_match_the_stages(tmp_path, cells, message):
    case = given_case(stages=1, openings=2)
    case.config["training"]["scenario_source"] = {"openings": {"source": "file"}}
    for opening, entity in cells:
        case.row(OPENINGS, stage_id=0, opening_index=opening, entity_index=entity, value=0.5)
    assert message in refusal(case, tmp_path)


@pytest.mark.parametrize(
    ("hydros", "matrix", "message"),
    [
        ((0, 1), [[1, 0.5], [0.4, 1]], "must be symmetric"),
        ((0, 1), [[1, 1.5], [1.5, 1]], "row 1, column 2 is 1.5"),
        ((0, 1), [[0.9, 0], [0, 1]], "diagonal holds ones"),
        ((0, 1), [[1, 0], [0]], "not 2 by 2"),
        ((0, 0), [[1, 0], [0, 1]], "listed more than once"),
    ],
)
def test_a_bad_correlation_is_refused(tmp_path, hydros, matrix, message):
    case = given_case()
    case.hydro(10)
    correlate(case, [("inflow", hydro) for hydro in hydros], matrix)
    assert message in refusal(case, tmp_path)


def test_a_misspelt_profile_is_refused(tmp_path):
    case = given_case()
    correlate(case, [("inflow", 0)], [[1]])
    case.documents["scenarios/correlation.json"]["schedule"] = [{"stage_id": 0, "profile_name": "defualt"}]
    assert "Did you mean" in refusal(case, tmp_path)


def test_files_that_nothing_asks_for_are_named(tmp_path):
    case = CaseBuilder()
    case.bus(100)
    case.hydro(10)
    case.row(OPENINGS, stage_id=0, opening_index=0, entity_index=0, value=0.5)
    case.row(EXTERNAL, stage_id=0, scenario_id=0, hydro_id=0, value_m3s=1)
    unused = {warning.file for warning in case.load(tmp_path).warnings if "not used" in warning.message}
    assert unused == {f"{OPENINGS}.parquet", f"{EXTERNAL}.parquet"}


def add_external_inflows(case):
    for stage in case.documents["stages.json"]["stages"]:
        for hydro, (scenario, value) in product((0, 1), enumerate((7, 13))):
            case.row(EXTERNAL, stage_id=stage["id"], scenario_id=scenario, hydro_id=hydro, value_m3s=value)
    return edited(case, {"config.training.scenario_source": {"inflow": {"scheme": "external"}}, "noise_openings": GONE})


def test_external_series_replace_given_statistics_with_a_warning(tmp_path):
    case = add_external_inflows(stored_case("v0.23/x11-openings"))
    assert "replace these statistics" in "".join(warnings_of(case, tmp_path))
    inflow = model_of(case, tmp_path).inflow
    assert_allclose(inflow.mean_m3s, 10)
    assert_allclose(inflow.std_m3s, 3)


def test_older_cases_keep_their_statistics_beside_external_series(tmp_path):
    case = add_external_inflows(stored_case("v0.5/x11-openings"))
    given = [row["mean_m3s"] for row in rows(case, STATISTICS) if row["hydro_id"] == 0]
    assert_allclose(model_of(case, tmp_path).inflow.mean_m3s[:, 0], given)
