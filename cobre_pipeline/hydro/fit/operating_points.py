"""Where a finished simulation ran each plant, for fitting the planes again."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path

import numpy as np
import polars as pl

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.hydro.fit.region import Points
from cobre_pipeline.hydro.lateral import lateral_flows

MAX_POINTS_PER_PLANT = 6_000

_IDLE_M3S = 1e-6
_MOMENT = ("scenario_id", "stage_id", "block_id")
_VALUES = ("storage_initial_hm3", "storage_final_hm3", "turbined_m3s", "spillage_m3s", "incremental_inflow_m3s")
_FIX = "Refit from a finished simulation of this case."


@dataclass(frozen=True)
class OperatingPoints:
    """One plant; the first five are [point]."""

    stage_position: Ints
    storage_hm3: Floats  # the mean that the planes see
    turbined_m3s: Floats
    lateral_m3s: Floats
    hours: Floats
    largest_release_m3s: Floats  # [stage]: of any scenario, turbined and lateral flow averaged over the blocks
    stage_season: tuple[int, ...]  # [stage]; each season gets planes of its own

    def running(self, stage_positions: Sequence[int] | None = None) -> Points | None:
        """Weighted by time. An idle plant tells a fit nothing; None if it never ran in these stages."""
        used = (self.turbined_m3s > _IDLE_M3S) & (self.hours > 0)
        if stage_positions is not None:
            used &= np.isin(self.stage_position, stage_positions)
        if not used.any():
            return None
        hours = self.hours[used]
        return Points(self.storage_hm3[used], self.turbined_m3s[used], self.lateral_m3s[used], hours / hours.sum())


def read_operating_points(case: Case, hydros_table: Path) -> tuple[OperatingPoints, ...]:
    """In the order of `case.plants`. Of a large simulation, each stage gives an even share of its scenarios."""
    rows = _sampled_rows(case, hydros_table)
    moments = rows.select(_MOMENT).unique().sort(_MOMENT).with_row_index("moment").join(_blocks(case), on=_MOMENT[1:])
    moments = moments.sort("moment")
    rows = rows.join(moments, on=_MOMENT).sort("hydro_id", "moment")
    hydro_ids = np.repeat(case.system.hydros.ids, moments.height)
    if moments.is_empty() or not np.array_equal(rows["hydro_id"].to_numpy(), hydro_ids):
        raise _refusal(hydros_table, "its hydros, stages or blocks are not those of the case.")
    values = rows.select(_VALUES).to_numpy().T.reshape(len(_VALUES), len(case.plants), moments.height)
    if not np.isfinite(values).all():
        raise _refusal(hydros_table, "a storage or a flow is empty or not finite.")
    initial, final, turbined, spillage, inflow = values
    lateral = lateral_flows(case.plants).total_m3s(turbined, spillage, inflow)
    stage, hours = moments["stage_position"].to_numpy(), moments["hours"].to_numpy()
    releases = _largest_releases(turbined + lateral, moments, len(case.stages))
    by_plant = zip((initial + final) / 2, turbined, lateral, releases, strict=True)
    seasons = tuple(-time.start.month if time.season_id is None else time.season_id for time in case.calendar.stages)
    return tuple(
        OperatingPoints(stage, v.copy(), q.copy(), s.copy(), hours, most.copy(), seasons) for v, q, s, most in by_plant
    )


def _largest_releases(release_m3s: Floats, moments: pl.DataFrame, stages: int) -> Floats:
    """From [hydro, moment] to [hydro, stage]. Parallel blocks can put a whole stage's spill in one, so take means."""
    first_blocks = np.flatnonzero(moments.select(pl.struct(_MOMENT[:2]).is_first_distinct()).to_series())
    hours, largest = moments["hours"].to_numpy(), np.zeros((stages, len(release_m3s)))
    means = np.add.reduceat(release_m3s * hours, first_blocks, axis=1) / np.add.reduceat(hours, first_blocks)
    np.maximum.at(largest, moments["stage_position"].to_numpy()[first_blocks], means.T)
    return largest.T


def _sampled_rows(case: Case, path: Path) -> pl.DataFrame:
    if not path.exists():
        raise _refusal(path, "this file is missing.")
    keys = pl.col(*_MOMENT, "hydro_id").cast(pl.Int64)
    try:
        table = pl.scan_parquet(path).select(keys, pl.col(_VALUES).cast(pl.Float64))
        scenarios = table.select(pl.col("scenario_id").max() + 1).collect(engine="streaming").item() or 1
        blocks = sum(len(stage.block_ids) for stage in case.calendar.stages)
        stride = min(ceil(scenarios * blocks / MAX_POINTS_PER_PLANT), scenarios)
        sampled = (pl.col("scenario_id") + pl.col("stage_id")) % stride == 0
        return table.filter(sampled, pl.col("hydro_id").is_in(case.system.hydros.ids)).collect(engine="streaming")
    except pl.exceptions.PolarsError as error:
        raise _refusal(path, f"it is not a table of simulated hydros ({str(error).splitlines()[0]}).") from None


def _blocks(case: Case) -> pl.DataFrame:
    rows = [
        (stage.id, block_id, position, float(hours))
        for position, stage in enumerate(case.calendar.stages)
        for block_id, hours in zip(stage.block_ids, stage.block_hours, strict=True)
    ]
    return pl.DataFrame(rows, schema=["stage_id", "block_id", "stage_position", "hours"], orient="row")


def _refusal(path: Path, message: str) -> CaseError:
    return CaseError([Problem(str(path), "", "", message, _FIX)])
