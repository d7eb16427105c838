"""Not ending a stage just under a breakpoint of a stepped rule.

The cuts know a rule only by its envelope, so they may lead a reservoir to a step that is far tighter than they
believe. Where that step would bind, the stage is solved again with the reservoir held at the next looser one. Both are
judged by solving the following stage under the real rules, for a few of its openings, and the cheaper is kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.conditions.state import STORAGE, StateKey
from cobre_pipeline.case.hydro.model import StorageStep
from cobre_pipeline.case.time.graph import ThermalPrices
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.equipment.steps import next_looser_step, step_at
from cobre_pipeline.lp.solve.highs import Highs
from cobre_pipeline.lp.solve.solve_inputs import Solved, SolveInputs, with_bounds
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.simulation.stages.building import StageModels
from cobre_pipeline.simulation.stages.model import StageModel
from cobre_pipeline.simulation.stages.solve import solve_stage

# These two cap the work at 30 solves for a stage. Neither was tuned.
_MOST_OPENINGS = 5
_MOST_RULES = 4
_LEAST_GAIN = 1e-6  # relative, as is the next
_ON_LIMIT = 1e-6

_Found = tuple[StageTemplate, Solved]


class _Opening(NamedTuple):
    models: StageModels
    prices: ThermalPrices | None
    cuts: Cuts
    values: Floats
    lags: Floats
    weight: float


@dataclass(frozen=True)
class Lookahead:
    highs: Highs
    stages: Sequence[StageModels]
    scenarios: ScenarioModel
    cuts: Sequence[Cuts]  # by node

    def improved(
        self, node: int, model: StageModel, lags: Floats, state: Floats, values: Floats, found: _Found
    ) -> _Found:
        """`found` is the node's operation under its cuts alone, and `lags` are those that it hands on."""
        solved, children = found[1], self.scenarios.graph.nodes[node].children.nodes
        if not children or solved.misses:
            return found
        following = self.stages[self.scenarios.graph.nodes[children[0]].stage]
        chances = _chances(following, model, solved)
        if not chances:
            return found
        openings, cuts = self._openings(node, lags), self.cuts[node]
        best, outcomes = self._judged(model, solved, openings)
        binding = [chance for chance in chances if _binds(chance[0], solved.basis.outgoing[chance[1]], outcomes)]
        for _, at, storage_hm3 in binding[:_MOST_RULES]:
            reduced, column = model.problem.reduced, model.problem.outgoing[at]
            lower = reduced.program.lower.copy()
            lower[column] = max(lower[column], storage_hm3 / reduced.scaling.column[column])
            holding = replace(model, problem=with_bounds(model.problem, lower, reduced.program.upper))
            held = holding.solve(
                SolveInputs(self.highs, cuts.rows, cuts.intercepts_at(lags), state, values), solved.basis
            )
            if held and not held.misses:
                cost, _ = self._judged(model, held, openings)
                if cost < (best[0], best[1] - _LEAST_GAIN * abs(best[1])):
                    model, solved, best = holding, replace(held, first_basis=solved.first_basis), cost
        return found[0], solved

    def _openings(self, node: int, lags: Floats) -> list[_Opening]:
        """All that can follow, or a few that are evenly spread from the driest to the wettest."""
        graph, inflows, openings = self.scenarios.graph, self.scenarios.stages[0].rules.classes[0], []
        for child, chance in graph.nodes[node].children.pairs():
            outcomes, models = self.scenarios.nodes[child].openings(lags), self.stages[graph.nodes[child].stage]
            shared, weight = (models, graph.nodes[child].prices, self.cuts[child]), chance / len(outcomes.values)
            openings += [_Opening(*shared, *outcome, weight) for outcome in zip(*outcomes, strict=True)]
        if len(openings) <= _MOST_OPENINGS:
            return openings
        openings.sort(key=lambda opening: opening.values[inflows].sum())
        middles = (np.arange(_MOST_OPENINGS) + 0.5) / _MOST_OPENINGS
        chosen = np.searchsorted(np.cumsum([opening.weight for opening in openings]), middles)
        return [openings[at]._replace(weight=1 / _MOST_OPENINGS) for at in chosen]

    def _judged(
        self, model: StageModel, solved: Solved, openings: Sequence[_Opening]
    ) -> tuple[tuple[int, float], list[_Found]]:
        """In how many openings a hard limit is then missed, and the mean cost from this stage on."""
        state, basis, outcomes, later = solved.basis.outgoing, None, [], 0.0
        for models, prices, cuts, values, lags, weight in openings:
            if outcome := solve_stage(self.highs, models.at(state, prices), cuts, lags, state, values, basis):
                outcomes.append(outcome)
                basis, later = outcome[1].first_basis, later + weight * outcome[1].objective
        missed = len(openings) - sum(not outcome.misses for _, outcome in outcomes)
        return (missed, solved.objective + model.problem.discount * (later - solved.future_cost)), outcomes


def _chances(following: StageModels, model: StageModel, solved: Solved) -> list[tuple[StorageStep, int, float]]:
    """Each rule that has a looser step above, with its reservoir's place in the state and the storage of that step."""
    case, keys, chances = following.case, model.problem.outgoing_keys, []
    for rule in case.stages[following.position].hydros.steps if case.settings.simulation.stepped_rules else ():
        if (key := StateKey(STORAGE, case.system.hydros.ids[rule.hydro])) in keys:
            at = keys.index(key)
            if (storage_hm3 := next_looser_step(rule, solved.basis.outgoing[at])) is not None:
                chances.append((rule, at, storage_hm3))
    return sorted(chances, key=lambda chance: chance[2] - solved.basis.outgoing[chance[1]])


def _binds(rule: StorageStep, storage_hm3: float, outcomes: Sequence[_Found]) -> bool:
    side, quantity = rule.limit.split("_", 1)
    limit, sign = rule.value_m3s[step_at(rule, storage_hm3)], 1.0 if side == "max" else -1.0
    for template, solved in outcomes:
        flows = template.outputs.rows(f"hydros.{quantity}") @ solved.solution[: len(template.program.cost)]
        if (
            sign * (flows.reshape(-1, template.power_rows.shape[1])[rule.hydro] - limit) >= -_ON_LIMIT * (1 + limit)
        ).any():
            return True
    return False
