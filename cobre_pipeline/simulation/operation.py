"""One stage, as it was operated in a batch of scenarios."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Columns, Floats
from cobre_pipeline.case.conditions.state import COMMITMENT, IN_TRANSIT, STORAGE
from cobre_pipeline.case.time.calendar import StageTime
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.solve.solve_inputs import Solved
from cobre_pipeline.simulation.causes.limits import binding_limits, hard_limit_misses
from cobre_pipeline.simulation.causes.prices import PriceCauses
from cobre_pipeline.simulation.causes.water import water_uses
from cobre_pipeline.simulation.physics import StagePhysics

_SAME_PRICE = 1e-6  # relative


@dataclass(frozen=True)
class Operation:
    outputs: Columns  # "table.column"; then by scenario, entity and block, or by scenario and entity alone
    future_cost: Floats  # by scenario, before discounting
    # Tables with any number of rows. Their column `row` is the scenario's position in the batch.
    tables: Mapping[str, Columns]


def read_operation(
    solves: Sequence[tuple[StageTemplate, Solved]],
    physics: StagePhysics,
    lags: Floats,
    causes: PriceCauses | None = None,
) -> Operation:
    """One solve for each scenario. Those on the same template are read together, which is far quicker.

    `causes` is needed only where the margins reach beyond this stage, as in a dispatch.
    """
    rows_by_template: dict[int, list[int]] = {}
    for row, (template, _) in enumerate(solves):
        rows_by_template.setdefault(id(template), []).append(row)
    parts = []
    for rows in rows_by_template.values():
        outputs, tables = _read(solves[rows[0]][0], [solves[row][1] for row in rows], physics.time, causes)
        parts.append((outputs, {name: table | {"row": np.array(rows)[table["row"]]} for name, table in tables.items()}))
    if len(parts) > 1:
        order = np.argsort(np.concatenate(list(rows_by_template.values())))
        outputs = {name: values[order] for name, values in _joined([part[0] for part in parts]).items()}
        tables = {name: _joined([part[1][name] for part in parts]) for name in tables}
    else:
        [(outputs, tables)] = parts
    outputs |= physics.outputs(outputs) | {"inflow_lags.inflow_m3s": lags}
    return Operation(outputs, np.array([solved.future_cost for _, solved in solves]), tables)


def _joined(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _read(
    template: StageTemplate, solves: Sequence[Solved], time: StageTime, causes: PriceCauses | None
) -> tuple[Columns, dict[str, Columns]]:
    program, width = template.program, len(template.program.cost)
    solutions = np.array([solved.solution[:width] for solved in solves])
    duals = np.array([solved.row_duals[: len(program.row_lower)] for solved in solves])
    # A reduced cost takes in every row that the column enters: for a storage the planes, evaporation and constraints.
    reduced_costs = np.array([program.cost + solved.equation_costs for solved in solves]) - duals @ program.matrix.csr()
    outputs = _primal_outputs(template, solutions)
    storages = template.incoming[[key.kind == STORAGE for key in template.incoming_keys]]
    outputs["hydros.water_value_per_hm3"] = -reduced_costs[:, storages]

    with_cuts = np.array([solved.reduced_costs[:width] for solved in solves])
    with_cuts = np.where(np.isnan(with_cuts), reduced_costs, with_cuts)
    outputs |= water_uses(template, duals, with_cuts, time.block_hours)
    prices, terms, raised = _prices(template, solves, duals, time, causes or PriceCauses.of([(template, time)]))
    return outputs | prices, {
        "stage_solves": _stage_solves(solves) | {"degenerate_prices": raised},
        "price_terms": terms,
        "binding_limits": binding_limits(template, solutions, duals, with_cuts),
        "hard_limit_misses": hard_limit_misses(solves),
        "commitments": _commitments(template, solutions),
    }


def _primal_outputs(template: StageTemplate, solutions: Floats) -> Columns:
    values, keys = (template.outputs.matrix.csr() @ solutions.T).T, template.incoming_keys
    outputs: Columns = {
        name: values[:, at : at + math.prod(shape)].reshape(len(solutions), *shape)
        for name, (at, shape) in template.outputs.places.items()
    }
    position = {key.entity_id: hydro for hydro, key in enumerate(key for key in keys if key.kind == STORAGE)}
    arriving = [at for at, key in enumerate(keys) if key.kind == IN_TRANSIT and key.lag == 1]
    arrivals = np.zeros((len(solutions), len(position)))
    arrivals[:, [position[keys[at].entity_id] for at in arriving]] = solutions[:, template.incoming[arriving]]
    return outputs | {"in_transit.delayed_arrival_hm3": arrivals}


def _commitments(template: StageTemplate, solutions: Floats) -> Columns:
    held = [at for at, key in enumerate(template.outgoing_keys) if key.kind == COMMITMENT]
    thermal_id, lag = np.array([template.outgoing_keys[at][1:] for at in held], dtype=np.int64).reshape(-1, 2).T
    row, at = np.indices((len(solutions), len(held))).reshape(2, -1)
    power = solutions[:, template.outgoing[held]].ravel()
    return {"row": row, "thermal_id": thermal_id[at], "lag": lag[at], "power_mw": power}


def _prices(
    template: StageTemplate, solves: Sequence[Solved], duals: Floats, time: StageTime, causes: PriceCauses
) -> tuple[Columns, Columns, Floats]:
    """The buses' columns, the table of terms, and how many prices of each solve differ from their duals."""
    margins, duals = [margin for solved in solves for margin in solved.margins], duals[:, template.power_rows]
    found = np.array([margin.price if margin else np.nan for margin in margins]).reshape(duals.shape)
    differs = np.abs(found - duals) > _SAME_PRICE * np.maximum(np.abs(found), np.abs(duals))
    terms, setters = causes.terms(margins, time)
    row, bus, block = np.unravel_index(terms.pop("margin"), duals.shape)
    bus_ids = template.row_labels.entity_id[template.power_rows[:, 0]]
    return (
        {
            "buses.spot_price": np.where(np.isnan(found), duals, found) / time.block_hours,
            "buses.price_setter": setters.reshape(duals.shape),
        },
        {"row": row, "block_id": np.array(time.block_ids)[block], "bus_id": bus_ids[bus]} | terms,
        differs.sum(axis=(1, 2)),
    )


def _stage_solves(solves: Sequence[Solved]) -> Columns:
    return {
        "row": np.arange(len(solves)),
        "iterations": np.array([solved.iterations for solved in solves]),
        "residual_mw": np.array([np.abs(solved.residuals).max(initial=0.0) for solved in solves]),
        "converged": np.array([solved.converged for solved in solves]),
        "lp_solves": np.array([solved.effort.solves for solved in solves]),
        "pivots": np.array([solved.effort.pivots for solved in solves]),
        "retries": np.array([solved.effort.retries for solved in solves]),
        "one_way_lines": np.array([solved.one_way_lines for solved in solves]),
    }
