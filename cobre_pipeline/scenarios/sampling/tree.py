"""The noise of each stage's openings."""

from collections.abc import Sequence

import numpy as np

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.settings.model import SamplingMethod
from cobre_pipeline.scenarios.fitting.autocorrelation import ratio
from cobre_pipeline.scenarios.model import Library, Mixer
from cobre_pipeline.scenarios.sampling.streams import Purpose, entity_generators, generator
from cobre_pipeline.scenarios.stage_model import Rules, StageModel

_POINT_SET_STREAM = 3  # after those of the three classes
_YEAR_STREAM = 4


def generated_noise(
    rules: Rules, method: SamplingMethod, count: int, mixer: Mixer, varies: Bools, seed: int, period: int
) -> Floats:
    """By [opening, driver]. Several openings are shifted and scaled to exactly mean 0 and variance 1.

    `period` names the draw, so that a stage has the same openings wherever it stands in the study.
    """
    generators = entity_generators(seed, Purpose.TREE, rules.ids_by_class, period)
    if method == "lhs":
        strata = [(random.permutation(count) + random.random(count)) / count for random in generators]
        independent = _normals(np.column_stack(strata))
    else:
        independent = np.column_stack([random.standard_normal(count) for random in generators])
    if method in ("qmc_sobol", "qmc_halton") and varies.any():
        random = generator(seed, Purpose.TREE, _POINT_SET_STREAM, period)
        independent[:, varies] = _normals(_point_set(method, count, int(varies.sum()), random))
    noise = mixer.mix(independent)
    return noise if count == 1 else ratio(noise - noise.mean(axis=0), noise.std(axis=0))


def _point_set(method: SamplingMethod, count: int, width: int, random: np.random.Generator) -> Floats:
    """One point set for all classes: separate sets would repeat their leading coordinates and so be correlated."""
    from scipy.stats import qmc

    if method == "qmc_sobol":
        return np.asarray(qmc.Sobol(width, rng=random).random_base2((count - 1).bit_length())[:count])
    return np.asarray(qmc.Halton(width, rng=random).random(count))


def _normals(shares: Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(np.clip(shares, 1e-12, 1 - 1e-12)))


def historical_residuals(stages: Sequence[StageModel], initial_lags: Floats, library: Library) -> Floats:
    """By [member, stage, hydro], the noise with which the model reproduces each historical series."""
    inflows = stages[0].rules.classes[0]
    residuals = library.table[library.rows]
    for series in residuals:
        lags = initial_lags
        for index, stage in enumerate(stages):
            inflow_m3s = series[index].copy()
            series[index] = ratio(inflow_m3s - stage.expected(lags)[inflows], stage.scale[inflows])
            lags = stage.step.advance(lags, inflow_m3s[None])[0]
    return residuals


def pick_residuals(residuals: Floats, count: int, seed: int, period: int) -> Floats:
    """`count` different years of one stage's residuals."""
    years = generator(seed, Purpose.TREE, _YEAR_STREAM, period).permutation(len(residuals))[:count]
    return residuals[np.sort(years)]
