"""Writing the files of a binary policy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path

import flatbuffers
import numpy as np

from cobre_pipeline.policy.binary.format import (
    CYCLES,
    IDENTIFIER,
    MANIFEST,
    NO_CYCLE,
    NO_DATE,
    VERSION,
    CutTable,
    EdgeTable,
    Field,
    ManifestTable,
    NodeTable,
    OrdersTable,
    Pool,
    PoolNode,
    PoolTable,
    SeasonsTable,
    Slot,
    SlotTable,
    SlotType,
    pool_path,
)

SOFTWARE = "cobre-pipeline"


@dataclass(frozen=True)
class Manifest:
    nodes: Sequence[PoolNode]
    edges: Sequence[tuple[int, int, float]]  # source node, target node and probability
    cycle: str | None
    seasons: int
    orders: Mapping[int, Sequence[int]]  # of the inflow model, by hydro id and season
    lower_bounds: Sequence[float] = ()  # by iteration


def write_manifest(manifest: Manifest, directory: Path) -> None:
    out = _Builder()
    node_fields = NodeTable.id, NodeTable.stage_id, NodeTable.pool_id
    edge_fields = EdgeTable.source_id, EdgeTable.target_id, EdgeTable.probability
    orders = [
        out.table((OrdersTable.hydro_id, hydro), (OrdersTable.orders, out.numbers(by_season, "<u4")))
        for hydro, by_season in sorted(manifest.orders.items())
    ]
    seasons = out.table(
        (SeasonsTable.cycle, next((code for code, name in CYCLES.items() if name == manifest.cycle), NO_CYCLE)),
        (SeasonsTable.n_seasons, manifest.seasons),
        (SeasonsTable.hydro_orders, out.tables(orders)),
    )
    out.finish(
        directory / MANIFEST,
        (ManifestTable.format_version, VERSION),
        (ManifestTable.software, out.text(SOFTWARE)),
        (ManifestTable.software_version, out.text(version(SOFTWARE))),
        (ManifestTable.created_at, out.text(datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"))),
        (ManifestTable.num_stages, len({node.stage_id for node in manifest.nodes})),
        (ManifestTable.n_pools, len({node.pool_id for node in manifest.nodes})),
        (ManifestTable.nodes, out.tables([out.table(*zip(node_fields, n, strict=True)) for n in manifest.nodes])),
        (ManifestTable.edges, out.tables([out.table(*zip(edge_fields, e, strict=True)) for e in manifest.edges])),
        (ManifestTable.seasons, seasons),
        (ManifestTable.cost_scale_factor, 1.0),
        (ManifestTable.completed_iterations, len(manifest.lower_bounds)),
        (ManifestTable.final_lower_bound, manifest.lower_bounds[-1] if manifest.lower_bounds else 0.0),
        (ManifestTable.lower_bound_history, out.numbers(manifest.lower_bounds, "<f8")),
    )


def write_pool(pool: Pool, directory: Path) -> None:
    out = _Builder(pool.coefficients.nbytes)
    cuts = [
        out.table(
            (CutTable.slot_index, index),
            (CutTable.iteration, int(pool.iterations[index])),
            (CutTable.intercept, float(pool.intercepts[index])),
            (CutTable.coefficients, out.numbers(pool.coefficients[index], "<f8")),
            (CutTable.is_active, True),
        )
        for index in range(len(pool.intercepts))
    ]
    out.finish(
        pool_path(directory, pool.id),
        (PoolTable.id, pool.id),
        (PoolTable.state_dimension, len(pool.slots)),
        (PoolTable.capacity, len(cuts)),
        (PoolTable.cuts, out.tables(cuts)),
        (PoolTable.cut_count, len(cuts)),
        (PoolTable.slots, out.tables([_slot(out, slot) for slot in pool.slots])),
        (PoolTable.cost_scale_factor, 1.0),
        (PoolTable.node_id, pool.node_id),
        (PoolTable.stage_id, pool.stage_id),
        (PoolTable.priced_state_date, _number(pool.priced_on)),
    )


def _slot(out: "_Builder", slot: Slot) -> int:
    is_lag = slot.type == SlotType.INFLOW_LAG
    return out.table(
        (SlotTable.type, int(slot.type)),
        (SlotTable.entity_id, slot.entity_id),
        (SlotTable.subindex, slot.subindex),
        (SlotTable.was_active, True),
        (SlotTable.reference_date, _number(slot.start if is_lag else None)),
        (SlotTable.interval_start, _number(None if is_lag else slot.start)),
        (SlotTable.interval_end, _number(None if is_lag else slot.end)),
    )


def _number(day: date | None) -> int:
    return day.year * 10_000 + day.month * 100 + day.day if day else NO_DATE


class _Builder:
    """Each method adds one object to the buffer and returns its offset."""

    def __init__(self, expected_bytes: int = 0) -> None:
        self._builder = flatbuffers.Builder(expected_bytes + 1024)

    def table(self, *fields: tuple[Field, float]) -> int:
        """Defaults are written out too, since the peer's differ from the format's for some fields."""
        builder = self._builder
        builder.StartObject(1 + max(field.id for field, _ in fields))
        for field, value in fields:
            if field.type is None:
                builder.PrependUOffsetTRelative(value)
            else:
                builder.Prepend(field.type, value)
            builder.Slot(field.id)
        return int(builder.EndObject())

    def tables(self, offsets: Sequence[int]) -> int:
        self._builder.StartVector(4, len(offsets), 4)
        for offset in reversed(offsets):
            self._builder.PrependUOffsetTRelative(offset)
        return int(self._builder.EndVector())

    def numbers(self, values: Sequence[float], dtype: str) -> int:
        return int(self._builder.CreateNumpyVector(np.asarray(values, dtype=dtype)))

    def text(self, value: str) -> int:
        return int(self._builder.CreateString(value))

    def finish(self, path: Path, *root: tuple[Field, float]) -> None:
        self._builder.Finish(self.table(*root), IDENTIFIER)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self._builder.Output())
