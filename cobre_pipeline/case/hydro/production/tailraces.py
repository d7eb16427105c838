"""Tailrace levels: a plant's own curve, its backwater families, and the flows that drive them."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

from numpy.polynomial.polynomial import polyval

from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.hydro.curves import Curve
from cobre_pipeline.case.hydro.plant import TailraceFlow
from cobre_pipeline.case.hydro.production.common import HYDROS, TAILRACES, hydro_table, refuse_negative, subject_of
from cobre_pipeline.case.hydro.schema import HydroEntry, Influence, Polynomial
from cobre_pipeline.case.problems import Subject
from cobre_pipeline.case.resolving.reading import Reading

Row = Mapping[str, Any]

_LEVEL = "downstream_reference_level_m"
_COEFFICIENTS = tuple(f"coefficient_{power}" for power in range(5))
_COLUMNS = (
    Column("family_id", int, key=True),
    Column(_LEVEL, float, required=False),
    Column("segment_id", int, key=True),
    *(Column(name, float) for name in ("outflow_min_m3s", "outflow_max_m3s", *_COEFFICIENTS)),
)
# How far consecutive segments may be apart in flow, and in level (absolute, relative).
_GAP_M3S, _STEP_M, _STEP_SHARE = 1e-6, 1e-3, 1e-4


@dataclass(frozen=True)
class Families:
    """Tailrace curves by the level of the reservoir downstream, ascending."""

    levels_m: tuple[float, ...]
    curves: tuple[Curve, ...]

    def at(self, downstream_level_m: float | None) -> Curve:
        """Interpolated, never extrapolated. Without a level there is no backwater: the lowest family."""
        above = 0 if downstream_level_m is None else bisect_right(self.levels_m, downstream_level_m)
        if downstream_level_m is None or above in (0, len(self.curves)):
            return self.curves[max(above - 1, 0)]
        low, high = self.levels_m[above - 1], self.levels_m[above]
        return self.curves[above - 1].blend(self.curves[above], (downstream_level_m - low) / (high - low))


def declared_tailrace(reading: Reading, entry: HydroEntry) -> Curve | None:
    if entry.tailrace is None:
        return None
    if isinstance(entry.tailrace, Polynomial):
        return Curve.polynomial(entry.tailrace.coefficients).never_falling()
    points = sorted((point.outflow_m3s, point.height_m) for point in entry.tailrace.points)
    if len(dict(points)) < len(points):
        message, fix = "two points have the same outflow_m3s.", "Give each flow once."
        reading.problems.error(HYDROS, subject_of(entry), "tailrace.points", message, fix)
    flows, levels = zip(*dict(points).items(), strict=True)
    return Curve.table(flows, levels).never_falling()


def tailrace_flow(reading: Reading, entry: HydroEntry) -> TailraceFlow:
    given = entry.tailrace_flow
    if given is None:
        return TailraceFlow()
    if any(influence.hydro_id == entry.id for influence in given.outflow_influences):
        field, fix = "tailrace_flow.outflow_influences", "Weigh the plant's own outflow with own_outflow_factor."
        reading.problems.error(HYDROS, subject_of(entry), field, "the plant names itself.", fix)
    return TailraceFlow(
        1.0 if given.own_outflow_factor is None else given.own_outflow_factor,
        _influences(reading, entry, "outflow_influences", given.outflow_influences),
        _influences(reading, entry, "incremental_inflow_influences", given.incremental_inflow_influences),
    )


def _influences(
    reading: Reading, entry: HydroEntry, key: str, influences: Sequence[Influence]
) -> tuple[tuple[int, float], ...]:
    factors: dict[int, float] = {}
    place = HYDROS, subject_of(entry), f"tailrace_flow.{key}"
    for influence in influences:
        if influence.hydro_id not in reading.system.hydros.position:
            reading.problems.unknown_id(*place, Subject("hydro", influence.hydro_id), "Correct the id.")
        elif influence.hydro_id in factors:
            reading.problems.error(*place, f"hydro {influence.hydro_id} is listed twice.", "List it once.")
        factors[influence.hydro_id] = influence.factor
    return tuple(sorted(factors.items()))


def read_families(reading: Reading, entries: Sequence[HydroEntry]) -> dict[int, Families]:
    table = hydro_table(reading, TAILRACES, _COLUMNS)
    if table is None:
        return {}
    refuse_negative(reading, TAILRACES, table, ("outflow_min_m3s",))
    rows = table.sort("hydro_id", "family_id", "outflow_min_m3s", "outflow_max_m3s").iter_rows(named=True)
    by_id = {hydro_id: list(group) for hydro_id, group in groupby(rows, itemgetter("hydro_id"))}
    return {entry.id: _families(reading, entry, by_id[entry.id]) for entry in entries if entry.id in by_id}


def _families(reading: Reading, entry: HydroEntry, rows: Sequence[Row]) -> Families:
    families = [list(segments) for _, segments in groupby(rows, itemgetter("family_id"))]
    by_level: dict[float, Curve] = {}
    for segments in families:
        level = segments[0][_LEVEL]
        if any(segment[_LEVEL] != level for segment in segments):
            _refuse(reading, entry, segments[0], _LEVEL, "its segments differ.", "Give one level for the family.")
        elif len(families) > 1 and (level is None or level in by_level):
            message = "the level is empty." if level is None else f"another family also has the level {level}."
            _refuse(reading, entry, segments[0], _LEVEL, message, "Give each family of a plant a level of its own.")
        by_level[level or 0.0] = _joined(reading, entry, segments)
    levels = tuple(sorted(by_level))
    return Families(levels, tuple(by_level[level] for level in levels))


def _joined(reading: Reading, entry: HydroEntry, segments: Sequence[Row]) -> Curve:
    pieces = tuple(tuple(segment[name] for name in _COEFFICIENTS) for segment in segments)
    for segment in segments:
        if segment["outflow_max_m3s"] < segment["outflow_min_m3s"]:
            message = f"{segment['outflow_max_m3s']} is below outflow_min_m3s."
            _refuse(reading, entry, segment, "outflow_max_m3s", message, "Give the segment's ends in order.")
    for (before, left), (after, right) in pairwise(zip(segments, pieces, strict=True)):
        end, start = before["outflow_max_m3s"], after["outflow_min_m3s"]
        level, next_level = float(polyval(start, left)), float(polyval(start, right))
        if abs(start - end) > _GAP_M3S:
            message = f"the segment starts at {start} m³/s but the one before it ends at {end}."
            _refuse(reading, entry, after, "outflow_min_m3s", message, "Make consecutive segments meet.")
        elif abs(level - next_level) > max(_STEP_M, _STEP_SHARE * max(abs(level), abs(next_level))):
            message = f"the level jumps from {level:.3f} to {next_level:.3f} m at {start} m³/s."
            _refuse(reading, entry, after, "coefficient_0", message, "Make segments agree where they meet.")
    breaks = sorted((*(segment["outflow_min_m3s"] for segment in segments), segments[-1]["outflow_max_m3s"]))
    return Curve(tuple(breaks), pieces).never_falling()


def _refuse(reading: Reading, entry: HydroEntry, row: Row, field: str, message: str, fix: str) -> None:
    place = subject_of(entry, f"family {row['family_id']}, row {row['row']}")
    reading.problems.error(reading.files.shown(TAILRACES), place, field, message, fix)
