"""Stage templates joined into a study: what is state, what is random and what is constant."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.case.time.graph import PolicyGraph
from cobre_pipeline.lp.build.prices import repriced
from cobre_pipeline.lp.build.template import LoadRule, StageTemplate
from cobre_pipeline.lp.program import Program
from cobre_pipeline.lp.solve.reduced import ReducedProgram, reduce_program


@dataclass(frozen=True)
class StageProblem:
    """A stage LP as the solver gets it. Columns are positions in the reduced program."""

    stage_id: int
    reduced: ReducedProgram
    discount: float
    future_floor: float  # nothing after this stage can cost less
    incoming: Ints
    incoming_keys: tuple[StateKey, ...]
    outgoing: Ints
    outgoing_keys: tuple[StateKey, ...]
    random_values: Ints  # positions among the stage's values
    random_columns: Ints
    load_values: Ints
    load_rules: tuple[LoadRule, ...]
    # Spills and surpluses that cost nothing, so that an optimum may hold any amount of them.
    free_waste: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    # In the first stage, the incoming state at the start of the study. It is empty unless a cycle returns there.
    initial_state: Floats = field(default_factory=lambda: np.zeros(0))


def link_stages(
    templates: Sequence[StageTemplate],
    initial_state: Mapping[StateKey, float],
    constant_values: Sequence[Floats],
    final_keys: Collection[StateKey] = (),
    final_floor: float = 0.0,
    cycle_start: int | None = None,
) -> tuple[StageProblem, ...]:
    """A quantity that a stage's limits fix, such as the storage of a run-of-river plant, is no state.

    `constant_values` is NaN where a value is random; `final_keys` are the states that have a value after the study.
    `cycle_start` is the stage that follows the last one, if any does.
    """
    fixed = [dict(initial_state), *map(fixed_outgoing, templates)]  # by boundary, as is `keys`
    wanted = [*(set(template.incoming_keys) for template in templates[1:]), set(final_keys)]
    keys = [tuple[StateKey, ...]()]
    for template, needed, known in zip(templates, wanted, fixed[1:], strict=True):
        keys.append(tuple(key for key in template.outgoing_keys if key in needed and key not in known))
    if cycle_start is not None:
        keys[cycle_start] = keys[-1] = _keys_around_cycle(templates, fixed, cycle_start)
    floors = _future_floors(templates, [_least_cost(t.program) for t in templates], final_floor, cycle_start)
    problems = [
        replace(stage_problem(template, keys[at], keys[at + 1], fixed[at], constants), future_floor=floors[at])
        for at, (template, constants) in enumerate(zip(templates, constant_values, strict=True))
    ]
    problems[0] = replace(problems[0], initial_state=np.array([initial_state.get(key, 0.0) for key in keys[0]]))
    return tuple(problems)


def link_nodes(
    graph: PolicyGraph, templates: Sequence[StageTemplate], stages: Sequence[StageProblem]
) -> tuple[StageProblem, ...]:
    """By node. Nodes of one stage and the same prices share one object; the others differ only in their costs."""
    if not any(node.prices for node in graph.nodes):
        return tuple(stages[node.stage] for node in graph.nodes)
    kinds = dict.fromkeys((node.stage, node.prices) for node in graph.nodes)
    programs = {(stage, prices): repriced(templates[stage], prices).program for stage, prices in kinds}
    least = [math.inf] * len(stages)
    for (stage, _), program in programs.items():
        least[stage] = min(least[stage], _least_cost(program))
    floors = _future_floors(templates, least, stages[-1].future_floor, graph.cycle_start)
    problems = {
        (stage, prices): replace(with_costs(stages[stage], program.cost), future_floor=floors[stage])
        for (stage, prices), program in programs.items()
    }
    return tuple(problems[node.stage, node.prices] for node in graph.nodes)


def with_costs(problem: StageProblem, cost: Floats) -> StageProblem:
    """`cost` is over the columns of the full program. The scaling stays, so that bases can be shared."""
    reduced = problem.reduced
    program = replace(reduced.program, cost=cost[reduced.columns] * reduced.scaling.column / reduced.scaling.cost)
    return replace(problem, reduced=replace(reduced, program=program, cost_offset=float(cost @ reduced.fixed)))


def fixed_outgoing(template: StageTemplate) -> dict[StateKey, float]:
    """The outgoing quantities that the stage's limits fix."""
    lower, upper = template.program.lower, template.program.upper
    outgoing = zip(template.outgoing_keys, template.outgoing, strict=True)
    return {key: float(lower[at]) for key, at in outgoing if lower[at] == upper[at]}


