"""Moving planes to lower the weighted absolute error of their minimum, with no coefficient below zero."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cobre_pipeline.arrays import Bools, Floats

TERMS = 4

_IDENTITY = np.eye(TERMS)
_SMOOTHING = 0.1  # of the mean error: smaller residuals weigh no more than this one
_DAMPING = 1e-4  # holds still a plane that binds at too few points to be determined
_OVERSHOOT = 1.5  # reweighted steps fall short; any factor under 2 still descends


@dataclass(frozen=True)
class Target:
    """What the minimum of the planes should be at each point. Planes are [plane, term]."""

    terms: Floats  # [term, point]; the first is 1
    output: Floats
    weight: Floats
    free_above: Floats  # the capacity where the output is capped at it, otherwise inf

    def error(self, envelope: Floats) -> Floats:
        """Points run along the last axis."""
        return np.asarray(np.abs(np.minimum(envelope, self.free_above) - self.output) @ self.weight)

    def errors_without_each(self, planes: Floats) -> Floats:
        values = planes @ self.terms
        lowest, second = np.partition(values, 1, axis=0)[:2]
        return self.error(np.where(values == lowest, second, lowest))

    def descend(self, planes: Floats, movable: Bools, steps: int) -> tuple[Floats, float]:
        """The best planes met, and their error. Each step regresses every plane on the points where it binds.

        Weighting squares by 1/|residual| makes them absolute errors. Points change planes, so a step may go uphill.
        """
        best, least = planes, np.inf
        for remaining in range(steps, -1, -1):
            values = planes @ self.terms
            envelope = values.min(axis=0)
            error = float(self.error(envelope))
            if error < least:
                best, least = planes, error
            if remaining:
                residual = np.maximum(np.abs(envelope - self.output), _SMOOTHING * error + 1e-9)
                weight = self.weight * (envelope <= self.free_above) / residual
                planes = _regressed(planes, movable, ((values == envelope) * weight) @ self._products)
        return best, least

    @cached_property
    def _products(self) -> Floats:
        """[point, product]: summed with weights, they are the two sides of the normal equations."""
        squares = (self.terms[:, None] * self.terms).reshape(TERMS**2, -1)
        return np.ascontiguousarray(np.concatenate([squares, self.terms * self.output]).T)


def _regressed(planes: Floats, movable: Bools, sums: Floats) -> Floats:
    normal = sums[:, : TERMS**2].reshape(-1, TERMS, TERMS)
    pull = sums[:, TERMS**2 :] - _times(normal, planes)
    normal = normal + _IDENTITY * (_DAMPING * normal[:, :1, :1] + 1e-9)
    free = movable & ((planes > 0) | (pull > 0))
    step = _OVERSHOOT * _solve(normal, pull, free)
    crossing = planes + step < 0
    if crossing.any():  # stop those at zero, and let the others make up for it
        to_zero = -planes * crossing
        step = to_zero + _solve(normal, pull - _times(normal, to_zero), free & ~crossing)
    return np.asarray(np.maximum(planes + step, 0.0))


def _solve(normal: Floats, pull: Floats, free: Bools) -> Floats:
    reduced = np.where(free[:, :, None] & free[:, None], normal, _IDENTITY)
    return np.asarray(np.linalg.solve(reduced, (pull * free)[:, :, None])[:, :, 0], dtype=float)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[:, :, None])[:, :, 0]
