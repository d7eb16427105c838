"""Cuts on the future cost of single basins. The sum over the basins is a lower bound on that of the whole system."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.lp.program import Matrix
from cobre_pipeline.lp.solve.cut_rows import BasinRows


@dataclass(frozen=True)
class BasinCuts:
    """future cost of the basin ≥ intercept + slopes·state + lag_slopes·lags, with slopes on its own states only."""

    floors: Floats  # [basin]
    basin: Ints  # [cut], as are the rest
    intercepts: Floats
    slopes: Matrix
    lag_slopes: Matrix
    iterations: Ints
    # Cuts can be pooled only if they were made under the same two.
    checksums: tuple[str, ...] = ()  # by basin, of its part of the next stage's LPs
    weights: Floats = field(default_factory=lambda: np.zeros(0))  # of the outcomes; empty until they are chosen

    @staticmethod
    def none(floors: Floats, states: int, lags: int, checksums: tuple[str, ...] = ()) -> "BasinCuts":
        whole = np.zeros(0, dtype=np.int64)
        slopes, lag_slopes = (Matrix.of(sparse.csr_array((0, width))) for width in (states, lags))
        return BasinCuts(floors, whole, np.zeros(0), slopes, lag_slopes, whole, checksums)

    @staticmethod
    def joined(parts: Sequence["BasinCuts"]) -> "BasinCuts":
        if len(parts) == 1:
            return parts[0]
        return replace(
            parts[-1],
            basin=np.concatenate([part.basin for part in parts]),
            intercepts=np.concatenate([part.intercepts for part in parts]),
            slopes=Matrix.of(sparse.vstack([part.slopes.csr() for part in parts])),
            lag_slopes=Matrix.of(sparse.vstack([part.lag_slopes.csr() for part in parts])),
            iterations=np.concatenate([part.iterations for part in parts]),
        )

    def made_in(self, first_iteration: int, last_iteration: int) -> "BasinCuts":
        return self[np.flatnonzero((first_iteration <= self.iterations) & (self.iterations <= last_iteration))]

    def __getitem__(self, at: Ints) -> "BasinCuts":
        slopes, lag_slopes = (Matrix.of(matrix.csr()[at]) for matrix in (self.slopes, self.lag_slopes))
        rows = self.basin[at], self.intercepts[at], slopes, lag_slopes, self.iterations[at]
        return BasinCuts(self.floors, *rows, self.checksums, self.weights)

    def kept(self, keep: Callable[[str, Any], Any], name: str) -> "BasinCuts":
        columns, values = keep(f"{name}-lags", self.lag_slopes.columns), keep(f"{name}-slopes", self.lag_slopes.values)
        return replace(self, lag_slopes=replace(self.lag_slopes, columns=columns, values=values))

    @property
    def rows(self) -> BasinRows:
        return BasinRows(self.basin, self.slopes, self.floors)

    def intercepts_at(self, lags: Floats) -> Floats:
        return np.asarray(self.intercepts + self.lag_slopes.times(lags.T).T)

    def future_costs(self, state: Floats, lags: Floats) -> Floats:
        """By basin."""
        costs = self.floors.copy()
        np.maximum.at(costs, self.basin, self.intercepts_at(lags) + self.slopes.times(state))
        return costs

    def lag_gradient(self, cuts: Ints, weights: Floats) -> Floats:
        return np.asarray(weights @ self.lag_slopes.dense_rows(cuts))
