"""Forward paths that keep nearer to the middle of the openings, or to their dear side, than drawn ones do.

A cut made at one random state of many dimensions fits the others badly: on average it loses twice as much there as one
made at their mean. So while cuts are few they do the most near the middle, and they spread out as they gather. A risk
measure has a middle of its own, among the dear openings.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.settings.model import Risk
from cobre_pipeline.scenarios.sampling.paths import Narrowing
from cobre_pipeline.sddp.passes.backward import Evaluation
from cobre_pipeline.sddp.passes.basin_pass import TRIALS_PER_STEP
from cobre_pipeline.sddp.passes.tasks import Draw
from cobre_pipeline.sddp.problem import Multistage, by_node
from cobre_pipeline.sddp.risk import is_averse, risk_weights

KINDS_OF_PATH = 4
# All three were chosen on the Brazilian system, where a third or three times the first does about as well.
_DIMENSIONS = 30  # that matter to the cost
_DIMENSIONS_OF_A_BASIN = 4
_RISK_IF_NEUTRAL = Risk(weight=0.4, alpha=0.15)  # the cost rises steeply on the dear side, so it is worth a visit too


def narrowed(
    problem: Multistage, streams: Sequence[tuple[int, ...]], iteration: int, cuts: int, dear_weights: tuple[Floats, ...]
) -> list[Draw]:
    """Of four paths one keeps to the dear side, one to the middle and one between them. The last is as drawn.

    A node has up to so many `cuts` before this iteration.
    """
    cuts, draws = cuts + len(streams), []
    for lane, stream in enumerate(streams):
        path = (iteration - 1) * len(streams) + lane
        # Steps of the golden ratio cover the range evenly, however many there will be.
        lean = (1.0, 0.0, 0.618034 * path % 1.0, None)[path % KINDS_OF_PATH]
        if lean is None:
            draws.append(Draw(stream))
            continue
        whole = Narrowing(_spread(cuts, _DIMENSIONS), lean, dear_weights, problem.scenarios.is_linear_only_in_tree)
        of_basins = replace(whole, spread=_spread(cuts, _DIMENSIONS_OF_A_BASIN))
        draws.append(Draw(stream, whole, of_basins if problem.split and lane < TRIALS_PER_STEP else None))
    return draws


def weights_for(problem: Multistage, node: int, costs: Sequence[Floats]) -> Floats:
    """The mean risk weights of a node's openings. Each of `costs` is by opening."""
    count, risk = problem.models[node].opening_count, problem.risks[max(problem.graph.nodes[node].stage - 1, 0)]
    risk = risk if is_averse(risk) else _RISK_IF_NEUTRAL
    return np.asarray(np.mean([risk_weights(risk, found, np.full(count, 1 / count)) for found in costs], axis=0))


def renewed_weights(problem: Multistage, before: tuple[Floats, ...], found: Sequence[Evaluation]) -> tuple[Floats, ...]:
    """By node, after a backward pass."""
    costs = by_node(
        (child, at.costs[problem.outcomes_after(at.trial.node).node == child])
        for at in found
        if before and at.costs is not None
        for child in problem.children(at.trial.node).nodes
    )
    return tuple(weights_for(problem, node, costs[node]) if node in costs else kept for node, kept in enumerate(before))


def _spread(points: int, dimensions: int) -> float:
    """Of so many points that stand for a normal law as well as they can, as a share of its own."""
    return float(np.sqrt(1.0 - points ** (-2 / dimensions)))
