"""The lag state: which periods each stage must be told about, and how its inflow adds to them.

A period's value is the mean of the inflows that overlap it. A plant carries it from the first stage that adds to
it until the last stage that reads it, so the state is linear in the inflows and no longer than it has to be.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.time.calendar import Calendar
from cobre_pipeline.case.time.cycles import refuse_open_seasons, seasons_close
from cobre_pipeline.case.time.periods import Cycle, Span, Timeline, shared_days
from cobre_pipeline.case.uncertainty.model import InflowInputs
from cobre_pipeline.scenarios.findings import Findings
from cobre_pipeline.scenarios.fitting.autocorrelation import ratio
from cobre_pipeline.scenarios.fitting.parameters import PeriodStatistics
from cobre_pipeline.scenarios.stage_model import LagLayout, LagStep


@dataclass(frozen=True)
class _Slot:
    """One period in the state. Boundary t is the start of stage t."""

    first: int  # boundary
    last: Ints  # boundary, by hydro
    initial_m3s: Floats  # NaN if the period is over and was not observed
    shares: dict[int, Floats]  # by stage, then hydro


_Places = dict[Span, Ints]  # by hydro, the place of a period in a lag vector; −1 if it is not there


def lag_steps(
    calendar: Calendar,
    timeline: Timeline,
    inputs: InflowInputs,
    statistics: PeriodStatistics,
    weights: Floats,
    min_lags: int,
    findings: Findings,
) -> tuple[Floats, list[LagStep]]:
    """The initial lags and each stage's step, for `weights` by [stage, hydro, lag]."""
    if (start := calendar.graph.cycle_start) is not None:
        # A cycle's first stage is entered from two sides, so all stages carry the same lags.
        min_lags = int(np.flatnonzero(weights.any(axis=(0, 1))).max(initial=-1)) + 1
    depth = max(weights.shape[2], min_lags)
    chains = [timeline.lags(span, depth) for span in timeline.stages]
    chains.append([timeline.stages[-1], *chains[-1]][:depth])
    past = dict(zip(chains[0], inputs.recent.past_m3s.T, strict=False))
    slots = {
        span: _slot(span, last, past.get(span), calendar, timeline, inputs)
        for span, last in sorted(_last_needed(chains, weights, min_lags).items(), reverse=True)
    }
    sharing = _Sharing()
    states = [_state(slots, boundary, chain, sharing) for boundary, chain in enumerate(chains)]
    steps = [
        _step(
            *states[stage], *states[stage + 1], dict(zip(chains[stage], by_lag.T, strict=False)), slots, stage, sharing
        )
        for stage, by_lag in enumerate(weights)
    ]
    if start is not None and min_lags:
        _check_cycle(calendar, states[start][0], states[-1][0], findings)
    layout, places = states[0]
    initial = _gather(places, {span: slots[span].initial_m3s for span in places}, len(layout.lag))
    means = _gather(places, {span: np.nan_to_num(statistics.of(span)[0]) for span in places}, len(layout.lag))
    # A lag that is only carried along matters if it is still there for a boundary policy to value.
    read = {span: np.where(last >= 0, 1.0, 0.0) for span, last in _last_needed(chains, weights, 0).items()}
    valued = dict.fromkeys(chains[-1][:min_lags] if start is None else (), np.ones(weights.shape[1]))
    missed = np.isnan(initial) & (_gather(places, read | valued, len(layout.lag)) > 0)
    findings.unobserved_lags(np.isin(np.arange(weights.shape[1]), layout.hydro[missed])[None])
    return np.where(np.isnan(initial), means, initial), steps


def _check_cycle(calendar: Calendar, entering: LagLayout, returning: LagLayout, findings: Findings) -> None:
    if not seasons_close(calendar):
        refuse_open_seasons(calendar, findings.problems)
    elif not (np.array_equal(entering.hydro, returning.hydro) and np.array_equal(entering.lag, returning.lag)):
        message = "the cycle starts within a period of the inflow model, so the inflow lags do not close around it."
        fix = "Let the cycle start and end where a season does."
        findings.problems.error("stages.json", "", "policy_graph.transitions", message, fix)


def _last_needed(chains: list[list[Span]], weights: Floats, min_lags: int) -> dict[Span, Ints]:
    stages, hydros, depth = weights.shape
    last: dict[Span, Ints] = {}
    for boundary, chain in enumerate(chains):
        for lag, span in enumerate(chain):
            needed = np.full(hydros, lag < min_lags)
            if boundary < stages and lag < depth:
                needed |= weights[boundary, :, lag] != 0
            if needed.any():
                last.setdefault(span, np.full(hydros, -1))[needed] = boundary
    return last


