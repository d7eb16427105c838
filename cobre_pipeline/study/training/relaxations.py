"""The relaxations that a study's training starts on."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.conditions.state import STORAGE, StateKey
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.program import Labels
from cobre_pipeline.lp.relaxations.basins import checksums, find_basins, least_costs, split_into_basins
from cobre_pipeline.lp.relaxations.few_columns import few_columns
from cobre_pipeline.lp.relaxations.few_planes import few_planes
from cobre_pipeline.lp.relaxations.rough_costs import saving_reward, without_ties
from cobre_pipeline.lp.relaxations.summed_blocks import summed_blocks
from cobre_pipeline.sddp.passes.forward import enumerates
from cobre_pipeline.sddp.passes.narrowing import weights_for
from cobre_pipeline.sddp.problem import Multistage, Relaxation

RELAXED_FROM_ROWS = 500  # below this, the time of a solve goes to the call and not to its pivots
# A small tree is solved to the end in a few passes, each of which gives its exact gap only on the true LP.
RELAXED_FROM_SOLVES = 100
# By how much a solution may violate the cuts, as a share of the future cost and over all the stages together. That
# saves rounds of adding cuts, and far less is lost than this allows. Tuned on the Brazilian system.
CUT_TOLERANCES = {"summed_blocks": 0.002, "few_planes": 0.02}


def relaxations(case: Case, problem: Multistage, templates: Sequence[StageTemplate]) -> tuple[Relaxation, ...]:
    settings = case.settings.training
    if not settings.accelerate or max(len(lp.reduced.rows) for lp in problem.stages) < RELAXED_FROM_ROWS:
        return ()
    if enumerates(problem, settings) and problem.solves_in_tree() < RELAXED_FROM_SOLVES:
        return ()
    first = _first_alike(problem.stages)
    made = {node: _relaxed(case, problem, templates, node) for node in dict.fromkeys(first)}
    rough, summed, thinned, rewards, rows, columns = zip(*(made[node] for node in first), strict=True)
    found = [Relaxation("rough_costs", rough, rewards)]
    for name, stages in (("summed_blocks", summed), ("few_planes", thinned)):
        if any(looser is not tighter for looser, tighter in zip(stages, found[0].stages, strict=True)):
            found.insert(0, Relaxation(name, stages, rewards, False, CUT_TOLERANCES[name] / len(case.stages)))
    found = [at if at.same_columns else replace(at, stages=_with_few_columns(at.stages)) for at in found]
    # Every basin's overshoot would add up, and none could be told from a fresh solve of the whole.
    split = _basins(problem, found[0], rows, columns) if problem.scenarios.linear_in_lags else None
    return (split, *found) if split else tuple(found)


def first_dear_weights(case: Case, problem: Multistage) -> tuple[Floats, ...]:
    """By node. Until the openings have been solved, those that bring the least energy are taken to be the dearest.

    Empty where the case names its own paths, as those of history or of a whole tree: they are not narrowed.
    """
    settings = case.settings.training
    is_drawn = settings.sampling.inflow in ("in_sample", "out_of_sample") and not enumerates(problem, settings)
    if not is_drawn or problem.is_leaf(0):
        return ()
    mw_per_m3s, found = np.nan_to_num(case.energy.integrated_accumulated_mw_per_m3s), []
    for at, (node, model) in enumerate(zip(problem.graph.nodes, problem.models, strict=True)):
        energy_mw = (model.noise * model.scale)[:, model.rules.classes[0]] @ mw_per_m3s[node.stage]
        found.append(weights_for(problem, at, [-energy_mw]))
    return tuple(found)


def _relaxed(
    case: Case, problem: Multistage, templates: Sequence[StageTemplate], node: int
) -> tuple[StageProblem, StageProblem, StageProblem, Floats, Labels, Labels]:
    """Each LP relaxes the one before it. The template is read once, since it may come from disk."""
    lp, stage = problem.stages[node], problem.graph.nodes[node].stage
    template, time = templates[stage], case.stages[stage].time
    rough = without_ties(lp, template)
    summed = summed_blocks(rough, template, time)
    reward = saving_reward(template, float(time.block_hours.mean()), _stored_mwh(case, stage, lp))
    return rough, summed, few_planes(summed, template), reward, template.row_labels, template.column_labels


def _basins(
    problem: Multistage, whole: Relaxation, rows: Sequence[Labels], columns: Sequence[Labels]
) -> Relaxation | None:
    lagged = np.unique(np.concatenate([model.value_of_lag for model in problem.models]))
    first = _first_alike(whole.stages)
    distinct = sorted(set(first))
    values = len(problem.models[0].constant_values)
    basins = find_basins([whole.stages[at] for at in distinct], [rows[at] for at in distinct], values, lagged)
    if basins.count < 3:
        return None
    of_whole = dict(zip(distinct, basins.of_column, strict=True))
    parted = [split_into_basins(whole.stages[at], rows[at], of_whole[at]) for at in distinct]
    split = dict(zip(distinct, _with_few_columns(parted), strict=True))
    of_column = {at: of_whole[at][whole.stages[at].reduced.position(lp.reduced.columns)] for at, lp in split.items()}
    floors = _floors(problem, lambda node: least_costs(split[first[node]], of_column[first[node]], basins.count))
    if not np.isfinite(floors).all():
        return None
    # θ must never rest on a floor of its own, but always on the sum of the basins'.
    split = {at: replace(lp, future_floor=floors[at].sum() - abs(floors[at].sum()) - 1.0) for at, lp in split.items()}
    stages = [split[at] for at in first]
    by_node = replace(basins, of_column=tuple(of_column[at] for at in first))
    sums = {at: checksums(split[at], columns[at], of_column[at], basins.count) for at in distinct}
    by_basin = by_node, tuple(floors), tuple(sums[at] for at in first)
    return Relaxation("basins", tuple(stages), (), False, whole.cut_tolerance, *by_basin)


def _floors(problem: Multistage, least_costs_at: Callable[[int], Floats]) -> list[Floats]:
    """By node and basin, a cost that nothing after the node can go below."""
    nodes, stages, cycle_start = problem.graph.nodes, len(problem.risks), problem.graph.cycle_start
    by_node = np.array([least_costs_at(node) for node in range(len(nodes))])
    stage_of = np.array([node.stage for node in nodes])
    least = [by_node[stage_of == stage].min(axis=0) for stage in range(stages)]
    discount = {node.stage: lp.discount for node, lp in zip(nodes, problem.stages, strict=True)}
    floor = np.zeros(by_node.shape[1])
    if cycle_start is None:
        floor[0] = problem.stages[-1].future_floor
    else:
        factors = np.cumprod([1.0, *(discount[stage] for stage in range(cycle_start, stages))])
        floor = factors[:-1] @ np.array(least[cycle_start:]) / (1.0 - factors[-1])
    floors = {}
    for stage in reversed(range(stages)):
        floors[stage], floor = floor, least[stage] + discount[stage] * floor
    return [floors[node.stage] for node in nodes]


def _with_few_columns(stages: Sequence[StageProblem]) -> tuple[StageProblem, ...]:
    first = _first_alike(stages)
    distinct = {at: stages[at] for at in first}
    made = {
        at: few_columns(lp, [other for other in distinct.values() if other.stage_id == lp.stage_id])
        for at, lp in distinct.items()
    }
    return tuple(made[at] for at in first)


def _first_alike(stages: Sequence[StageProblem]) -> list[int]:
    first: dict[int, int] = {}
    return [first.setdefault(id(lp), node) for node, lp in enumerate(stages)]


def _stored_mwh(case: Case, stage: int, lp: StageProblem) -> Floats:
    """The energy held in one unit of each outgoing state."""
    mwh_per_hm3 = np.nan_to_num(case.energy.integrated_accumulated_mw_per_m3s[stage]) / HM3_PER_M3S_HOUR
    stored = {StateKey(STORAGE, hydro): mwh for hydro, mwh in zip(case.system.hydros.ids, mwh_per_hm3, strict=True)}
    return np.array([stored.get(key, 0.0) for key in lp.outgoing_keys])
