"""From gross head and flow to power."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.hydro.curves import horner

GRAVITY_MW_PER_M3S_PER_M = 0.00981
HILL_CHART_TERMS = 6


class Power(NamedTuple):
    net_head_m: Floats
    efficiency: Floats
    mw_per_m3s: Floats
    mw_per_gross_head_m: Floats  # ∂g/∂(gross head)
    marginal_mw_per_m3s: Floats  # ∂g/∂q at a fixed gross head


@dataclass(frozen=True)
class Turbines:
    """g = gravity·η(q, h)·q·h, with net head h = (1 − loss_factor)·gross head − loss_m(q). None of them is negative."""

    # η = r₀ + r₁·q + r₂·h + r₃·q·h + r₄·q² + r₅·h²; terms left off the end are zero.
    efficiency: tuple[float, ...] = (1.0,)
    loss_factor: float = 0.0
    loss_m: tuple[float, ...] = (0.0,)  # a polynomial in turbined flow, constant term first
    gravity_mw_per_m3s_per_m: float = GRAVITY_MW_PER_M3S_PER_M

    def power(self, gross_head_m: ArrayLike, turbined_m3s: ArrayLike) -> Power:
        return power(
            np.asarray(gross_head_m, dtype=float),
            np.asarray(turbined_m3s, dtype=float),
            np.array(self.efficiency),
            self.loss_factor,
            np.array(self.loss_m),
            self.gravity_mw_per_m3s_per_m,
        )


def power(
    gross_head_m: Floats,
    q: Floats,
    hill_chart: Floats,
    loss_factor: Floats | float,
    loss_m: Floats,
    gravity: Floats | float,
) -> Power:
    """The formula of `Turbines`, for one plant or many: terms run along the first axis and the rest broadcasts."""
    loss, loss_by_q = horner(loss_m, q)
    h = np.maximum((1 - loss_factor) * gross_head_m - np.maximum(loss, 0.0), 0.0)
    efficiency, efficiency_by_q, efficiency_by_h = _efficiency(hill_chart, q, h)
    running = gravity * ((h > 0) & (efficiency > 0))
    by_h = running * q * (efficiency + h * efficiency_by_h)
    by_q = running * h * (efficiency + q * efficiency_by_q) - by_h * loss_by_q * (loss >= 0)
    return Power(h, efficiency, running * efficiency * h, by_h * (1 - loss_factor), by_q)


def _efficiency(terms: Floats, q: Floats, h: Floats) -> tuple[Floats, Floats | float, Floats | float]:
    if len(terms) == 1:
        return np.asarray(terms[0]), 0.0, 0.0
    r0, r1, r2, r3, r4, r5 = [terms[at] if at < len(terms) else 0.0 for at in range(HILL_CHART_TERMS)]
    value = r0 + r1 * q + r2 * h + r3 * q * h + r4 * q * q + r5 * h * h
    return value, r1 + r3 * h + 2 * r4 * q, r2 + r3 * q + 2 * r5 * h
