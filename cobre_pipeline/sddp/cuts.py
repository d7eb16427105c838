"""Cuts on the cost that follows a node."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.lp.solve.cut_rows import CutRows, precision_for
from cobre_pipeline.sddp.basin_cuts import BasinCuts

# With this many lags the slopes are nearly all of a study's memory, and are kept in single precision. That moves a
# cut by about 1e-7 of its height, as the solver's own tolerances do.
_LAGS_FOR_SINGLE_PRECISION = 500

# Takes the name of an array that only ever grows by rows, and the array. Returns one that is equal to it.
Keep = Callable[[str, np.ndarray[Any, Any]], np.ndarray[Any, Any]]


def slope_type(lags: int) -> type[np.floating[Any]]:
    return np.float32 if lags >= _LAGS_FOR_SINGLE_PRECISION else np.float64


@dataclass(frozen=True)
class Cuts:
    """future cost ≥ intercept + slopes·state + lag_slopes·lags. A feasibility cut has 0 in place of the cost."""

    intercepts: Floats
    slopes: Floats  # [cut, state that the LP decides]
    lag_slopes: Floats  # [cut, state that only the scenario decides]
    feasibility: Bools
    iterations: Ints  # that made each; 0 for those that came from another study
    basins: BasinCuts | None = None  # a second bound on the same cost

    @staticmethod
    def none(states: int, lags: int) -> "Cuts":
        empty, slopes = np.zeros(0), np.zeros((0, states + lags), dtype=slope_type(lags))
        return Cuts(empty, slopes[:, :states], slopes[:, states:], empty.astype(np.bool_), empty.astype(np.int64))

    @staticmethod
    def joined(parts: Sequence["Cuts"]) -> "Cuts":
        arrays = [np.concatenate(arrays) for arrays in zip(*(part._arrays for part in parts), strict=True)]
        basins = [part.basins for part in parts if part.basins is not None]
        return Cuts(arrays[0], arrays[1], arrays[2], arrays[3], arrays[4], BasinCuts.joined(basins) if basins else None)

    def __len__(self) -> int:
        return len(self.intercepts)

    def __getitem__(self, which: Ints | Bools) -> "Cuts":
        """The basins' cuts all stay."""
        arrays = [array[which] for array in self._arrays]
        return Cuts(arrays[0], arrays[1], arrays[2], arrays[3], arrays[4], self.basins)

    def made_in(self, first_iteration: int, last_iteration: int) -> "Cuts":
        chosen = self[(first_iteration <= self.iterations) & (self.iterations <= last_iteration)]
        basins = None if self.basins is None else self.basins.made_in(first_iteration, last_iteration)
        return replace(chosen, basins=basins)

    def kept(self, keep: Keep, name: str) -> "Cuts":
        """With the large arrays where `keep` puts them."""
        slopes, lag_slopes = keep(f"{name}-slopes", self.slopes), keep(f"{name}-lags", self.lag_slopes)
        basins = None if self.basins is None else self.basins.kept(keep, f"{name}-basins")
        return replace(self, slopes=slopes, lag_slopes=lag_slopes, basins=basins)

    @cached_property
    def rows(self) -> CutRows:
        return CutRows(self.slopes, self.feasibility, None if self.basins is None else self.basins.rows)

    def intercepts_at(self, lags: Floats) -> Floats:
        """The lags are known before the LP is solved, so their terms join the intercepts. Takes rows of lags too."""
        intercepts = self.intercepts + self._lag_terms(lags)
        if self.basins is None:
            return intercepts
        return np.concatenate([intercepts, self.basins.intercepts_at(lags)[..., ::-1]], axis=-1)

    def heights(self, state: Floats, lags: Floats) -> Floats:
        """Of the ordinary cuts; −∞ for the feasibility cuts. Takes rows of states and lags too."""
        heights = self.intercepts + self._lag_terms(lags) + state @ self.slopes.T
        return np.where(self.feasibility, -np.inf, heights)

    def lag_gradient(self, cuts: Ints, weights: Floats) -> Floats:
        """Of the weighted sum of these cuts, numbered as in `CutRows`."""
        if self.basins is None:
            return np.asarray(weights @ self.lag_slopes[cuts])
        ordinary = cuts >= 0
        of_basins = self.basins.lag_gradient(-1 - cuts[~ordinary], weights[~ordinary])
        return np.asarray(weights[ordinary] @ self.lag_slopes[cuts[ordinary]] + of_basins)

    @property
    def _arrays(self) -> tuple[np.ndarray[Any, Any], ...]:
        return self.intercepts, self.slopes, self.lag_slopes, self.feasibility, self.iterations

    def _lag_terms(self, lags: Floats) -> Floats:
        lags = lags.astype(precision_for(self.lag_slopes), copy=False)
        if lags.ndim == 1 or lags.shape[1] < _LAGS_FOR_SINGLE_PRECISION:
            return np.asarray(lags @ self.lag_slopes.T, dtype=np.float64)
        # The openings of a node differ only in their latest inflows, so most slopes need to be read just once.
        differing = np.flatnonzero((lags != lags[0]).any(axis=0))
        latest = slice(0, int(differing.max(initial=-1)) + 1)
        shared = (self.lag_slopes[:, latest.stop :] @ lags[0, latest.stop :]).astype(np.float64)
        return np.asarray(shared + lags[:, latest] @ self.lag_slopes[:, latest].T)
