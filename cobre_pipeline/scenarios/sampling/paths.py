"""Series of realized values along a walk through the policy graph."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.settings.model import Sampling
from cobre_pipeline.case.time.graph import Branches
from cobre_pipeline.scenarios.model import Library, ScenarioModel
from cobre_pipeline.scenarios.sampling.streams import Purpose, entity_generators, generator

_REPLAY_STREAM = 2
_INFLOWS = 0  # among the classes


@dataclass(frozen=True)
class Path:
    values: Floats  # [step, value]
    lags: tuple[Floats, ...]  # lags[t] enters step t; the last leaves the path
    nodes: tuple[int, ...]  # positions in the graph
    history_year: int | None = None  # in which its inflows start, if they are the history's


@dataclass(frozen=True)
class Narrowing:
    """A path keeps the share `spread` of its deviations, around a mean of the openings."""

    spread: float
    lean: float  # 0 for their plain mean, and 1 for that under `weights`
    weights: tuple[Floats, ...]  # by declared node and opening
    within_openings: bool = False  # it then leans no further than leaves every opening a share of zero or more

    def applied(self, node: int, openings: Floats, drawn: Floats) -> Floats:
        """To drivers and not to noise, since narrower lognormal noise would have a lower mean."""
        mean, weights, lean = openings.mean(axis=0), self.weights[node], self.lean
        if self.within_openings and lean * (taken := 1.0 - len(weights) * weights.min()) > 1.0 - self.spread:
            lean = (1.0 - self.spread) / taken
        return np.asarray(mean + lean * (weights @ openings - mean) + self.spread * (drawn - mean))


def sample_path(
    model: ScenarioModel,
    sampling: Sampling,
    stream: tuple[int, ...],
    steps: int | None = None,
    narrowing: Narrowing | None = None,
) -> Path:
    """The path that `stream` names; it depends on nothing that was drawn before. `steps` applies to a cycle."""
    # One draw serves every class, so that libraries of the same size stay paired.
    share = generator(sampling.seed, Purpose.MEMBER_CHOICE, *stream).random()
    members = {kind: int(share * len(library.rows)) for kind, library in _libraries(model, sampling).items()}
    return _draw(model, sampling, stream, members, steps, narrowing)


def replay_path(model: ScenarioModel, sampling: Sampling, member: int, steps: int | None = None) -> Path:
    """One member of each library; the classes that have none are sampled."""
    return _draw(model, sampling, (_REPLAY_STREAM, member), dict.fromkeys(_libraries(model, sampling), member), steps)


def opening_path(model: ScenarioModel, openings: Sequence[int], nodes: Sequence[int] | None = None) -> Path:
    """The given opening at each of `nodes`, which are positions in the declared graph: by default, those of a chain."""
    nodes = range(len(openings)) if nodes is None else nodes
    values, lags = _follow(model, nodes, _opening_noise(model, nodes, openings), {})
    return Path(values, lags, model.histories.along(model.graph, nodes, openings) if model.histories else tuple(nodes))


def library_size(model: ScenarioModel, sampling: Sampling) -> int:
    """How many historical or external series there are to replay."""
    return min((len(library.rows) for library in _libraries(model, sampling).values()), default=0)


def constant_values_under(model: ScenarioModel, sampling: Sampling) -> list[Floats]:
    """By stage, the values that neither the openings nor the series of `sampling` can move; NaN elsewhere."""
    rules, constants = model.stages[0].rules, [stage.constant_values for stage in model.stages]
    for kind, library in _libraries(model, sampling).items():
        drivers = np.zeros((len(library.rows), rules.classes[-1].stop))
        drivers[:, rules.classes[kind]] = np.nan
        of_class = np.isnan(rules.values(drivers[0]))
        for step, stage in enumerate(model.graph.stages_walked(library.rows.shape[1])):
            drivers[:, rules.classes[kind]] = library.table[library.rows[:, step]]
            moved = of_class & (rules.values(drivers) != constants[stage]).any(axis=0)
            constants[stage] = np.where(moved, np.nan, constants[stage])
    return constants


def _libraries(model: ScenarioModel, sampling: Sampling) -> dict[int, Library]:
    """By class. One that the nodes take from the external scenarios follows the nodes, and needs no library."""
    libraries = {}
    for kind, (scheme, ids) in enumerate(zip(sampling.schemes, model.stages[0].rules.ids_by_class, strict=True)):
        if ids and (scheme == "historical" or (scheme == "external" and not model.given_classes[kind])):
            library = model.external[kind] if scheme == "external" else model.history
            if library is None:
                raise ValueError(f"The scenario model was built for a case that does not use the {scheme} scheme.")
            libraries[kind] = library.of_years(sampling.historical_years)
    return libraries


def _draw(
    model: ScenarioModel,
    sampling: Sampling,
    stream: tuple[int, ...],
    members: dict[int, int],
    steps: int | None,
    narrowing: Narrowing | None = None,
) -> Path:
    libraries, stages = _libraries(model, sampling), model.graph.stages_walked(steps)
    series = {kind: library.table[library.rows[members[kind]]] for kind, library in libraries.items()}
    shares = generator(sampling.seed, Purpose.NODE_CHOICE, *stream).random(len(stages))
    nodes = _walk_graph(model, shares, series.get(_INFLOWS) if model.given_classes[_INFLOWS] else None)
    counts = [model.declared_nodes[node].opening_count for node in nodes]
    openings = generator(sampling.seed, Purpose.OPENING_CHOICE, *stream).integers(counts).tolist()
    noise = _opening_noise(model, nodes, openings)
    if "out_of_sample" in sampling.schemes:
        sizes = [len(ids) for ids in model.stages[0].rules.ids_by_class]
        is_fresh = np.repeat([scheme == "out_of_sample" for scheme in sampling.schemes], sizes)
        noise = np.where(is_fresh, _fresh_noise(model, stages, sampling.seed, stream), noise)
    values, lags = _follow(model, nodes, noise, series, narrowing)
    if histories := model.histories:
        in_tree = _INFLOWS not in series and sampling.inflow != "out_of_sample"
        nodes = histories.along(model.graph, nodes, openings) if in_tree else histories.nearest(nodes, lags[1:])
    years = libraries[_INFLOWS].years if _INFLOWS in libraries else ()
    return Path(values, lags, nodes, years[members[_INFLOWS]] if years else None)


def _walk_graph(model: ScenarioModel, shares: Floats, inflows_m3s: Floats | None) -> tuple[int, ...]:
    """Through the declared graph by its probabilities. Inflows that are known rule out the nodes least like them."""
    graph, nodes, lags = model.declared_graph, [], model.initial_lags
    branches = graph.roots
    for step, share in enumerate(shares):
        chances = np.array(branches.probabilities)
        if inflows_m3s is not None:
            chances *= _is_nearest(model, branches, lags, inflows_m3s[step])
            lags = model.declared_nodes[branches.nodes[0]].step.advance(lags, inflows_m3s[step, None])[0]
        edges = np.cumsum(chances)
        nodes.append(branches.nodes[int(np.searchsorted(edges[:-1], share * edges[-1], side="right"))])
        branches = graph.nodes[nodes[-1]].children
    return tuple(nodes)


def _is_nearest(model: ScenarioModel, branches: Branches, lags: Floats, inflow_m3s: Floats) -> list[bool]:
    children = [model.declared_nodes[child] for child in branches.nodes]
    inflows = [child.drivers(lags, child.noise)[:, : len(inflow_m3s)] for child in children]
    distances = [float(np.linalg.norm(openings - inflow_m3s, axis=1).min()) for openings in inflows]
    return [distance == min(distances) for distance in distances]


def _opening_noise(model: ScenarioModel, nodes: Sequence[int], openings: Sequence[int]) -> Floats:
    return np.array([model.declared_nodes[node].noise[opening] for node, opening in zip(nodes, openings, strict=True)])


def _fresh_noise(model: ScenarioModel, stages: Sequence[int], seed: int, stream: tuple[int, ...]) -> Floats:
    """By [step, driver]. The stages of one period share the draw of its first."""
    generators = entity_generators(seed, Purpose.FRESH_NOISE, model.stages[0].rules.ids_by_class, *stream)
    independent = np.column_stack([random.standard_normal(len(stages)) for random in generators])
    firsts = [step - stage + model.noise_group[stage] for step, stage in enumerate(stages)]
    mixers = [model.mixers[model.mixer_of_stage[stage]] for stage in stages]
    return np.array([mixer.mix(independent[first]) for mixer, first in zip(mixers, firsts, strict=True)])


def _follow(
    model: ScenarioModel,
    nodes: Sequence[int],
    noise: Floats,
    series: dict[int, Floats],
    narrowing: Narrowing | None = None,
) -> tuple[Floats, tuple[Floats, ...]]:
    """The values and the lags along declared nodes. `series` replace the drivers of their classes."""
    values, lags = [], [model.initial_lags]
    for step, node in enumerate(nodes):
        stage = model.declared_nodes[node]
        drivers = stage.drivers(lags[-1], noise[step, None])
        if narrowing:
            drivers = narrowing.applied(node, stage.drivers(lags[-1], stage.noise), drivers)
        for kind, given in series.items():
            drivers[0, stage.rules.classes[kind]] = given[step]
        outcome = stage.outcomes(lags[-1], drivers)
        values.append(outcome.values[0])
        lags.append(outcome.lags[0])
    return np.array(values), tuple(lags)
