"""From a case and its templates to the problem that is trained and simulated."""

from collections.abc import Sequence

import numpy as np

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.conditions.state import STORAGE, StateKey
from cobre_pipeline.case.problems import Problem
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR
from cobre_pipeline.lp.build.linking import StageProblem, link_stages
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.relaxations.rough_costs import RoughCosts, rough_costs
from cobre_pipeline.policy.model import StagePolicy
from cobre_pipeline.policy.terminal import terminal_cuts
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.problem import Multistage

ROUGH_FROM_ROWS = 500


def assemble(
    case: Case, templates: Sequence[StageTemplate], scenarios: ScenarioModel, terminal: StagePolicy | None = None
) -> tuple[Multistage, tuple[Problem, ...]]:
    """Also returns warnings about the terminal cuts."""
    constants = [stage.constant_values for stage in scenarios.stages]
    final_keys, final_floor = (terminal.keys, terminal.floor) if terminal else ((), 0.0)
    stages = link_stages(templates, case.initial_state, constants, final_keys, final_floor)
    lag_keys = scenarios.stages[-1].lag_keys_out
    cuts, warnings = Cuts.none(0, len(lag_keys)), tuple[Problem, ...]()
    if terminal:
        cuts, warnings = terminal_cuts(case, terminal, templates[-1], stages[-1], lag_keys)
    risks = tuple(stage.risk for stage in case.stages)
    return Multistage(stages, risks, scenarios, cuts, _rough_costs(case, templates, stages)), warnings


def _rough_costs(
    case: Case, templates: Sequence[StageTemplate], stages: Sequence[StageProblem]
) -> tuple[RoughCosts, ...]:
    if max(len(stage.reduced.rows) for stage in stages) < ROUGH_FROM_ROWS:
        return ()
    costs = []
    for position, (template, stage) in enumerate(zip(templates, stages, strict=True)):
        mwh_per_hm3 = np.nan_to_num(case.energy.integrated_accumulated_mw_per_m3s[position]) / HM3_PER_M3S_HOUR
        stored = {StateKey(STORAGE, hydro): own for hydro, own in zip(case.system.hydros.ids, mwh_per_hm3, strict=True)}
        held = np.array([stored.get(key, 0.0) for key in stage.outgoing_keys])
        costs.append(rough_costs(template, stage, float(case.stages[position].time.block_hours.mean()), held))
    return tuple(costs)
