"""Stage templates joined into a study: what is state, what is random and what is constant."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.lp.solve.reduced import ReducedProgram, reduce_program
from cobre_pipeline.lp.program import Program
from cobre_pipeline.lp.build.template import LoadRule, StageTemplate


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


def link_stages(
    templates: Sequence[StageTemplate],
    initial_state: Mapping[StateKey, float],
    constant_values: Sequence[Floats],
    final_keys: Collection[StateKey] = (),
    final_floor: float = 0.0,
) -> tuple[StageProblem, ...]:
    """A quantity that a stage's limits fix, such as the storage of a run-of-river plant, is no state.

    `constant_values` is NaN where a value is random; `final_keys` are the states that have a value after the study.
    """
    problems, floors = [], []
    known, incoming_keys = dict(initial_state), tuple[StateKey, ...]()
    for position, (template, constants) in enumerate(zip(templates, constant_values, strict=True)):
        wanted = set(templates[position + 1].incoming_keys if position + 1 < len(templates) else final_keys)
        program, outgoing = template.program, dict(zip(template.outgoing_keys, template.outgoing, strict=True))
        fixed = {key: program.lower[at] for key, at in outgoing.items() if program.lower[at] == program.upper[at]}
        outgoing_keys = tuple(key for key in outgoing if key in wanted and key not in fixed)
        problems.append(stage_problem(template, incoming_keys, outgoing_keys, known, constants))
        floors.append(_least_cost(program))
        known, incoming_keys = fixed, outgoing_keys
    floor = final_floor
    for position in reversed(range(len(problems))):
        problems[position] = replace(problems[position], future_floor=floor)
        floor = floors[position] + templates[position].discount * floor
    return tuple(problems)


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
    waste = template.column_labels.named("spillage_m3s") | template.column_labels.named("excess_mw")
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
