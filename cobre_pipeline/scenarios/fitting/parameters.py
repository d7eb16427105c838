"""The inflow model of each stage, from what the case gives and what the history adds."""

from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.settings.model import Estimation
from cobre_pipeline.case.time.calendar import Calendar
from cobre_pipeline.case.time.periods import Cycle, Span, Timeline, shared_days
from cobre_pipeline.case.uncertainty.model import AnnualComponent, InflowInputs
from cobre_pipeline.scenarios.findings import Findings
from cobre_pipeline.scenarios.fitting.autocorrelation import (
    ANNUAL_LAGS,
    is_stationary,
    lag_correlation,
    ratio,
    residual_variance,
    with_annual_term,
)
from cobre_pipeline.scenarios.fitting.fit import fit_autoregression
from cobre_pipeline.scenarios.fitting.history import History
from cobre_pipeline.scenarios.model import InflowParameters


class PeriodStatistics:
    """The mean and deviation of the inflow in any period, stacked as [2, hydro]; NaN where nothing tells."""

    def __init__(self, calendar: Calendar, timeline: Timeline, inputs: InflowInputs, history: History | None) -> None:
        self._calendar, self._timeline = calendar, timeline
        given = np.stack([inputs.mean_m3s, inputs.std_m3s], axis=1)
        self._pre_study, stages = np.split(given, [len(calendar.pre_study)])
        self._unknown = np.full(given.shape[1:], np.nan)
        self._seasonal = np.tile(self._unknown, (len(timeline.previous), 1, 1))
        if history:
            moments = np.stack([history.flow.mean, history.flow.std], axis=1)
            self._seasonal = np.where(history.flow.count[:, None] > 1, moments, np.nan)
        self.of_stages = _first_known(stages, self._seasonal[[span.season for span in timeline.stages]])
        self._found: dict[Span, Floats] = {}

    def of(self, span: Span) -> Floats:
        if span not in self._found:
            self._found[span] = self._find(span)
        return self._found[span]

    def _find(self, span: Span) -> Floats:
        stages, spans = self._calendar.stages, self._timeline.stages
        if span in spans:
            return self._average([stage.hours * (period == span) for stage, period in zip(stages, spans, strict=True)])
        declared = [place for place, period in enumerate(self._timeline.pre_study) if period == span]
        season_ids = {self._calendar.pre_study[place].season_id for place in declared} - {None}
        alike = [
            moments
            for moments, stage, period in zip(self.of_stages, stages, spans, strict=True)
            if period.season == span.season or stage.season_id in season_ids
        ]
        overlapping = self._average([shared_days(span, stage) for stage in stages])
        return _first_known(*self._pre_study[declared], *alike[:1], self._seasonal[span.season], overlapping)

    def _average(self, weights: list[float]) -> Floats:
        stages = np.flatnonzero(weights)
        if not len(stages):
            return self._unknown
        if len(stages) == 1:  # to the last bit, so that the period reads the same once it lies before the study
            return np.asarray(self.of_stages[stages[0]])
        average: Floats = np.average(self.of_stages[stages], axis=0, weights=np.array(weights)[stages])
        return average


def _first_known(*choices: Floats) -> Floats:
    known = choices[0]
    for choice in choices[1:]:
        known = np.where(np.isnan(known), choice, known)
    return known


@dataclass(frozen=True)
class InflowModel:
    """inflow = base + Σ weight·lag + std·residual_ratio·noise, by [stage, hydro]."""

    parameters: InflowParameters
    base_m3s: Floats
    weights: Floats  # with a last axis of lags
    seasonal: Floats  # standardised weights by [season, hydro, lag]


def inflow_model(
    inputs: InflowInputs,
    timeline: Timeline,
    statistics: PeriodStatistics,
    history: History | None,
    estimation: Estimation,
    findings: Findings,
) -> InflowModel:
    mean, std = np.moveaxis(statistics.of_stages, 1, 0)
    seasons = [span.season for span in timeline.stages]
    coefficients, residual, annual = np.zeros((*mean.shape, 0)), np.full(mean.shape, np.nan), inputs.annual
    fit = None
    if inputs.autoregression:
        coefficients, residual = inputs.autoregression.coefficients, inputs.autoregression.residual_ratio
    elif history:
        fit = fit_autoregression(history, estimation)
        coefficients, residual = fit.coefficients[seasons], fit.residual_ratio[seasons]
        annual = fit.annual and AnnualComponent(*(part[seasons] for part in vars(fit.annual).values()))

    depth = max(coefficients.shape[2], ANNUAL_LAGS if annual else 0)
    lag_mean, lag_std = _lag_statistics(timeline, statistics, depth)
    per_m3s = ratio(annual.coefficient, annual.std_m3s) if annual else np.zeros_like(mean)
    unknown = np.isnan(lag_mean)
    findings.dropped_lags(unknown & (with_annual_term(coefficients, per_m3s, np.ones_like(lag_std)) != 0))
    lag_mean, lag_std = np.nan_to_num(lag_mean), np.nan_to_num(lag_std)

    classical = ratio(coefficients, lag_std[..., : coefficients.shape[2]])
    weights = with_annual_term(classical, per_m3s, np.ones_like(lag_std)) * np.nan_to_num(std)[..., None] * ~unknown
    combined = with_annual_term(coefficients, per_m3s, lag_std)
    seasonal = fit.combined if fit else _by_season(combined, timeline)
    if np.isnan(residual).any():
        correlation = lag_correlation(seasonal, timeline.previous)[seasons]
        variance = residual_variance(combined, correlation)
        findings.explosive(np.isnan(residual) & combined.any(axis=2) & ~is_stationary(variance, correlation))
        residual = np.where(np.isnan(residual), np.sqrt(np.abs(np.nan_to_num(variance, nan=1.0))), residual)
    parameters = InflowParameters(mean, std, coefficients, residual, annual)
    return InflowModel(parameters, mean - (weights * lag_mean).sum(axis=2), weights, seasonal)


def _lag_statistics(timeline: Timeline, statistics: PeriodStatistics, depth: int) -> Floats:
    """Means and deviations, by [2, stage, hydro, lag]."""
    stages, _, hydros = statistics.of_stages.shape
    moments = [[statistics.of(lag) for lag in timeline.lags(span, depth)] for span in timeline.stages]
    return np.array(moments).reshape(stages, depth, 2, hydros).transpose(2, 0, 3, 1)


def _by_season(by_stage: Floats, timeline: Timeline) -> Floats:
    """Each season takes its first stage. One without a stage has no memory; without seasons, the past is as stage 0."""
    seasonal = np.zeros((len(timeline.previous), *by_stage.shape[1:]))
    if not isinstance(timeline, Cycle):
        seasonal[:] = by_stage[0]
    seasons, first = np.unique([span.season for span in timeline.stages], return_index=True)
    seasonal[seasons] = by_stage[first]
    return seasonal
