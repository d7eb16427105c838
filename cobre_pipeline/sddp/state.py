"""What training has learnt so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.lp.infeasibility.point import InfeasiblePoint
from cobre_pipeline.sddp.acceleration import Acceleration
from cobre_pipeline.sddp.cuts import Cuts, slope_type
from cobre_pipeline.sddp.passes.forward import NodeBases
from cobre_pipeline.sddp.passes.tasks import Trial
from cobre_pipeline.sddp.stopping import Iteration

Bases = Mapping[str, NodeBases]  # of the whole LP under "whole", and of the split one under "split"


@dataclass(frozen=True)
class Visited:
    """Some of the states at which a node's cuts were made, the latest last."""

    states: Floats  # [visit, state]
    lags: Floats
    values: Floats  # of what follows, as last found there

    @staticmethod
    def of(trials: Sequence[Trial], values: Sequence[float], cuts: Cuts) -> "Visited":
        states, lags = cuts.slopes.shape[1], cuts.lag_slopes.shape[1]
        return Visited(
            np.array([trial.state for trial in trials]).reshape(len(trials), states),
            np.array([trial.lags for trial in trials], dtype=slope_type(lags)).reshape(len(trials), lags),
            np.array(values, dtype=np.float64),
        )

    @staticmethod
    def joined(parts: Sequence["Visited"]) -> "Visited":
        return Visited(
            *(np.concatenate([getattr(part, name) for part in parts]) for name in Visited.__dataclass_fields__)
        )

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: slice | Ints) -> "Visited":
        return Visited(self.states[which], self.lags[which], self.values[which])

    def trial(self, node: int, visit: int) -> Trial:
        return Trial(node, self.states[visit], self.lags[visit].astype(np.float64))


@dataclass(frozen=True)
class TrainingState:
    """Everything after an iteration that the next one depends on; training resumed from it goes on unchanged."""

    cuts: tuple[Cuts, ...]  # by node, as are the next two
    typical: tuple[Floats, ...]  # the mean outgoing state and lags of the last forward pass
    visited: tuple[Visited, ...] = ()
    bases: Bases = field(default_factory=dict)
    causes: tuple[tuple[int, int, InfeasiblePoint], ...] = ()  # the node and number of each feasibility cut, and why
    acceleration: Acceleration = field(default_factory=Acceleration)
    priced_violations: int = 0
    path_stream: tuple[int, ...] = ()  # sets a warm start's paths apart from those that its cuts were made on
    dear_weights: tuple[Floats, ...] = ()  # by node and opening, from the last backward pass; paths lean that way
    log: tuple[Iteration, ...] = ()
    stop_reason: str | None = None


@dataclass(frozen=True)
class WarmStart:
    """By node, in this problem's states."""

    cuts: tuple[Cuts | None, ...]  # that are known to be lower bounds
    visited: tuple[Visited | None, ...]  # to be solved again in the first iteration
    visited_by_basins: tuple[Visited | None, ...] = ()  # the same, on the split LP alone
