"""Seasonal statistics of the inflow history."""

from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.time.periods import Cycle
from cobre_pipeline.case.uncertainty.record import Record
from cobre_pipeline.scenarios.fitting.autocorrelation import ratio

_MOSTLY_NEGATIVE_SHARE = 0.1
_CONSTANT_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Sample:
    """Observations by [year, season, hydro], NaN where missing, with their statistics by [season, hydro]."""

    values: Floats
    count: Ints
    mean: Floats
    std: Floats  # of the population

    @property
    def standardised(self) -> Floats:
        return np.where(np.isnan(self.values), np.nan, ratio(self.values - self.mean, self.std))


@dataclass(frozen=True)
class History:
    cycle: Cycle
    first_year: int
    flow: Sample
    saturated: Bools  # [season, hydro]

    def lagged(self, values: Floats, count: int) -> list[Floats]:
        """`values`, by [year, season, hydro], as they were 1, 2, … `count` periods earlier."""
        years, seasons, _ = values.shape
        earlier = [self.cycle.before(self.cycle.occurrence(season, self.first_year)) for season in range(seasons)]
        year = np.arange(years)[:, None] + np.array([span.year - self.first_year for span in earlier])
        shifted = [values]
        for _ in range(count):
            shifted.append(np.where(year[..., None] < 0, np.nan, shifted[-1][year, np.array(self.cycle.previous)]))
        return shifted[1:]


def sample_of(values: Floats) -> Sample:
    count = np.isfinite(values).sum(axis=0)
    mean = ratio(np.nansum(values, axis=0), count)
    std = np.sqrt(ratio(np.nansum((values - mean) ** 2, axis=0), count))
    return Sample(values, count, mean, np.where(std > _CONSTANT_TOLERANCE * np.abs(mean), std, 0.0))


def history_of(record: Record, cycle: Cycle) -> History:
    """A season that sits at one whole value in most years is a cap or a regulated flow, and is held there."""
    flow = sample_of(record.flow_m3s)
    rounded = np.copysign(np.floor(np.abs(flow.values) + 0.5), flow.values)
    # A value that fills more than half of a sample is also its median.
    middle = np.take_along_axis(np.sort(rounded, axis=0), flow.count[None] // 2, axis=0)[0]
    often_negative = (flow.values < 0).sum(axis=0) > _MOSTLY_NEGATIVE_SHARE * flow.count
    saturated = (2 * (rounded == middle).sum(axis=0) > flow.count) & ~often_negative & (flow.std > 0)
    held = Sample(flow.values, flow.count, np.where(saturated, middle, flow.mean), np.where(saturated, 0.0, flow.std))
    return History(cycle, record.first_year, held, saturated)
