"""How far one LP of a succession may move from the last solution."""

import numpy as np

from cobre_pipeline.arrays import Floats, Ints

_SHRINK, _GROW = 0.5, 1.5
_CLOSE_IN = 0.25  # residuals fall with the square of the step
_POOR, _GOOD = 0.25, 0.75  # shares of the promised gain
_NARROWEST = 0.03  # of the reach; a column that only follows others must not hold them back
_LEAST_REACH = 1e-7  # any less, and the solver's tolerance would decide
_NO_STEP = 1e-9


class TrustRegion:
    """A box around the last solution, in shares of each column's range.

    The reach of the whole box follows how well the tangents foretold the last step. Within it each column has its
    own radius: an LP's optimum is a vertex, so where the true one is not, a column jumps to and fro across it.
    """

    def __init__(self, columns: Ints, bounds: tuple[Floats, Floats], point: Floats) -> None:
        self._columns, self._bounds = columns, bounds
        self._lower, self._upper = bounds[0][columns], bounds[1][columns]
        self._point = np.clip(point, self._lower, self._upper)
        span = self._upper - self._lower
        usual = np.median(span[np.isfinite(span)]) if np.isfinite(span).any() else 1.0
        self._size = np.where(np.isfinite(span), span, np.maximum(np.abs(point), usual))
        self._reach, self._radius, self._last_step = 1.0, np.ones(len(point)), np.zeros(len(point))

    def move_to(self, point: Floats) -> None:
        point = np.clip(point, self._lower, self._upper)
        step = (point - self._point) / self._size
        moved = np.abs(step) > _NO_STEP
        turned, held_back = moved & (step * self._last_step < 0), np.abs(step) >= 0.99 * self._radius
        self._radius *= np.where(turned, _SHRINK, np.where(held_back, _GROW, 1.0))
        self._point, self._last_step = point, np.where(moved, step, self._last_step)

    def resize(self, promised: float, gained: float, settled: bool, cramped: bool) -> None:
        """`settled`: there is no more to gain, and only the residuals are left. `cramped`: an equation was missed."""
        if cramped:
            self._reach, self._radius = self._reach / _SHRINK, self._radius / _SHRINK
        elif settled:
            self._reach *= _CLOSE_IN
        elif gained < _POOR * promised:
            self._reach *= _SHRINK
        elif gained > _GOOD * promised:
            self._reach *= _GROW
        self._reach = min(max(self._reach, _LEAST_REACH), 1.0)
        self._radius = np.clip(self._radius, _NARROWEST * self._reach, self._reach)

    def bounds(self) -> tuple[Floats, Floats]:
        """Of all columns."""
        lower, upper, width = self._bounds[0].copy(), self._bounds[1].copy(), self._radius * self._size
        lower[self._columns] = np.maximum(self._lower, self._point - width)
        upper[self._columns] = np.minimum(self._upper, self._point + width)
        return lower, upper
