"""Hydro limits that are step functions of the storage at the start of the stage.

A simulation knows that storage, and so the step. Training needs a cost that is convex in it, and takes the closest
lines that no step crosses: the concave envelope of a maximum, the convex envelope of a minimum. That is a relaxation,
so the bound holds, and water keeps its value wherever the rule lets it be used.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.hydro.model import Hydros, SteppedLimit, StorageStep

_ON_BREAKPOINT = 1 + 1e-9  # a storage that the solver leaves a rounding error under a breakpoint is on it
_NARROWEST = 1e-6  # of the storage range; a line over less would be too steep for the solver, and is left out


@dataclass(frozen=True)
class Envelope:
    """Lines: the limit is intercept + slope × storage."""

    hydro: Ints
    intercept_m3s: Floats
    slope_m3s_per_hm3: Floats

    def covers(self, plants: int) -> Bools:
        return np.isin(np.arange(plants), self.hydro)


def steps_at(hydros: Hydros, storage_hm3: Floats) -> tuple[int, ...]:
    """The step that each rule is on."""
    return tuple(step_at(rule, storage_hm3[rule.hydro]) for rule in hydros.steps)


def with_steps(hydros: Hydros, steps: Sequence[int] | None = None) -> Hydros:
    """Fold each rule into its plant's limit, on the step given. For training it is the loosest, and the rules stay."""
    for at, rule in enumerate(hydros.steps):
        tighter, looser = (np.maximum, np.minimum) if rule.limit.startswith("min") else (np.minimum, np.maximum)
        value = looser.reduce(_reachable(rule)[1]) if steps is None else rule.value_m3s[steps[at]]
        limit = getattr(hydros, rule.limit).copy()
        limit[rule.hydro] = tighter(limit[rule.hydro], value)
        hydros = replace(hydros, **{rule.limit: limit})
    return hydros if steps is None else replace(hydros, steps=())


def envelope(hydros: Hydros, limit: SteppedLimit, plant_limit_m3s: Floats) -> Envelope:
    """Of the rules on `limit`. No step counts as looser than `plant_limit_m3s`, which is by plant and block."""
    sign, lines = -1.0 if limit.startswith("min") else 1.0, []
    for rule in (rule for rule in hydros.steps if rule.limit == limit):
        edges, values = _reachable(rule)
        values = np.minimum(sign * values, (sign * plant_limit_m3s[rule.hydro]).max())
        if not np.isfinite(values).all():
            continue  # no line lies above a step that has no limit
        heights = np.maximum(np.append(values[0], values), np.append(values, values[-1]))
        for (start, low), (end, high) in pairwise(_upper_hull(edges, heights)):
            if high != low and end - start > _NARROWEST * (edges[-1] - edges[0]):
                slope = (high - low) / (end - start)
                lines.append((rule.hydro, sign * (low - slope * start), sign * slope))
    hydro, intercept, slope = np.array(lines).reshape(-1, 3).T
    return Envelope(hydro.astype(np.int64), intercept, slope)


def step_at(rule: StorageStep, storage_hm3: float) -> int:
    return int(np.searchsorted(rule.from_storage_hm3[1:], storage_hm3 * _ON_BREAKPOINT, side="right"))


def next_looser_step(rule: StorageStep, storage_hm3: float) -> float | None:
    """The least storage above this one at which the rule asks for less."""
    now, sign = step_at(rule, storage_hm3), -1.0 if rule.limit.startswith("min") else 1.0
    looser = rule.from_storage_hm3[now:][sign * rule.value_m3s[now:] > sign * rule.value_m3s[now]]
    return float(looser[0]) if len(looser) else None


def _reachable(rule: StorageStep) -> tuple[Floats, Floats]:
    """The edges and the values of the steps that the reservoir can be on."""
    least, most = rule.storage_range_hm3
    first, last = step_at(rule, least), step_at(rule, most)
    edges = np.clip([least, *rule.from_storage_hm3[first + 1 : last + 1], most], least, most)
    return edges, rule.value_m3s[first : last + 1]


def _upper_hull(xs: Floats, ys: Floats) -> list[tuple[float, float]]:
    """The corners of the least concave function above these points, whose `xs` ascend."""
    hull: list[tuple[float, float]] = []
    for x, y in zip(xs.tolist(), ys.tolist(), strict=True):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) > (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull
