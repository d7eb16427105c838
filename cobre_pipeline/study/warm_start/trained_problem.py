"""The problem that a policy was trained on, stored beside it.

It holds the LPs themselves, not the case, so a proof that rests on it holds whichever version built them. Its records
use none of the other modules' classes, which may change.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.lp.build.prices import repriced
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.study.storage.encoding import decode, encode, fingerprint

Tree = Mapping[str, Any]  # a record as `decode` gives it without its class, which is how format 1 is read too


@dataclass(frozen=True)
class Members:
    """The columns or the rows of an LP: what each stands for, and its limits."""

    families: tuple[str, ...]  # each is a name and a kind of entity
    family: Ints
    entity_id: Ints
    block_id: Ints
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class TrainedLp:
    columns: Members
    rows: Members
    cost: Floats
    row_starts: Ints
    entry_columns: Ints
    entries: Floats
    incoming: dict[StateKey, int]  # columns, as are the next three
    outgoing: dict[StateKey, int]
    random_values: Ints
    load_rules: dict[int, str]  # the fingerprint of how its limits follow from the loads


@dataclass(frozen=True)
class TrainedLags:
    """In rows. A lag takes two numbers: a hydro's id, and the lag, negative for a mean that is being gathered."""

    weights: Floats  # each incoming lag, and its weight in its plant's inflow, where that is not 0
    outgoing: Floats  # each outgoing lag; 1 and the incoming one that it starts from, or zeros; its share of the inflow

    def go_on_in(self, later: "TrainedLags") -> bool:
        """`later` may carry more lags, as a longer horizon does."""
        return _rows(self.weights) == _rows(later.weights) and _rows(self.outgoing) <= _rows(later.outgoing)


@dataclass(frozen=True)
class TrainedStage:
    id: int
    end: date
    discount: float
    risk: tuple[float, float]  # the weight and alpha of CVaR, over what follows the stage
    lp: TrainedLp


@dataclass(frozen=True)
class TrainedNode:
    id: int
    stage: int
    children: tuple[int, ...]
    probabilities: tuple[float, ...]
    openings: str  # a fingerprint of all that is random there, but for the lags
    lags: TrainedLags
    cost: Floats | None = None  # where the node has prices of its own


@dataclass(frozen=True)
class TrainedProblem:
    stages: tuple[TrainedStage, ...]
    nodes: tuple[TrainedNode, ...]
    linear_in_lags: bool  # or else its cuts may lie above the true cost

    def cost(self, node: int) -> Floats:
        cost = self.nodes[node].cost
        return self.stages[self.nodes[node].stage].lp.cost if cost is None else cost


def trained_problem(case: Case, templates: Sequence[StageTemplate], scenarios: ScenarioModel) -> TrainedProblem:
    stages = tuple(
        trained_stage(_tree(stage.time), _tree(stage.risk), _tree(template))
        for stage, template in zip(case.stages, templates, strict=True)
    )
    models = scenarios.nodes
    random = {key: randomness(_tree(model)) for key, model in {id(model): model for model in models}.items()}
    costs = {
        (stage, prices): repriced(templates[stage], prices).program.cost if prices else None
        for stage, prices in dict.fromkeys((node.stage, node.prices) for node in scenarios.graph.nodes)
    }
    nodes, lags_at = [], dict.fromkeys(scenarios.graph.roots.nodes, scenarios.initial_lags)
    for at, (node, model) in enumerate(zip(scenarios.graph.nodes, models, strict=True)):
        openings, lags = random[id(model)]
        if scenarios.expanded:
            # Inflows are not linear in their lags here, and a node's cuts are bounds only at the lags of its history.
            openings = fingerprint((openings, lags_at[at]))
            lags_at |= dict.fromkeys(node.children.nodes, model.openings(lags_at[at]).lags[0])
        branches = node.children.nodes, node.children.probabilities
        nodes.append(TrainedNode(node.id, node.stage, *branches, openings, lags, costs[node.stage, node.prices]))
    return TrainedProblem(stages, tuple(nodes), scenarios.linear_in_lags)


def trained_stage(time: Tree, risk: Tree, template: Tree) -> TrainedStage:
    program, matrix = template["program"], template["program"]["matrix"]
    lp = TrainedLp(
        columns=_members(template["column_labels"], program["lower"], program["upper"]),
        rows=_members(template["row_labels"], program["row_lower"], program["row_upper"]),
        cost=program["cost"],
        row_starts=matrix["starts"],
        entry_columns=matrix["columns"],
        entries=matrix["values"],
        incoming=_by_key(template["incoming_keys"], template["incoming"]),
        outgoing=_by_key(template["outgoing_keys"], template["outgoing"]),
        random_values=template["value_columns"],
        load_rules={rule["column"]: fingerprint({**rule, "column": None}) for rule in template["load_rules"]},
    )
    return TrainedStage(time["id"], time["end"], template["discount"], (risk["weight"], risk["alpha"]), lp)


def randomness(model: Tree) -> tuple[str, TrainedLags]:
    """The lags stand apart, because a longer horizon carries more of them without changing any inflow."""
    step, hydro_ids = model["step"], np.array(model["rules"]["hydro_ids"], dtype=np.int64)
    incoming, outgoing = (
        np.column_stack([hydro_ids[step[side]["hydro"]], step[side]["lag"]]) for side in ("incoming", "outgoing")
    )
    shares = np.zeros(len(outgoing))
    shares[step["fed"]] = step["shares"]
    origins = np.vstack([np.column_stack([np.ones(len(incoming)), incoming]), np.zeros(3)])
    lags = TrainedLags(
        np.column_stack([incoming, step["weights"]])[step["weights"] != 0],
        np.column_stack([outgoing, origins[np.minimum(step["origin"], len(incoming))], shares]),
    )
    rest = {name: part for name, part in model.items() if name not in ("step", "constant_values") and part is not None}
    # Which buses and sources there are shows in the LP.
    rest["rules"] = [model["rules"][name] for name in ("hydro_ids", "negative_inflows", "lognormal")]
    return fingerprint(rest), lags


def _rows(table: Floats) -> set[tuple[float, ...]]:
    return set(map(tuple, table.tolist()))


def _tree(record: object) -> Tree:
    tree: Tree = decode(encode(record))
    return tree


def _members(labels: Tree, lower: Floats, upper: Floats) -> Members:
    families = tuple(f"{name} of {kind}" for name, kind in zip(labels["names"], labels["kinds"], strict=True))
    return Members(families, labels["family"], labels["entity_id"], labels["block_id"], lower, upper)


def _by_key(keys: Sequence[Tree], columns: Ints) -> dict[StateKey, int]:
    return {StateKey(**key): column for key, column in zip(keys, columns.tolist(), strict=True)}
