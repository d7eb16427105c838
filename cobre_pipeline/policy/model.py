"""A trained policy."""

from dataclasses import dataclass
from datetime import date

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.case.time.calendar import Calendar
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.training import TrainingState


@dataclass(frozen=True)
class StagePolicy:
    """The cost of everything after a stage, in the money of the stage's end."""

    stage_id: int
    end: date
    keys: tuple[StateKey, ...]
    lag_keys: tuple[StateKey, ...]
    typical: Floats  # a value for each key, then each lag key
    floor: float
    cuts: Cuts


Policy = tuple[StagePolicy, ...]


def policy_of(problem: Multistage, state: TrainingState, calendar: Calendar) -> Policy:
    parts = zip(problem.stages, problem.scenarios.stages, calendar.stages, state.typical, state.cuts, strict=True)
    return tuple(
        StagePolicy(time.id, time.end, lp.outgoing_keys, own.lag_keys_out, typical, lp.future_floor, cuts)
        for lp, own, time, typical, cuts in parts
    )
