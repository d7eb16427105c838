"""A policy of ours as a binary one. Each cut stays a lower bound, except where a note says otherwise."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from cobre_pipeline.case.conditions.state import COMMITMENT, IN_TRANSIT, INFLOW_LAG, STORAGE, StateKey
from cobre_pipeline.policy.binary.format import SHARED, Pool, PoolNode, Slot, SlotType
from cobre_pipeline.policy.binary.writer import Manifest, write_manifest, write_pool
from cobre_pipeline.policy.given import GivenNode, declared_nodes
from cobre_pipeline.policy.legend import Legend
from cobre_pipeline.policy.matching.findings import named
from cobre_pipeline.policy.matching.states import NEUTRAL_AT_ZERO


def write_binary(
    given: Sequence[GivenNode],
    legend: Legend,
    directory: Path,
    orders: Mapping[int, Sequence[int]],
    lower_bounds: Sequence[float] = (),
) -> list[str]:
    """Returns notes on what the format cannot hold. `orders` are the inflow model's, by hydro id and season."""
    nodes, position_of = declared_nodes(given), {dates.end: at for at, dates in enumerate(legend.stages)}
    if legend.transitions is None:  # the peer numbers the nodes of a chain by their place
        nodes = [node.numbered(at) for at, node in enumerate(nodes)]
    edges = legend.transitions or [(before.node_id, after.node_id, 1.0) for before, after in pairwise(nodes)]
    parents = {source for source, _, _ in edges}
    by_id = sorted(nodes, key=lambda node: node.node_id)
    inner, leaves = [n for n in by_id if n.node_id in parents], [n for n in by_id if n.node_id not in parents]
    depth = max((key.lag for node in nodes for key in node.keys if key.kind == INFLOW_LAG), default=0)
    listed, held = [], list[StateKey]()
    for pool_id, sharing in enumerate(filter(None, [*([node] for node in inner), leaves])):
        pool, left_out = _pool(sharing[0], legend, position_of[sharing[0].policy.end], depth)
        write_pool(replace(pool, id=pool_id, node_id=pool.node_id if len(sharing) == 1 else SHARED), directory)
        listed += [PoolNode(node.node_id, node.policy.stage_id, pool_id) for node in sharing]
        held += left_out
    write_manifest(
        Manifest(sorted(listed), edges, legend.cycle, len(legend.season_ids), orders, lower_bounds), directory
    )
    notes = []
    if held:
        notes.append(
            f"A binary policy has no place for {named(held, legend.entities)}: each is held at its typical value."
        )
    if count := sum(int(node.policy.cuts.feasibility.sum()) for node in nodes):
        notes.append(
            f"A binary policy has no feasibility cuts, so it does not protect later hard limits: {count:,} left out."
        )
    if any(node.policy.floor < 0 for node in nodes):
        notes.append("Novomodelo takes no future cost below 0, and this study's revenues can make it so.")
    return notes


def _pool(node: GivenNode, legend: Legend, stage: int, depth: int) -> tuple[Pool, list[StateKey]]:
    """Also returns the states that the cuts depend on and that have no slot."""
    policy, hydros = node.policy, [plant.id for plant in legend.entities["hydro"]]
    # The peer wants every plant's storage and lags, also those that are no state here.
    every = [StateKey(STORAGE, hydro) for hydro in hydros]
    every += [StateKey(INFLOW_LAG, hydro, lag) for lag in range(1, depth + 1) for hydro in hydros]
    columns: dict[Slot | None, list[int]] = defaultdict(list, {_slot(key, legend, stage): [] for key in every})
    for at, key in enumerate(node.keys):
        columns[_slot(key, legend, stage)].append(at)
    held = [at for at in columns.pop(None, []) if node.keys[at].kind not in NEUTRAL_AT_ZERO]
    optimality = ~policy.cuts.feasibility
    slopes = np.hstack([policy.cuts.slopes, policy.cuts.lag_slopes], dtype=np.float64)[optimality]
    intercepts = policy.cuts.intercepts[optimality] + slopes[:, held] @ policy.typical[held]
    coefficients, iterations = np.zeros((len(slopes), len(columns))), policy.cuts.iterations[optimality]
    for slot, ours in enumerate(columns.values()):
        if ours:  # water from several plants shares a slot; with the least of their slopes the cut stays below
            coefficients[:, slot] = slopes[:, ours].min(axis=1)
    if policy.floor > 0:
        intercepts, iterations = np.append(intercepts, policy.floor), np.append(iterations, 0)
        coefficients = np.vstack([coefficients, np.zeros(len(columns))])
    slots = tuple(slot for slot in columns if slot)
    pool = Pool(0, node.node_id, policy.stage_id, policy.end, slots, intercepts, coefficients, iterations)
    return pool, [node.keys[at] for at in held if slopes[:, at].any()]


def _slot(key: StateKey, legend: Legend, stage: int) -> Slot | None:
    period = legend.period(key, stage)
    if key.kind == STORAGE:
        return Slot(SlotType.STORAGE, key.entity_id)
    if key.kind == INFLOW_LAG:
        return Slot(SlotType.INFLOW_LAG, key.entity_id, key.lag, period.start if period else None)
    if key.kind == COMMITMENT and period:
        return Slot(SlotType.COMMITMENT, key.entity_id, key.lag - 1, *period)
    if key.kind == IN_TRANSIT and period:
        return Slot(SlotType.TRANSIT, legend.downstream[key.entity_id], key.lag, *period)
    return None
