"""A policy's future cost, and its slopes, at any state."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.conditions.state import INFLOW_LAG, STORAGE, StateKey
from cobre_pipeline.case.problems import CaseError, Problem, some
from cobre_pipeline.policy.given import GivenNode, declared_nodes
from cobre_pipeline.sddp.basin_cuts import BasinCuts
from cobre_pipeline.sddp.cuts import Cuts

_FEASIBILITY_TOLERANCE = 1e-7  # of the size of a cut's terms

Hydro = int | str  # an id or a name


class Tangent(NamedTuple):
    value: float
    slopes: Floats  # on the decided states, then on the lags


def tangent(cuts: Cuts, floor: float, state: Floats, lags: Floats) -> Tangent:
    """The highest of the floor, the ordinary cuts, and the sum of the basins' cuts."""
    found = [Tangent(floor, np.zeros(len(state) + len(lags)))]
    if len(cuts):
        best = int(np.argmax(heights := cuts.heights(state, lags)))
        found.append(Tangent(float(heights[best]), np.append(cuts.slopes[best], cuts.lag_slopes[best])))
    if cuts.basins is not None:
        found.append(basin_tangent(cuts.basins, state, lags))
    return max(found, key=lambda one: one.value)


def basin_tangent(basins: BasinCuts, state: Floats, lags: Floats) -> Tangent:
    heights = basins.intercepts_at(lags) + basins.slopes.times(state)
    order = np.argsort(-heights, kind="stable")
    best = order[np.unique(basins.basin[order], return_index=True)[1]]
    best = best[heights[best] > basins.floors[basins.basin[best]]]
    ones = np.ones(len(best))
    value = basins.floors.sum() + (heights[best] - basins.floors[basins.basin[best]]).sum()
    return Tangent(float(value), np.append(ones @ basins.slopes.dense_rows(best), basins.lag_gradient(best, ones)))


class ValueFunction:
    """The cost of all that follows each stage, in the money of the stage's end.

    A state is that at the end of the stage. What is not given takes its typical value in training.
    """

    def __init__(self, nodes: Sequence[GivenNode]) -> None:
        self._nodes = declared_nodes(nodes)

    @property
    def stage_ids(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(node.policy.stage_id for node in self._nodes))

    def typical_state(self, stage_id: int, node_id: int | None = None) -> dict[StateKey, float]:
        """Every part of the state, by kind, entity id and lag."""
        node = self._node(stage_id, node_id)
        return dict(zip(node.keys, node.policy.typical.tolist(), strict=True))

    def future_cost(
        self,
        stage_id: int,
        storage_hm3: Mapping[Hydro, float] | None = None,
        inflows_m3s: Mapping[Hydro, Sequence[float]] | None = None,
        state: Mapping[StateKey, float] | None = None,
        node_id: int | None = None,
    ) -> float:
        """Infinite where a later limit is known to be out of reach. Each plant's inflows start with the latest."""
        return self._tangent(self._node(stage_id, node_id), storage_hm3, inflows_m3s, state).value

    def water_values(
        self,
        stage_id: int,
        storage_hm3: Mapping[Hydro, float] | None = None,
        inflows_m3s: Mapping[Hydro, Sequence[float]] | None = None,
        state: Mapping[StateKey, float] | None = None,
        node_id: int | None = None,
    ) -> dict[int, float]:
        """By hydro id, what one more hm³ saves. NaN where the future cost is infinite."""
        node = self._node(stage_id, node_id)
        slopes = self._tangent(node, storage_hm3, inflows_m3s, state).slopes.tolist()
        return {key.entity_id: 0.0 - slope for key, slope in zip(node.keys, slopes, strict=True) if key.kind == STORAGE}

    def _node(self, stage_id: int, node_id: int | None) -> GivenNode:
        nodes = [node for node in self._nodes if node.policy.stage_id == stage_id]
        if not nodes:
            raise _refusal("stage_id", f"the policy has no stage {stage_id}.", f"It has {some(self.stage_ids, 12)}.")
        chosen = [node for node in nodes if node_id in (None, node.node_id)]
        if len(chosen) != 1:
            ids = some((node.node_id for node in nodes), 12)
            raise _refusal("node_id", f"the nodes of stage {stage_id} are {ids}.", "Name one of them.")
        return chosen[0]

    def _tangent(
        self,
        node: GivenNode,
        storage_hm3: Mapping[Hydro, float] | None,
        inflows_m3s: Mapping[Hydro, Sequence[float]] | None,
        state: Mapping[StateKey, float] | None,
    ) -> Tangent:
        given = {StateKey(*key): value for key, value in (state or {}).items()}
        given |= {StateKey(STORAGE, _hydro_id(node, hydro)): value for hydro, value in (storage_hm3 or {}).items()}
        for hydro, inflows in (inflows_m3s or {}).items():
            given |= {StateKey(INFLOW_LAG, _hydro_id(node, hydro), lag): value for lag, value in enumerate(inflows, 1)}
        policy, places = node.policy, {key: at for at, key in enumerate(node.keys)}
        point = policy.typical.astype(np.float64)
        for key, value in given.items():
            name = f"{key.kind} of id {key.entity_id}" + (f", lag {key.lag}," if key.lag else "")
            if key not in places:
                message = f"{name} is no part of the state after stage {policy.stage_id}."
                raise _refusal("", message, "Leave it out; typical_state lists the parts.")
            if not math.isfinite(value):
                raise _refusal("", f"{name} is {value}.", "Give a finite number.")
            point[places[key]] = value
        limits = policy.cuts[policy.cuts.feasibility]
        terms = np.column_stack([limits.intercepts, np.hstack([limits.slopes, limits.lag_slopes]) * point])
        if (terms.sum(axis=1) > _FEASIBILITY_TOLERANCE * np.abs(terms).sum(axis=1)).any():
            return Tangent(math.inf, np.full(len(point), np.nan))
        return tangent(policy.cuts, policy.floor, point[: len(policy.keys)], point[len(policy.keys) :])


def _hydro_id(node: GivenNode, hydro: Hydro) -> int:
    if not isinstance(hydro, str):
        return hydro
    ids = [entity.id for entity in node.entities.get("hydro", ()) if entity.name == hydro]
    if len(ids) != 1:
        raise _refusal("", f"the policy has {len(ids) or 'no'} hydros named {hydro!r}.", "Give the plant's id.")
    return ids[0]


def _refusal(field: str, message: str, fix: str) -> CaseError:
    return CaseError([Problem("policy", "", field, message, fix)])
