"""The whole scenario tree as one LP, from the same stage templates. For tests, small trees and the dispatch."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.case.settings.model import Risk
from cobre_pipeline.lp.build.linking import realize
from cobre_pipeline.lp.build.prices import repriced
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.infeasibility.conflict import InfeasibleError, LabelledProgram
from cobre_pipeline.lp.program import Label, Matrix, Program
from cobre_pipeline.lp.solve import highs as solver
from cobre_pipeline.lp.solve.reduced import reduce_program
from cobre_pipeline.scenarios.model import ScenarioModel

MAX_TREE_NODES = 100_000

Linear = dict[int, float]  # weight by column


@dataclass(frozen=True)
class Node:
    template: StageTemplate
    values: Floats
    first_column: int
    first_row: int


@dataclass(frozen=True)
class ExtensiveForm:
    """The nodes' columns and rows come first, stage by stage; then those of the risk measures."""

    program: Program
    nodes: tuple[Node, ...]

    def labelled(self) -> LabelledProgram:
        def label(at: int, axis: str, starts: Ints) -> tuple[int, Label]:
            index = int(np.searchsorted(starts, at, side="right")) - 1
            template = self.nodes[index].template
            labels, within = getattr(template, axis), at - int(starts[index])
            return template.stage_id, labels[within] if within < len(labels.family) else Label("risk", "", 0, None)

        columns, rows = np.array([(node.first_column, node.first_row) for node in self.nodes]).T
        return LabelledProgram(
            self.program, lambda at: label(at, "column_labels", columns), lambda at: label(at, "row_labels", rows)
        )


def solve_extensive_form(case: Case, templates: Sequence[StageTemplate], scenarios: ScenarioModel) -> float:
    """The optimum that training converges to when no value is put on what is left at the end."""
    form = build_extensive_form(templates, [stage.risk for stage in case.stages], scenarios, case.initial_state)
    reduced = reduce_program(form.program)
    highs = solver.load(reduced.program)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    if not solver.run(highs, solver.Effort()):
        raise InfeasibleError(form.labelled(), case.system, "the whole scenario tree")
    return float(highs.getObjectiveValue() * reduced.scaling.cost + reduced.cost_offset)


def build_extensive_form(
    templates: Sequence[StageTemplate],
    risks: Sequence[Risk],
    scenarios: ScenarioModel,
    initial_state: Mapping[StateKey, float],
) -> ExtensiveForm:
    graph = scenarios.graph
    if graph.cycle_start is not None:
        raise ValueError("A cyclic graph has no extensive form.")
    if graph.tree_size([node.opening_count for node in scenarios.nodes]) > MAX_TREE_NODES:
        raise ValueError(f"The tree has more than the {MAX_TREE_NODES:,} nodes that the extensive form takes.")
    priced = [repriced(templates[node.stage], node.prices) for node in graph.nodes]
    tree, pending = _Tree(), deque([(-1, graph.roots, scenarios.initial_lags)])
    while pending:
        parent, branches, incoming_lags = pending.popleft()
        for child, probability in branches.pairs():
            outcomes = scenarios.nodes[child].openings(incoming_lags)
            for values, lags in zip(outcomes.values, outcomes.lags, strict=True):
                index = tree.add_node(priced[child], values, parent, initial_state)
                tree.children[parent][index] = probability / len(outcomes.values)
                pending.append((index, graph.nodes[child].children, lags))
    return tree.finish(risks)


class _Tree:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.programs: list[Program] = []
        self.children: dict[int, dict[int, float]] = {-1: {}}  # with their probabilities
        self.depth = {-1: -1}
        self.same_as: list[tuple[int, int]] = []  # an incoming column is its parent's outgoing one
        self.columns = self.rows = 0
        self.risk_lower: list[float] = []
        self.risk_rows: list[Linear] = []

    def add_node(self, template: StageTemplate, values: Floats, parent: int, initial: Mapping[StateKey, float]) -> int:
        program, index = realize(template, initial if parent < 0 else {}, values), len(self.nodes)
        if parent >= 0:
            above = self.nodes[parent]
            handed = dict(zip(above.template.outgoing_keys, above.template.outgoing + above.first_column, strict=True))
            pairs = zip(template.incoming_keys, template.incoming + self.columns, strict=True)
            self.same_as += [(column, handed[key]) for key, column in pairs if key in handed]
        self.nodes.append(Node(template, values, self.columns, self.rows))
        self.programs.append(program)
        self.children[index], self.depth[index] = {}, self.depth[parent] + 1
        self.columns += len(program.cost)
        self.rows += len(program.row_lower)
        return index

    def finish(self, risks: Sequence[Risk]) -> ExtensiveForm:
        worth: dict[int, Linear] = {}
        for index in reversed(range(len(self.nodes))):
            node, cost = self.nodes[index], self.programs[index].cost
            later = self._measure(index, worth, risks[self.depth[index]])
            worth[index] = {int(at) + node.first_column: float(cost[at]) for at in np.flatnonzero(cost)}
            worth[index] |= {column: node.template.discount * weight for column, weight in later.items()}
        objective = self._measure(-1, worth, risks[0])

        width, extra = self.columns + len(self.risk_lower), len(self.risk_rows)
        stages = sparse.block_diag([program.matrix.csr() for program in self.programs], format="coo")
        target = np.arange(width)
        for column, parent_column in self.same_as:
            target[column] = parent_column
        joined = sparse.coo_array((stages.data, (stages.row, target[stages.col])), shape=(self.rows, width))
        lower, upper, row_lower, row_upper = (
            np.concatenate([getattr(program, name) for program in self.programs])
            for name in ("lower", "upper", "row_lower", "row_upper")
        )
        program = Program(
            cost=_as_rows([objective], width).toarray()[0],
            lower=np.append(lower, self.risk_lower),
            upper=np.append(upper, np.full(len(self.risk_lower), np.inf)),
            matrix=Matrix.of(sparse.vstack([joined, _as_rows(self.risk_rows, width)])),
            row_lower=np.append(row_lower, np.zeros(extra)),
            row_upper=np.append(row_upper, np.full(extra, np.inf)),
        )
        return ExtensiveForm(program, tuple(self.nodes))

    def _measure(self, parent: int, worth: dict[int, Linear], risk: Risk) -> Linear:
        """Over the parent's children. CVaR is the least of level + E[(outcome − level)⁺] / α over all levels."""
        outcomes = [(worth.pop(child), probability) for child, probability in self.children[parent].items()]
        weight = risk.weight if len(outcomes) > 1 else 0.0
        total = {at: (1 - weight) * p * value for outcome, p in outcomes for at, value in outcome.items()}
        if weight:
            level = self._risk_column(-np.inf)
            total[level] = weight
            for outcome, probability in outcomes:
                excess = self._risk_column(0.0)
                total[excess] = weight * probability / risk.alpha
                self.risk_rows.append(
                    {excess: 1.0, level: 1.0} | {at: -value for at, value in outcome.items() if value}
                )
        return total

    def _risk_column(self, lower: float) -> int:
        self.risk_lower.append(lower)
        return self.columns + len(self.risk_lower) - 1


def _as_rows(rows: list[Linear], width: int) -> sparse.csr_array:
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.array([column for row in rows for column in row], dtype=np.int64)
    return sparse.csr_array(([value for row in rows for value in row.values()], columns, starts), (len(rows), width))
