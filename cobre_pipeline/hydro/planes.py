"""The planes of one plant, and how far they are from the real plant."""

from dataclasses import dataclass
from math import nan
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.settings.model import FitMethod

NO_PLANES = -1
FIT_ERROR_LIMIT_PERCENT = 2.0  # of capacity: a mean error above this is looked into


@dataclass(frozen=True)
class FitReport:
    """Errors are planes minus exact output, both capped at capacity; NaN where the exact function is unknown."""

    method: FitMethod | Literal["refit", "precomputed"]
    kappa: float
    planes: int
    capacity_mw: float
    mean_exact_mw: float = nan
    mean_error_mw: float = nan  # absolute
    signed_error_mw: float = nan
    worst_over_mw: float = nan
    worst_under_mw: float = nan  # as a positive number
    discarded_mw: float = 0.0  # the mean output that κ takes off a computed hull
    # The mean error that stays with as many optimized planes as help. It is measured only above the limit.
    nonconcave_error_mw: float = nan

    @property
    def error_percent(self) -> float:
        """The mean absolute error, as a percentage of capacity."""
        return 100 * self.mean_error_mw / self.capacity_mw


@dataclass(frozen=True)
class PlantPlanes:
    """Distinct sets of planes, and the set of each stage."""

    hydro_id: int
    stage_ids: tuple[int, ...]
    stage_set: Ints  # [stage]; NO_PLANES where the plant has none
    plane_set: Ints  # [plane], ascending
    planes: Floats  # [plane, 4]: γ₀ (κ applied), γᵥ, γ_q, γₛ
    validity: Floats  # [plane, 3]: least and greatest storage, greatest turbined flow; NaN where open
    reports: tuple[FitReport, ...]  # [set]

    def rows_of(self, stage_position: int) -> Bools:
        return np.asarray(self.plane_set == self.stage_set[stage_position])

    def in_stage(self, stage_position: int) -> Floats:
        return self.planes[self.rows_of(stage_position)]


def plane_values(planes: Floats, storage_hm3: ArrayLike, turbined_m3s: ArrayLike, lateral_m3s: ArrayLike) -> Floats:
    """[plane, *points]"""
    terms = np.array(np.broadcast_arrays(1.0, storage_hm3, turbined_m3s, lateral_m3s))
    return np.asarray(planes @ terms.reshape(4, -1)).reshape(len(planes), *terms.shape[1:])


def envelope_mw(
    planes: Floats, storage_hm3: ArrayLike, turbined_m3s: ArrayLike, lateral_m3s: ArrayLike = 0.0
) -> Floats:
    """The most that the planes allow: their minimum."""
    return np.asarray(plane_values(planes, storage_hm3, turbined_m3s, lateral_m3s).min(axis=0))
