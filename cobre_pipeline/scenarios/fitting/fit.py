"""PAR(p) and PAR(p)-A by periodic Yule-Walker equations, for all plants at once."""

from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.settings.model import Estimation
from cobre_pipeline.case.uncertainty.model import AnnualComponent
from cobre_pipeline.scenarios.fitting.autocorrelation import (
    ANNUAL_LAGS,
    ancestors,
    joint_correlation,
    lag_correlation,
    ratio,
    residual_variance,
    with_annual_term,
)
from cobre_pipeline.scenarios.fitting.history import History, Sample, sample_of

_NORMAL_QUANTILE_975 = 1.96
_SINGULAR = 1e-10


@dataclass(frozen=True)
class Fit:
    """By [season, hydro]."""

    coefficients: Floats
    annual: AnnualComponent | None
    combined: Floats  # the coefficients with the annual term spread over its lags
    residual_ratio: Floats


@dataclass(frozen=True)
class _Candidates:
    """The solution at every order, by [order, season, hydro]."""

    coefficients: Floats
    annual: Floats
    significant: Bools

    def select(self, ceiling: Ints, at_least: int) -> Ints:
        orders = np.arange(len(self.significant))[:, None, None]
        highest: Ints = (orders * (self.significant & (orders <= ceiling))).max(axis=0)
        return np.maximum(highest, np.minimum(ceiling, at_least))

    def at(self, order: Ints) -> tuple[Floats, Floats]:
        season, hydro = np.indices(order.shape)
        return self.coefficients[order, season, hydro], self.annual[order, season, hydro]


def fit_autoregression(history: History, estimation: Estimation) -> Fit:
    """Take the highest significant lag, then lower the order until no lag acts against the inflow."""
    flow, previous = history.flow, history.cycle.previous
    yearly = _preceding_year(history) if estimation.annual_component else None
    depth = max(estimation.max_order, ANNUAL_LAGS if yearly else 0)
    lag_std = np.moveaxis(flow.std[ancestors(previous, depth)[:, 1:]], 1, 2)
    candidates = _candidates(history, yearly, estimation.max_order, lag_std)
    at_least = 1 if yearly else 0
    ceiling = np.where((flow.std > 0) & (yearly.std > 0 if yearly else True), estimation.max_order, 0)
    if estimation.max_coefficient_magnitude is not None:
        suggested, _ = candidates.at(candidates.select(ceiling, at_least))
        ceiling[(np.abs(suggested) > estimation.max_coefficient_magnitude).any(axis=2)] = 0
    while True:
        order = candidates.select(ceiling, at_least)
        coefficients, annual = candidates.at(order)
        combined = with_annual_term(coefficients, ratio(annual, yearly.std), lag_std) if yearly else coefficients
        if not yearly and (reversed_ := (coefficients[..., :1] < 0).any(axis=2)).any():
            ceiling[reversed_] = 0
            continue
        failing = _acts_against(combined, coefficients, previous)
        if not failing.any():
            variance = residual_variance(combined, lag_correlation(combined, previous))
            failing = (order > 0) & ~(variance >= 0)
        if not failing.any():
            component = AnnualComponent(annual, yearly.mean, yearly.std) if yearly else None
            return Fit(coefficients, component, combined, np.sqrt(variance))
        ceiling[failing] = order[failing] - 1


def _preceding_year(history: History) -> Sample:
    """The mean of the twelve periods before each observation."""
    values = history.flow.values
    return sample_of(np.where(np.isnan(values), np.nan, np.mean(history.lagged(values, ANNUAL_LAGS), axis=0)))


def _candidates(history: History, yearly: Sample | None, max_order: int, lag_std: Floats) -> _Candidates:
    correlation = _sample_correlation(history, yearly, max_order)
    shape = (max_order + 1, *history.flow.std.shape)
    coefficients, annual, significant = np.zeros((*shape, max_order)), np.zeros(shape), np.zeros(shape, dtype=bool)
    extra = [max_order + 1] if yearly else []
    solvable = np.ones(shape[1:], dtype=bool)
    for order in range(1, max_order + 1):
        solution, regular = _regress(correlation, [*range(1, order + 1), *extra], [0])
        solvable &= regular
        solution = solution[..., 0] * solvable[..., None]
        coefficients[order, ..., :order] = solution[..., :order]
        partial = solution[..., order - 1]
        if yearly:
            annual[order] = solution[..., order]
            coefficients[order, (lag_std[..., :order] == 0).any(axis=2)] = 0.0
            partial = _partial_correlation(correlation, [*range(1, order), *extra], order) * solvable
        significant[order] = np.abs(partial) * np.sqrt(history.flow.count) > _NORMAL_QUANTILE_975
    return _Candidates(coefficients, annual, significant)


def _sample_correlation(history: History, yearly: Sample | None, max_order: int) -> Floats:
    """By [season, hydro], the matrix of the inflow, its lags and, last, the annual mean."""
    flow, previous = history.flow, history.cycle.previous
    series = [flow.standardised, *history.lagged(flow.standardised, max_order)]
    counts = np.moveaxis(flow.count[ancestors(previous, max_order)], 1, 2)

    def with_each_lag(sample: Sample) -> Floats:
        standardised = sample.standardised
        sums = np.stack([np.nansum(standardised * lagged, axis=0) for lagged in series], axis=2)
        return np.clip(ratio(sums, np.maximum(sample.count[..., None], counts)), -1.0, 1.0)

    autocorrelation = with_each_lag(flow)
    autocorrelation[..., 0] = 1.0
    correlation = joint_correlation(autocorrelation, previous)
    if yearly:
        correlation = np.pad(correlation, [(0, 0), (0, 0), (0, 1), (0, 1)], constant_values=1.0)
        correlation[..., -1, :-1] = correlation[..., :-1, -1] = with_each_lag(yearly)
    return correlation


def _regress(correlation: Floats, regressors: list[int], targets: list[int]) -> tuple[Floats, Bools]:
    """The least-squares weights, by [season, hydro, regressor, target], and where they are unique."""
    matrix = correlation[..., regressors, :][..., regressors]
    regular = np.abs(np.linalg.eigvalsh(matrix)).min(axis=-1) > _SINGULAR
    matrix = np.where(regular[..., None, None], matrix, np.eye(len(regressors)))
    return np.linalg.solve(matrix, correlation[..., regressors, :][..., targets]).astype(np.float64), regular


def _partial_correlation(correlation: Floats, given: list[int], lag: int) -> Floats:
    pair = correlation[..., [0, lag], :]
    left = pair[..., [0, lag]] - pair[..., given] @ _regress(correlation, given, [0, lag])[0]
    return ratio(left[..., 0, 1], np.sqrt(np.maximum(left[..., 0, 0] * left[..., 1, 1], 0.0)))


def _acts_against(combined: Floats, coefficients: Floats, previous: tuple[int, ...]) -> Bools:
    """Whether a wetter period within the order makes the season drier, directly and through the periods between."""
    max_order = coefficients.shape[2]
    earlier = ancestors(previous, max_order)
    influence = combined[..., :max_order].copy()
    for lag in range(1, max_order):
        for step in range(lag):
            influence[..., lag] += combined[..., step] * influence[earlier[:, step + 1], :, lag - step - 1]
    within_order = np.arange(max_order) < orders_of(coefficients)[..., None]
    return np.asarray(((influence < 0) & within_order).any(axis=2))


def orders_of(coefficients: Floats) -> Ints:
    """The last lag with a coefficient."""
    orders: Ints = ((coefficients != 0) * np.arange(1, coefficients.shape[-1] + 1)).max(axis=-1, initial=0)
    return orders
