"""A trained policy."""

from dataclasses import dataclass
from datetime import date

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.case.time.calendar import Calendar
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.state import TrainingState, Visited


@dataclass(frozen=True)
class StagePolicy:
    """The cost of everything after a node, in the money of the stage's end."""

    stage_id: int
    end: date
    keys: tuple[StateKey, ...]
    lag_keys: tuple[StateKey, ...]
    typical: Floats  # a value for each key, then each lag key
    floor: float
    cuts: Cuts
    node_id: int | None = None  # as declared; in a chain, the id of the stage
    visited: Visited | None = None  # for a later study to start from


Policy = tuple[StagePolicy, ...]  # by node of the graph that was trained


def policy_of(problem: Multistage, state: TrainingState, calendar: Calendar) -> Policy:
    policy = []
    for at, node in enumerate(problem.graph.nodes):
        time, lp, lag_keys = calendar.stages[node.stage], problem.stages[at], problem.models[at].lag_keys_out
        learnt = state.typical[at], lp.future_floor, state.cuts[at], node.id, state.visited[at]
        policy.append(StagePolicy(time.id, time.end, lp.outgoing_keys, lag_keys, *learnt))
    return tuple(policy)
