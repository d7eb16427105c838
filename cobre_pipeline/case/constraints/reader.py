"""constraints/generic_constraints.json, with its parameters and bounds, to rows of numbers by stage."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Stage
from cobre_pipeline.case.constraints.bounds import Bound, read_bounds
from cobre_pipeline.case.constraints.expressions.linear import Names, Reducer
from cobre_pipeline.case.constraints.expressions.names import define, reporting
from cobre_pipeline.case.constraints.expressions.rows import Constraint, StageFacts
from cobre_pipeline.case.constraints.expressions.syntax import ExpressionError, parse_condition, parse_relation
from cobre_pipeline.case.constraints.expressions.vocabulary import Vocabulary
from cobre_pipeline.case.constraints.model import GenericRow
from cobre_pipeline.case.constraints.parameters import read_parameters
from cobre_pipeline.case.constraints.schema import ConstraintEntry, ConstraintEntryWithSense, NamedExpression
from cobre_pipeline.case.files.messages import Faults
from cobre_pipeline.case.formats.rules import Rules
from cobre_pipeline.case.hydro.plant import EnergyFactors, Plant
from cobre_pipeline.case.limits import MAX_GENERIC_TERMS
from cobre_pipeline.case.problems import some
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.system import Registry
from cobre_pipeline.case.uncertainty.model import LoadInputs

FILE = "constraints/generic_constraints.json"


def read_generic_constraints(
    reading: Reading, stages: Sequence[Stage], plants: Sequence[Plant], energy: EnergyFactors, random_load: LoadInputs
) -> tuple[Registry, tuple[tuple[GenericRow, ...], ...]]:
    """The constraints, and their rows by stage."""
    model = ConstraintEntry if reading.rules.two_sided_constraints else ConstraintEntryWithSense
    listed = reading.files.entities(FILE, "constraints", model, "constraint", other_keys=["expressions"])
    entries = sorted(listed.valid, key=lambda entry: entry.id)
    registry = Registry("constraint", tuple(entry.id for entry in entries), tuple(entry.name for entry in entries))
    vocabulary = Vocabulary(reading.system, stages)
    reduce = Reducer(vocabulary)
    with Faults(reading.problems, FILE) as faults:
        names = _read_names(reading, read_parameters(reading, plants, energy), reduce, faults)
        constraints = {}
        for position, entry in enumerate(entries if names is not None else ()):
            _check_slack(entry, reading.rules, registry.label(position), faults)
            if not faults.full and (constraint := _constraint(entry, registry, names or {}, reduce, faults)):
                constraints[position] = constraint
        _warn_of_idle_penalties(reading, entries, registry)
        bounds = read_bounds(reading, listed, registry, constraints)
        known_load_mw = np.where(random_load.random, np.nan, np.maximum(random_load.mean_mw, 0.0))
        rows = _build_rows(constraints, bounds, _stage_facts(stages, plants, known_load_mw), registry, faults)
        # The known loads have served to check the rows. They stay formulas, so that a change of load reaches them.
        if not faults and any(constraint.reads_load for constraint in constraints.values()):
            open_load_mw = np.full_like(known_load_mw, np.nan)
            rows = _build_rows(constraints, bounds, _stage_facts(stages, plants, open_load_mw), registry, faults)
    for call in sorted(vocabulary.always_zero):
        message = f"{call} is always zero, because that contract has the other direction."
        reading.problems.warn(FILE, "", "expression", message, "Check the contract's id and type.")
    return registry, rows


def _read_names(reading: Reading, parameters: Names | None, reduce: Reducer, faults: Faults) -> Names | None:
    document = reading.files.raw(FILE)
    if parameters is None or not isinstance(document, dict) or document.get("expressions") is None:
        return parameters
    listed = reading.files.entities(
        FILE, "expressions", NamedExpression, "expression", id_field="name", other_keys=["constraints"]
    )
    texts = {entry.name: entry.expression for entry in listed.valid}
    for name in sorted(texts.keys() & parameters.keys()):
        faults.add(f"expression @{name}", "name", "a parameter has this name too.", "Rename one of them.")
    known = {**parameters, **dict.fromkeys(listed.broken_names)}
    return define(texts, known, reduce, faults, "expression") if listed.complete else None


def _check_slack(entry: ConstraintEntry, rules: Rules, label: str, faults: Faults) -> None:
    slack = entry.slack
    if slack.enabled and not slack.penalty:
        fix = "Give the cost of a violation, or set enabled to false."
        faults.add(label, "slack.penalty", "an enabled slack needs a penalty above zero.", fix)
    if slack.enabled and slack.penalty_basis is None and rules.slack_needs_penalty_basis:
        fix = 'Use "per_hour" for a row in MW or m³/s, and "per_unit" for one in MWh or hm³.'
        faults.add(label, "slack.penalty_basis", "an enabled slack needs a basis.", fix)


def _warn_of_idle_penalties(reading: Reading, entries: Sequence[ConstraintEntry], registry: Registry) -> None:
    if hard := [registry.label(at) for at, one in enumerate(entries) if one.slack.penalty and not one.slack.enabled]:
        message = "the slack is not enabled, so the penalty is not used and the constraint is hard."
        reading.problems.warn(FILE, some(hard), "slack.penalty", message, "Enable the slack, or remove the penalty.")


def _constraint(
    entry: ConstraintEntry, registry: Registry, names: Names, reduce: Reducer, faults: Faults
) -> Constraint | None:
    position = registry.position[entry.id]
    body = condition = None
    with reporting(faults, registry.label(position), "expression"):
        relation = parse_relation(entry.expression)
        if relation.sense and isinstance(entry, ConstraintEntryWithSense):
            raise ExpressionError(f"it has both {relation.sense} and a sense.", "Put the bound in the bounds table.")
        body = reduce(relation.difference, names)
    if entry.active_when is not None:
        with reporting(faults, registry.label(position), "active_when"):
            condition = reduce(parse_condition(entry.active_when), names)
    if body is None or (condition is None and entry.active_when is not None):
        return None
    if condition is not None:
        body.reads.include(condition.reads)
    penalty = entry.slack.penalty if entry.slack.enabled and entry.slack.penalty else math.inf
    active_when = None if condition is None else condition.form.value
    return Constraint(position, body, relation.sense, active_when, penalty, entry.slack.penalty_basis != "per_unit")


def _stage_facts(stages: Sequence[Stage], plants: Sequence[Plant], known_load_mw: Floats) -> list[StageFacts]:
    dead_storage_hm3 = tuple(plant.min_storage_hm3 for plant in plants)
    return [StageFacts(t, stage.time, known_load_mw[t], dead_storage_hm3) for t, stage in enumerate(stages)]


def _build_rows(
    constraints: Mapping[int, Constraint],
    bounds: Mapping[int, Sequence[Bound]],
    stages: Sequence[StageFacts],
    registry: Registry,
    faults: Faults,
) -> tuple[tuple[GenericRow, ...], ...]:
    rows: list[list[GenericRow]] = [[] for _ in stages]
    terms = sum(
        constraints[position].size(stages[bound.stage].time, bound.block)
        for position in bounds
        for bound in bounds[position]
    )
    if terms > MAX_GENERIC_TERMS:
        message = f"the constraints have {terms:,} terms over all stages; the limit is {MAX_GENERIC_TERMS:,}."
        faults.add("", "", message, "Use fewer or shorter constraints.")
        bounds = {}
    for position in sorted(bounds):
        for stage, block, lower, upper in bounds[position]:
            try:
                rows[stage].extend(constraints[position].rows(stages[stage], block, lower, upper))
            except ExpressionError as error:
                message = f"{error.message} at stage {stages[stage].time.id}."
                faults.add(registry.label(position), "expression", message, error.fix)
                break  # later stages would repeat it
    return tuple(map(tuple, rows))
