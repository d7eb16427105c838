"""An earlier policy's cuts, as lower bounds on a node's new future cost."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.lp.program import Matrix
from cobre_pipeline.policy.model import StagePolicy
from cobre_pipeline.policy.value_function import basin_tangent, tangent
from cobre_pipeline.sddp.cuts import Cuts, slope_type
from cobre_pipeline.study.warm_start.future_costs import Relation
from cobre_pipeline.study.warm_start.stage_lps import Unproven
from cobre_pipeline.study.warm_start.trained_problem import TrainedLp

# Of a node, the latest. This is one night of the official study; with no limit, every night would add as many.
_MOST_CUTS = 10_000


class Handover(NamedTuple):
    """The end of a stage: its LP, that of the next stage, and what is state between them."""

    before: TrainedLp
    after: TrainedLp
    keys: tuple[StateKey, ...]
    lag_keys: tuple[StateKey, ...]

    def constants(self) -> dict[StateKey, float]:
        """What the next stage takes that is no state: a quantity that this one fixes, or else 0."""
        outgoing, lower, keys = self.before.outgoing, self.before.columns.lower, set(self.keys)
        return {key: lower[outgoing[key]] if key in outgoing else 0.0 for key in self.after.incoming if key not in keys}


class KeptCuts(NamedTuple):
    cuts: Cuts
    factor: float
    shift: float


def kept_cuts(policy: StagePolicy, relation: Relation, old: Handover, new: Handover, summed: bool) -> KeptCuts:
    """factor · cut + shift, on the new state. Raises `Unproven` if the cuts say nothing about that state.

    Feasibility cuts are left out. Training finds them again, each with the limits that explain it. The basins' cuts
    all come along at their full height, for `with_sound_basins` to sift. With `summed`, their sums become cuts too.
    """
    if not relation.is_proven:
        raise Unproven(relation.reason)
    constants = new.constants()
    for key, value in old.constants().items():
        if constants.get(key) != value:
            raise Unproven(f"{key.kind} of id {key.entity_id} is no longer fixed at {value:g}")
    places = {key: at for at, key in enumerate(new.keys + new.lag_keys)}
    if lost := [key for key in old.keys + old.lag_keys if key not in places and key not in constants]:
        raise Unproven(f"{lost[0].kind} of id {lost[0].entity_id} is no longer part of the state")

    decided = len(policy.keys)
    height = tangent(policy.cuts, policy.floor, policy.typical[:decided], policy.typical[decided:]).value
    best = int(np.argmax(relation.factors * max(height, 0.0) + relation.shifts))
    factor, shift = (1.0, 0.0) if relation.is_same else (float(relation.factors[best]), float(relation.shifts[best]))
    keys = old.keys + old.lag_keys
    pairs = np.array([(at, places[key]) for at, key in enumerate(keys) if key in places], np.int64).reshape(-1, 2)
    moved = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(keys), len(places)))
    held, split = np.array([0.0 if key in places else constants[key] for key in keys]), len(new.keys)

    cuts, basins = _ordinary_cuts(policy, summed), policy.cuts.basins
    if basins is not None and (old.keys, old.lag_keys) != (new.keys, new.lag_keys):
        rows = sparse.hstack([basins.slopes.csr(), basins.lag_slopes.csr()])
        slopes = sparse.csr_array(rows @ moved)
        of_states, of_lags = Matrix.of(slopes[:, :split]), Matrix.of(slopes[:, split:])
        basins = replace(basins, intercepts=basins.intercepts + rows @ held, slopes=of_states, lag_slopes=of_lags)
    theirs = factor * np.hstack([cuts.slopes, cuts.lag_slopes], dtype=np.float64)
    on_states, on_lags = np.hsplit((theirs @ moved).astype(slope_type(len(new.lag_keys))), [split])
    intercepts = factor * cuts.intercepts + theirs @ held + shift
    return KeptCuts(Cuts(intercepts, on_states, on_lags, cuts.feasibility, cuts.iterations, basins), factor, shift)


def _ordinary_cuts(policy: StagePolicy, summed: bool) -> Cuts:
    """With `summed`, the sum of the basins' cuts becomes a cut at each visited state where it is the higher."""
    basins, visited = policy.cuts.basins, policy.visited
    cuts = replace(policy.cuts, basins=None)[np.flatnonzero(~policy.cuts.feasibility)[-_MOST_CUTS:]]
    if not summed or basins is None or visited is None:
        return cuts
    parts = [cuts]
    for state, lags in zip(visited.states, visited.lags.astype(np.float64), strict=True):
        value, slopes = basin_tangent(basins, state, lags)
        if value > cuts.heights(state, lags).max(initial=policy.floor):
            row = slopes.astype(cuts.lag_slopes.dtype)[None]
            intercept = value - row @ np.append(state, lags)
            on_states, on_lags = np.hsplit(row, [len(state)])
            parts.append(Cuts(intercept, on_states, on_lags, np.zeros(1, np.bool_), np.zeros(1, np.int64)))
    return Cuts.joined(parts)
