"""Read a case directory of any generation into a Case."""

from dataclasses import is_dataclass, replace
from pathlib import Path

import numpy as np

from cobre_pipeline.case.case import KINDS, Case
from cobre_pipeline.case.conditions.cycle import with_next_lap
from cobre_pipeline.case.conditions.initial_state import check_plant_ids, recent_inflows
from cobre_pipeline.case.conditions.reader import Conditions, read_conditions
from cobre_pipeline.case.conditions.terminal_value import warn_of_no_terminal_value
from cobre_pipeline.case.constraints.model import GenericRow
from cobre_pipeline.case.constraints.reader import read_generic_constraints
from cobre_pipeline.case.diagnostics.cascading_errors import without_cascading_errors
from cobre_pipeline.case.diagnostics.declarations import check_declarations, warn_of_late_start_dates
from cobre_pipeline.case.diagnostics.overridden_keys import warn_of_overridden_keys
from cobre_pipeline.case.diagnostics.preflight import check_size, require_case_directory
from cobre_pipeline.case.diagnostics.reachability import check_storage_is_reachable
from cobre_pipeline.case.diagnostics.without_stages import ONE_STAGE, check_without_stages
from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.formats.dialects import check_dialect
from cobre_pipeline.case.formats.generation import detect_generation
from cobre_pipeline.case.hydro.production.plants import read_plants
from cobre_pipeline.case.problems import CaseError, Problems
from cobre_pipeline.case.resolving.inventory import read_inventory
from cobre_pipeline.case.resolving.overrides import read_overrides
from cobre_pipeline.case.resolving.penalties import read_penalties
from cobre_pipeline.case.resolving.resolver import Resolver
from cobre_pipeline.case.resolving.stages import read_stages
from cobre_pipeline.case.settings.model import Settings
from cobre_pipeline.case.settings.reader import read_config, read_settings
from cobre_pipeline.case.system import System
from cobre_pipeline.case.time.reader import Timeline, read_timeline
from cobre_pipeline.case.time.shortened import dropped_stage_ids
from cobre_pipeline.case.uncertainty.reader import read_uncertainty


def load_case(path: str | Path) -> Case:
    """The validated case in the directory `path`. Raises CaseError, with every problem that can be found."""
    problems = Problems()
    files = CaseFiles(Path(path), problems, [file for kind in KINDS.values() for file in kind.files])
    require_case_directory(files)
    generation = detect_generation(files)
    config, timeline = read_config(files), read_timeline(files, problems, generation)
    settings = read_settings(config, timeline, files, problems, generation)
    penalties, declared = read_penalties(files, problems), read_inventory(files, KINDS.values())
    conditions = read_conditions(files, problems, generation, timeline)
    tables = read_overrides(files, problems, generation.rules, (t for kind in KINDS.values() for t in kind.tables))
    check_dialect(files, problems, generation)

    faults_of_form = len(problems.errors)
    inventory = check_declarations(declared, problems)
    calendar = timeline.calendar if timeline else ONE_STAGE
    reading = Resolver(files, problems, generation, calendar, inventory.system, inventory, penalties, tables)
    if timeline and check_size(inventory, calendar, len(conditions.thermal_stages), problems):
        case = _assemble(reading, timeline, conditions, settings, config.modeling.inflow_non_negativity.penalty_cost)
    else:
        case = None
        check_without_stages(reading, conditions, settings)
    files.report_unread()
    if case is None or problems.errors:
        errors = problems.errors[:faults_of_form] + without_cascading_errors(
            problems.errors[faults_of_form:], inventory
        )
        raise CaseError(dict.fromkeys(errors))
    unused = tuple(sorted(set(problems.unused_settings)))
    _freeze(case)
    return replace(case, warnings=tuple(dict.fromkeys(problems.warnings)), unused_settings=unused)


def _assemble(
    reading: Resolver, timeline: Timeline, conditions: Conditions, settings: Settings, config_slack_cost: float | None
) -> Case:
    reading = replace(reading, dropped_stage_ids=dropped_stage_ids(reading))
    conditions = with_next_lap(reading, conditions)
    check_plant_ids(reading, conditions)
    warn_of_late_start_dates(reading)
    plants, energy = read_plants(reading, reading.inventory.hydros)
    uncertainty = read_uncertainty(reading, settings, recent_inflows(reading, conditions))
    stages, initial_state = read_stages(reading, timeline, conditions, settings, plants, uncertainty, config_slack_cost)
    constraints, rows = read_generic_constraints(reading, stages, plants, energy, uncertainty.load)
    if not reading.problems.errors:
        check_storage_is_reachable(reading, stages, initial_state, uncertainty, settings)
        warn_of_overridden_keys(reading)
    if timeline.calendar.graph.cycle_start is None:
        warn_of_no_terminal_value(stages, settings.training.boundary, reading.problems)
    return Case(
        name=reading.files.case_name,
        generation=reading.generation.value,
        settings=settings,
        calendar=timeline.calendar,
        system=System({**reading.system, "constraints": constraints}),
        stages=tuple(replace(stage, generic_rows=its_rows) for stage, its_rows in zip(stages, rows, strict=True)),
        plants=plants,
        energy=energy,
        uncertainty=uncertainty,
        initial_state=initial_state,
        post_study_thermal=tuple(later.period for later in conditions.thermal_stages),
        post_study_water=tuple(later.period for later in conditions.water_stages),
    )


def _freeze(value: object) -> None:
    """Stages share arrays, so a write to one would change the others."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif is_dataclass(value) and not isinstance(value, GenericRow):
        for part in vars(value).values():
            _freeze(part)
    elif type(value) is tuple and value and not isinstance(value[0], int | float | str):
        for part in value:
            _freeze(part)
