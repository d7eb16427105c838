"""Correlation between drivers within a stage, as given or as the history shows it."""

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.uncertainty.model import Correlation, CorrelationGroup
from cobre_pipeline.scenarios.fitting.autocorrelation import ancestors, impulse_response, ratio
from cobre_pipeline.scenarios.fitting.history import History
from cobre_pipeline.scenarios.model import Mixer

_ENOUGH_PAIRS = 30
_NEGLIGIBLE_EIGENVALUE = 1e-12
_FOLD = 12  # noise this many periods apart is taken to be correlated alike: exact for months and quarters
_MEMORY = 10 * _FOLD
_SEARCH_STEPS = 20  # on the Brazilian system, further steps move the error by under 3%
_WEIGHT_SOFTENING = 0.1  # keeps plants with identical records from taking all of the weight


def mixer_of(groups: tuple[CorrelationGroup, ...]) -> Mixer:
    return Mixer(tuple(group.members for group in groups), tuple(_root(group.matrix) for group in groups))


def _root(matrix: Floats) -> Floats:
    """The symmetric square root, which singular matrices have too.

    Negative eigenvalues are dropped, and the rows rescaled so that every variance stays 1.
    """
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return _unit_rows((vectors * _square_roots(eigenvalues)) @ vectors.T)


def _square_roots(eigenvalues: Floats) -> Floats:
    return np.sqrt(np.where(eigenvalues > _NEGLIGIBLE_EIGENVALUE, eigenvalues, 0.0))


def _unit_rows(factors: Floats) -> Floats:
    return ratio(factors, np.linalg.norm(factors, axis=-1, keepdims=True))


def estimate_correlation(history: History, coefficients: Floats) -> Correlation:
    """By season, the correlation of the noise under which the inflows come closest to the history's correlation.

    Plants that remember the past differently drift apart, so noise that is only as correlated as the inflows, or as
    their residuals, makes droughts less widespread than they have been.
    """
    flows = history.flow.standardised
    _, seasons, hydros = flows.shape
    pooled = _pairwise(flows.reshape(-1, hydros), np.eye(hydros))
    matrices = np.array([_pairwise(flows[:, season], pooled) for season in range(seasons)])
    if coefficients.any():
        matrices = _noise_correlation(matrices, _Memory(history, coefficients))
    used, of_stage = np.unique([span.season for span in history.cycle.stages], return_inverse=True)
    profiles = tuple((CorrelationGroup(np.arange(hydros), matrices[season]),) for season in used)
    return Correlation(profiles, tuple(of_stage.tolist()))


def _pairwise(series: Floats, otherwise: Floats) -> Floats:
    """Each pair's correlation over the periods that both have, if those are enough."""
    present, values = np.isfinite(series).astype(np.float64), np.nan_to_num(series)
    pairs = present.T @ present
    mean = ratio(values.T @ present, pairs)
    variance = np.maximum(ratio((values**2).T @ present, pairs) - mean**2, 0.0)
    matrix = ratio(ratio(values.T @ values, pairs) - mean * mean.T, np.sqrt(variance * variance.T))
    matrix = np.where(pairs >= _ENOUGH_PAIRS, np.clip(matrix, -1.0, 1.0), otherwise)
    np.fill_diagonal(matrix, 1.0)
    return matrix


class _Memory:
    """The linear map from the noise's correlation C to the inflows': Rₘ(i, j) = Σₗ hₘᵢₗ·hₘⱼₗ·Cₘ₋ₗ(i, j).

    h is the response of a plant's inflow to its noise of l periods earlier. Matrices are by [season, hydro, hydro].
    """

    def __init__(self, history: History, coefficients: Floats) -> None:
        previous = history.cycle.previous
        response = impulse_response(coefficients, previous, _MEMORY) * (history.flow.std > 0)[..., None]
        self._response = _unit_rows(response).reshape(*response.shape[:2], -1, _FOLD).transpose(0, 3, 1, 2).copy()
        self._earlier = ancestors(previous, _FOLD - 1)

    def forward(self, noise: Floats) -> Floats:
        inflows = np.zeros_like(noise)
        for (season, lag), earlier in np.ndenumerate(self._earlier):
            inflows[season] += self._overlap(season, lag) * noise[earlier]
        return inflows

    def transposed(self, inflows: Floats) -> Floats:
        noise = np.zeros_like(inflows)
        for (season, lag), earlier in np.ndenumerate(self._earlier):
            noise[earlier] += self._overlap(season, lag) * inflows[season]
        return noise

    def _overlap(self, season: int, lag: int) -> Floats:
        response: Floats = self._response[season, lag]
        return response @ response.T


def _noise_correlation(target: Floats, memory: _Memory) -> Floats:
    """Weighted least squares over C = U·Uᵀ, where U has rows of length 1, so that C is always a correlation matrix.

    The weights follow the precision of a sample correlation, whose standard error is proportional to 1 − R².
    """
    from scipy.optimize import minimize

    eigenvalues, vectors = np.linalg.eigh(target)
    lengths = _square_roots(eigenvalues)
    start = _unit_rows((vectors * lengths[:, None])[..., lengths.any(axis=0)])
    weights = (1 - np.eye(target.shape[1])) / (1 + _WEIGHT_SOFTENING - target**2) ** 2

    def error_and_gradient(flat: Floats) -> tuple[float, Floats]:
        factors = flat.reshape(start.shape)
        unit = _unit_rows(factors)
        error = memory.forward(unit @ unit.mT) - target
        gradient = 2 * memory.transposed(weights * error) @ unit
        gradient -= unit * (gradient * unit).sum(axis=2, keepdims=True)
        gradient /= np.linalg.norm(factors, axis=2, keepdims=True)
        return float((weights * error**2).sum() / 2), gradient.ravel()

    options = {"maxiter": _SEARCH_STEPS, "maxcor": 5}
    found = minimize(error_and_gradient, start.ravel(), jac=True, method="L-BFGS-B", options=options)
    unit = _unit_rows(found.x.reshape(start.shape))
    return unit @ unit.mT
