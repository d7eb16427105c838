"""A stage whose hard limits cannot all be met: they are loosened by as little as possible, and the rest is optimized.

The balances of water and power are never given up. What gives way, in this order, is the margin that the policy keeps
for later stages, then the case's own limits, and last the inflow: water is added, and reported as such.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.lp.build.expr import ONE
from cobre_pipeline.lp.build.linking import realize
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.program import Labels, Matrix, Program
from cobre_pipeline.lp.solve import highs as solver
from cobre_pipeline.lp.solve.scaling import scale
from cobre_pipeline.lp.solve.solve_inputs import Miss
from cobre_pipeline.simulation.stages.model import StageModel

# For one scaled unit. They are far enough apart to rank the three, and near enough for the solver's tolerances.
_MARGIN_WEIGHT, _LIMIT_WEIGHT, _WATER_WEIGHT = 1e-3, 1.0, 1e3
_NOISE = 1e-9  # scaled


@dataclass(frozen=True)
class Loosened:
    template: StageTemplate
    margin_shortfall: Floats  # by feasibility cut
    misses: tuple[Miss, ...]


def loosen(model: StageModel, state: Floats, values: Floats, slopes: Floats, intercepts: Floats) -> Loosened | None:
    """The feasibility cuts are intercepts + slopes·outgoing ≤ 0. None if nothing that may be loosened helps."""
    template, problem = model.template, model.problem
    known = dict(zip(template.incoming_keys, problem.reduced.fixed[template.incoming], strict=True))
    program = realize(template, known | dict(zip(problem.incoming_keys, state, strict=True)), values)
    floors, ceilings = _loose_columns(template, program)
    rows = np.flatnonzero(_loose_rows(template))
    water, width = _water_columns(template), len(program.cost)
    margins = np.zeros((len(slopes), width))
    margins[:, problem.reduced.columns[problem.outgoing]] = slopes

    # A column's loose bound becomes a row, so that every limit gives way through a slack of its row.
    lower, upper, identity = program.lower.copy(), program.upper.copy(), sparse.eye_array(width, format="csr")
    lower[floors], upper[ceilings] = 0.0, np.inf
    matrix = sparse.vstack([program.matrix.csr(), identity[floors], identity[ceilings], sparse.csr_array(margins)])
    counts = len(floors), len(ceilings), len(margins)
    row_lower = np.concatenate([program.row_lower, program.lower[floors], np.full(sum(counts[1:]), -np.inf)])
    row_upper = np.concatenate([program.row_upper, np.full(counts[0], np.inf), program.upper[ceilings], -intercepts])
    each_row, first = sparse.eye_array(len(row_lower), format="csc"), len(program.row_lower)
    slacks = [
        (each_row[:, rows], _LIMIT_WEIGHT),
        (-each_row[:, rows], _LIMIT_WEIGHT),
        (each_row[:, first : first + counts[0]], _LIMIT_WEIGHT),
        (-each_row[:, first + counts[0] : first + sum(counts[:2])], _LIMIT_WEIGHT),
        (-each_row[:, first + sum(counts[:2]) :], _MARGIN_WEIGHT),
        (each_row[:, :first] @ water, _WATER_WEIGHT),
    ]
    amounts = _least_slacks(Program(program.cost, lower, upper, Matrix.of(matrix), row_lower, row_upper), slacks)
    if amounts is None:
        return None
    under, over, below, above, margin_shortfall, added_m3s = amounts

    given = template.program
    lower, upper, shift = given.lower.copy(), given.upper.copy(), water @ added_m3s
    lower[floors] -= below
    upper[ceilings] += above
    row_lower, row_upper = given.row_lower - shift, given.row_upper - shift
    row_lower[rows] -= under
    row_upper[rows] += over
    loosened = replace(given, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
    misses = [
        *_misses(template.row_labels, rows, under + over, "bound on {}"),
        *_misses(template.column_labels, floors, below, "minimum {}"),
        *_misses(template.column_labels, ceilings, above, "maximum {}"),
        *_misses(template.column_labels, template.value_columns[: len(added_m3s)], added_m3s, "water added to {}"),
    ]
    return Loosened(_with_added_water(replace(template, program=loosened), added_m3s), margin_shortfall, tuple(misses))


def _loose_columns(template: StageTemplate, program: Program) -> tuple[Ints, Ints]:
    """Those whose minimum may fall as far as zero, and those whose maximum may rise."""
    decided = np.ones(len(program.cost), dtype=np.bool_)
    decided[[ONE, *template.incoming, *template.value_columns, *(rule.column for rule in template.load_rules)]] = False
    # A state that its limits fix is not handed on: the next stage counts on that value.
    decided[template.outgoing] = (program.lower != program.upper)[template.outgoing]
    outlets = template.column_labels.with_role("spillage", "deficit") & np.isfinite(program.upper)
    # Only the deepest tier of a deficit is limited; the others hand over to the next.
    tiers = template.outputs.rows("buses.deficit_mw")
    outlets[np.delete(tiers.indices, tiers.indptr[1:][np.diff(tiers.indptr) > 0] - 1)] = False
    return np.flatnonzero(decided & (program.lower > 0)), np.flatnonzero(outlets)


def _loose_rows(template: StageTemplate) -> Bools:
    """The case's own constraints, and limits that ask for something to be done."""
    program, labels = template.program, template.row_labels
    floors: Bools = (program.row_lower > 0) & (program.row_upper == np.inf)
    return labels.with_role("generic_constraint") | floors


