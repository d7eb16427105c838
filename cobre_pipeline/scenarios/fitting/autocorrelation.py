"""What a periodic autoregression implies, given that every season has unit variance.

Coefficients are standardised and by [season, hydro, lag]; autocorrelations also have a lag 0.
"""

from collections.abc import Sequence

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints

ANNUAL_LAGS = 12
_ROUNDING = 1e-9


def ancestors(previous: Sequence[int], depth: int) -> Ints:
    """By [season, k], the season k periods earlier."""
    table = np.empty((len(previous), depth + 1), dtype=np.int64)
    table[:, 0] = np.arange(len(previous))
    for lag in range(depth):
        table[:, lag + 1] = np.asarray(previous)[table[:, lag]]
    return table


def joint_correlation(autocorrelation: Floats, previous: Sequence[int]) -> Floats:
    """By [season, hydro, i, j], the correlation between the inflows i and j periods earlier."""
    lags = np.arange(autocorrelation.shape[2])
    later = ancestors(previous, len(lags) - 1)[:, np.minimum.outer(lags, lags)]
    return np.moveaxis(autocorrelation[later, :, np.abs(np.subtract.outer(lags, lags))], 3, 1)


def with_annual_term(coefficients: Floats, per_m3s: Floats, lag_std_m3s: Floats) -> Floats:
    """Spread the annual term, whose coefficient over its deviation is `per_m3s`, over its twelve lags."""
    combined = np.zeros_like(lag_std_m3s)
    combined[..., : coefficients.shape[-1]] = coefficients
    combined[..., :ANNUAL_LAGS] += per_m3s[..., None] * lag_std_m3s[..., :ANNUAL_LAGS] / ANNUAL_LAGS
    return combined


def lag_correlation(coefficients: Floats, previous: Sequence[int]) -> Floats:
    """The model's own correlation between lags, by [season, hydro, lag, lag]; NaN if it has none.

    It solves ρₘ(l) = Σₖ φₘₖ·ρₘ₋ₘᵢₙ₍ₖ,ₗ₎(|l − k|) for all seasons at once.
    """
    from scipy.sparse import csc_array, eye_array
    from scipy.sparse.linalg import splu

    seasons, hydros, depth = coefficients.shape
    season, lag, term = np.nonzero(np.broadcast_to(~np.eye(depth, dtype=bool), (seasons, depth, depth)))
    rows = season * depth + lag
    columns = ancestors(previous, depth)[season, np.minimum(lag, term) + 1] * depth + np.abs(lag - term) - 1
    identity = eye_array(seasons * depth, format="csc")
    autocorrelation = np.concatenate([np.ones((seasons, hydros, 1)), coefficients], axis=2)
    for hydro in np.flatnonzero(coefficients.any(axis=(0, 2))) if depth > 1 else ():
        weights = coefficients[:, hydro]
        system = identity - csc_array((weights[season, term], (rows, columns)), shape=identity.shape)
        try:
            autocorrelation[:, hydro, 1:] = splu(system).solve(weights.ravel()).reshape(weights.shape)
        except RuntimeError:  # singular
            autocorrelation[:, hydro, 1:] = np.nan
    return joint_correlation(autocorrelation, previous)[..., 1:, 1:]


def residual_variance(coefficients: Floats, correlation: Floats) -> Floats:
    """The share of the variance that the lags leave unexplained."""
    explained: Floats = np.einsum("shi,shij,shj->sh", coefficients, correlation, coefficients)
    return 1.0 - explained


def is_stationary(variance: Floats, correlation: Floats) -> Bools:
    """Whether some process has this residual variance and this correlation between its lags."""
    lowest = np.linalg.eigvalsh(np.nan_to_num(correlation)).min(axis=-1, initial=1.0)
    return np.asarray((variance > 0) & (lowest > -_ROUNDING))


def impulse_response(coefficients: Floats, previous: Sequence[int], length: int) -> Floats:
    """By [season, hydro, l], the weight in the inflow of the noise of l periods earlier."""
    seasons, hydros, depth = coefficients.shape
    earlier = ancestors(previous, depth)
    variance = residual_variance(coefficients, lag_correlation(coefficients, previous))
    response = np.zeros((length, seasons, hydros))
    response[0] = np.sqrt(np.where(variance >= 0, variance, 1.0))
    for lag in range(1, length):
        for step in range(1, min(lag, depth) + 1):
            response[lag] += coefficients[..., step - 1] * response[lag - step, earlier[:, step]]
    return np.moveaxis(response, 0, 2)


def ratio(numerator: Floats, denominator: Floats | Ints) -> Floats:
    """Zero where the denominator is not positive."""
    quotient = np.zeros(np.broadcast_shapes(numerator.shape, denominator.shape))
    return np.divide(numerator, denominator, out=quotient, where=denominator > 0)
