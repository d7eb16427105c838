"""Synthetic inflow histories, and cases that hold them or a given inflow model."""

from datetime import date, timedelta

import numpy as np

from cobre_pipeline.case.settings.model import Sampling
from cobre_pipeline.scenarios.build import build_scenarios
from cobre_pipeline.scenarios.sampling.paths import sample_path
from tests.support.cases import CaseBuilder, month_start, window

HISTORY = "scenarios/inflow_history"
STATISTICS = "scenarios/inflow_seasonal_stats"
COEFFICIENTS = "scenarios/inflow_ar_coefficients"
MEAN_M3S = 1000 + 400 * np.sin(np.arange(12) * np.pi / 6)
STD_M3S = 0.15 * MEAN_M3S


def autoregression(years, coefficients, correlation=((1,),), seed=0):
    """Standardised flows by [year, month, plant]; `coefficients` broadcast to [month, plant, lag]."""
    plants, order = len(correlation), np.shape(coefficients)[-1]
    coefficients = np.broadcast_to(coefficients, (12, plants, order))
    rng = np.random.default_rng(seed)
    series = rng.multivariate_normal(np.zeros(plants), correlation, 12 * (years + 2), method="eigh")
    for t in range(order, len(series)):
        series[t] += (coefficients[t % 12] * series[t - order : t][::-1].T).sum(axis=1)
    series = series[24:].reshape(years, 12, plants)
    return series / series.std(axis=0)


def in_m3s(standardised):
    return MEAN_M3S[:, None] + STD_M3S[:, None] * standardised


def history_case(flows_m3s, stages=12, first_month=0, **keys):
    """Plants with only a history, by [year, month, plant], which ends when the study starts. NaN leaves a gap."""
    case = CaseBuilder(stages, **keys)
    case.bus(100)
    months = np.reshape(flows_m3s, (-1, np.shape(flows_m3s)[2]))
    for series in months.T:
        hydro = case.hydro()
        for month, value in enumerate(series.tolist()[first_month:], start=first_month - len(series)):
            if not np.isnan(value):
                case.row(HISTORY, hydro_id=hydro, **window(month, month + 1, value_m3s=value))
    del case.tables[f"{STATISTICS}.parquet"]
    return case


def given_case(coefficients=(0.5,), recent_m3s=(), stages=3, **keys):
    """One plant at 100 ± 20 m³/s before and in the study; `recent_m3s` are the months before it, latest first."""
    case = CaseBuilder(stages, **keys)
    case.bus(100)
    case.hydro(100, 20)
    earlier = [{"id": m, **window(m, m + 1), "season_id": m % 12} for m in range(-12, 0)]
    case.documents["stages.json"]["pre_study_stages"] = earlier
    for period in earlier:
        case.row(STATISTICS, hydro_id=0, stage_id=period["id"], mean_m3s=100, std_m3s=20)
    for stage in case.stages:
        for lag, coefficient in enumerate(coefficients, start=1):
            case.row(COEFFICIENTS, hydro_id=0, stage_id=stage["id"], lag=lag, coefficient=coefficient)
    recent = [window(-lag - 1, -lag, value_m3s=value) for lag, value in enumerate(recent_m3s)]
    case.boundary["hydros"][0]["recent_inflows"] = recent[::-1]
    return case


def add_annual_term(case, coefficient, std_m3s=10):
    for stage in case.stages:
        moments = {"annual_mean_m3s": 100, "annual_std_m3s": std_m3s}
        row = {"hydro_id": 0, "stage_id": stage["id"], "annual_coefficient": coefficient, **moments}
        case.row("scenarios/inflow_annual_component", **row)


def set_stages(case, days, season_ids, start=date(2025, 1, 1)):
    """Give the stages other lengths, one after another."""
    for stage, length, season_id in zip(case.stages, days, season_ids, strict=True):
        end = start + timedelta(days=length)
        blocks = [{"id": 0, "name": "all", "hours": 24 * length}]
        stage.update(start_date=start, end_date=end, season_id=season_id, blocks=blocks)
        start = end


def add_quarters(case):
    """Seasons 12 to 15, laid over the months."""
    definitions = case.documents["stages.json"]["season_definitions"]
    spans = [(month, month) for month in range(12)] + [(month, month + 2) for month in range(0, 12, 3)]
    definitions["cycle_type"] = "custom"
    definitions["seasons"] = [
        {"id": id_, "label": f"season {id_}", "month_start": first + 1, "day_start": 1, "month_end": last + 1}
        | {"day_end": (month_start(last + 1) - timedelta(days=1)).day}
        for id_, (first, last) in enumerate(spans)
    ]


def correlate(case, entities, matrix):
    """`entities` are pairs such as ("inflow", 0)."""
    group = {"name": "basin", "entities": [{"type": kind, "id": id_} for kind, id_ in entities], "matrix": matrix}
    profiles = {"default": {"correlation_groups": [group]}}
    case.documents["scenarios/correlation.json"] = {"method": "spectral", "profiles": profiles}


def model_of(case, directory, min_lags=0):
    return build_scenarios(case.load(directory), min_lags)


def sampled(model, count, **sampling):
    """Values by [path, stage, value]."""
    return np.array([sample_path(model, Sampling(**sampling), (0, path)).values for path in range(count)])


def expected_inflows(model):
    """By [stage, hydro], along the path without noise."""
    lags, inflows = model.initial_lags, []
    for stage in model.stages:
        drivers = stage.expected(lags)
        inflows.append(drivers[stage.rules.classes[0]])
        lags = stage.outcomes(lags, drivers[None]).lags[0]
    return np.array(inflows)


def messages(problems):
    return "\n".join(map(str, problems))
