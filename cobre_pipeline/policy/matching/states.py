"""The state that a policy was trained on, as a linear function of this case's state.

    their state = weights · our state + held

so that a cut a + b·(their state) becomes (a + b·held) + (b·weights)·(our state).
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.conditions.state import COMMITMENT, IN_TRANSIT, IN_TRANSIT_SHIFT, INFLOW_LAG, STORAGE, StateKey
from cobre_pipeline.policy.given import ARRIVING, GivenNode
from cobre_pipeline.policy.legend import Dates, Legend, noun_of
from cobre_pipeline.policy.matching.entities import Pairing, pair_entities
from cobre_pipeline.scenarios.stage_model import INFLOW_ACCUMULATOR
from cobre_pipeline.sddp.cuts import Cuts

# Either side may lack these, since 0 stands for the even spread that the other side assumes.
NEUTRAL_AT_ZERO = frozenset({IN_TRANSIT_SHIFT})

_Terms = Iterator[tuple[int, float]]  # positions in their state, each with its share of one of our values


@dataclass(frozen=True)
class StateMap:
    node: GivenNode
    keys: tuple[StateKey, ...]  # ours, as are `lag_keys`
    lag_keys: tuple[StateKey, ...]
    weights: sparse.csc_array  # [their state, our key and then lag key]
    held: Floats  # [their state]: what this case fixes, or a typical value where it has no counterpart
    guessed: Bools  # [their state]: the cuts depend on it, and this case has no counterpart
    unvalued: tuple[StateKey, ...]  # of `keys`, those that the policy knows nothing of
    misdated: tuple[StateKey, ...]  # their lags that the cuts depend on, and that are periods of another calendar
    doubts: tuple[tuple[str, Pairing], ...]  # with its noun, each pairing in doubt that the cuts depend on

    @cached_property
    def same(self) -> Ints:
        """For each of our keys and lag keys, its position in their state; −1 unless it is just that one value."""
        weights, alone = self.weights, np.diff(self.weights.tocsr().indptr) == 1
        same = np.full(weights.shape[1], -1)
        single = np.flatnonzero(np.diff(weights.indptr) == 1)
        rows, shares = weights.indices[weights.indptr[single]], weights.data[weights.indptr[single]]
        same[single] = np.where((shares == 1) & alone[rows], rows, -1)
        return same

    @property
    def is_identity(self) -> bool:
        theirs = self.node.policy
        same_keys = (self.keys, self.lag_keys) == (theirs.keys, theirs.lag_keys)
        return same_keys and not self.held.any() and np.array_equal(self.same, np.arange(len(self.same)))

    @cached_property
    def unsafe(self) -> Bools:
        """By cut: the feasibility cuts that rest on a guess, and so could exclude a state that is feasible."""
        cuts, decided = self.node.policy.cuts, len(self.node.policy.keys)
        rests = cuts.slopes[:, self.guessed[:decided]].any(axis=1) | cuts.lag_slopes[:, self.guessed[decided:]].any(
            axis=1
        )
        return np.asarray(cuts.feasibility & rests)

    def cuts(self) -> Cuts:
        """On our keys, without the unsafe ones."""
        cuts = self.node.policy.cuts
        if self.is_identity:
            return cuts
        theirs = np.hstack([cuts.slopes, cuts.lag_slopes])
        slopes, lag_slopes = np.hsplit(theirs @ self.weights, [len(self.keys)])
        intercepts = cuts.intercepts + theirs @ self.held
        return Cuts(intercepts, slopes, lag_slopes, cuts.feasibility, cuts.iterations)[~self.unsafe]

    def typical(self) -> Floats:
        """For each of our keys and lag keys, its typical value in their study, or 0."""
        return np.append(self.node.policy.typical, 0.0)[self.same]


def match_states(
    node: GivenNode,
    legend: Legend,
    stage: int,
    keys: Sequence[StateKey],
    lag_keys: Sequence[StateKey],
    fixed: Mapping[StateKey, float],
) -> StateMap:
    """`legend` is this case's, and `stage` a position in it. `fixed` is what the stage hands on that cannot vary."""
    theirs, ours = _TheirState(node, legend, stage), [*keys, *lag_keys, *fixed]
    terms = [(row, column, share) for column, key in enumerate(ours) for row, share in theirs.terms(key)]
    rows, columns, shares = np.array(terms).reshape(-1, 3).T
    places = rows.astype(np.int64), columns.astype(np.int64)
    weights = sparse.csc_array((shares, places), shape=(len(node.keys), len(ours)))
    free, cuts = len(keys) + len(lag_keys), node.policy.cuts
    valued = np.concatenate([cuts.slopes.any(axis=0), cuts.lag_slopes.any(axis=0)])
    neutral = np.array([key.kind in NEUTRAL_AT_ZERO for key in node.keys], dtype=np.bool_)
    unmatched = ~np.isin(np.arange(len(node.keys)), places[0]) & ~neutral
    held = weights[:, free:] @ np.array(list(fixed.values())) + np.where(unmatched, node.policy.typical, 0.0)
    known = set(places[1].tolist())
    involved = {(noun_of(node.keys[at]), node.keys[at].entity_id) for at in np.flatnonzero(valued)}
    return StateMap(
        node=node,
        keys=tuple(keys),
        lag_keys=tuple(lag_keys),
        weights=weights[:, :free],
        held=held,
        guessed=unmatched & valued,
        unvalued=tuple(key for at, key in enumerate(keys) if at not in known and key.kind not in NEUTRAL_AT_ZERO),
        misdated=tuple(node.keys[at] for at in theirs.misdated if valued[at]),
        doubts=tuple((noun, pair) for noun, pair in theirs.doubts if (noun, pair.theirs.id) in involved),
    )


