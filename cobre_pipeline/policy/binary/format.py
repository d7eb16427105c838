"""The tables of a binary policy, as far as they are read or written here."""

from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

from flatbuffers import number_types as types

from cobre_pipeline.arrays import Floats, Ints

MANIFEST = "manifest.bin"
IDENTIFIER = b"CBVF"
VERSION = 4
NO_DATE = -(2**31)
SHARED = -1  # in place of the node of a pool that several leaves share
CYCLES = {0: "monthly", 1: "weekly", 2: "custom"}
NO_CYCLE = 255


class Field(NamedTuple):
    id: int
    type: Any = None  # of a scalar; None for a string, a vector or a table
    default: int = 0


class ManifestTable:
    format_version = Field(0, types.Uint32Flags)
    software_version = Field(1)
    created_at = Field(2)
    num_stages = Field(3, types.Uint32Flags)
    n_pools = Field(4, types.Uint32Flags)
    nodes = Field(5)
    edges = Field(6)
    completed_iterations = Field(7, types.Uint32Flags)
    final_lower_bound = Field(8, types.Float64Flags)
    cost_scale_factor = Field(18, types.Float64Flags)
    seasons = Field(19)
    software = Field(20)
    lower_bound_history = Field(21)


class NodeTable:
    id = Field(0, types.Int32Flags)
    stage_id = Field(1, types.Int32Flags)
    pool_id = Field(2, types.Uint32Flags)


class EdgeTable:
    source_id = Field(0, types.Int32Flags)
    target_id = Field(1, types.Int32Flags)
    probability = Field(2, types.Float64Flags)


class SeasonsTable:
    cycle = Field(0, types.Uint8Flags, NO_CYCLE)
    n_seasons = Field(1, types.Uint32Flags)
    hydro_orders = Field(2)


class OrdersTable:
    hydro_id = Field(0, types.Int32Flags)
    orders = Field(1)


class PoolTable:
    id = Field(0, types.Uint32Flags)
    state_dimension = Field(1, types.Uint32Flags)
    capacity = Field(2, types.Uint32Flags)
    cuts = Field(4)
    cut_count = Field(6, types.Uint32Flags)
    slots = Field(7)
    cost_scale_factor = Field(8, types.Float64Flags)
    node_id = Field(9, types.Int32Flags, SHARED)
    stage_id = Field(10, types.Int32Flags, -1)
    priced_state_date = Field(11, types.Int32Flags, NO_DATE)


class CutTable:
    slot_index = Field(1, types.Uint32Flags)
    iteration = Field(2, types.Uint32Flags)
    intercept = Field(4, types.Float64Flags)
    coefficients = Field(5)
    is_active = Field(6, types.BoolFlags)


class SlotTable:
    type = Field(0, types.Int8Flags)
    entity_id = Field(1, types.Int32Flags)
    subindex = Field(2, types.Uint32Flags)
    was_active = Field(3, types.BoolFlags)
    reference_date = Field(6, types.Int32Flags, NO_DATE)
    interval_start = Field(7, types.Int32Flags, NO_DATE)
    interval_end = Field(8, types.Int32Flags, NO_DATE)


class SlotType(IntEnum):
    STORAGE = 0
    INFLOW_LAG = 1
    COMMITMENT = 2
    TRANSIT = 3  # by receiving plant


class Slot(NamedTuple):
    """One coordinate of the state."""

    type: SlotType
    entity_id: int
    subindex: int = 0
    start: date | None = None  # of a lag's period, a delivery or an arrival
    end: date | None = None  # of a delivery or an arrival


class PoolNode(NamedTuple):
    id: int
    stage_id: int
    pool_id: int


@dataclass(frozen=True)
class Pool:
    """future cost = max(0, intercepts + coefficients·state), in the money of the day that it prices."""

    id: int
    node_id: int
    stage_id: int
    priced_on: date
    slots: tuple[Slot, ...]
    intercepts: Floats
    coefficients: Floats  # [cut, slot]
    iterations: Ints


def pool_path(directory: Path, pool_id: int) -> Path:
    return directory / "cuts" / f"{pool_id:03d}.bin"
