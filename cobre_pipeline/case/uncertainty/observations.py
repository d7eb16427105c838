"""Inflows that were observed, as dated windows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cobre_pipeline.arrays import Floats, Ints


@dataclass(frozen=True)
class Windows:
    """Mean flows over [start, end), sorted by plant and start."""

    hydro: Ints  # position
    start: NDArray[np.datetime64]  # days
    end: NDArray[np.datetime64]
    value_m3s: Floats


@dataclass(frozen=True)
class RecentInflows:
    """What the initial conditions say about inflows before the study."""

    windows: Windows
    past_m3s: Floats  # [hydro, lag], latest first; NaN where not given