class _TheirState:
    """The policy's state under this case's ids, for looking up what one of our values adds to."""

    def __init__(self, node: GivenNode, legend: Legend, stage: int) -> None:
        self._legend, self._stage, self._end = legend, stage, node.policy.end
        pairings = {
            noun: pair_entities(theirs, legend.entities.get(noun, ())) for noun, theirs in node.entities.items()
        }
        self.doubts = [(noun, pair) for noun, pairs in pairings.items() for pair in pairs if pair.doubt]
        our_ids = {
            noun: {pair.theirs.id: pair.ours.id for pair in pairs if pair.doubt != "another"}
            for noun, pairs in pairings.items()
        }
        self._places: dict[tuple[str, int], list[tuple[int, int, Dates | None]]] = defaultdict(list)
        self.misdated: list[int] = []
        other_cycle = node.cycle and legend.cycle and node.cycle != legend.cycle
        for at, (key, period) in enumerate(zip(node.keys, node.periods, strict=True)):
            ids = our_ids.get(noun_of(key))
            entity_id = key.entity_id if ids is None else ids.get(key.entity_id)
            if key.kind == INFLOW_LAG and (self._is_foreign(period, key.lag) if period else other_cycle):
                self.misdated.append(at)
            elif entity_id is not None:
                self._places[key.kind, entity_id].append((at, key.lag, period))

    def terms(self, key: StateKey) -> _Terms:
        period = self._legend.period(key, self._stage)
        if key.kind == INFLOW_LAG:
            return self._lag(key, period)
        if key.kind == COMMITMENT:
            return self._commitment(key, period)
        if key.kind == IN_TRANSIT:
            return self._transit(key, period)
        return ((at, 1.0) for at, lag, _ in self._places[key.kind, key.entity_id] if lag == key.lag)

    def _is_foreign(self, period: Dates, lag: int) -> bool:
        ours = self._legend.lag_periods[self._stage]
        is_ours = any(period.start == start and period.end in (None, end) for start, end in ours)
        return lag < len(ours) and not is_ours and not period.start < self._end <= ours[0].start

    def _lag(self, key: StateKey, ours: Dates | None) -> _Terms:
        for at, lag, theirs in self._places[INFLOW_LAG, key.entity_id]:
            if (theirs.start == ours.start) if theirs and ours else lag == key.lag:
                yield at, 1.0
        if ours and ours.end and ours.end > self._end:
            # This study ends within the period, where the other has only added up the days so far.
            elapsed = (self._end - ours.start) / (ours.end - ours.start)
            yield from ((at, elapsed) for at, lag, _ in self._places[INFLOW_ACCUMULATOR, key.entity_id] if lag == 1)

    def _commitment(self, key: StateKey, ours: Dates | None) -> _Terms:
        """Energy is kept: their MW are the mean of ours over their period."""
        # What was committed before the study is a known amount of energy, and is not scaled up.
        is_prior = (key.entity_id, key.lag + self._stage + 1) in self._legend.prior_commitments
        for at, share, stretch in self._overlaps(COMMITMENT, key.entity_id, key.lag, ours, scale_up=not is_prior):
            yield at, share * stretch

    def _transit(self, key: StateKey, ours: Dates | None) -> _Terms:
        """Volume is kept. A policy that knows no transit to the plant values the water as if it had arrived."""
        receiver = self._legend.downstream[key.entity_id]
        for kind, entity_id in ((IN_TRANSIT, key.entity_id), (ARRIVING, receiver)):
            if self._places[kind, entity_id]:
                return ((at, share) for at, share, _ in self._overlaps(kind, entity_id, key.lag, ours, scale_up=True))
        return self.terms(StateKey(STORAGE, receiver))

    def _overlaps(
        self, kind: str, entity_id: int, our_lag: int, ours: Dates | None, scale_up: bool
    ) -> Iterator[tuple[int, float, float]]:
        """Their periods that ours falls in: the share of ours in each, and the length of ours over its length.

        With `scale_up`, a part of our period that none of theirs covers is worth as much a day as the rest.
        """
        shared: list[tuple[int, int, int]] = []
        for at, lag, theirs in self._places[kind, entity_id]:
            if theirs and theirs.end and ours and ours.end:
                if (days := _days(max(theirs.start, ours.start), min(theirs.end, ours.end))) > 0:
                    shared.append((at, days, _days(theirs.start, theirs.end)))
            elif lag == our_lag:
                yield at, 1.0, 1.0
        if shared and ours and ours.end:
            length = _days(ours.start, ours.end)
            covered = sum(days for _, days, _ in shared) if scale_up else length
            yield from ((at, days / covered, length / theirs) for at, days, theirs in shared)


def _days(start: date, end: date) -> int:
    return (end - start).days
