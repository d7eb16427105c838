"""A whole policy fitted to a case, which may have been edited, shortened or rolled since the policy was trained."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.case.problems import CaseError, Problem, numbered, some
from cobre_pipeline.case.time.graph import Node, PolicyGraph
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.policy import legend
from cobre_pipeline.policy.given import GivenNode, declared_nodes
from cobre_pipeline.policy.matching.findings import Place, findings
from cobre_pipeline.policy.matching.states import StateMap, match_states
from cobre_pipeline.policy.model import Policy, StagePolicy
from cobre_pipeline.policy.terminal import fixed_states, match_terminal
from cobre_pipeline.scenarios.model import ScenarioModel

_PLACE = ("options", "", "policy")


def counterparts(given: Sequence[GivenNode], case: Case, graph: PolicyGraph) -> list[GivenNode | None]:
    """For each node of the graph, the policy's node that ends on the same day; among several, the one of its id."""
    found: list[GivenNode | None] = []
    for stage, nodes in groupby(graph.nodes, lambda node: node.stage):
        ids, end = [node.id for node in nodes], case.calendar.stages[stage].end
        theirs = [node for node in given if node.policy.end == end]
        if ids == [node.node_id for node in theirs]:  # this keeps apart the inflow histories of one declared node
            found += theirs
            continue
        by_id = {node.node_id: node for node in declared_nodes(theirs)}
        alike = len({id(node.policy.cuts) if len(node.policy.cuts) else 0 for node in by_id.values()}) == 1
        found += [next(iter(by_id.values())) if alike else by_id.get(node_id) for node_id in ids]
    return found


def fit_policy(
    given: Sequence[GivenNode],
    case: Case,
    templates: Sequence[StageTemplate],
    scenarios: ScenarioModel,
    terminal: GivenNode | None = None,
    place: Place = _PLACE,
) -> tuple[Policy, tuple[Problem, ...]]:
    """The policy on this case's nodes and states, and warnings. The case's own `terminal` values the end."""
    graph, ours = scenarios.graph, legend.of(case)
    found = counterparts(given, case, graph)
    by_terminal = [terminal is not None and not node.children.nodes for node in graph.nodes]
    _require_cuts(
        given, case, [(n, f) for n, f, t in zip(graph.nodes, found, by_terminal, strict=True) if not t], place
    )
    handed_on = _handed_on(templates, graph)
    policy, maps, warnings = [], list[StateMap](), list[Problem]()
    fitted: dict[tuple[int, int], StagePolicy] = {}  # nodes that shared their cuts still do
    for node, theirs, ends_in_terminal in zip(graph.nodes, found, by_terminal, strict=True):
        source = terminal if ends_in_terminal else theirs
        assert source is not None
        if (pool := (node.stage, id(source.policy.cuts))) not in fitted:
            (keys, fixed), lag_keys = handed_on[node.stage], scenarios.stages[node.stage].lag_keys_out
            if ends_in_terminal:
                fit, about_terminal = match_terminal(case, ours, source, keys, lag_keys, fixed)
                warnings += about_terminal
            else:
                is_valued = node.children.nodes or len(source.policy.cuts)
                maps.append(fit := match_states(source, ours, node.stage, keys if is_valued else (), lag_keys, fixed))
            fitted[pool] = _stage_policy(fit)
        policy.append(replace(fitted[pool], stage_id=case.calendar.stages[node.stage].id, node_id=node.id))
    if terminal is None and graph.cycle_start is None and len(policy[-1].cuts):
        message = f"the policy goes on after {policy[-1].end}, so its cuts of that day value what is left at the end."
        warnings.append(Problem(*place, message, "The simulated cost includes that value."))
    return tuple(policy), tuple(dict.fromkeys((*findings(maps, ours, place), *warnings)))


def _require_cuts(
    given: Sequence[GivenNode], case: Case, found: Sequence[tuple[Node, GivenNode | None]], place: Place
) -> None:
    stages, ends = case.calendar.stages, {node.policy.end for node in given}
    # A stage with no cuts is the policy's last one, which would run the reservoirs down in the middle of this study.
    valued = {node.policy.end for node in given if len(node.policy.cuts)}
    last = max(ends, default=date.min)
    lacking = [
        stages[node.stage]
        for node, _ in found
        if (end := stages[node.stage].end) not in ends or (node.children.nodes and end == last and end not in valued)
    ]
    if lacking:
        ids, dates = dict.fromkeys(stage.id for stage in lacking), dict.fromkeys(stage.end for stage in lacking)
        has = f"Its stages end from {min(ends)} to {last}" if ends else "It has no stages"
        message = f"the policy has no cuts for the end of {numbered('stage', ids)} ({some(dates)}). {has}."
        fix = "Train a policy for this case; warm_start can begin from this one."
        raise CaseError([Problem(*place, message, fix)])
    if unknown := [node.id for node, theirs in found if theirs is None]:
        message = f"the policy has several nodes on the same day as {numbered('node', unknown)}, and none with that id."
        raise CaseError([Problem(*place, message, "Give the nodes the ids that they had, or train a new policy.")])


def _handed_on(
    templates: Sequence[StageTemplate], graph: PolicyGraph
) -> list[tuple[tuple[StateKey, ...], dict[StateKey, float]]]:
    """By stage, its free states that the next stage takes, or all of them at the end; and its fixed ones."""
    stages = [(template.incoming_keys, template.outgoing_keys, fixed_states(template)) for template in templates]
    following = [*range(1, len(stages)), graph.cycle_start]
    handed_on = []
    for (_, outgoing, fixed), after in zip(stages, following, strict=True):
        wanted = set(outgoing if after is None else stages[after][0])
        handed_on.append((tuple(key for key in outgoing if key in wanted and key not in fixed), fixed))
    return handed_on


def _stage_policy(fit: StateMap) -> StagePolicy:
    """The cuts of each basin stay only where the state is just the same."""
    theirs = fit.node.policy
    if fit.is_identity:
        return theirs
    return replace(theirs, keys=fit.keys, lag_keys=fit.lag_keys, typical=fit.typical(), cuts=fit.cuts(), visited=None)
