"""The scenario model in the layout of the input files."""

import numpy as np
import polars as pl

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Case
from cobre_pipeline.scenarios.fitting.fit import orders_of
from cobre_pipeline.scenarios.model import ScenarioModel

_CORRELATION_DECIMALS = 10


def scenario_tables(case: Case, model: ScenarioModel) -> dict[str, pl.DataFrame]:
    """By file name without its suffix."""
    return {
        "inflow_seasonal_stats": _statistics(case, model),
        "inflow_ar_coefficients": _coefficients(case, model),
        "inflow_annual_component": _annual(case, model),
        "noise_openings": _openings(case, model),
    }


def correlation_document(case: Case, model: ScenarioModel) -> dict[str, object] | None:
    """The correlation that the noise has, as the content of correlation.json; None if there is none."""
    if not any(mixer.members for mixer in model.mixers):
        return None
    system = case.system
    classes = {"inflow": system.hydros, "load": system.buses, "ncs": system.sources}
    entities = [{"type": kind, "id": id_} for kind, registry in classes.items() for id_ in registry.ids]
    profiles = {
        f"profile {number}": {
            "correlation_groups": [
                {
                    "name": f"group {group}",
                    "entities": [entities[member] for member in members],
                    "matrix": (root @ root.T).round(_CORRELATION_DECIMALS).tolist(),
                }
                for group, (members, root) in enumerate(zip(mixer.members, mixer.roots, strict=True))
            ]
        }
        for number, mixer in enumerate(model.mixers)
    }
    stages = zip(_stage_ids(case), model.mixer_of_stage, strict=True)
    schedule = [{"stage_id": stage_id, "profile_name": f"profile {number}"} for stage_id, number in stages]
    return {"method": "spectral", "profiles": profiles, "schedule": schedule}


def _by_hydro(case: Case, stage_ids: list[int], **columns: Floats) -> pl.DataFrame:
    """One row for each entry of arrays by [stage, hydro]."""
    hydro_ids = np.array(case.system.hydros.ids, dtype=np.int32)
    keys = {
        "hydro_id": np.repeat(hydro_ids, len(stage_ids)),
        "stage_id": np.tile(np.array(stage_ids, dtype=np.int32), len(hydro_ids)),
    }
    return pl.DataFrame(keys | {name: values.T.ravel() for name, values in columns.items()})


def _stage_ids(case: Case) -> list[int]:
    return [stage.id for stage in case.calendar.stages]


def _statistics(case: Case, model: ScenarioModel) -> pl.DataFrame:
    given, earlier = case.uncertainty.inflow, [period.id for period in case.calendar.pre_study]
    mean = np.vstack([given.mean_m3s[: len(earlier)], model.inflow.mean_m3s])
    std = np.vstack([given.std_m3s[: len(earlier)], model.inflow.std_m3s])
    return _by_hydro(case, earlier + _stage_ids(case), mean_m3s=mean, std_m3s=std).drop_nans()


def _coefficients(case: Case, model: ScenarioModel) -> pl.DataFrame:
    coefficients = model.inflow.coefficients
    within_order = np.arange(coefficients.shape[2]) < orders_of(coefficients)[..., None]
    hydro, stage, lag = np.nonzero(within_order.transpose(1, 0, 2))
    columns = {
        "hydro_id": np.array(case.system.hydros.ids, dtype=np.int32)[hydro],
        "stage_id": np.array(_stage_ids(case), dtype=np.int32)[stage],
        "lag": (lag + 1).astype(np.int32),
        "coefficient": coefficients[stage, hydro, lag],
    }
    given = case.uncertainty.inflow.autoregression
    if given and np.isfinite(given.residual_ratio).any():
        columns["residual_std_ratio"] = model.inflow.residual_ratio[stage, hydro]
    return pl.DataFrame(columns)


def _annual(case: Case, model: ScenarioModel) -> pl.DataFrame:
    annual = model.inflow.annual
    absent = np.full_like(model.inflow.mean_m3s, np.nan)
    weight, mean, std = (annual.coefficient, annual.mean_m3s, annual.std_m3s) if annual else (absent,) * 3
    table = _by_hydro(case, _stage_ids(case), annual_coefficient=weight, annual_mean_m3s=mean, annual_std_m3s=std)
    return table.drop_nans()


def _openings(case: Case, model: ScenarioModel) -> pl.DataFrame:
    tables = []
    for stage_id, stage in zip(_stage_ids(case), model.stages, strict=True):
        noise = stage.noise[:, case.uncertainty.noise_members]
        opening, entity = np.indices(noise.shape, dtype=np.uint32).reshape(2, noise.size)
        stage_ids = np.full(noise.size, stage_id, dtype=np.int32)
        columns = {"stage_id": stage_ids, "opening_index": opening, "entity_index": entity, "value": noise.ravel()}
        tables.append(pl.DataFrame(columns))
    return pl.concat(tables)
