"""A binary policy's nodes and pools, checked."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.policy.binary.buffer import CheckedTable, Malformed
from cobre_pipeline.policy.binary.format import (
    CYCLES,
    MANIFEST,
    NO_DATE,
    VERSION,
    CutTable,
    ManifestTable,
    NodeTable,
    Pool,
    PoolNode,
    PoolTable,
    SeasonsTable,
    Slot,
    SlotTable,
    SlotType,
    pool_path,
)

_DEEPEST_LAG = 120  # ten years of months; the study has to carry every lag up to the deepest
_LARGEST_VALUE = 1e20  # the solver takes anything above this as infinite


@dataclass(frozen=True)
class BinaryPolicy:
    cycle: str | None
    nodes: tuple[PoolNode, ...]  # a policy that serves only as a boundary may list none
    pools: tuple[Pool, ...]


def pool_files(directory: Path) -> list[Path]:
    return sorted(path for path in directory.glob("cuts/*.bin") if path.stem.isdecimal())


def read_binary(directory: Path, ending: date | None = None) -> BinaryPolicy:
    """With `ending`, only the pools that price that day, and the others may be missing."""
    with _opened(directory / MANIFEST) as manifest:
        if (version := manifest.scalar(ManifestTable.format_version)) != VERSION:
            message = f"the policy has binary format {version}, and only {VERSION}, of Novomodelo 0.23, can be read."
            raise CaseError([Problem(str(directory / MANIFEST), "", "", message, "Write it with Novomodelo 0.23.")])
        seasons = manifest.table(ManifestTable.seasons)
        cycle = CYCLES.get(seasons.scalar(SeasonsTable.cycle)) if seasons else None
        fields = NodeTable.id, NodeTable.stage_id, NodeTable.pool_id
        nodes = tuple(PoolNode(*map(node.scalar, fields)) for node in manifest.tables(ManifestTable.nodes))
    paths = set(pool_files(directory))
    if ending is None:
        paths |= {pool_path(directory, node.pool_id) for node in nodes}
    pools = []
    for path in sorted(paths):
        with _opened(path) as table:
            priced_on = _date(table.scalar(PoolTable.priced_state_date))
            if priced_on is None:
                raise Malformed("it does not say which day its cuts price")
            if ending in (None, priced_on):
                pools.append(_pool(table, int(path.stem), priced_on))
    return BinaryPolicy(cycle, nodes, tuple(pools))


@contextmanager
def _opened(path: Path) -> Iterator[CheckedTable]:
    try:
        yield CheckedTable.root(path)
    except (Malformed, OSError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        fix = "Copy the policy again, or have its study write it anew."
        raise CaseError([Problem(str(path), "", "", f"the policy cannot be read: {reason}.", fix)]) from None


def _pool(table: CheckedTable, pool_id: int, priced_on: date) -> Pool:
    slots, cuts = tuple(map(_slot, table.tables(PoolTable.slots))), table.tables(PoolTable.cuts)
    # The state may be larger than what the cuts name: the peer can leave the lags out of them.
    if len(slots) > (dimension := table.scalar(PoolTable.state_dimension)):
        raise Malformed(f"it claims a state of {dimension:,} values, and names {len(slots):,}")
    if len({slot[:3] for slot in slots}) < len(slots):
        raise Malformed("it names one part of the state twice")
    if len(cuts) != (count := table.scalar(PoolTable.cut_count)):
        raise Malformed(f"it claims {count:,} cuts, and holds {len(cuts):,}")
    # Cuts that all point to one list of coefficients could otherwise fill the memory from a small file.
    if 8 * len(cuts) * len(slots) > table.file_bytes:
        raise Malformed(f"{len(cuts):,} cuts on {len(slots):,} values do not fit in it")
    scale = table.scalar(PoolTable.cost_scale_factor)
    if not 0 < scale < _LARGEST_VALUE:
        raise Malformed(f"its cost scale is {scale:g}")
    active = [cut for cut in cuts if cut.scalar(CutTable.is_active)]
    values = np.empty((len(active), 1 + len(slots)))
    for row, cut in zip(values, active, strict=True):
        coefficients = cut.floats(CutTable.coefficients)
        if len(coefficients) != len(slots):
            raise Malformed(f"a cut has {len(coefficients):,} coefficients for a state of {len(slots):,} values")
        row[0], row[1:] = cut.scalar(CutTable.intercept), coefficients
    with np.errstate(over="ignore", invalid="ignore"):
        values *= scale
        if not (np.abs(values) < _LARGEST_VALUE).all():
            raise Malformed("a cut holds a value that is not a number, or is far too large for a cost")
    iterations = np.array([cut.scalar(CutTable.iteration) for cut in active], dtype=np.int64)
    node_id, stage_id = table.scalar(PoolTable.node_id), table.scalar(PoolTable.stage_id)
    return Pool(pool_id, node_id, stage_id, priced_on, slots, values[:, 0], values[:, 1:], iterations)


def _slot(table: CheckedTable) -> Slot:
    code, entity_id, subindex = map(table.scalar, (SlotTable.type, SlotTable.entity_id, SlotTable.subindex))
    if not min(SlotType) <= code <= max(SlotType):
        raise Malformed(f"its state has a part of unknown type {code}")
    if code == SlotType.STORAGE:
        return Slot(SlotType.STORAGE, entity_id)
    if code == SlotType.INFLOW_LAG:
        if not 1 <= subindex <= _DEEPEST_LAG:
            raise Malformed(f"hydro {entity_id} has inflow lag {subindex:,}, outside 1 to {_DEEPEST_LAG}")
        return Slot(SlotType.INFLOW_LAG, entity_id, subindex, _date(table.scalar(SlotTable.reference_date)))
    start, end = _date(table.scalar(SlotTable.interval_start)), _date(table.scalar(SlotTable.interval_end))
    if start and not (end and start < end):
        raise Malformed(f"a period of plant {entity_id} that starts on {start} has no later end")
    return Slot(SlotType(code), entity_id, subindex, start, end)


def _date(number: int) -> date | None:
    """From YYYYMMDD."""
    if number == NO_DATE:
        return None
    try:
        return date(number // 10_000, number // 100 % 100, number % 100)
    except ValueError:
        raise Malformed(f"{number} is not a date") from None
