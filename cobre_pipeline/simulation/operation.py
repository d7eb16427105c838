"""One stage, as it was operated in a batch of scenarios."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.conditions.state import IN_TRANSIT, STORAGE
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.solve.solve_inputs import Solved
from cobre_pipeline.simulation.physics import StagePhysics


@dataclass(frozen=True)
class Operation:
    """The first axis of every array is the scenario."""

    outputs: Mapping[str, Floats]  # "table.column"; then by entity and block, or by entity alone
    future_cost: Floats  # before discounting
    iterations: Ints  # LPs solved
    residual_mw: Floats  # the most that any generation is off its nonlinear function
    converged: Bools


def read_operation(
    solves: Sequence[tuple[StageTemplate, Solved]], physics: StagePhysics, block_hours: Floats, lags: Floats
) -> Operation:
    """One solve for each scenario. Those on the same template are read together, which is far quicker."""
    rows_by_template: dict[int, list[int]] = {}
    for row, (template, _) in enumerate(solves):
        rows_by_template.setdefault(id(template), []).append(row)
    parts = [
        _outputs(solves[rows[0]][0], [solves[row][1] for row in rows], block_hours)
        for rows in rows_by_template.values()
    ]
    outputs = parts[0]
    if len(parts) > 1:
        order = np.argsort(np.concatenate(list(rows_by_template.values())))
        outputs = {name: np.concatenate([part[name] for part in parts])[order] for name in outputs}
    return Operation(
        outputs | physics.outputs(outputs) | {"inflow_lags.inflow_m3s": lags},
        np.array([solved.future_cost for _, solved in solves]),
        np.array([solved.iterations for _, solved in solves]),
        np.array([np.abs(solved.residuals).max(initial=0.0) for _, solved in solves]),
        np.array([solved.converged for _, solved in solves]),
    )


def _outputs(template: StageTemplate, solves: Sequence[Solved], block_hours: Floats) -> dict[str, Floats]:
    """The template's outputs, and the prices that its duals give."""
    program, keys = template.program, template.incoming_keys
    solutions = np.array([solved.solution[: len(program.cost)] for solved in solves])
    duals = np.array([solved.row_duals[: len(program.row_lower)] for solved in solves])
    values = (template.outputs.matrix.csr() @ solutions.T).T
    outputs = {
        name: values[:, at : at + math.prod(shape)].reshape(len(solves), *shape)
        for name, (at, shape) in template.outputs.places.items()
    }
    # A reduced cost takes in every row that the storage enters: the balance, the planes, evaporation, constraints.
    reduced_costs = np.array([program.cost + solved.equation_costs for solved in solves]) - duals @ program.matrix.csr()
    storages = [at for at, key in enumerate(keys) if key.kind == STORAGE]
    outputs["hydros.water_value_per_hm3"] = -reduced_costs[:, template.incoming[storages]]
    outputs["buses.spot_price"] = duals[:, template.power_rows] / block_hours
    position = {keys[at].entity_id: hydro for hydro, at in enumerate(storages)}
    arriving = [at for at, key in enumerate(keys) if key.kind == IN_TRANSIT and key.lag == 1]
    arrivals = np.zeros((len(solves), len(storages)))
    arrivals[:, [position[keys[at].entity_id] for at in arriving]] = solutions[:, template.incoming[arriving]]
    return outputs | {"in_transit.delayed_arrival_hm3": arrivals}
