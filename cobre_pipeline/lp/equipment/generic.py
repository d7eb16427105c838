"""The case's own linear constraints."""

from collections import defaultdict

import numpy as np

from cobre_pipeline.case.constraints.model import GenericRow
from cobre_pipeline.lp.build.builder import StageBuilder, entities
from cobre_pipeline.lp.build.expr import Expr
from cobre_pipeline.lp.build.template import LoadRule
from cobre_pipeline.lp.equipment.turbines import Cells


def add_generic_rows(lp: StageBuilder, rows: tuple[GenericRow, ...], cells: Cells) -> None:
    """lower ≤ Σ terms + below − above ≤ upper. Limits that depend on the load are the bounds of a column."""
    who = entities(lp.system.constraints)[np.array([row.constraint for row in rows], dtype=np.int64)]
    block = np.array([-1 if row.block is None else row.block for row in rows], dtype=np.int64)
    lower, upper, price = np.array([(row.lower, row.upper, row.cost_per_unit) for row in rows]).reshape(-1, 3).T
    soft = np.isfinite(price)
    below, above = (
        lp.columns("slack", who, where=soft & np.isfinite(side), per_block=False, block=block)
        for side in (lower, upper)
    )
    cost = lp.charge("generic_violation_cost", (below + above) * np.where(soft, price, 0.0))
    lp.report("generic_violations", slack_value=below - above, slack_cost=cost)

    by_load = np.array([bool(row.load_term or row.active_when) for row in rows], dtype=np.bool_)
    limit = lp.columns("limit", who, lower=-np.inf, where=by_load, per_block=False, block=block)
    for at in np.flatnonzero(by_load):
        row = rows[at]
        lp.load_rules.append(LoadRule(int(limit.column[at]), row.lower, row.upper, row.load_term, row.active_when))
    total = _sum_terms(lp, rows, cells) + below - above - limit
    lower, upper = np.where(by_load, 0.0, lower), np.where(by_load, 0.0, upper)
    lp.rows("expression", who, total, lower, upper, block=block, role="generic_constraint")


def _sum_terms(lp: StageBuilder, rows: tuple[GenericRow, ...], cells: Cells) -> Expr:
    cell_at = {pair: cell for cell, pair in enumerate(zip(cells.hydro.tolist(), cells.bus.tolist(), strict=True))}
    families: dict[tuple[str, bool], list[tuple[int, int, int, float]]] = defaultdict(list)
    for at, row in enumerate(rows):
        for coefficient, quantity, entity, block, bus in row.terms:
            name, member = str(quantity), entity
            if bus is not None:
                name, member = name.replace("hydro", "cell"), cell_at[entity, bus]
            families[name, block is None].append((at, member, block or 0, coefficient))
    total = Expr.constant(np.zeros(len(rows)))
    for (name, whole_stage), terms in sorted(families.items()):
        row_at, members, blocks, coefficients = (np.array(part) for part in zip(*terms, strict=True))
        values = lp.quantities[name].spread((lp.quantities[name].shape[0], lp.blocks))
        picked = _over_stage(lp, name, values[members]) if whole_stage else values[members, blocks]
        total += (picked * coefficients).grouped(row_at, len(rows))
    return total


def _over_stage(lp: StageBuilder, name: str, by_block: Expr) -> Expr:
    if name == "hydro_storage_initial":
        return by_block[:, 0]
    if name == "hydro_storage_final":
        return by_block[:, -1]
    return (by_block * (lp.hours / lp.time.hours)).summed()
