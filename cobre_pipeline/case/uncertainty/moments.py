"""Loads and source availabilities: a mean and a deviation by stage, with no memory."""

from typing import NamedTuple

import numpy as np
import polars as pl

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.problems import numbered
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.settings.model import Scheme, Settings
from cobre_pipeline.case.system import Registry
from cobre_pipeline.case.uncertainty.external import read_external, takes_external_moments
from cobre_pipeline.case.uncertainty.model import LoadInputs, SourceInputs
from cobre_pipeline.case.uncertainty.tables import (
    by_stage,
    read_by_stage,
    refuse_entities,
    refuse_gaps,
    refuse_negative_deviation,
    refuse_rows,
)

_LOAD = "scenarios/load_seasonal_stats.parquet"
_LOAD_MOMENTS = Column("mean_mw", float), Column("std_mw", float)
_EXTERNAL_LOAD = "scenarios/external_load_scenarios.parquet"
_SOURCES = "scenarios/non_controllable_stats.parquet"
_EXTERNAL_SOURCES = "scenarios/external_ncs_scenarios.parquet"


class _Moments(NamedTuple):
    """NaN where the case says nothing."""

    mean: Floats
    std: Floats
    external: Floats | None


def load_stage_ids(reading: Reading) -> set[int]:
    keys = Column("bus_id", int, key=True), Column("stage_id", int, key=True)
    table = reading.files.table(_LOAD, (*keys, *_LOAD_MOMENTS))
    return set() if table is None else set(table["stage_id"].unique())


def read_load(reading: Reading, settings: Settings) -> LoadInputs:
    buses, stages = reading.system.buses, reading.calendar.stages
    table = read_by_stage(reading, _LOAD, "bus_id", buses, stages, *_LOAD_MOMENTS)
    refuse_negative_deviation(reading, _LOAD, table, "std_mw")
    fix = "A load is zero or more; model a net injection as a non-controllable source."
    refuse_rows(reading, _LOAD, table, "mean_mw", pl.col("mean_mw") < 0, fix)
    mean, std = (by_stage(table, column, len(stages), len(buses)) for column in ("mean_mw", "std_mw"))
    schemes = settings.training.sampling.load, settings.simulation.sampling.load
    mean, std, external = _with_external(
        reading, _LOAD, _EXTERNAL_LOAD, schemes, buses, ("bus_id", "value_mw"), mean, std
    )
    _refuse_range(reading, _EXTERNAL_LOAD, buses, "value_mw", external, np.inf, fix)

    unloaded = np.isnan(mean).all(axis=0)
    refuse_gaps(reading, _LOAD, buses, np.isnan(mean) & ~unloaded, "Give the bus a load at every stage, even if zero.")
    if unloaded.any():
        entity = numbered("bus", [buses.ids[bus] for bus in np.flatnonzero(unloaded)], "buses")
        fix = "Add rows, with zeros for a bus that only passes power on."
        reading.problems.warn(reading.files.shown(_LOAD), entity, "", "there are no rows, so the load is zero.", fix)
    mean, std = np.nan_to_num(mean), np.nan_to_num(std)
    if external is None:
        return LoadInputs(mean, std, std > 0)
    external = np.where(np.isnan(external), mean, external)
    return LoadInputs(mean, std, (std > 0) | (external != mean).any(axis=0), external)


def read_sources(reading: Reading, settings: Settings) -> tuple[SourceInputs, Bools]:
    """Also where, by [stage, source], the availability is given."""
    sources, stages = reading.system.sources, reading.calendar.stages
    table = read_by_stage(reading, _SOURCES, "ncs_id", sources, stages, Column("mean", float), Column("std", float))
    refuse_negative_deviation(reading, _SOURCES, table, "std")
    fix = "Availability is a share of the source's capacity, from 0 to 1."
    refuse_rows(reading, _SOURCES, table, "mean", ~pl.col("mean").is_between(0, 1), fix)
    mean, std = (by_stage(table, column, len(stages), len(sources)) for column in ("mean", "std"))
    schemes = settings.training.sampling.sources, settings.simulation.sampling.sources
    older = "external" in schemes and "value" in reading.files.column_names(_EXTERNAL_SOURCES)
    column = "value" if older else "availability_factor"
    mean, std, external = _with_external(
        reading, _SOURCES, _EXTERNAL_SOURCES, schemes, sources, ("ncs_id", column), mean, std
    )
    _refuse_range(reading, _EXTERNAL_SOURCES, sources, column, external, 1.0, fix)

    given = np.isfinite(mean)
    mean, std = np.nan_to_num(mean, nan=1.0), np.nan_to_num(std)
    if external is None:
        return SourceInputs(mean, std), given
    return SourceInputs(mean, std, np.where(np.isnan(external), mean, external)), given | np.isfinite(external[0])


def _with_external(
    reading: Reading,
    statistics: str,
    name: str,
    schemes: tuple[Scheme, Scheme],
    registry: Registry,
    columns: tuple[str, str],
    mean: Floats,
    std: Floats,
) -> _Moments:
    """Training on external series takes its openings from their mean and deviation."""
    external = read_external(reading, name, schemes, registry, columns, np.nansum(std, axis=0) == 0)
    if external is None or schemes[0] != "external":
        return _Moments(mean, std, external)
    given, offsets = np.isfinite(external[0]), external - external[0]
    given &= takes_external_moments(reading, statistics, registry, (given & np.isfinite(mean)).any(axis=0))
    return _Moments(
        np.where(given, external[0] + offsets.mean(axis=0), mean), np.where(given, offsets.std(axis=0), std), external
    )


def _refuse_range(
    reading: Reading, name: str, registry: Registry, column: str, values: Floats | None, most: float, fix: str
) -> None:
    if values is not None:
        outside = (values < 0) | (values > most)
        faults = {
            int(entity): f"a value is {values[..., entity][outside[..., entity]][0]}."
            for entity in np.flatnonzero(outside.any(axis=(0, 1)))
        }
        refuse_entities(reading, name, registry, column, faults, fix)
