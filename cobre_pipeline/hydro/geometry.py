"""The shape of a reservoir, and its evaporation as a line in storage."""

from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.hydro.plant import Plant

_POLYNOMIAL_ROWS = 21


@dataclass(frozen=True)
class PlantGeometry:
    hydro_id: int
    volume_hm3: Floats  # [row], as are the next two; empty without geometry
    height_m: Floats
    area_km2: Floats  # NaN where only the level is known
    evaporation_m3s: Floats  # [stage], as are the next two: evaporation = intercept + slope × mean storage
    evaporation_m3s_per_hm3: Floats
    evaporation_reference_hm3: Floats  # where the line touches the curve; NaN for a plant without evaporation


def build_geometry(plant: Plant) -> PlantGeometry:
    volumes = _table_volumes(plant)
    unknown = np.full(len(volumes), np.nan)
    heights = plant.forebay(volumes) if plant.forebay else unknown
    areas = plant.area(volumes) if plant.area else unknown
    return PlantGeometry(plant.id, volumes, heights, areas, *_evaporation_lines(plant))


def _table_volumes(plant: Plant) -> Floats:
    if plant.area:
        return np.unique(plant.area.breaks)
    if plant.forebay:
        return np.unique(np.linspace(plant.min_storage_hm3, plant.max_storage_hm3, _POLYNOMIAL_ROWS))
    return np.zeros(0)


def _evaporation_lines(plant: Plant) -> tuple[Floats, Floats, Floats]:
    stages = len(plant.stage_ids)
    if plant.area is None or not plant.evaporation_m3s_per_km2:
        return np.zeros(stages), np.zeros(stages), np.full(stages, np.nan)
    rate, reference = np.array(plant.evaporation_m3s_per_km2), np.array(plant.evaporation_reference_hm3)
    area, area_slope = plant.area.with_slope(reference)
    return rate * (area - area_slope * reference), rate * area_slope, reference
