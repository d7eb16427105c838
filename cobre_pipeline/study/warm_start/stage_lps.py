"""Proving that a stage's new LP cannot be cheaper than its old one, or by how much it can.

Columns and rows are paired by their labels, which gives a map P from a new solution x to an old one. If Px is feasible
in the old LP whenever x is in the new one, from the same state and to the same state, then for any factor a ≥ 0

    new cost(x) ≥ a · old cost(Px) + min over the limits of (new cost − a · old cost·P)·x.

The labels only propose the map. The proof is in the arithmetic, so a wrong pairing fails and never misleads.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.study.warm_start.trained_problem import Members, TrainedLp

_NONE = -1


class Unproven(Exception):
    """Its text says what stands in the way, as in "looser limits on …"."""


@dataclass(frozen=True)
class Restriction:
    """The new LP allows nothing that the old one did not."""

    columns: sparse.csr_array  # P, by [old column, new column]
    lower: Floats  # of the new columns, open where they are set before each solve
    upper: Floats
    is_identical: bool  # but for the costs

    def cost_ratio(self, old_cost: Floats, new_cost: Floats) -> float:
        """The largest factor, up to 1, at which no positive cost is cheaper than that share of its old value."""
        old = old_cost @ self.columns
        used = (old > 0) & (self.upper > 0)
        return float(np.clip((new_cost[used] / old[used]).min(initial=1.0), 0.0, 1.0))

    def least_gain(self, old_cost: Floats, new_cost: Floats, factors: Floats) -> Floats:
        """For each factor a, the least that new cost − a · old cost can be; −∞ if it has no limit."""
        old = old_cost @ self.columns
        priced = (old != 0) | (new_cost != 0)
        gain = new_cost[priced] - np.outer(factors, old[priced])
        return np.asarray(_times(gain, np.where(gain > 0, self.lower[priced], self.upper[priced])).sum(axis=1))

    def has_same_costs(self, old_cost: Floats, new_cost: Floats) -> bool:
        return bool(np.array_equal(old_cost @ self.columns, new_cost))


def restriction(old: TrainedLp, new: TrainedLp) -> Restriction:
    """Raises `Unproven` unless every solution of the new LP gives one of the old."""
    columns, rows = _counterparts(old.columns, new.columns), _counterparts(old.rows, new.rows)
    _require_same_links(old, new, columns)
    lower, upper = _limits(new)
    old_lower, old_upper = _limits(old)
    found = _picked(lower, columns), _picked(upper, columns)
    _require_within(old.columns, (found[0] >= old_lower) & (found[1] <= old_upper))

    # An old row is its new counterpart, plus a remainder that lies within what the limits of the columns allow.
    picker = _picker(columns, len(lower))
    remainder = sparse.coo_array(_matrix(old) @ picker - _picker(rows, len(new.rows.lower)) @ _matrix(new))
    rises, at = remainder.data > 0, remainder.col
    least, most = (
        _picked(limit, rows)
        + np.bincount(remainder.row, _times(remainder.data, np.where(rises, a[at], b[at])), len(rows))
        for limit, a, b in ((new.rows.lower, lower, upper), (new.rows.upper, upper, lower))
    )
    _require_within(old.rows, (least >= old.rows.lower) & (most <= old.rows.upper))

    pairs = zip((*found, least, most), (old_lower, old_upper, old.rows.lower, old.rows.upper), strict=True)
    same_size = (len(columns), len(rows)) == (len(lower), len(new.rows.lower))
    identical = same_size and not remainder.data.any() and all(np.array_equal(*pair) for pair in pairs)
    return Restriction(picker, lower, upper, identical)


def _counterparts(old: Members, new: Members) -> Ints:
    """For each old member, the new one with the same label. Those that share a label are paired in order."""
    codes = {family: code for code, family in enumerate(dict.fromkeys(old.families + new.families))}
    old_labels, new_labels = (
        np.column_stack([np.array([codes[name] for name in side.families])[side.family], side.entity_id, side.block_id])
        for side in (old, new)
    )
    if np.array_equal(old_labels, new_labels):
        return np.arange(len(old_labels))
    unpaired: dict[tuple[int, ...], list[int]] = {}
    for at, label in reversed(list(enumerate(new_labels.tolist()))):
        unpaired.setdefault(tuple(label), []).append(at)
    places = [left.pop() if (left := unpaired.get(tuple(label))) else _NONE for label in old_labels.tolist()]
    return np.array(places, dtype=np.int64)


def _require_same_links(old: TrainedLp, new: TrainedLp, columns: Ints) -> None:
    """The states, the random values and the limits that follow the load must be the same columns."""
    for before, now in ((old.incoming, new.incoming), (old.outgoing, new.outgoing)):
        if lost := [key for key, column in before.items() if now.get(key) != columns[column]]:
            raise Unproven(f"no {lost[0].kind} of id {lost[0].entity_id} in its state")
    if not np.array_equal(columns[old.random_values], new.random_values):
        raise Unproven("other plants, buses or sources")
    if any(new.load_rules.get(int(columns[column])) != rule for column, rule in old.load_rules.items()):
        raise Unproven("other limits that depend on the load")


def _limits(lp: TrainedLp) -> tuple[Floats, Floats]:
    lower, upper = lp.columns.lower.copy(), lp.columns.upper.copy()
    set_later = [*lp.incoming.values(), *lp.random_values.tolist(), *lp.load_rules]
    lower[set_later], upper[set_later] = -np.inf, np.inf
    return lower, upper


def _require_within(members: Members, within: Bools) -> None:
    if not within.all():
        at = int(np.argmin(within))
        name = f"{members.families[members.family[at]]} {members.entity_id[at]}"
        raise Unproven(f"a looser limit or other coefficients for {name}")


def _picked(values: Floats, places: Ints) -> Floats:
    """0 for what has no counterpart."""
    return np.append(values, 0.0)[places]


def _picker(places: Ints, width: int) -> sparse.csr_array:
    paired = np.flatnonzero(places != _NONE)
    return sparse.csr_array((np.ones(len(paired)), (paired, places[paired])), shape=(len(places), width))


def _matrix(lp: TrainedLp) -> sparse.csr_array:
    return sparse.csr_array((lp.entries, lp.entry_columns, lp.row_starts), shape=(len(lp.rows.lower), len(lp.cost)))


def _times(weights: Floats, limits: Floats) -> Floats:
    """With 0 · ∞ = 0."""
    return weights * np.where(weights == 0, 0.0, limits)
