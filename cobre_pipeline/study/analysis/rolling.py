"""What a run's simulation says happened in the stages that a roll passes."""

from pathlib import Path
from typing import Any

import numpy as np

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.case.rolling.observed import Observed
from cobre_pipeline.case.rolling.shift import StageShift
from cobre_pipeline.results.connection import Connection, reading, relations

# `positions` holds the run's stages that the case has too, and `weights` the scenarios to average.
_MEAN = """
SELECT {entity}, position, sum(({value}) * blocks.hours * share) / sum(blocks.hours * share)
FROM {table} JOIN blocks USING (stage_id, block_id) JOIN positions USING (stage_id) JOIN weights USING (scenario_id)
WHERE ({value}) IS NOT NULL AND {where} GROUP BY ALL
"""
_OUTFLOW_BY_BLOCK = """
SELECT hydro_id, block_id, sum(greatest(outflow_m3s, 0) * share) / sum(share)
FROM hydros JOIN positions USING (stage_id) JOIN weights USING (scenario_id) WHERE position = ? GROUP BY ALL
"""


def simulated_state(output: Path, scenario: int | None, case: Case, shift: StageShift) -> Observed:
    """Of one scenario, or the mean of all. Stages are matched by their dates, so the run may be an older night's."""
    with reading(output / "results.duckdb") as database:
        _select(database, output, scenario, case, shift)
        last = len(shift.passed) - 1

        def means(table: str, entity: str, value: str, where: str = "true") -> dict[tuple[int, int], float]:
            rows = database.execute(_MEAN.format(table=table, entity=entity, value=value, where=where)).fetchall()
            return {(id_, position): mean for id_, position, mean in rows}

        def at_the_end(table: str, entity: str, value: str) -> dict[int, float]:
            return {
                id_: mean for (id_, _), mean in means(table, entity, value, f"is_last AND position = {last}").items()
            }

        passed = f"position <= {last}"
        observed = Observed(
            storage_hm3=at_the_end("hydros", "hydro_id", "storage_final_hm3"),
            inflow_m3s=means("hydros", "hydro_id", "incremental_inflow_m3s", passed),
            outflow_m3s=means("hydros", "hydro_id", "greatest(outflow_m3s, 0)", passed),
            last_outflow_m3s=_last_outflows(database, case, last),
            committed_mw=means("thermals", "thermal_id", "anticipated_committed_mw", "is_anticipated"),
            decided_mw=means("thermals", "thermal_id", "anticipated_decision_mw", f"is_anticipated AND {passed}"),
            charge_mwh=at_the_end("batteries", "battery_id", "energy_final_mwh"),
        )
    return _within_limits(observed, case, len(shift.passed))


def _last_outflows(database: Connection, case: Case, position: int) -> dict[int, float]:
    """Only chronological blocks tell when in its stage the water was released."""
    stage, outflows = case.stages[position], {}
    time, travel_hours = stage.time, stage.hydros.travel_hours
    rows = database.execute(_OUTFLOW_BY_BLOCK, [position]).fetchall() if time.chronological else []
    by_block = {(id_, block_id): m3s for id_, block_id, m3s in rows}
    hours_after = time.hours - np.cumsum(time.block_hours)
    for id_, travel in zip(case.system.hydros.ids, travel_hours, strict=True):
        m3s = [by_block[id_, block_id] for block_id in time.block_ids if (id_, block_id) in by_block]
        if 0 < travel <= time.hours and len(m3s) == len(time.block_ids):
            outflows[id_] = float(np.average(m3s, weights=np.clip(travel - hours_after, 0.0, time.block_hours)))
    return outflows


def _select(database: Connection, output: Path, scenario: int | None, case: Case, shift: StageShift) -> None:
    def refuse(message: str, fix: str) -> CaseError:
        return CaseError([Problem(str(output), "", "", message, fix)])

    def rows(sql: str) -> list[tuple[Any, ...]]:
        return database.execute(sql).fetchall()

    if not {"hydros", "scenario_summary"} <= relations(database):
        raise refuse("this run has no simulation, so it has no state to start from.", "Run it with --simulations.")
    hydros, of_run = case.system.hydros, dict(rows("SELECT hydro_id, name FROM hydro_info"))
    if other := [at for at, id_ in enumerate(hydros.ids) if of_run.get(id_, hydros.names[at]) != hydros.names[at]]:
        message = f"{hydros.label(other[0])} is {of_run[hydros.ids[other[0]]]} in this run."
        raise refuse(message, "Give the output of a run of the same system.")
    ids = {(start, end): id_ for id_, start, end in rows("SELECT stage_id, start_date, end_date FROM stages")}
    if absent := [stage for stage in shift.passed if (stage.start, stage.end) not in ids]:
        raise refuse(f"this run has no stage from {absent[0].start} to {absent[0].end}.", "Give a run of this case.")
    weights = dict(rows("SELECT scenario_id, coalesce(probability, 1) FROM scenario_summary"))
    if scenario is not None and scenario not in weights:
        raise refuse(f"there is no scenario {scenario}.", f"Give {min(weights)} to {max(weights)}.")
    weights = weights if scenario is None else {scenario: 1.0}
    positions = {ids[s.start, s.end]: at for at, s in enumerate(case.calendar.stages) if (s.start, s.end) in ids}
    for table, key, value, pairs in (
        ("positions", "stage_id", "position", positions),
        ("weights", "scenario_id", "share", weights),
    ):
        sql = f"CREATE TEMP TABLE {table} AS SELECT unnest(?) AS {key}, unnest(?) AS {value}"
        database.execute(sql, [list(pairs), list(pairs.values())])


def _within_limits(observed: Observed, case: Case, first_stage: int) -> Observed:
    """The solver leaves a storage outside its limits by up to its tolerance, and the case's reader would refuse it."""
    stage = case.stages[first_stage]
    for at, plant in enumerate(case.plants):
        if plant.id in observed.storage_hm3:
            has_floor = stage.hydros.min_storage_hm3[at] > 0 or not (
                stage.hydros.absent[at] or stage.hydros.filling[at] or stage.hydros.soft_min_storage_hm3[at] > 0
            )
            lowest = plant.min_storage_hm3 if has_floor else 0.0
            observed.storage_hm3[plant.id] = min(max(observed.storage_hm3[plant.id], lowest), plant.max_storage_hm3)
    limits = zip(case.system.batteries.ids, stage.batteries.min_energy_mwh, stage.batteries.max_energy_mwh, strict=True)
    for id_, low, high in limits:
        if id_ in observed.charge_mwh:
            observed.charge_mwh[id_] = float(min(max(observed.charge_mwh[id_], low), high))
    return observed
