"""A chart as shapes in pixels, each with the names of its style."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import ceil, floor, isfinite, log10

import numpy as np
from numpy.typing import ArrayLike

from cobre_pipeline.arrays import Floats
from cobre_pipeline.results.figures import compact, figure

COLOURS = {
    "blue": "#2a72b5",
    "orange": "#dd7f33",
    "green": "#55a868",
    "purple": "#8566b3",
    "teal": "#1b9aa0",
    "pink": "#d282b4",
    "yellow": "#dcb92e",
    "red": "#cc3b3b",
    "grey": "#8b98a5",
    "brown": "#937860",
    "navy": "#27406b",
    "olive": "#8a9a3c",
}
OPACITIES = {"faint": 0.16, "pale": 0.3}

_LEFT, _RIGHT, _TOP, _BOTTOM = 54, 10, 10, 24
_PIXELS_PER_LABEL = 70

Point = tuple[float, float]  # pixels from the top left


@dataclass(frozen=True)
class Shape:
    style: str  # CSS classes: the kind of shape, then its colour and the like
    parts: Sequence[Sequence[Point]]
    tip: str = ""

    @property
    def path(self) -> str:
        """In SVG's notation, where a dot is a line of no length."""
        parts = (" ".join(f"{x:.1f},{y:.1f}" for x, y in part) + "h0" * (len(part) == 1) for part in self.parts)
        return "".join(f"M{part}" for part in parts)


@dataclass
class Chart:
    """Values over equally spaced steps, each with a label. NaN values are left out."""

    title: str
    unit: str
    labels: Sequence[str]
    low: float
    high: float
    width: int = 350
    height: int = 210
    shapes: list[Shape] = field(default_factory=list)
    legend: list[tuple[str, str]] = field(default_factory=list)  # CSS classes and text
    decimal: bool = False  # the steps are no stages

    def __post_init__(self) -> None:
        self._ticks = round_ticks(self.low, self.high)
        self.low, self.high = self._ticks[0], self._ticks[-1]
        self.left, self.right, self.bottom = _LEFT, self.width - _RIGHT, self.height - _BOTTOM
        self._step = (self.right - self.left) / len(self.labels)

    @property
    def y_ticks(self) -> list[tuple[float, str]]:
        """Written out in full wherever they fit, since the unit may have a prefix of its own."""
        written = compact if max(-self.low, self.high) >= 1e6 else figure
        return [(round(float(self._y(tick)), 1), written(tick, 6)) for tick in self._ticks]

    @property
    def x_ticks(self) -> list[tuple[float, str]]:
        """Strides that divide a year, so that monthly stages show the same months throughout; or else tens."""
        least = _PIXELS_PER_LABEL / self._step
        *short, long = (1, 2, 5, 10) if self.decimal else (1, 2, 3, 4, 6, 12)
        stride = next((each for each in short if each >= least), long * ceil(least / long))
        ticks = [(round(self._x(at + 0.5), 1), self.labels[at]) for at in range(0, len(self.labels), stride)]
        return [(x, label) for x, label in ticks if x + 3 * len(label) < self.width]

    def line(self, style: str, values: ArrayLike) -> None:
        self._add(f"line {style}", self._points(values))

    def band(self, style: str, lower: ArrayLike, upper: ArrayLike) -> None:
        self._add(f"area {style}", self._points(upper) + self._points(lower)[::-1])

    def dots(self, style: str, values: Floats) -> None:
        """Those off the scale are not drawn."""
        shown = np.flatnonzero((values >= self.low) & (values <= self.high))
        points = [[(self._x(at + 0.5), float(self._y(values[at])))] for at in shown]
        self.shapes.append(Shape(f"dots {style}", points))

    def bars(self, style: str, base: ArrayLike, top: Floats) -> None:
        margin, width = (0.12, 0.76 * self._step) if self._step > 14 else (0.0, self._step)
        spans = zip(self._y(np.broadcast_to(base, top.shape)).tolist(), self._y(top).tolist(), strict=True)
        bars = [
            _box(self._x(at + margin), width, start, end)
            for at, (start, end) in enumerate(spans)
            if isfinite(end) and start != end
        ]
        self.shapes.append(Shape(f"area {style}", bars))

    def tips(self, texts: Iterable[str]) -> None:
        """What pointing at each step shows."""
        for at, (label, text) in enumerate(zip(self.labels, texts, strict=True)):
            box = _box(self._x(at), self._step, _TOP, self.bottom)
            self.shapes.append(Shape("tip", [box], f"{label}: {text}"))

    def _add(self, style: str, points: list[Point]) -> None:
        if points:
            self.shapes.append(Shape(style, [points]))

    def _points(self, values: ArrayLike) -> list[Point]:
        """A lone step is drawn across the chart, since one point makes no line."""
        steps = np.arange(len(self.labels)) + 0.5 if len(self.labels) > 1 else np.array([0.0, 1.0])
        heights = self._y(np.broadcast_to(values, steps.shape))
        points = zip(steps.tolist(), heights.tolist(), strict=True)
        return [(self._x(step), y) for step, y in points if isfinite(y)]

    def _x(self, step: float) -> float:
        return self.left + step * self._step

    def _y(self, values: ArrayLike) -> Floats:
        share = np.clip((np.asarray(values, dtype=float) - self.low) / (self.high - self.low), 0, 1)
        return np.asarray(_TOP + (1 - share) * (self.height - _TOP - _BOTTOM))


def _box(left: float, width: float, start: float, end: float) -> list[Point]:
    return [(left, start), (left, end), (left + width, end), (left + width, start)]


def extent(*series: ArrayLike) -> tuple[float, float]:
    """The least and greatest finite value."""
    values = np.concatenate([np.ravel(np.asarray(each, dtype=float)) for each in series])
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)


def round_ticks(low: float, high: float) -> list[float]:
    """Three to six round values that cover the range, short of a sliver at either end."""
    if high - low <= max(1e-9, 1e-6 * abs(high)):
        low, high = (low - 0.01 * abs(low), high + 0.01 * abs(high)) if abs(high) > 1e-6 else (0.0, 1.0)
    least = (high - low) / 5
    decade = 10.0 ** floor(log10(least))
    step = next(each * decade for each in (1, 2, 2.5, 5, 10) if each * decade >= least * (1 - 1e-9))
    return [at * step for at in range(floor(low / step + 0.02), ceil(high / step - 0.02) + 1)]
