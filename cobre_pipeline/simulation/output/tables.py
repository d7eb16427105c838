"""Operations as rows of the result tables."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from cobre_pipeline.arrays import Columns, Floats, Ints
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.time.calendar import StageTime
from cobre_pipeline.lp.equipment.kinds import FORMULATIONS
from cobre_pipeline.lp.equipment.turbines import Cells
from cobre_pipeline.scenarios.stage_model import LagLayout
from cobre_pipeline.simulation.operation import Operation
from cobre_pipeline.simulation.output import handover
from cobre_pipeline.simulation.output.derived import cost_columns, derived_outputs
from cobre_pipeline.simulation.output.routes import Routes

# The registry that each table's rows run over, and its id column.
_ENTITY_TABLES = {
    "buses": ("buses", "bus_id"),
    "hydros": ("hydros", "hydro_id"),
    **{formulation.table: (name, f"{formulation.entity}_id") for name, formulation in FORMULATIONS.items()},
}
_NO_BLOCK = -1
_NULLABLE_IDS = ("block_id", "entity_id")


def result_tables(
    case: Case, routes: Routes, operations: Sequence[Operation], lags: Sequence[LagLayout]
) -> dict[str, pa.Table]:
    """`operations` is by step of the routes. Every table is there, with all its columns, even without rows."""
    scenarios = routes.scenario_ids
    parts: dict[str, list[Columns]] = defaultdict(list)
    discount, times = 1.0, [time for _, time in routes.stages]
    for step, ((position, time), operation) in enumerate(zip(routes.stages, operations, strict=True)):
        stage = case.stages[position]
        outputs, future_cost = operation.outputs, operation.future_cost * stage.discount
        by_stage = _stage_tables(case, position, times[step + 1 :], outputs, future_cost, discount)
        by_stage["inflow_lags"] = _inflow_lags(case, lags[position], outputs["inflow_lags.inflow_m3s"])
        by_stage |= operation.tables
        by_stage["anticipated_lanes"] = handover.anticipated_lanes(
            case, stage, len(times) - step - 1, by_stage.pop("commitments")
        )
        for table, columns in by_stage.items():
            row, columns = _by_scenario(columns, len(scenarios))
            keys = {"scenario_id": scenarios[row], "stage_id": np.full(len(row), time.id)}
            parts[table].append(keys | {"node_id": routes.node_ids[row, step]} | columns)
        discount *= stage.discount
    seed = handover.transit_seed(case, times, [operation.outputs["hydros.outflow_m3s"] for operation in operations])
    row, seed = _by_scenario(_flat(seed), len(scenarios))
    parts["transit_seed"].append({"scenario_id": scenarios[row]} | seed)
    tables = {table: _as_table(stages) for table, stages in parts.items()}
    tables["paths"] = tables["stage_solves"].select(["scenario_id", "stage_id", "node_id"])
    return tables | {"scenario_summary": _scenario_summary(tables["costs"], routes)}


def _stage_tables(
    case: Case, position: int, later: Sequence[StageTime], outputs: Columns, future_cost: Floats, discount: float
) -> dict[str, Columns]:
    """Arrays in `outputs` are by scenario, entity and block; the columns returned are flat in that order."""
    stage = case.stages[position]
    by_table: dict[str, Columns] = defaultdict(dict)
    for name, values in outputs.items():
        table, column = name.split(".")
        by_table[table][column] = values[..., None] if values.ndim == 2 else values
    for table, derived in derived_outputs(case, position, by_table).items():
        by_table[table] |= derived

    block_ids, hydro_ids = np.array(stage.time.block_ids), np.array(case.system.hydros.ids, dtype=np.int64)
    keys: dict[str, Columns] = {
        table: {"block_id": block_ids, id_column: np.array(case.system[registry].ids, dtype=np.int64)[:, None]}
        for table, (registry, id_column) in _ENTITY_TABLES.items()
    }
    cells = Cells.of(stage.hydros.groups)
    cell_buses = np.array(case.system.buses.ids)[cells.bus, None]
    keys["hydro_bus_generation"] = {
        "block_id": block_ids,
        "hydro_id": hydro_ids[cells.hydro, None],
        "bus_id": cell_buses,
    }
    rows = [
        (_NO_BLOCK if row.block is None else block_ids[row.block], case.system.constraints.ids[row.constraint])
        for row in stage.generic_rows
    ]
    row_blocks, row_ids = np.array(rows, dtype=np.int64).reshape(-1, 2, 1).swapaxes(0, 1)
    keys["generic_violations"] = {"block_id": row_blocks, "constraint_id": row_ids}

    tables = {table: _flat(keys[table] | by_table[table]) for table in keys}
    costs = {"block_id": np.array(_NO_BLOCK)} | cost_columns(by_table["costs"], future_cost, discount)
    in_transit = handover.in_transit(case, stage, later, by_table["in_transit"])
    return tables | {"in_transit": _flat(in_transit), "costs": _flat(costs)}


def _inflow_lags(case: Case, layout: LagLayout, lags: Floats) -> Columns:
    """The past inflows that the stage starts from; `lag_index` 0 is the latest."""
    past = layout.lag > 0
    hydro_ids = np.array(case.system.hydros.ids, dtype=np.int64)[layout.hydro[past]]
    return _flat({"hydro_id": hydro_ids, "lag_index": layout.lag[past] - 1, "inflow_m3s": lags[:, past]})


def _scenario_summary(costs: pa.Table, routes: Routes) -> pa.Table:
    scenario, discount, immediate, future = (
        costs[name].to_numpy().reshape(-1, len(routes.stages))
        for name in ("scenario_id", "discount_factor", "immediate_cost", "future_cost")
    )
    within = (discount * immediate).sum(axis=1)
    columns = {"scenario_id": scenario[:, 0], "probability": routes.probabilities}
    columns |= {"discounted_immediate_cost": within, "total_cost": within + discount[:, -1] * future[:, -1]}
    return pa.table(columns | {"history_year": pa.array(routes.years, pa.int32())})


def _by_scenario(columns: Columns, scenarios: int) -> tuple[Ints, Columns]:
    """Each row's scenario, as a position in the batch. Without a column `row`, all have equally many."""
    rest = {name: values for name, values in columns.items() if name != "row"}
    if "row" in columns:
        return columns["row"], rest
    return np.repeat(np.arange(scenarios), len(next(iter(rest.values()))) // scenarios), rest


def _flat(columns: Columns) -> Columns:
    return {name: values.ravel() for name, values in zip(columns, np.broadcast_arrays(*columns.values()), strict=True)}


def _as_table(stages: list[Columns]) -> pa.Table:
    """Rows in order of scenario, stage, entity and block."""
    order = np.argsort(np.concatenate([columns["scenario_id"] for columns in stages]), kind="stable")
    arrays = {}
    for name in stages[0]:
        values = np.concatenate([columns[name] for columns in stages])[order]
        if values.dtype.kind == "f":
            arrays[name] = pa.array(values + 0.0, mask=np.isnan(values))  # adding zero clears the sign of -0.0
        elif values.dtype.kind == "i":
            arrays[name] = pa.array(values, pa.int32(), mask=values < 0 if name in _NULLABLE_IDS else None)
        elif values.dtype.kind == "O":
            arrays[name] = pa.array(values, pa.string())
        else:
            arrays[name] = pa.array(values)
    return pa.table(arrays)