def _keys_around_cycle(
    templates: Sequence[StageTemplate], fixed: Sequence[Mapping[StateKey, float]], start: int
) -> tuple[StateKey, ...]:
    """The cycle's first stage is entered from two sides. A quantity is no state only if both fix it alike."""
    entering = set(templates[start - 1].outgoing_keys if start else templates[0].incoming_keys)
    returning = set(templates[-1].outgoing_keys)
    keys = []
    for key in templates[start].incoming_keys:
        first = fixed[start].get(key, None if start and key in entering else 0.0)
        later = fixed[-1].get(key, None if key in returning else 0.0)
        if first is not None and first == later:
            continue
        if key not in entering or key not in returning:
            lacking = templates[-1 if key in entering else start - 1].stage_id
            message = (
                f"stage {templates[start].stage_id} starts from {key.kind} of id {key.entity_id}, "
                f"which stage {lacking} does not hand on, so the cycle does not close."
            )
            fix = "Let the cycle start after the last change to the system."
            raise CaseError([Problem("stages.json", "", "policy_graph.transitions", message, fix)])
        keys.append(key)
    return tuple(keys)


def _future_floors(
    templates: Sequence[StageTemplate], least_costs: Sequence[float], final_floor: float, cycle_start: int | None
) -> list[float]:
    """After the last stage of a cycle, the floor is the sum of a geometric series: one lap / (1 − its discount)."""
    floor = final_floor
    if cycle_start is not None:
        discounts = np.cumprod([1.0, *(template.discount for template in templates[cycle_start:])])
        floor = float(discounts[:-1] @ least_costs[cycle_start:] / (1 - discounts[-1]))
    floors = []
    for template, least in zip(reversed(templates), reversed(least_costs), strict=True):
        floors.append(floor)
        floor = least + template.discount * floor
    return floors[::-1]


def stage_problem(
    template: StageTemplate,
    incoming_keys: tuple[StateKey, ...],
    outgoing_keys: tuple[StateKey, ...],
    known: Mapping[StateKey, float],
    constant_values: Floats,
) -> StageProblem:
    """Incoming quantities other than `incoming_keys` take their `known` value, or 0."""
    program = pin(template, known, np.nan_to_num(constant_values))
    incoming = _columns(template.incoming_keys, template.incoming, incoming_keys)
    outgoing = _columns(template.outgoing_keys, template.outgoing, outgoing_keys)
    random_values = np.flatnonzero(np.isnan(constant_values))
    rule_columns = np.array([rule.column for rule in template.load_rules], dtype=np.int64)
    patched = np.concatenate([incoming, outgoing, template.value_columns[random_values], rule_columns])
    reduced = reduce_program(program, patched, template.families)
    rules = zip(template.load_rules, reduced.position(rule_columns).tolist(), strict=True)
    waste = template.column_labels.with_role("spillage", "excess")
    return StageProblem(
        stage_id=template.stage_id,
        reduced=reduced,
        discount=template.discount,
        future_floor=0.0,
        incoming=reduced.position(incoming),
        incoming_keys=incoming_keys,
        outgoing=reduced.position(outgoing),
        outgoing_keys=outgoing_keys,
        random_values=random_values,
        random_columns=reduced.position(template.value_columns[random_values]),
        load_values=template.load_values,
        load_rules=tuple(replace(rule, column=column) for rule, column in rules),
        free_waste=np.flatnonzero((waste & (program.cost == 0))[reduced.columns]),
    )


def pin(template: StageTemplate, state: Mapping[StateKey, float], values: Floats) -> Program:
    """The template's program for one incoming state and one set of values. Its load rules are left open."""
    lower, upper = template.program.lower.copy(), template.program.upper.copy()
    lower[template.incoming] = upper[template.incoming] = [state.get(key, 0.0) for key in template.incoming_keys]
    lower[template.value_columns] = upper[template.value_columns] = values
    return replace(template.program, lower=lower, upper=upper)


def realize(template: StageTemplate, state: Mapping[StateKey, float], values: Floats) -> Program:
    """Like `pin`, with the limits that depend on the load set too."""
    program = pin(template, state, values)
    for rule in template.load_rules:
        program.lower[rule.column], program.upper[rule.column] = rule.bounds(values[template.load_values])
    return program


def _columns(keys: tuple[StateKey, ...], columns: Ints, wanted: tuple[StateKey, ...]) -> Ints:
    column_of = dict(zip(keys, columns.tolist(), strict=True))
    return np.array([column_of[key] for key in wanted], dtype=np.int64)


def _least_cost(program: Program) -> float:
    priced = program.cost != 0
    cost = program.cost[priced]
    return float(np.minimum(cost * program.lower[priced], cost * program.upper[priced]).sum())
