"""Buses: their load factors, and the price of a deficit or an excess."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.equipment.base import NO_BLOCKS, NO_VALUES, Equipment, ReadEarlier
from cobre_pipeline.case.equipment.entries import BlockFactor, Entity
from cobre_pipeline.case.files.documents.fields import Id
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.files.messages import report_rows
from cobre_pipeline.case.resolving.inventory import Kind
from cobre_pipeline.case.resolving.overrides import Sparse
from cobre_pipeline.case.resolving.penalties_schema import DeficitSegments, deficit_faults
from cobre_pipeline.case.resolving.resolver import Resolver, padded


class BusEntry(Entity):
    deficit_segments: DeficitSegments | None = None


class LoadFactors(Document):
    bus_id: Id
    stage_id: Id
    block_factors: tuple[BlockFactor, ...]


class LoadFactorsFile(Document):
    load_factors: tuple[LoadFactors, ...]


_SEGMENT = "segment_index"
FACTORS = Sparse("scenarios/load_factors.json", "bus_id", by_block={"factor": None}, document=LoadFactorsFile)
PENALTIES = Sparse(
    "constraints/penalty_overrides_bus.parquet", "bus_id", by_stage={"excess_cost": None}, defaults="bus"
)
DEFICIT_DEPTHS = Sparse(
    "constraints/penalty_overrides_bus_deficit.parquet",
    "bus_id",
    by_block={"depth_mw": "deficit_segments.depth_mw"},
    part_column=_SEGMENT,
)
BUS = Kind(
    name="buses",
    noun="bus",
    file="system/buses.json",
    key="buses",
    model=BusEntry,
    required=True,
    tables=(PENALTIES, DEFICIT_DEPTHS, FACTORS),
    faults=lambda bus: deficit_faults(bus.deficit_segments or ()),
)


@dataclass(frozen=True)
class Buses(Equipment):
    load_factor: Floats  # [bus, block], times the stage's realized load
    deficit_depth_mw: Floats  # [bus, block, segment]; inf for the last, 0 for padding
    deficit_cost_per_mwh: Floats  # [bus, segment]
    excess_cost_per_mwh: Floats  # [bus]

    kind = BUS

    @classmethod
    def read(cls, case: Resolver, earlier: ReadEarlier) -> list[Self]:
        registry, defaults = case.system.buses, case.penalties.bus
        curves = [bus.deficit_segments or defaults.deficit_segments for bus in case.inventory[BUS]]
        depth_mw = _deficit_depths(case, curves)
        cost = padded([[segment.cost for segment in curve] for curve in curves])
        factor = case.overrides(FACTORS, registry).by_slot("factor", np.ones(len(registry)))
        excess = case.overrides(PENALTIES, registry).by_stage(
            "excess_cost", np.full(len(registry), defaults.excess_cost)
        )
        return [cls(factor[:, slots], depth_mw[:, slots], cost, excess[:, stage]) for stage, slots in case.spans]

    @classmethod
    def none(cls) -> Self:
        return cls(NO_BLOCKS, NO_BLOCKS[..., None], NO_BLOCKS, NO_VALUES)


def _deficit_depths(case: Resolver, curves: Sequence[DeficitSegments]) -> Floats:
    """[bus, slot, segment]. The table sets depths only; the costs stay those of the bus's curve."""
    declared = padded([[np.inf if s.depth_mw is None else s.depth_mw for s in curve] for curve in curves])
    table = case.overrides(DEFICIT_DEPTHS, case.system.buses)
    if table.rows is not None:
        segments = pl.Series([len(curve) for curve in curves], dtype=pl.Int64).gather(table.rows["entity"])
        _check_whole_curves(case, table.file, table.rows.with_columns(segments=segments, last=segments - 1))
    return np.stack([table.of_part(at).by_slot("depth_mw", depth) for at, depth in enumerate(declared.T)], axis=-1)


def _check_whole_curves(case: Resolver, file: str, rows: pl.DataFrame) -> None:
    """Each bus, stage and block that the table names lists every segment once, and only the last has no depth."""
    curve, segment, is_open = ("entity", "stage", "block_id"), pl.col(_SEGMENT), pl.col("depth_mw").is_null()
    exists, is_last = segment.is_between(0, pl.col("last")), segment == pl.col("last")
    is_first_row = pl.struct(curve).is_first_distinct()
    for faulty, field, message, fix in (
        (
            ~exists,
            _SEGMENT,
            "the bus has no deficit segment {segment_index}.",
            "Count the segments of its curve from 0.",
        ),
        (
            is_first_row & (segment.filter(exists).n_unique().over(curve) < pl.col("segments")),
            _SEGMENT,
            "the bus has {segments} deficit segments, and not all are listed for this stage and block.",
            "Give a row for each segment, the last with an empty depth_mw.",
        ),
        (
            is_last & is_open & ~pl.struct(*curve, _SEGMENT).is_first_distinct(),
            _SEGMENT,
            "this is given more than once for the same stage and block.",
            "Keep one of the rows.",
        ),
        (
            exists & (is_last != is_open),
            "depth_mw",
            "the last segment, and only the last, must have no depth limit.",
            "Leave depth_mw empty for the last segment, and give 0 or more for the others.",
        ),
    ):
        report_rows(case.problems, file, rows.filter(faulty), field, message, fix)
