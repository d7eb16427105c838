"""The policy's future cost, and the value of water, against storage."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.conditions.state import STORAGE
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR
from cobre_pipeline.policy.files import read_policy
from cobre_pipeline.policy.model import StagePolicy
from cobre_pipeline.policy.value_function import tangent

_PERCENTS = np.linspace(0, 100, 41)
_MOST_STAGES = 4
_SCHEMA = {
    "stage_id": pl.Int32,
    "storage_percent": pl.Float64,
    "stored_energy_mwh": pl.Float64,
    "future_cost": pl.Float64,
    "water_value_per_mwh": pl.Float64,
}


def future_cost_curves(case: Case, policy: Path) -> pl.DataFrame:
    """For a few stages of the first year, whose cuts are read one stage at a time."""
    times = [stage.time for stage in case.stages]
    first_year = sum((time.start - times[0].start).days < 365 for time in times)
    curves = [pl.DataFrame(schema=_SCHEMA)]
    for position in range(0, first_year, -(-first_year // _MOST_STAGES)):
        time = times[position]
        found = [stage for stage in read_policy(policy, ending=time.end) if stage.stage_id == time.id]
        if found:  # where a stage has several nodes, the first stands for it
            curves += _curve(case, position, found[0])
    return pl.concat(curves)


def _curve(case: Case, position: int, policy: StagePolicy) -> Iterator[pl.DataFrame]:
    """Every reservoir holds the same share of its useful volume, and the rest of the state is at its typical value."""
    absent = case.stages[position].hydros.absent
    plants = {plant.id: at for at, plant in enumerate(case.plants) if not absent[at]}
    empty, useful, full_mwh = policy.typical.astype(float), np.zeros(len(policy.keys)), 0.0
    for slot, key in enumerate(policy.keys):
        if key.kind == STORAGE and (at := plants.get(key.entity_id)) is not None:
            plant = case.plants[at]
            empty[slot], useful[slot] = plant.min_storage_hm3, plant.max_storage_hm3 - plant.min_storage_hm3
            full_mwh += useful[slot] * case.energy.integrated_accumulated_mw_per_m3s[position, at] / HM3_PER_M3S_HOUR
    decided, lags = np.split(empty, [len(policy.keys)])
    if full_mwh > 0 and (len(policy.cuts) or policy.cuts.basins):
        points = [tangent(policy.cuts, policy.floor, decided + percent / 100 * useful, lags) for percent in _PERCENTS]
        costs = [point.value for point in points]
        water_values = [0.0 - point.slopes[: len(useful)] @ useful / full_mwh for point in points]
        stage_ids = np.full(len(_PERCENTS), policy.stage_id)
        yield pl.DataFrame(
            [stage_ids, _PERCENTS, _PERCENTS / 100 * full_mwh, costs, water_values], _SCHEMA, orient="col"
        )
