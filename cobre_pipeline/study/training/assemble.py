"""From a case and its templates to the problem that is trained."""

from collections.abc import Sequence
from dataclasses import replace

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.problems import Problem
from cobre_pipeline.lp.build.linking import link_nodes, link_stages
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.policy.given import GivenNode
from cobre_pipeline.policy.terminal import terminal_cuts
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.study.training.relaxations import first_dear_weights, relaxations


def assemble(
    case: Case, templates: Sequence[StageTemplate], scenarios: ScenarioModel, terminal: GivenNode | None = None
) -> tuple[Multistage, tuple[Problem, ...]]:
    """Also returns warnings about the terminal cuts."""
    graph, constants = scenarios.graph, [stage.constant_values for stage in scenarios.stages]
    final_keys, final_floor = (templates[-1].outgoing_keys, terminal.policy.floor) if terminal else ((), 0.0)
    stages = link_stages(templates, case.initial_state, constants, final_keys, final_floor, graph.cycle_start)
    lag_keys = scenarios.stages[-1].lag_keys_out
    cuts, warnings = Cuts.none(0, len(lag_keys)), tuple[Problem, ...]()
    if terminal:
        cuts, warnings = terminal_cuts(case, terminal, templates[-1], stages[-1], lag_keys)
    risks = tuple(stage.risk for stage in case.stages)
    problem = Multistage(link_nodes(graph, templates, stages), risks, scenarios, cuts)
    looser = relaxations(case, problem, templates)
    weights = first_dear_weights(case, problem) if looser else ()
    return replace(problem, relaxations=looser, dear_weights=weights), warnings
