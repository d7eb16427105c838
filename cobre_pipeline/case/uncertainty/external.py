"""Series that the user supplies, by [scenario, stage, entity]."""

import numpy as np
import polars as pl

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.limits import MAX_TABLE_ROWS
from cobre_pipeline.case.problems import numbered, some
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.settings.model import Scheme, Settings
from cobre_pipeline.case.system import Registry
from cobre_pipeline.case.uncertainty.tables import read_by_stage, refuse_gaps, warn_unused

_INFLOWS = "scenarios/external_inflow_scenarios.parquet"
_OLD_INFLOWS = "scenarios/external_scenarios.parquet"


def read_external_inflows(reading: Reading, settings: Settings) -> Floats | None:
    name = _INFLOWS
    if reading.files.exists(_INFLOWS):
        warn_unused(reading, _OLD_INFLOWS, "external_inflow_scenarios replaces it", "Remove one of the two.")
    elif reading.files.exists(_OLD_INFLOWS):
        name = _OLD_INFLOWS
    schemes = settings.training.sampling.inflow, settings.simulation.sampling.inflow
    hydros = reading.system.hydros
    return read_external(reading, name, schemes, hydros, ("hydro_id", "value_m3s"), np.zeros(len(hydros), dtype=bool))


def takes_external_moments(reading: Reading, name: str, registry: Registry, has_statistics: Bools) -> Bools:
    """Of entities that train on external series, those whose openings follow them and not the statistics in `name`."""
    if not reading.rules.external_series_replace_statistics:
        return ~has_statistics
    if has_statistics.any():
        entities = some(map(registry.label, np.flatnonzero(has_statistics)))
        message = "training is on external series, whose mean and deviation replace these statistics."
        if reading.calendar.graph.has_declared_nodes:
            message = "the nodes take their values from the external scenarios, so these statistics are not used."
        reading.problems.warn(
            reading.files.shown(name), entities, "", message, "Remove the rows, or change the scheme."
        )
    return np.ones(len(registry), dtype=bool)


def read_external(
    reading: Reading,
    name: str,
    schemes: tuple[Scheme, ...],
    registry: Registry,
    columns: tuple[str, str],
    optional: Bools,
) -> Floats | None:
    """A stage with a single scenario shares it with all of them. Where nodes name their scenarios, the stages may
    differ in how many they have, and one with fewer repeats them in turn.

    An `optional` entity may be left out altogether, and is then NaN.
    """
    if "external" not in schemes or not len(registry):
        warn_unused(
            reading, name, 'no scenario_source asks for it with the scheme "external"', "Ask for it or remove it."
        )
        return None
    if not reading.files.exists(name):
        fix = "Add the file, or choose another scheme in scenario_source."
        reading.problems.error(name, "", "", "the external scheme needs this file, which is missing.", fix)
        return None
    stages = reading.calendar.stages
    value_columns = Column("scenario_id", int, key=True), Column(columns[1], float)
    table = read_by_stage(reading, name, columns[0], registry, stages, *value_columns)
    if table is None:
        return None
    by_node = schemes[0] == "external" and reading.calendar.graph.has_declared_nodes
    if by_node and not _has_scenarios_of_nodes(reading, name, table):
        return None
    scenario = table["scenario_id"].rank("dense").to_numpy().astype(np.int64) - 1
    shape = scenario.max(initial=0) + 1, len(stages), len(registry)
    if np.prod(shape) > MAX_TABLE_ROWS:
        message = f"{shape[0]:,} scenarios for every stage and entity are more than {MAX_TABLE_ROWS:,} values."
        reading.problems.error(reading.files.shown(name), "", "scenario_id", message, "Use fewer scenarios.")
        return None
    shared = table.select(pl.col("scenario_id").n_unique().over("stage") == 1).to_series().to_numpy()
    stage, entity, value = (table[column].to_numpy() for column in ("stage", "entity", columns[1]))
    values = np.full(shape, np.nan)
    values[scenario, stage, entity] = value
    values[:, stage[shared], entity[shared]] = value[shared]
    if by_node:
        counts = np.ones(len(stages), dtype=np.int64)
        np.maximum.at(counts, stage, scenario + 1)
        values = values[np.arange(shape[0])[:, None] % counts, np.arange(len(stages))]
    excused = np.isnan(values).all(axis=(0, 1)) & optional
    missing = np.isnan(values).any(axis=0) & ~excused
    fix = f"Give each stage a value in all {shape[0]} scenarios, or in a single one that the others then share."
    refuse_gaps(reading, name, registry, missing, "Give it a value in every scenario of the stage." if by_node else fix)
    return None if missing.any() else values


def _has_scenarios_of_nodes(reading: Reading, name: str, table: pl.DataFrame) -> bool:
    """Each stage numbers its scenarios from 0, and has those that its nodes name."""
    problems, file, stages = reading.problems, reading.files.shown(name), reading.calendar.stages
    errors, scenario = len(problems.errors), pl.col("scenario_id")
    tally = table.group_by("stage").agg(count=scenario.n_unique(), first=scenario.min(), last=scenario.max())
    gapped = tally.filter((pl.col("first") != 0) | (pl.col("last") != pl.col("count") - 1))["stage"].sort()
    if len(gapped):
        message = "the scenarios of the stage are not numbered 0, 1, 2 and so on."
        problems.error(
            file, numbered("stage", [stages[at].id for at in gapped]), "scenario_id", message, "Renumber them."
        )
        return False
    count, nodes = dict(tally.select("stage", "count").iter_rows()), reading.calendar.graph.nodes
    if lost := [n.id for n in nodes if not all(0 <= s < count.get(n.stage, np.inf) for s in n.scenarios)]:
        message = f"{file} has no such scenario in the node's stage."
        problems.error(
            "stages.json", numbered("node", lost), "scenario_id", message, "Correct the id, or add the rows."
        )
    if vague := [node.id for node in nodes if not node.scenarios and count.get(node.stage, 0) > 1]:
        message = f"{file} has several scenarios in the node's stage, and the node names none."
        fix = "Give it a scenario_id, or a list of equally likely scenario_ids."
        problems.error("stages.json", numbered("node", vague), "scenario_id", message, fix)
    return len(problems.errors) == errors
