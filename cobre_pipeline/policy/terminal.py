"""The value of what is left at the end of a study, from the policy of another."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.conditions.state import INFLOW_LAG, STORAGE, StateKey
from cobre_pipeline.case.problems import CaseError, Problem, numbered
from cobre_pipeline.lp.build.linking import StageProblem, realize
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.infeasibility.point import InfeasiblePoint
from cobre_pipeline.lp.solve import highs
from cobre_pipeline.policy import legend
from cobre_pipeline.policy.given import GivenNode, declared_nodes, read_given
from cobre_pipeline.policy.legend import Legend
from cobre_pipeline.policy.matching.findings import findings, identity_findings, named
from cobre_pipeline.policy.matching.states import StateMap, match_states
from cobre_pipeline.scenarios.stage_model import INFLOW_ACCUMULATOR
from cobre_pipeline.sddp.cuts import Cuts

_SETTING = ("config.json", "", "policy.boundary")


def read_terminal(case: Case) -> GivenNode | None:
    """The node of the boundary policy that ends when this study does."""
    boundary, end = case.settings.training.boundary, case.calendar.stages[-1].end
    if boundary is None:
        return None
    ending = [node for node in declared_nodes(read_given(boundary.path, end)) if len(node.policy.cuts)]
    if not ending:
        message = f"{boundary.path} has no cuts for {end}, when this study ends."
        raise CaseError([Problem(*_SETTING, message, "Use a policy with a stage that ends then and is not its last.")])
    if len({id(node.policy.cuts) for node in ending}) > 1:
        nodes = numbered("node", (node.node_id for node in ending))
        message = f"{boundary.path} has different cuts for {end}, when this study ends, at each of its {nodes}."
        raise CaseError([Problem(*_SETTING, message, "Use a policy whose graph has one node in that stage.")])
    # The basins are those of the other study's system, and the iterations those of its training.
    policy = ending[0].policy
    cuts = replace(policy.cuts, iterations=np.zeros(len(policy.cuts), dtype=np.int64), basins=None)
    return replace(ending[0], policy=replace(policy, cuts=cuts))


def check_terminal(case: Case) -> list[Problem]:
    """Open the boundary policy, and warn of what shows before any LP is built: plants that may not be this study's."""
    terminal = read_terminal(case)
    if terminal is None:
        return []
    return identity_findings([match_states(terminal, legend.of(case), len(case.stages) - 1, (), (), {})], _SETTING)


def lags_needed(terminal: GivenNode | None) -> int:
    """How many lags each plant must carry to the end, if only for the terminal cuts."""
    keys = terminal.policy.lag_keys if terminal else ()
    # A period that the other study is still adding up is one more lag here.
    under_way = any(key.kind == INFLOW_ACCUMULATOR for key in keys)
    return max((key.lag for key in keys if key.kind == INFLOW_LAG), default=0) + under_way


def terminal_cuts(
    case: Case, terminal: GivenNode, template: StageTemplate, last: StageProblem, lag_keys: tuple[StateKey, ...]
) -> tuple[Cuts, tuple[Problem, ...]]:
    """On the states that `last` hands on, with warnings. Feasibility cuts stay: what follows must remain possible."""
    fit, warnings = match_terminal(
        case, legend.of(case), terminal, last.outgoing_keys, lag_keys, fixed_states(template)
    )
    return fit.cuts(), warnings


def match_terminal(
    case: Case,
    ours: Legend,
    terminal: GivenNode,
    keys: Sequence[StateKey],
    lag_keys: Sequence[StateKey],
    fixed: Mapping[StateKey, float],
) -> tuple[StateMap, tuple[Problem, ...]]:
    fit = match_states(terminal, ours, len(case.stages) - 1, keys, lag_keys, fixed)
    boundary = case.settings.training.boundary
    warnings = findings([fit], ours, _SETTING, strict=bool(boundary and boundary.strict))
    # A binary policy lists every plant of its study, so one that it lacks shows that it is of another system.
    if terminal.is_binary and (lacking := [key for key in fit.unvalued if key.kind == STORAGE]):
        message = f"the policy was trained without {named(lacking, ours.entities)}."
        raise CaseError([Problem(*_SETTING, message, "Use a policy of a study with the same plants.")])
    return fit, warnings


def refuse_unreachable_terminal(
    terminal: GivenNode, template: StageTemplate, last: StageProblem, point: InfeasiblePoint
) -> None:
    """For a point at which the last stage is infeasible. Raises CaseError if only the terminal cuts make it so."""
    cuts = terminal.policy.cuts
    known = dict(zip(template.incoming_keys, last.reduced.fixed[template.incoming], strict=True))
    program = realize(template, known | dict(zip(last.incoming_keys, point.state, strict=True)), point.values)
    if cuts.feasibility.any() and highs.run(highs.load(program), highs.Effort()):
        limited = np.flatnonzero(cuts.slopes[cuts.feasibility].any(axis=0))
        needed = named((terminal.keys[at] for at in limited), terminal.entities)
        message = (
            f"no operation of this study leaves what the policy's study needs on {terminal.policy.end} to meet its "
            f"later hard limits ({point.scenario}). They depend on {needed or 'the inflows'}."
        )
        fix = "Check the initial state and the inflows, or give those limits a slack and train the other study again."
        raise CaseError([Problem(*_SETTING, message, fix)]) from None


def fixed_states(template: StageTemplate) -> dict[StateKey, float]:
    """What the stage hands on that its limits fix, such as the storage of a run-of-river plant."""
    lower, upper = template.program.lower[template.outgoing], template.program.upper[template.outgoing]
    return {key: float(low) for key, low, high in zip(template.outgoing_keys, lower, upper, strict=True) if low == high}
