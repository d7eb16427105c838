"""policy_graph in stages.json: the nodes, and the transitions between them or between the stages."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from cobre_pipeline.case.problems import Problems, numbered, some
from cobre_pipeline.case.time.graph import Branches, Node, PolicyGraph, ThermalPrices
from cobre_pipeline.case.time.schema import GraphSection, NodeEntry, StageEntry, Transition

_FILE = "stages.json"
_NODES, _TRANSITIONS = "policy_graph.nodes", "policy_graph.transitions"
_SUM_TOLERANCE = 1e-6 + 1e-12  # the peer's, with room for rounding

_Chances = Mapping[int, float]  # probability by node id


def read_graph(section: GraphSection, stages: Sequence[StageEntry], problems: Problems) -> PolicyGraph | None:
    """None for a plain chain of stages, and for a graph with errors. `stages` are in order."""
    if section.nodes:
        return _NodeReader(section, section.nodes, stages, problems).graph()
    stage_ids = sorted({stage.id for stage in stages})
    transitions = section.transitions or ()
    returns = [step for step in transitions if step.source_id == stage_ids[-1] and step.target_id in stage_ids]
    if forward := [step for step in transitions if step not in returns]:
        _check_chain(forward, stage_ids, problems)
    if not _has_returns_of_its_type(section, bool(returns), problems) or not returns:
        return None
    if len(returns) > 1 or abs(returns[0].probability - 1) > _SUM_TOLERANCE:
        message = "the last stage must lead back to one stage, with probability 1."
        fix = "Keep one such transition; it is annual_discount_rate that makes later laps count less."
        problems.error(_FILE, f"stage {stage_ids[-1]}", _TRANSITIONS, message, fix)
        return None
    return PolicyGraph.chain(stage_ids, stage_ids.index(returns[0].target_id))


def _check_chain(transitions: Sequence[Transition], stage_ids: Sequence[int], problems: Problems) -> None:
    given = Counter((step.source_id, step.target_id, round(step.probability, 6)) for step in transitions)
    chain = Counter((source, target, 1.0) for source, target in pairwise(stage_ids))
    stray = some(f"{source} → {target} with probability {p:g}" for source, target, p in sorted(given - chain))
    missing = some(f"{source} → {target}" for source, target, _ in chain - given)
    if stray or missing:
        detail = f"it has {stray}" if stray else f"it lacks {missing}"
        message = f"without nodes the graph must be a plain chain of stages, and {detail}."
        fix = "Lead each stage to the next, once, with probability 1, or declare policy_graph.nodes to branch."
        problems.error(_FILE, "", _TRANSITIONS, message, fix)


def _has_returns_of_its_type(section: GraphSection, has_returns: bool, problems: Problems) -> bool:
    if section.type == "cyclic" and not has_returns:
        message = "the graph is cyclic, but no transition leads back from the last stage."
        fix = "Add one from the last stage to an earlier one, or to itself."
        problems.error(_FILE, "", _TRANSITIONS, message, fix)
    elif section.type != "cyclic" and has_returns:
        message = "a transition leads back from the last stage, but the horizon is finite."
        problems.error(_FILE, "", _TRANSITIONS, message, 'Remove it, or set policy_graph.type to "cyclic".')
    return has_returns == (section.type == "cyclic")


@dataclass
class _NodeReader:
    section: GraphSection
    entries: Sequence[NodeEntry]
    stages: Sequence[StageEntry]
    problems: Problems

    def __post_init__(self) -> None:
        self._position = {stage.id: position for position, stage in enumerate(self.stages)}
        self._stage_of = {node.id: self._position.get(node.stage_id, -1) for node in self.entries}
        self._last = len(self.stages) - 1
        self._children: dict[int, dict[int, float]] = defaultdict(dict)

    def graph(self) -> PolicyGraph | None:
        """Each layer of checks relies on the one before it."""
        errors = len(self.problems.errors)
        for check in (self._check_nodes, self._read_transitions, self._check_branches, self._check_reach):
            check()
            if len(self.problems.errors) > errors:
                return None
        kept = self._reached(with_chance=True)
        if dropped := sorted(self._stage_of.keys() - kept):
            message = "the probability of getting there is 0, so it is neither trained nor simulated."
            self.problems.warn(
                _FILE, numbered("node", dropped), _TRANSITIONS, message, "Remove it, or give it a chance."
            )
        entries = sorted((node for node in self.entries if node.id in kept), key=lambda n: (self._stage_of[n.id], n.id))
        place = {node.id: at for at, node in enumerate(entries)}
        nodes = tuple(self._node(entry, _branches(self._children[entry.id], place)) for entry in entries)
        return PolicyGraph(nodes, _branches(self._roots(), place), has_declared_nodes=True)

    def _node(self, entry: NodeEntry, children: Branches) -> Node:
        stage, prices = self._stage_of[entry.id], None
        if costs := sorted((cost.thermal_id, cost.cost_per_mwh) for cost in entry.thermal_costs):
            hours = tuple(block.hours for block in sorted(self.stages[stage].blocks, key=lambda block: block.id))
            prices = ThermalPrices(tuple(id_ for id_, _ in costs), tuple(cost for _, cost in costs), hours)
        return Node(entry.id, stage, children, entry.scenarios, prices, entry.label or "")

    def _refuse(self, node_ids: Iterable[int], field: str, message: str, fix: str) -> None:
        if faulty := sorted(set(node_ids)):
            self.problems.error(_FILE, numbered("node", faulty), field, message, fix)

    def _check_nodes(self) -> None:
        nodes = self.entries
        self._refuse(repeated(n.id for n in nodes), "id", "this id is used more than once.", "Give each node its own.")
        lost = [node for node in nodes if node.stage_id not in self._position]
        message = f"there is no {numbered('stage', sorted({node.stage_id for node in lost}))}."
        self._refuse((node.id for node in lost), "stage_id", message, "Correct it, or add the stage.")
        if empty := sorted(self._position.keys() - {node.stage_id for node in nodes}):
            self.problems.error(_FILE, numbered("stage", empty), _NODES, "the stage has no node.", "Add one.")
        both = (node.id for node in nodes if node.scenario_id is not None and node.scenario_ids)
        self._refuse(both, "scenario_ids", "scenario_id is given too.", "Keep one of the two keys.")
        twice = (node.id for node in nodes if repeated(cost.thermal_id for cost in node.thermal_costs))
        self._refuse(twice, "thermal_costs", "a thermal is listed more than once.", "Give it one price.")
        counted = {stage.id for stage in self.stages if stage.num_openings or stage.num_scenarios}
        blank = (node.id for node in nodes if not node.scenarios and node.stage_id in self._position.keys() - counted)
        fix = "Give the node a scenario_id, or its stage num_openings."
        self._refuse(blank, "scenario_id", "nothing says what happens at this node.", fix)
        late = (node.id for node in nodes if node.initial_probability is not None and self._stage_of[node.id] > 0)
        self._refuse(late, "initial_probability", "the node is not in the first stage.", "Remove the key.")

    def _read_transitions(self) -> None:
        faults: dict[tuple[str, str], list[str]] = defaultdict(list)
        for step in self.section.transitions or ():
            if fault := self._fault_of(step):
                faults[fault].append(f"{step.source_id} → {step.target_id}")
            self._children[step.source_id][step.target_id] = step.probability
        for (message, fix), steps in faults.items():
            self.problems.error(_FILE, numbered("transition", steps), _TRANSITIONS, message, fix)

    def _fault_of(self, step: Transition) -> tuple[str, str] | None:
        source, target = self._stage_of.get(step.source_id), self._stage_of.get(step.target_id)
        if source is None or target is None:
            return "there is no such node.", "With nodes, source_id and target_id are the ids of nodes, not of stages."
        if step.target_id in self._children[step.source_id]:
            return "it is listed more than once.", "Keep one, with the whole probability."
        if not 0 <= step.probability <= 1 + _SUM_TOLERANCE:
            return "the probability is not between 0 and 1.", "Correct it."
        if step.annual_discount_rate_override is not None:
            return "a transition between nodes has no discount rate.", "Put annual_discount_rate_override on the stage."
        if source != self._last and target != source + 1:
            return "it does not lead to the next stage.", "Only the last stage of a cyclic graph may lead back."
        return None

    def _check_branches(self) -> None:
        leaves = {id_ for id_ in self._stage_of if not self._children[id_]}
        last = {id_ for id_, stage in self._stage_of.items() if stage == self._last}
        if _has_returns_of_its_type(self.section, bool(last - leaves), self.problems):
            dead_ends = leaves if self.section.type == "cyclic" else leaves - last
            self._refuse(dead_ends, _TRANSITIONS, "no transition leaves the node, but the study goes on.", "Add one.")
        if len(starts := {self._stage_of[child] for id_ in last for child in self._children[id_]}) > 1:
            message = (
                f"the last stage leads back to {numbered('stage', [self.stages[at].id for at in sorted(starts)])}."
            )
            self.problems.error(_FILE, "", _TRANSITIONS, message, "Let the cycle start in one stage.")
        totals = {id_: sum(chances.values()) for id_, chances in self._children.items() if chances}
        off = {id_: total for id_, total in sorted(totals.items()) if abs(total - 1) > _SUM_TOLERANCE}
        message = f"the probabilities out of the node add up to {some(f'{total:.9g}' for total in off.values())}."
        self._refuse(off, _TRANSITIONS, message, "Make them add up to 1.")
        if abs(sum(self._roots().values()) - 1) > _SUM_TOLERANCE:
            first = (id_ for id_, stage in self._stage_of.items() if stage == 0)
            fix = "Keep one node in the first stage, or give them an initial_probability that adds up to 1."
            self._refuse(first, "initial_probability", "it is not clear at which node the study starts.", fix)

    def _check_reach(self) -> None:
        unreached = self._stage_of.keys() - self._reached(with_chance=False)
        self._refuse(unreached, _TRANSITIONS, "no path leads to the node.", "Add a transition to it, or remove it.")

    def _roots(self) -> _Chances:
        first = [node for node in self.entries if self._stage_of[node.id] == 0]
        given = {node.id: node.initial_probability for node in first if node.initial_probability is not None}
        return {first[0].id: 1.0} if len(first) == 1 and not given else given

    def _reached(self, with_chance: bool) -> set[int]:
        reached, pending = set[int](), [self._roots()]
        while pending:
            new = {id_ for id_, chance in pending.pop().items() if chance > 0 or not with_chance} - reached
            reached |= new
            pending += [self._children[id_] for id_ in new]
        return reached


def _branches(chances: _Chances, place: Mapping[int, int]) -> Branches:
    likely = sorted((place[id_], chance) for id_, chance in chances.items() if chance > 0)
    total = sum(chance for _, chance in likely)
    return Branches(tuple(at for at, _ in likely), tuple(chance / total for _, chance in likely))


def repeated(ids: Iterable[int]) -> list[int]:
    return sorted(id_ for id_, count in Counter(ids).items() if count > 1)
