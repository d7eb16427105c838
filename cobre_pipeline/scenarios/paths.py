"""Series of realized values through all the stages."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.settings.model import Sampling, Scheme
from cobre_pipeline.scenarios.model import Library, ScenarioModel
from cobre_pipeline.scenarios.streams import Purpose, generator

_REPLAY_STREAM = 2


@dataclass(frozen=True)
class Path:
    values: Floats  # [stage, value]
    lags: tuple[Floats, ...]  # lags[t] enters stage t; the last leaves the horizon
    nodes: tuple[int, ...]  # positions in the graph


def sample_path(model: ScenarioModel, sampling: Sampling, stream: tuple[int, ...]) -> Path:
    """The path that `stream` names; it depends on nothing that was drawn before."""
    # One draw serves every class, so that libraries of the same size stay paired.
    share = generator(sampling.seed, Purpose.MEMBER_CHOICE, *stream).random()
    given = [
        (places, library.table[library.rows[int(share * len(library.rows))]])
        for places, library in _libraries(model, sampling)
    ]
    return _walk(model, _noise(model, sampling, stream), given)


def opening_path(model: ScenarioModel, indices: Sequence[int]) -> Path:
    return _walk(model, _opening_noise(model, indices), [])


def library_size(model: ScenarioModel, sampling: Sampling) -> int:
    """How many historical or external series there are to replay."""
    return min((len(library.rows) for _, library in _libraries(model, sampling)), default=0)


def replay_path(model: ScenarioModel, sampling: Sampling, member: int) -> Path:
    """One member of each library; the classes that have none are sampled."""
    given = [(places, library.table[library.rows[member]]) for places, library in _libraries(model, sampling)]
    return _walk(model, _noise(model, sampling, (_REPLAY_STREAM, member)), given)


def _schemes(model: ScenarioModel, sampling: Sampling) -> list[tuple[slice, Scheme]]:
    return list(zip(model.stages[0].rules.classes, (sampling.inflow, sampling.load, sampling.sources), strict=True))


def _libraries(model: ScenarioModel, sampling: Sampling) -> list[tuple[slice, Library]]:
    libraries = []
    for (places, scheme), external in zip(_schemes(model, sampling), model.external, strict=True):
        if scheme in ("external", "historical") and places.start < places.stop:
            library = external if scheme == "external" else model.history
            if library is None:
                raise ValueError(f"The scenario model was built for a case that does not use the {scheme} scheme.")
            libraries.append((places, library.of_years(sampling.historical_years)))
    return libraries


def _opening_noise(model: ScenarioModel, indices: Sequence[int]) -> Floats:
    return np.array([stage.noise[index] for stage, index in zip(model.stages, indices, strict=True)])


def _noise(model: ScenarioModel, sampling: Sampling, stream: tuple[int, ...]) -> Floats:
    counts = [stage.opening_count for stage in model.stages]
    noise = _opening_noise(model, generator(sampling.seed, Purpose.OPENING_CHOICE, *stream).integers(counts).tolist())
    fresh_classes = [places for places, scheme in _schemes(model, sampling) if scheme == "out_of_sample"]
    if fresh_classes:
        fresh = _fresh_noise(model, sampling.seed, stream)
        for places in fresh_classes:
            noise[:, places] = fresh[:, places]
    return noise


def _fresh_noise(model: ScenarioModel, seed: int, stream: tuple[int, ...]) -> Floats:
    draws = [
        generator(seed, Purpose.FRESH_NOISE, kind, *stream).standard_normal((len(model.stages), at.stop - at.start))
        for kind, at in enumerate(model.stages[0].rules.classes)
    ]
    independent = np.hstack(draws)
    stages = zip(model.mixer_of_stage, model.noise_group, strict=True)
    return np.array([model.mixers[mixer].mix(independent[group]) for mixer, group in stages])


def _walk(model: ScenarioModel, noise: Floats, given: list[tuple[slice, Floats]]) -> Path:
    values, lags = [], [model.initial_lags]
    for index, stage in enumerate(model.stages):
        drivers = stage.drivers(lags[-1], noise[index, None])
        for places, series in given:
            drivers[0, places] = series[index]
        outcome = stage.outcomes(lags[-1], drivers)
        values.append(outcome.values[0])
        lags.append(outcome.lags[0])
    return Path(np.array(values), tuple(lags), tuple(range(len(values))))
