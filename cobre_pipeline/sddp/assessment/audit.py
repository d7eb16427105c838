"""A last search for cuts that overshoot, where inflows are not linear in their lags.

Training lowers the cuts that offend at each new state, but a later cut may offend at an earlier one. Solving all those
again would double the work, so only the most suspect are, with a fair sample of the rest to tell what remains.
"""

from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.sddp.passes.backward import BackwardPass
from cobre_pipeline.sddp.passes.forward import pick
from cobre_pipeline.sddp.passes.overshoot import lower_earlier_cuts
from cobre_pipeline.sddp.passes.pools import Pools
from cobre_pipeline.sddp.passes.tasks import Trial, first_trial
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.state import TrainingState

_SAMPLED = 0.25  # of the states that are solved again
_WITNESSES = 3  # a height that this many cuts reach is seldom an overshoot
# Lowering a cut by this share also lowers the cost of the stage before, under the cuts that were last made there.
_LARGE_REPAIR, _LATEST_VISITS = 0.03, 8
_NEGLIGIBLE = 1e-6  # of the bound: a smaller cost is no base for a percentage


def audit(problem: Multistage, pools: Pools, state: TrainingState, count: int) -> tuple[TrainingState, float | None]:
    """Solves `count` visited states again. Also returns the worst overshoot in the sample, in percent."""
    visits, heights, suspicion = _visits(state)
    ranked = np.argsort(-suspicion, kind="stable")
    suspects, rest = np.split(ranked, [min(round((1 - _SAMPLED) * count), len(ranked) // 2)])
    sample = set(np.random.default_rng(0).permutation(rest)[: count - len(suspects)].tolist())
    by_stage: dict[int, list[int]] = {}
    for at in sorted(sample.union(suspects.tolist())):
        by_stage.setdefault(problem.graph.nodes[visits[at][0]].stage, []).append(at)

    def started(trial: Trial) -> Trial:
        bases = state.bases["whole"][problem.children(trial.node).nodes[0]] if state.bases else ()
        return replace(trial, basis=pick(bases, 0))

    backward = BackwardPass(problem, pools, {}, state.acceleration.whole(problem).name, 0)
    least, overshoots = max(_NEGLIGIBLE * abs(state.log[-1].lower_bound), np.finfo(float).tiny), []
    for stage in reversed(range(len(problem.risks))):
        chosen = by_stage.get(stage, [])
        trials = [replace(state.visited[visits[at][0]].trial(*visits[at]), future_cost=heights[at]) for at in chosen]
        found = zip(chosen, backward.evaluate(list(map(started, trials))), strict=True)
        fresh = {at: evaluation for at, evaluation in found if evaluation.cause is None}
        overshoots += [
            (heights[at] - fresh[at].value) / max(abs(fresh[at].value), least) for at in sample & fresh.keys()
        ]
        lower_earlier_cuts(pools, [(evaluation.trial, evaluation.value) for evaluation in fresh.values()])
        if any(heights[at] - fresh[at].value > _LARGE_REPAIR * abs(fresh[at].value) for at in fresh):
            before = [at for at, (node, _) in enumerate(visits) if problem.graph.nodes[node].stage == stage - 1]
            by_stage[stage - 1] = sorted({*by_stage.get(stage - 1, []), *before[-_LATEST_VISITS:]})
    (start,) = backward.evaluate([started(first_trial(problem))])
    last = state.log[-1] if start.cause else replace(state.log[-1], lower_bound=start.value)
    state = replace(state, cuts=tuple(pools.cuts), log=(*state.log[:-1], last))
    return state, 100.0 * max(*overshoots, 0.0) if overshoots else None


def _visits(state: TrainingState) -> tuple[list[tuple[int, int]], list[float], Floats]:
    """Each by node and number, the height of the cuts there, and by what share that exceeds all other evidence."""
    visits, heights, suspicion = [], [], []
    for node, (cuts, visited) in enumerate(zip(state.cuts, state.visited, strict=True)):
        if len(visited) and not cuts.feasibility.all():
            by_cut = cuts.heights(visited.states, visited.lags)
            by_cut = np.sort(by_cut[:, ~cuts.feasibility], axis=1)[:, -_WITNESSES:]
            evidence = np.maximum(by_cut[:, 0], visited.values)
            visits += [(node, visit) for visit in range(len(visited))]
            heights += by_cut[:, -1].tolist()
            suspicion += ((by_cut[:, -1] - evidence) / np.maximum(np.abs(evidence), np.finfo(float).eps)).tolist()
    return visits, heights, np.array(suspicion)
