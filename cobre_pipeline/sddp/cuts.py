"""Cuts on the cost that follows a stage."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.lp.solve.cut_rows import CutRows


@dataclass(frozen=True)
class Cuts:
    """future cost ≥ intercept + slopes·state + lag_slopes·lags. A feasibility cut has 0 in place of the cost."""

    intercepts: Floats
    slopes: Floats  # [cut, state that the LP decides]
    lag_slopes: Floats  # [cut, state that only the scenario decides]
    feasibility: Bools
    iterations: Ints  # that made each; 0 for terminal cuts

    @staticmethod
    def none(states: int, lags: int) -> "Cuts":
        empty = np.zeros(0)
        return Cuts(empty, np.zeros((0, states)), np.zeros((0, lags)), empty.astype(np.bool_), empty.astype(np.int64))

    @staticmethod
    def joined(parts: Sequence["Cuts"]) -> "Cuts":
        return Cuts(*(np.concatenate([getattr(part, name) for part in parts]) for name in Cuts.__dataclass_fields__))

    def __len__(self) -> int:
        return len(self.intercepts)

    def __getitem__(self, which: Ints | Bools) -> "Cuts":
        return Cuts(*(getattr(self, name)[which] for name in Cuts.__dataclass_fields__))

    @property
    def rows(self) -> CutRows:
        return CutRows(self.slopes, self.feasibility)

    def intercepts_at(self, lags: Floats) -> Floats:
        """The lags are known before the LP is solved, so their terms join the intercepts. Takes rows of lags too."""
        return np.asarray(self.intercepts + lags @ self.lag_slopes.T)