def _water_columns(template: StageTemplate) -> sparse.csr_array:
    """[row, hydro]: what one more m³/s of inflow does to the plant's own water balance."""
    inflows = template.value_columns[: template.outputs.places["hydros.spillage_m3s"][1][0]]
    entries, rows = template.program.matrix.csr()[:, inflows].tocoo(), template.row_labels
    kept = rows.with_role("water_balance")[entries.row]
    kept &= rows.entity_id[entries.row] == template.column_labels.entity_id[inflows[entries.col]]
    return sparse.csr_array((entries.data[kept], (entries.row[kept], entries.col[kept])), shape=entries.shape)


def _least_slacks(program: Program, slacks: list[tuple[sparse.sparray, float]]) -> list[Floats] | None:
    """Each family of slacks is its columns and its weight. Returns their amounts at the least weighted sum."""
    scaled, scaling = scale(program)
    columns = sparse.csc_array(sparse.diags_array(scaling.row) @ sparse.hstack([family for family, _ in slacks]))
    size = abs(columns).sum(axis=0)
    size[size == 0] = 1.0
    weights = np.concatenate([np.full(family.shape[1], weight) for family, weight in slacks])
    highs = solver.load(
        replace(
            scaled,
            cost=np.append(np.zeros(len(scaled.cost)), weights),
            lower=np.append(scaled.lower, np.zeros(len(weights))),
            upper=np.append(scaled.upper, np.full(len(weights), np.inf)),
            matrix=Matrix.of(sparse.hstack([scaled.matrix.csr(), columns @ sparse.diags_array(1.0 / size)])),
        )
    )
    if not solver.run(highs, solver.Effort()):
        return None
    found = solver.optimum(highs).solution[len(scaled.cost) :]
    amounts = np.where(found > _NOISE, found, 0.0) / size * (1 + _NOISE)  # a hair more, against rounding
    return np.split(amounts, np.cumsum([family.shape[1] for family, _ in slacks])[:-1])


def _misses(labels: Labels, members: Ints, amounts: Floats, name: str) -> list[Miss]:
    missed = zip(members[amounts > 0].tolist(), amounts[amounts > 0].tolist(), strict=True)
    return [
        Miss(labels[at]._replace(name=name.format(labels[at].name)), amount, labels.units[labels.family[at]])
        for at, amount in missed
    ]


def _with_added_water(template: StageTemplate, added_m3s: Floats) -> StageTemplate:
    """It is reported in the column for water that is bought, so that the balance closes."""
    outputs = template.outputs
    start, _ = outputs.places["hydros.inflow_nonnegativity_slack_m3s"]
    matrix, hydros = outputs.matrix.csr(), np.arange(len(added_m3s))
    added = sparse.csr_array((added_m3s, (start + hydros, np.full(len(hydros), ONE))), shape=matrix.shape)
    return replace(template, outputs=replace(outputs, matrix=Matrix.of(matrix + added)))
