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
from cobre_pipeline.case.conditions.state import INFLOW_LAG, StateKey
from cobre_pipeline.lp.build.prices import repriced
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.scenarios.model import INFLOW_ACCUMULATOR, ScenarioModel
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
    weights: dict[StateKey, float]  # of the incoming lags in their plants' inflows, where not 0
    # For each outgoing lag: the incoming one that it starts from, if any, and its share of the stage's inflow.
    outgoing: dict[StateKey, tuple[StateKey | None, float]]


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
    step, hydro_ids = model["step"], model["rules"]["hydro_ids"]
    incoming, outgoing = (
        [
            StateKey(INFLOW_LAG if lag > 0 else INFLOW_ACCUMULATOR, hydro_ids[hydro], abs(lag))
            for hydro, lag in zip(step[side]["hydro"].tolist(), step[side]["lag"].tolist(), strict=True)
        ]
        for side in ("incoming", "outgoing")
    )
    shares = np.zeros(len(outgoing))
    shares[step["fed"]] = step["shares"]
    origins = [incoming[at] if at < len(incoming) else None for at in step["origin"].tolist()]
    lags = TrainedLags(
        {key: weight for key, weight in zip(incoming, step["weights"].tolist(), strict=True) if weight},
        dict(zip(outgoing, zip(origins, shares.tolist(), strict=True), strict=True)),
    )
    rest = {name: part for name, part in model.items() if name not in ("step", "constant_values") and part is not None}
    # Which buses and sources there are shows in the LP.
    rest["rules"] = [model["rules"][name] for name in ("hydro_ids", "negative_inflows", "lognormal")]
    return fingerprint(rest), lags


def _tree(record: object) -> Tree:
    tree: Tree = decode(encode(record))
    return tree


def _members(labels: Tree, lower: Floats, upper: Floats) -> Members:
    families = tuple(f"{name} of {kind}" for name, kind in zip(labels["names"], labels["kinds"], strict=True))
    return Members(families, labels["family"], labels["entity_id"], labels["block_id"], lower, upper)


def _by_key(keys: Sequence[Tree], columns: Ints) -> dict[StateKey, int]:
    return {StateKey(**key): column for key, column in zip(keys, columns.tolist(), strict=True)}
