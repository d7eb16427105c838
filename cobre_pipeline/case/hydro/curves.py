"""One representation for every level, area and loss curve: a piecewise polynomial that is level past its ends."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, zip_longest
from math import inf, isfinite

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from cobre_pipeline.arrays import Floats, Ints

Piece = tuple[float, ...]  # constant term first

# Stands for the open end of a polynomial: far past any flow in m³/s or volume in hm³.
_FAR = 1e9


def horner(coefficients: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Values and slopes of polynomials whose powers run along the first axis."""
    value, slope = coefficients[-1] + np.zeros_like(x), np.zeros_like(x)
    for coefficient in coefficients[-2::-1]:
        slope = slope * x + value
        value = value * x + coefficient
    return value, slope


@dataclass(frozen=True)
class Curve:
    breaks: tuple[float, ...]  # ascending; one more than `pieces`
    pieces: tuple[Piece, ...]

    @classmethod
    def polynomial(cls, coefficients: Sequence[float], start: float = 0.0, end: float = _FAR) -> "Curve":
        return cls((float(start), float(end)), (tuple(map(float, coefficients)),))

    @classmethod
    def table(cls, xs: Sequence[float], ys: Sequence[float]) -> "Curve":
        """Straight lines between points of strictly ascending `xs`."""
        if len(xs) == 1:
            return cls.polynomial(ys, xs[0], xs[0])
        slopes = np.diff(ys) / np.diff(xs)
        intercepts = np.asarray(ys[:-1]) - slopes * np.asarray(xs[:-1])
        return cls(tuple(map(float, xs)), tuple(zip(intercepts.tolist(), slopes.tolist(), strict=True)))

    @cached_property
    def coefficients(self) -> Floats:
        """[power, piece]"""
        return np.array(list(zip_longest(*self.pieces, fillvalue=0.0)))

    @cached_property
    def _inner_breaks(self) -> Floats:
        return np.array(self.breaks[1:-1])

    def __call__(self, x: ArrayLike) -> Floats:
        return self.with_slope(x)[0]

    def with_slope(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """At a break, the slope is that of the piece on its right; past the ends it is zero."""
        given = np.asarray(x, dtype=float)
        inside = np.minimum(np.maximum(given, self.breaks[0]), self.breaks[-1])
        value, slope = horner(self.coefficients[:, self._piece_of(inside)], inside)
        return value, slope * (inside == given)

    def mean(self, start: float, end: float) -> float:
        if end <= start:
            return float(self(start))
        edges = np.unique(np.clip((start, *self.breaks, end), start, end))
        nodes, weights = np.polynomial.legendre.leggauss(len(self.coefficients))
        widths = np.diff(edges)
        values = self(edges[:-1, None] + widths[:, None] * (nodes + 1) / 2)
        return float(widths @ values @ weights / 2 / (end - start))

    def blend(self, other: "Curve", share: float) -> "Curve":
        """(1 − share)·self + share·other."""
        breaks = sorted({*self.breaks, *other.breaks})
        pairs = (zip_longest(self._piece_from(x), other._piece_from(x), fillvalue=0.0) for x in breaks[:-1])
        return Curve(tuple(breaks), tuple(tuple((1 - share) * a + share * b for a, b in pair) for pair in pairs))

    def never_falling(self) -> "Curve":
        """The running maximum, so that a polynomial that turns down outside its data stays level instead."""
        breaks, pieces, peak = [self.breaks[0]], list[Piece](), -inf
        for start, end, piece in self._monotone_spans():
            first, last = _value(piece, start), _value(piece, end)
            peak = max(peak, first)
            if first < peak < last:
                breaks.append(_reaching(piece, peak, start, end))
                pieces.append((peak,))
            breaks.append(end)
            pieces.append(piece if last > peak else (peak,))
            peak = max(peak, last)
        return Curve(tuple(breaks), tuple(pieces))

    def _piece_of(self, x: Floats | float) -> Ints:
        return np.asarray(self._inner_breaks.searchsorted(x, side="right"))

    def _piece_from(self, x: float) -> Piece:
        return self.pieces[int(self._piece_of(x))] if self.breaks[0] <= x < self.breaks[-1] else (float(self(x)),)

    def _monotone_spans(self) -> Iterator[tuple[float, float, Piece]]:
        for (start, end), piece in zip(pairwise(self.breaks), self.pieces, strict=True):
            turns = sorted(x for x in _turning_points(piece) if start < x < end)
            for left, right in pairwise((start, *turns, end)):
                yield left, right, piece


def _value(piece: Piece, x: float) -> float:
    total = 0.0
    for coefficient in reversed(piece):
        total = total * x + coefficient
    return total


def _reaching(piece: Piece, level: float, start: float, end: float) -> float:
    from scipy.optimize import brentq  # slow to import, and seldom needed

    return float(brentq(lambda x: _value(piece, x) - level, start, end, maxiter=500))


def _turning_points(piece: Piece) -> list[float]:
    slope = [power * coefficient for power, coefficient in enumerate(piece)][1:]
    # A leading term too small to divide by has its roots far past any real flow.
    while len(slope) > 1 and (slope[-1] == 0 or not all(isfinite(term / slope[-1]) for term in slope)):
        slope.pop()
    if len(slope) < 2:
        return []
    return [float(root.real) for root in polynomial.polyroots(slope) if root.imag == 0]