def _slot(
    span: Span, last: Ints, past_m3s: Floats | None, calendar: Calendar, timeline: Timeline, inputs: InflowInputs
) -> _Slot:
    stage_days = _stage_days(span, calendar, timeline)
    observed_days, observed_m3s = _observed(span.start, min(span.end, calendar.stages[0].start), inputs, len(last))
    if not stage_days:
        initial = np.where(observed_days > 0, observed_m3s, np.nan)
        return _Slot(0, last, initial if past_m3s is None else np.where(np.isnan(past_m3s), initial, past_m3s), {})
    total = observed_days + sum(stage_days.values())
    first = 0 if observed_days.any() else min(stage_days) + 1
    shares = {stage: days / total for stage, days in stage_days.items()}
    return _Slot(first, last, observed_m3s * observed_days / total, shares)


def _stage_days(span: Span, calendar: Calendar, timeline: Timeline) -> dict[int, float]:
    """The days that each stage spends in the period, up to the first stage that reads it as finished."""
    days: dict[int, float] = {}
    if isinstance(timeline, Cycle):
        for index, (stage, period) in enumerate(zip(calendar.stages, timeline.stages, strict=True)):
            if period.start >= span.end:
                break
            if shared := shared_days(span, stage):
                days[index] = shared
    named = {index: calendar.stages[index].hours / 24 for index, period in enumerate(timeline.stages) if period == span}
    # Stages may name a season that their dates do not touch.
    return named if named and not named.keys() & days.keys() else days


def _observed(start: date, end: date, inputs: InflowInputs, hydros: int) -> tuple[Floats, Floats]:
    """By hydro, the days observed and their mean inflow; recent observations replace the history day by day."""
    if end <= start:
        return np.zeros(hydros), np.zeros(hydros)
    daily = np.full((hydros, (end - start).days), np.nan)
    for windows in (inputs.history, inputs.recent.windows):
        first, last = ((edge - np.datetime64(start)).astype(np.int64) for edge in (windows.start, windows.end))
        for row in np.flatnonzero((last > 0) & (first < daily.shape[1])):
            daily[windows.hydro[row], max(first[row], 0) : last[row]] = windows.value_m3s[row]
    days = np.isfinite(daily).sum(axis=1).astype(np.float64)
    return days, ratio(np.nansum(daily, axis=1), days)


class _Sharing:
    """Keeps one copy of the index arrays that stages repeat."""

    def __init__(self) -> None:
        self._seen: dict[bytes, Ints] = {}

    def __call__(self, indices: Ints) -> Ints:
        return self._seen.setdefault(indices.tobytes(), indices)


def _state(slots: dict[Span, _Slot], boundary: int, chain: list[Span], shared: _Sharing) -> tuple[LagLayout, _Places]:
    places: _Places = {}
    hydros: list[int] = []
    lags: list[int] = []
    accumulators = 0
    for span, slot in slots.items():
        carried = np.flatnonzero((slot.first <= boundary) & (boundary <= slot.last))
        if len(carried):
            places[span] = np.full(len(slot.last), -1)
            places[span][carried] = len(hydros) + np.arange(len(carried))
            accumulators += span not in chain
            hydros.extend(carried)
            lags.extend([chain.index(span) + 1 if span in chain else -accumulators] * len(carried))
    return LagLayout(shared(np.array(hydros, dtype=np.int64)), shared(np.array(lags, dtype=np.int64))), places


def _gather(places: _Places, by_period: dict[Span, Floats], size: int) -> Floats:
    """Lay values by period and hydro out as a lag vector; zero elsewhere."""
    vector = np.zeros(size)
    for span in places.keys() & by_period.keys():
        carried = places[span] >= 0
        vector[places[span][carried]] = by_period[span][carried]
    return vector


def _step(
    incoming: LagLayout,
    before: _Places,
    outgoing: LagLayout,
    after: _Places,
    weights: dict[Span, Floats],
    slots: dict[Span, _Slot],
    stage: int,
    shared: _Sharing,
) -> LagStep:
    size_in, size_out = len(incoming.lag), len(outgoing.lag)
    origin, destination = np.full(size_out, size_in), np.full(size_in, size_out)
    for span in before.keys() & after.keys():
        kept = after[span] >= 0
        origin[after[span][kept]], destination[before[span][kept]] = before[span][kept], after[span][kept]
    shares = _gather(
        after, {span: slots[span].shares[stage] for span in after if stage in slots[span].shares}, size_out
    )
    fed = np.flatnonzero(shares)
    read = _gather(before, weights, size_in)
    return LagStep(incoming, outgoing, read, shared(origin), shared(destination), shared(fed), shares[fed])
