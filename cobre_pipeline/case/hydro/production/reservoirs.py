"""Level and area by storage, and evaporation by stage."""

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.hydro.curves import Curve
from cobre_pipeline.case.hydro.production.common import (
    GEOMETRY,
    HYDROS,
    hydro_table,
    refuse_negative,
    subject_of,
    warn_about,
)
from cobre_pipeline.case.hydro.schema import HydroEntry
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.time.calendar import Calendar, StageTime

_VALUES = ("volume_hm3", "height_m", "area_km2")
_ROUNDING = 1e-6  # relative: surveys and converters store single precision
_MM_KM2_PER_M3S_HOUR = 3.6


@dataclass(frozen=True)
class Reservoir:
    forebay: Curve | None = None
    area: Curve | None = None
    broken: bool = False  # its data was refused, so its absence needs no second message


def read_reservoirs(reading: Reading, entries: Sequence[HydroEntry]) -> dict[int, Reservoir]:
    table = hydro_table(reading, GEOMETRY, [Column(name, float, key=name == "volume_hm3") for name in _VALUES])
    missing = Reservoir(broken=table is None and reading.files.exists(GEOMETRY))
    reservoirs = dict.fromkeys((entry.id for entry in entries), missing)
    if table is not None:
        refuse_negative(reading, GEOMETRY, table, ("volume_hm3", "area_km2"))
        by_id = table.sort("volume_hm3").partition_by("hydro_id", as_dict=True)
        surveyed = [(entry, by_id[entry.id,]) for entry in entries if (entry.id,) in by_id]
        reservoirs |= {entry.id: _from_rows(reading, entry, rows) for entry, rows in surveyed}
        _warn_about_tables(reading, surveyed)
    for entry in entries:
        if entry.forebay is not None:
            forebay = _polynomial_forebay(reading, entry, entry.forebay.coefficients)
            reservoirs[entry.id] = replace(reservoirs[entry.id], forebay=forebay)
    return reservoirs


def _from_rows(reading: Reading, entry: HydroEntry, rows: pl.DataFrame) -> Reservoir:
    volumes = rows["volume_hm3"].to_list()
    if len(set(volumes)) < len(volumes):  # the file layer reports repeated keys
        return Reservoir(broken=True)
    for column, noun in (("height_m", "Heights"), ("area_km2", "Areas")):
        values = rows[column].to_numpy()
        for before in np.flatnonzero(np.diff(values) < -_ROUNDING * np.abs(values[1:]))[:1].tolist():
            reading.problems.error(
                reading.files.shown(GEOMETRY),
                subject_of(entry, f"row {rows['row'][before + 1]}"),
                column,
                f"{column} falls from {values[before]} to {values[before + 1]} as volume rises.",
                f"{noun} must not fall with volume; check the order of the rows.",
            )
    return Reservoir(Curve.table(volumes, rows["height_m"].to_list()), Curve.table(volumes, rows["area_km2"].to_list()))


def _warn_about_tables(reading: Reading, surveyed: Sequence[tuple[HydroEntry, pl.DataFrame]]) -> None:
    short = [entry for entry, rows in surveyed if not _covers(entry, rows["volume_hm3"][0], rows["volume_hm3"][-1])]
    message = "the table does not reach from min_storage_hm3 to max_storage_hm3; level and area are held past its ends."
    warn_about(reading, GEOMETRY, short, "volume_hm3", message, "Add rows that cover the whole storage range.")
    for column in ("height_m", "area_km2"):
        level = [entry for entry, rows in surveyed if rows[column].n_unique() < rows.height]
        message = f"{column} stays level as volume rises."
        warn_about(reading, GEOMETRY, level, column, message, "It is used as given; check that this is intended.")


def _covers(entry: HydroEntry, first_hm3: float, last_hm3: float) -> bool:
    slack = _ROUNDING * entry.reservoir.max_storage_hm3
    return first_hm3 <= entry.reservoir.min_storage_hm3 + slack and last_hm3 >= entry.reservoir.max_storage_hm3 - slack


def _polynomial_forebay(reading: Reading, entry: HydroEntry, coefficients: Sequence[float]) -> Curve:
    low, high = sorted((entry.reservoir.min_storage_hm3, entry.reservoir.max_storage_hm3))
    curve = Curve.polynomial(coefficients, low, high)
    volumes = np.linspace(low, high, 101)
    levels = curve(volumes)
    fall = np.maximum.accumulate(levels) - levels
    if fall.max() > _ROUNDING * np.abs(levels).max():
        message = f"the level falls by {fall.max():.3g} m as storage rises to {volumes[fall.argmax()]:g} hm³."
        fix = "Give a polynomial in hm³, constant term first, that rises over the storage range."
        reading.problems.error(HYDROS, subject_of(entry), "forebay.coefficients", message, fix)
    return curve


def evaporation_by_stage(
    reading: Reading, entry: HydroEntry, reservoir: Reservoir
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Each stage's flow per km² of surface, and the volume around which the area is linearized."""
    if entry.evaporation is None or reservoir.broken:
        return (), ()
    if reservoir.area is None:
        message = f"evaporation needs the area of the reservoir, and {GEOMETRY} has no rows for this plant."
        reading.problems.error(
            HYDROS, subject_of(entry), "evaporation", message, "Add its rows, or remove evaporation."
        )
        return (), ()
    low, high = entry.reservoir.min_storage_hm3, entry.reservoir.max_storage_hm3
    volumes = entry.evaporation.reference_volumes_hm3 or ((low + high) / 2,) * 12
    outside = [volume for volume in volumes if not low - _ROUNDING * high <= volume <= high + _ROUNDING * high]
    if outside and low <= high:
        message = f"{outside[0]:g} hm³ is outside the storage range, {low:g} to {high:g}."
        field = "evaporation.reference_volumes_hm3"
        reading.problems.error(HYDROS, subject_of(entry), field, message, "Give volumes within that range.")
    periods = [_month_and_hours(reading, stage) for stage in reading.calendar.stages]
    depths_mm = entry.evaporation.coefficients_mm
    rates = tuple(depths_mm[month] / (_MM_KM2_PER_M3S_HOUR * hours) if hours else 0.0 for month, hours in periods)
    return rates, tuple(volumes[month] for month, _ in periods)


def _month_and_hours(reading: Reading, stage: StageTime) -> tuple[int, float]:
    """Which monthly depth applies (0 is January), and the hours over which it evaporates."""
    if reading.rules.evaporation_by_calendar_month:
        return stage.start.month - 1, 24.0 * monthrange(stage.start.year, stage.start.month)[1]
    return _month_of_season(reading.calendar, stage), stage.hours


def _month_of_season(calendar: Calendar, stage: StageTime) -> int:
    if calendar.cycle == "monthly":
        starts = (season.month_start for season in calendar.seasons if season.id == stage.season_id)
        return next(starts, stage.start.month) - 1
    if calendar.cycle is None and stage.season_id in range(12):
        return stage.season_id or 0
    return stage.start.month - 1
