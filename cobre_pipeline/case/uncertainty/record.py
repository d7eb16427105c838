"""The inflow history, averaged over the periods of a cycle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.time.periods import Cycle, Span
from cobre_pipeline.case.uncertainty.observations import Windows


@dataclass(frozen=True)
class Record:
    first_year: int
    flow_m3s: Floats  # [year, season, hydro]; NaN unless the whole period was observed

    @property
    def years(self) -> Ints:
        return self.first_year + np.arange(len(self.flow_m3s))

    @property
    def counts(self) -> Ints:
        """Observed periods by [season, hydro]."""
        counts: Ints = np.isfinite(self.flow_m3s).sum(axis=0)
        return counts

    def within(self, years: tuple[int, int] | None) -> "Record":
        if years is None:
            return self
        kept = (self.years >= years[0]) & (self.years <= years[1])
        return replace(self, flow_m3s=np.where(kept[:, None, None], self.flow_m3s, np.nan))

    def series(self, stages: Sequence[Span]) -> dict[int, Ints]:
        """For each first year from which every plant was observed at every stage, the [year × season] rows to read."""
        complete = np.isfinite(self.flow_m3s).all(axis=2).ravel()
        seasons = self.flow_m3s.shape[1]
        offsets = np.array([(span.year - stages[0].year) * seasons + span.season for span in stages])
        rows = {int(year): offsets + place * seasons for place, year in enumerate(self.years)}
        return {
            year: at for year, at in rows.items() if 0 <= at.min() <= at.max() < len(complete) and complete[at].all()
        }


def record_of(history: Windows, cycle: Cycle, hydros: int) -> Record:
    """It has a spare year at each end, for seasons that cross the new year."""
    seasons = len(cycle.previous)
    if not len(history.hydro):
        return Record(0, np.empty((0, seasons, hydros)))
    years = range(history.start.min().item().year - 1, history.end.max().item().year + 2)
    spans = [cycle.occurrence(season, year) for year in years for season in range(seasons)]
    start, end = np.array([span[:2] for span in spans], dtype="datetime64[D]").astype(np.int64).T
    first, last = history.start.astype(np.int64), history.end.astype(np.int64)
    edges = np.searchsorted(history.hydro, np.arange(hydros + 1))
    flow = np.empty((len(spans), hydros))
    for hydro in range(hydros):
        plant_rows = slice(edges[hydro], edges[hydro + 1])
        flow[:, hydro] = _means(first[plant_rows], last[plant_rows], history.value_m3s[plant_rows], start, end)
    return Record(years[0], flow.reshape(len(years), seasons, hydros))


def _means(first: Ints, last: Ints, values: Floats, start: Ints, end: Ints) -> Floats:
    """The mean over each [start, end) of sorted, disjoint windows [first, last); NaN where they leave a gap."""
    lowest = np.searchsorted(last, start, side="right")
    counts = np.searchsorted(first, end, side="left") - lowest
    span = np.repeat(np.arange(len(start)), counts)
    window = np.arange(len(span)) + np.repeat(lowest - (np.cumsum(counts) - counts), counts)
    days = np.minimum(last[window], end[span]) - np.maximum(first[window], start[span])
    means = np.bincount(span, values[window] * (days / (end - start)[span]), len(start))
    return np.where(np.bincount(span, days, len(start)) == end - start, means, np.nan)
