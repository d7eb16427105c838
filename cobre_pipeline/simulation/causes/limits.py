"""The limits that bind, and those that could not be met.

Each function takes solves of one template, and returns a table whose column `row` is a position among them.
"""

from collections.abc import Sequence

import numpy as np

from cobre_pipeline.arrays import Columns, Floats
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.solve.solve_inputs import Solved
from cobre_pipeline.simulation.causes.prices import HYDRO

_NOISE = 1e-9
_ON_LIMIT = 1e-7  # relative


def binding_limits(template: StageTemplate, solutions: Floats, duals: Floats, reduced_costs: Floats) -> Columns:
    """The case's own constraints and the plants' limits on outflow and output, where tightening them would cost."""
    program, labels = template.program, template.row_labels
    of_hydros = np.array([kind == HYDRO for kind in labels.kinds])[labels.family]
    limits = of_hydros & (program.row_lower < program.row_upper) & ~labels.with_role("production_plane")
    (rows,) = (limits | labels.with_role("generic_constraint")).nonzero()
    duals = duals[:, rows]

    # The solver holds a limit on one column as that column's bound, so its dual is the column's reduced cost.
    (single,) = (np.diff(program.matrix.starts)[rows] == 1).nonzero()
    entry = program.matrix.starts[rows[single]]
    column, weight = program.matrix.columns[entry], program.matrix.values[entry]
    dual = reduced_costs[:, column] / weight
    limit = np.where(dual > 0, program.row_lower[rows[single]], program.row_upper[rows[single]])
    holds = np.isclose(solutions[:, column] * weight, limit, rtol=_ON_LIMIT, atol=_NOISE)
    duals[:, single] += np.where(holds, dual, 0.0)

    row, at = (np.abs(duals) > _NOISE).nonzero()
    family = labels.family[rows[at]]
    return {
        "row": row,
        "block_id": labels.block_id[rows[at]],
        "entity_kind": np.array(labels.kinds, dtype=object)[family],
        "entity_id": labels.entity_id[rows[at]],
        "limit_name": np.array(labels.names, dtype=object)[family],
        "unit": np.array(labels.units, dtype=object)[family],
        "shadow_price": duals[row, at],
    }


def hard_limit_misses(solves: Sequence[Solved]) -> Columns:
    misses = [(row, miss) for row, solved in enumerate(solves) for miss in solved.misses]
    limits = [miss.limit for _, miss in misses]
    return {
        "row": np.array([row for row, _ in misses], dtype=np.int64),
        "block_id": np.array([-1 if limit.block_id is None else limit.block_id for limit in limits], dtype=np.int64),
        "entity_kind": np.array([limit.kind for limit in limits], dtype=object),
        "entity_id": np.array([limit.entity_id for limit in limits], dtype=np.int64),
        "limit_name": np.array([limit.name for limit in limits], dtype=object),
        "amount": np.array([miss.amount for _, miss in misses], dtype=np.float64),
        "unit": np.array([miss.unit for _, miss in misses], dtype=object),
    }
