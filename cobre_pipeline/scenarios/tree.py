"""The noise of each stage's openings."""

from collections.abc import Sequence

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.settings.model import SamplingMethod
from cobre_pipeline.scenarios.autocorrelation import ratio
from cobre_pipeline.scenarios.model import Library, Mixer, Rules, StageModel
from cobre_pipeline.scenarios.streams import Purpose, generator

_POINT_SET_STREAM = 3  # after those of the three classes
_YEAR_STREAM = 4


def generated_noise(rules: Rules, method: SamplingMethod, count: int, mixer: Mixer, seed: int, group: int) -> Floats:
    """By [opening, driver]. Several openings are shifted and scaled to exactly mean 0 and variance 1."""
    if method in ("saa", "historical_residuals"):
        draws = [
            generator(seed, Purpose.TREE, kind, group).standard_normal((count, places.stop - places.start))
            for kind, places in enumerate(rules.classes)
        ]
        independent = np.hstack(draws)
    else:
        random = generator(seed, Purpose.TREE, _POINT_SET_STREAM, group)
        independent = _spread_normals(method, count, rules.classes[-1].stop, random)
    noise = mixer.mix(independent)
    return noise if count == 1 else ratio(noise - noise.mean(axis=0), noise.std(axis=0))


def _spread_normals(method: SamplingMethod, count: int, width: int, random: np.random.Generator) -> Floats:
    """One point set for all classes: separate sets would repeat their leading coordinates and so be correlated."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    if method == "qmc_sobol":
        points = qmc.Sobol(width, rng=random).random_base2((count - 1).bit_length())[:count]
    else:
        points = (qmc.LatinHypercube if method == "lhs" else qmc.Halton)(width, rng=random).random(count)
    normals: Floats = ndtri(np.clip(points, 1e-12, 1 - 1e-12))
    return normals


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


def pick_residuals(residuals: Floats, count: int, seed: int, group: int) -> Floats:
    """`count` different years of one stage's residuals."""
    years = generator(seed, Purpose.TREE, _YEAR_STREAM, group).permutation(len(residuals))[:count]
    return residuals[np.sort(years)]
