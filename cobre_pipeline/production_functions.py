"""The four production functions of a dispatch, as plain functions.

Each gives generation in MW. Flows and storage may be numbers or arrays, and broadcast. The keywords are the fields of
a plant in a dispatch file, and polynomials have their constant term first.

    >>> float(simplified_generation_mw(100, p=0.85))
    85.0
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.hydro.curves import Curve
from cobre_pipeline.case.hydro.production.efficiency import GRAVITY_MW_PER_M3S_PER_M, HILL_CHART_TERMS, Turbines
from cobre_pipeline.hydro.exact import Surface

__all__ = ["constant_generation_mw", "exact_generation_mw", "simplified_generation_mw", "specific_generation_mw"]


def constant_generation_mw(turbined_m3s: ArrayLike, *, p: float, zeta: float = GRAVITY_MW_PER_M3S_PER_M) -> Floats:
    """G = zeta·p·Q, where `p` is efficiency times head, in metres."""
    return simplified_generation_mw(turbined_m3s, p=zeta * p)


def simplified_generation_mw(turbined_m3s: ArrayLike, *, p: float) -> Floats:
    """G = p·Q, where `p` is in MW per m³/s."""
    return p * np.asarray(turbined_m3s, dtype=np.float64)


def specific_generation_mw(
    turbined_m3s: ArrayLike,
    storage_hm3: ArrayLike,
    spillage_m3s: ArrayLike = 0.0,
    *,
    pe: float,
    a: Sequence[float],
    b: Sequence[float],
    zeta: float = GRAVITY_MW_PER_M3S_PER_M,
) -> Floats:
    """G = zeta·pe·Q·(a(V) − b(Q + S)), with efficiency `pe`, forebay level `a` and tailwater level `b`.

    The tailwater never falls as the outflow rises: past a peak of `b` it stays level. Head is never below 0.
    """
    turbines = Turbines((pe,), gravity_mw_per_m3s_per_m=zeta)
    return _surface(a, b, turbines).generation_mw(storage_hm3, turbined_m3s, spillage_m3s)


def exact_generation_mw(
    turbined_m3s: ArrayLike,
    storage_hm3: ArrayLike,
    spillage_m3s: ArrayLike = 0.0,
    *,
    a: Sequence[float],
    b: Sequence[float],
    losses: Sequence[float],
    rho: Sequence[float],
    zeta: float = GRAVITY_MW_PER_M3S_PER_M,
) -> Floats:
    """G = zeta·Q·h·(r₀ + r₁·Q + r₂·h + r₃·Q·h + r₄·Q² + r₅·h²), with net head h = a(V) − b(Q + S) − losses(Q).

    `rho` is r₀ to r₅. The tailwater is held as in `specific_generation_mw`; head, losses and efficiency are never
    below 0.
    """
    if len(rho) != HILL_CHART_TERMS:
        raise ValueError(f"rho needs {HILL_CHART_TERMS} coefficients, and has {len(rho)}.")
    turbines = Turbines(tuple(rho), loss_m=tuple(losses) or (0.0,), gravity_mw_per_m3s_per_m=zeta)
    return _surface(a, b, turbines).generation_mw(storage_hm3, turbined_m3s, spillage_m3s)


def _surface(a: Sequence[float], b: Sequence[float], turbines: Turbines) -> Surface:
    if not len(a) or not len(b):
        raise ValueError("a and b each need at least a constant term.")
    return Surface(Curve.polynomial(a), Curve.polynomial(b).never_falling(), turbines)
