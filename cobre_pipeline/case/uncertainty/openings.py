"""Given openings, and the order of the entities in their noise vectors."""

from datetime import date

import numpy as np
import polars as pl

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.files.messages import report_rows
from cobre_pipeline.case.files.tables.columns import Column, with_positions
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.resolving.resolver import Resolver
from cobre_pipeline.case.settings.model import ScenarioSettings
from cobre_pipeline.case.uncertainty.tables import refuse_rows, warn_unused

_OPENINGS = "scenarios/noise_openings.parquet"


def noise_members(reading: Resolver, noisy_buses: Bools, noisy_sources: Bools) -> Ints:
    """All hydros, then the buses and sources that are flagged, by [stage, entity], at any stage."""
    first_bus = len(reading.system.hydros)
    first_source = first_bus + len(reading.system.buses)
    members = (
        _hydro_order(reading),
        first_bus + np.flatnonzero(noisy_buses.any(axis=0)),
        first_source + np.flatnonzero(noisy_sources.any(axis=0)),
    )
    return np.concatenate(members)


def _hydro_order(reading: Resolver) -> Ints:
    """The newer formats number plants by operational start date, then id; buses and sources go by id alone."""
    started = [hydro.operational_start_date or date.min for hydro in reading.inventory.hydros]
    return np.argsort(np.array(started, dtype="datetime64[D]"), kind="stable")


def read_openings(reading: Reading, settings: ScenarioSettings, width: int, needed: int) -> tuple[Floats, ...] | None:
    """Noise vectors have `width` entries; a file may stop after the first `needed`, as the others cannot vary."""
    if not settings.openings_from_file:
        fix = 'Set training.scenario_source.openings to {"source": "file"} in config.json, or remove the file.'
        warn_unused(reading, _OPENINGS, "the openings are generated", fix)
        return None
    keys = [Column(name, int, key=True) for name in ("stage_id", "opening_index", "entity_index")]
    table = reading.files.table(_OPENINGS, [*keys, Column("value", float)], required=True)
    if table is None:
        return None
    file, stage_ids = reading.files.shown(_OPENINGS), [stage.id for stage in reading.calendar.stages]
    table = with_positions(table, "stage_id", stage_ids, reading.problems, file, reading.dropped_stage_ids)
    counts = np.array(settings.openings)
    table = table.with_columns(count=counts[table["stage"].to_numpy()])
    surplus = table.filter(~pl.col("opening_index").is_between(0, pl.col("count") - 1)).unique(
        "stage", maintain_order=True
    )
    message = "there is an opening {opening_index}, but stages.json gives the stage {count}, numbered from 0."
    faulty = report_rows(reading.problems, file, surplus, "opening_index", message, "Make the two files agree.")
    layout = f"Each opening has {width} entries, from 0: hydros, buses with a deviation, then sources with statistics."
    faulty |= refuse_rows(
        reading, _OPENINGS, table, "entity_index", ~pl.col("entity_index").is_between(0, width - 1), layout
    )
    if faulty:
        return None
    stage, opening, entity = (table[column].to_numpy() for column in ("stage", "opening_index", "entity_index"))
    expected = counts * (needed if entity.max(initial=-1) < needed else width)
    tally = pl.DataFrame({"stage_id": stage_ids, "found": np.bincount(stage, minlength=len(counts)), "due": expected})
    message = "the stage has {found} values where its openings need {due}."
    if report_rows(reading.problems, file, tally.filter(pl.col("found") != pl.col("due")), "value", message, layout):
        return None
    noise = np.zeros((counts.sum(), width))
    starts = np.cumsum(counts) - counts
    noise[starts[stage] + opening, entity] = table["value"].to_numpy()
    return tuple(np.split(noise, starts[1:]))
