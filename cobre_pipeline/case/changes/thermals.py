"""Changes to thermal plants, and to the commitments of those that are dispatched in advance.

A commitment is priced and limited as its delivery is, so it follows a change of the stage in which it is delivered.
Deliveries after the horizon follow the last stage.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.case import Case, Stage
from cobre_pipeline.case.changes.selection import Selection, aligned
from cobre_pipeline.case.conditions.state import COMMITMENT


def change_cost(case: Case, chosen: Selection) -> Case:
    """Every cost segment changes alike, so that prices still rise along them."""

    def changed(prices: Floats, segment_mw: Floats, who: Bools) -> Floats:
        is_real = (segment_mw > 0).reshape(len(who), *(1,) * (prices.ndim - 2), prices.shape[-1])
        return chosen.changed(prices, aligned(who, prices) & is_real)

    def in_stage(stage: Stage) -> dict[str, Any]:
        thermals = stage.thermals
        prices = changed(thermals.segment_cost_per_mwh, thermals.segment_mw, chosen.entities)
        return {"thermals": replace(thermals, segment_cost_per_mwh=prices)}

    def of_decisions(stage: Stage, who: Bools) -> dict[str, Any]:
        terms = stage.commitments
        hours = terms.discounted_hours[:, None]
        costs = changed(terms.segment_cost_per_mw / hours, terms.segment_mw, who) * hours
        return {"segment_cost_per_mw": np.where(who[:, None], costs, terms.segment_cost_per_mw)}

    return _with_node_prices(_with_decisions(chosen.in_stages(case, in_stage), chosen, of_decisions), chosen)


def _with_node_prices(case: Case, chosen: Selection) -> Case:
    """A node of the policy graph may put prices of its own in place of its stage's."""
    graph = case.calendar.declared_graph
    if graph is None:
        return case
    nodes = list(graph.nodes)
    for at, node in enumerate(nodes):
        if node.prices:
            who = chosen.cells[node.stage, [chosen.registry.position[id_] for id_ in node.prices.thermal_ids]]
            prices = chosen.changed(np.array(node.prices.cost_per_mwh), who)
            nodes[at] = replace(node, prices=replace(node.prices, cost_per_mwh=tuple(prices.tolist())))
    return replace(case, calendar=replace(case.calendar, declared_graph=replace(graph, nodes=tuple(nodes))))


def change_capacity(case: Case, chosen: Selection) -> Case:
    """Also takes plants out. A minimum output, or an earlier commitment, gives way to a lower capacity."""

    def in_stage(stage: Stage) -> dict[str, Any]:
        thermals = stage.thermals
        limits = _limits(chosen, thermals.min_mw, thermals.max_mw, thermals.segment_mw, chosen.entities)
        chosen.note_entries(thermals.max_mw, limits["max_mw"])
        if not chosen.change.take_out:
            message = "the new capacity is below the minimum output, which falls with it."
            chosen.note(limits["min_mw"] < thermals.min_mw, message, "Leave the plant out of the change to keep it.")
        return {"thermals": replace(thermals, **limits)}

    def of_decisions(stage: Stage, who: Bools) -> dict[str, Any]:
        terms = stage.commitments
        return _limits(chosen, terms.min_mw, terms.max_mw, terms.segment_mw, who)

    changed = _with_decisions(chosen.in_stages(case, in_stage), chosen, of_decisions)
    return _with_deliverable_commitments(changed, chosen)


def _limits(chosen: Selection, min_mw: Floats, max_mw: Floats, segment_mw: Floats, who: Bools) -> dict[str, Any]:
    """A factor stretches all the cost segments; any other capacity that is new has the price of the last one."""
    max_mw, change = chosen.changed(max_mw, who), chosen.change
    if change.scale and change.value:
        segment_mw = np.where(who[:, None], segment_mw * change.value, segment_mw)
    elif not change.take_out:
        lacking_mw = max_mw.reshape(len(who), -1).max(axis=1) - segment_mw.sum(axis=1)
        last = segment_mw.shape[1] - 1 - np.argmax(segment_mw[:, ::-1] > 0, axis=1)
        segment_mw = segment_mw.copy()
        segment_mw[np.arange(len(who)), last] += np.maximum(lacking_mw, 0.0) * who
    return {"min_mw": np.minimum(min_mw, max_mw), "max_mw": max_mw, "segment_mw": segment_mw}


def _with_decisions(case: Case, chosen: Selection, edit: Callable[[Stage, Bools], dict[str, Any]]) -> Case:
    stages = list(case.stages)
    for position, stage in enumerate(stages):
        terms = stage.commitments
        who = chosen.cells[np.minimum(position + terms.decided_lag, len(stages) - 1), terms.decided]
        if who.any():
            stages[position] = replace(stage, commitments=replace(terms, **edit(stage, who)))
    return replace(case, stages=tuple(stages))


def _with_deliverable_commitments(case: Case, chosen: Selection) -> Case:
    state, registry = dict(case.initial_state), case.system.thermals
    for key, committed_mw in case.initial_state.items():
        delivery = min(key.lag, len(case.stages)) - 1
        if key.kind != COMMITMENT or not chosen.cells[delivery, thermal := registry.position[key.entity_id]]:
            continue
        stage = case.stages[delivery]
        most_mw = float(np.average(stage.thermals.max_mw[thermal], weights=stage.time.block_hours))
        if committed_mw > most_mw and not np.isclose(committed_mw, most_mw, rtol=1e-12, atol=0.0):
            state[key] = most_mw
            message = "what was committed before the study is more than the new capacity, and is cut down to it."
            chosen.note(np.arange(len(registry)) == thermal, message, "Start the change later to keep it.")
    return replace(case, initial_state=state)
