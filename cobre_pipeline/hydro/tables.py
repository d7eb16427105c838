"""Planes, fit reports and geometry as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from cobre_pipeline.case.hydro.plant import Plant
from cobre_pipeline.hydro.geometry import PlantGeometry
from cobre_pipeline.hydro.planes import FitReport, PlantPlanes

_GAMMAS = ("gamma_0", "gamma_v", "gamma_q", "gamma_s")
_VALIDITY = ("valid_v_min_hm3", "valid_v_max_hm3", "valid_q_max_m3s")


def hyperplanes_table(planes: Sequence[PlantPlanes]) -> pl.DataFrame:
    """The layout of `fpha_hyperplanes.parquet`, by stage. κ is already in the coefficients, so `kappa` is 1."""
    parts = []
    for plant in planes:
        stage, row = np.nonzero(plant.stage_set[:, None] == plant.plane_set)
        plane_id = row - plant.plane_set.searchsorted(plant.plane_set[row])
        keys = np.full(len(row), plant.hydro_id), np.array(plant.stage_ids)[stage], plane_id
        parts.append((*keys, *plant.planes[row].T, np.ones(len(row)), *plant.validity[row].T))
    return _table(("hydro_id", "stage_id", "plane_id", *_GAMMAS, "kappa", *_VALIDITY), parts)


def fit_report_table(planes: Sequence[PlantPlanes]) -> pl.DataFrame:
    """One row for each plant and set of planes; `stage_ids` lists the stages that use it."""
    rows = [
        {
            "hydro_id": plant.hydro_id,
            "plane_set": index,
            "stage_ids": np.array(plant.stage_ids)[plant.stage_set == index].tolist(),
            **asdict(report),
            "error_percent": report.error_percent,
            "nonconcave_percent": 100 * report.nonconcave_error_mw / report.capacity_mw,
        }
        for plant in planes
        for index, report in enumerate(plant.reports)
    ]
    schema: Mapping[str, pl.DataType | type[pl.DataType]] = {
        "hydro_id": pl.Int32,
        "plane_set": pl.Int32,
        "stage_ids": pl.List(pl.Int32),
        **{field.name: pl.Float64 for field in fields(FitReport)},
        "method": pl.String,
        "planes": pl.Int32,
        "error_percent": pl.Float64,
        "nonconcave_percent": pl.Float64,
    }
    return pl.DataFrame(rows, schema=schema).fill_nan(None)


def evaporation_table(plants: Sequence[Plant], geometries: Sequence[PlantGeometry]) -> pl.DataFrame:
    """The line of each stage, for the plants that evaporate."""
    parts = [
        (
            np.full(len(plant.stage_ids), plant.id),
            plant.stage_ids,
            geometry.evaporation_m3s,
            geometry.evaporation_m3s_per_hm3,
            geometry.evaporation_reference_hm3,
        )
        for plant, geometry in zip(plants, geometries, strict=True)
        if plant.evaporation_m3s_per_km2
    ]
    return _table(("hydro_id", "stage_id", "intercept_m3s", "volume_slope_m3s_per_hm3", "reference_volume_hm3"), parts)


def geometry_table(geometries: Sequence[PlantGeometry]) -> pl.DataFrame:
    parts = [
        (np.full(len(each.volume_hm3), each.hydro_id), each.volume_hm3, each.height_m, each.area_km2)
        for each in geometries
    ]
    return _table(("hydro_id", "volume_hm3", "height_m", "area_km2"), parts)


def _table(names: Sequence[str], parts: Sequence[Sequence[ArrayLike]]) -> pl.DataFrame:
    """Each part holds one plant's columns. NaN becomes null."""
    columns = {
        name: np.concatenate([np.zeros(0), *(part[index] for part in parts)]) for index, name in enumerate(names)
    }
    return pl.DataFrame(columns).fill_nan(None).cast({name: pl.Int32 for name in names if name.endswith("_id")})
