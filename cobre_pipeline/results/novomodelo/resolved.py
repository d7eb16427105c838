"""The limits and the generic constraints as the LPs got them, after every override, as tables of the database."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np
import polars as pl

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Case, Stage
from cobre_pipeline.case.constraints.model import GenericRow, Term

_ROW_KEYS = dict.fromkeys(("stage_id", "block_id", "constraint_id"), pl.Int32())
_ROWS = _ROW_KEYS | {
    "bound_lower": pl.Float64(),
    "bound_upper": pl.Float64(),
    "penalty_per_hour": pl.Float64(),
    "lower_per_solve": pl.Boolean(),
    "upper_per_solve": pl.Boolean(),
    "has_active_when": pl.Boolean(),
}
_TERMS = _ROW_KEYS | {
    "term_index": pl.Int32(),
    "variable_kind": pl.String(),
    "variable_entity_id": pl.Int32(),
    "variable_block_id": pl.Int32(),
    "variable_bus_id": pl.Int32(),
    "coefficient": pl.Float64(),
}
# By the first word of a quantity, the registry that it runs over.
_REGISTRIES = {
    "hydro": "hydros",
    "thermal": "thermals",
    "anticipated": "thermals",
    "line": "lines",
    "bus": "buses",
    "source": "sources",
    "pumping": "pumps",
    "contract": "contracts",
}
_AS_WRITTEN = {"source_generation": "non_controllable_generation", "source_curtailment": "non_controllable_curtailment"}


def resolved_tables(case: Case) -> dict[str, pl.DataFrame]:
    rows, terms = list[tuple[object, ...]](), list[tuple[object, ...]]()
    for stage in case.stages:
        # A row whose one side moves with the load is held as two.
        for (constraint, block), group in groupby(stage.generic_rows, lambda row: (row.constraint, row.block)):
            sides = list(group)
            key = stage.time.id, _block_id(stage, block), case.system.constraints.ids[constraint]
            rows.append((*key, *_row(stage, sides)))
            terms += [(*key, index, *_term(case, stage, term, block)) for index, term in enumerate(sides[0].terms)]
    return {
        "bounds": _bounds(case),
        "constraint_rows": pl.DataFrame(rows, _ROWS, orient="row"),
        "constraint_terms": pl.DataFrame(terms, _TERMS, orient="row"),
    }


def _block_id(stage: Stage, block: int | None) -> int | None:
    return None if block is None else stage.time.block_ids[block]


def _row(stage: Stage, sides: list[GenericRow]) -> tuple[object, ...]:
    """A bound that follows the load is null, and flagged."""
    first, constant = sides[0], [side for side in sides if side.load_term is None]
    moving = [side for side in sides if side.load_term is not None]
    hours = stage.time.hours if first.block is None else float(stage.time.block_hours[first.block])
    values = (
        max((side.lower for side in constant), default=-math.inf),
        min((side.upper for side in constant), default=math.inf),
        first.cost_per_unit / hours,
    )
    return (
        *(value if math.isfinite(value) else None for value in values),
        any(math.isfinite(side.lower) for side in moving),
        any(math.isfinite(side.upper) for side in moving),
        first.active_when is not None,
    )


def _term(case: Case, stage: Stage, term: Term, row_block: int | None) -> tuple[object, ...]:
    """Under the name that an expression would use. The block is null where it is the row's own."""
    kind = _AS_WRITTEN.get(term.quantity, term.quantity)
    if term.quantity == "contract_power":
        kind = "contract_import" if stage.contracts.is_import[term.entity] else "contract_export"
    entity_id = getattr(case.system, _REGISTRIES[term.quantity.partition("_")[0]]).ids[term.entity]
    bus_id = None if term.bus is None else case.system.buses.ids[term.bus]
    return kind, entity_id, _block_id(stage, None if term.block == row_block else term.block), bus_id, term.coefficient


def _limits(stage: Stage) -> Iterator[tuple[str, str, str, Floats, Floats]]:
    """The registry, the table and the column that each pair of limits applies to; limits are by entity and block."""
    hydros, thermals, lines = stage.hydros, stage.thermals, stage.lines
    floor_hm3 = np.maximum(hydros.min_storage_hm3, hydros.soft_min_storage_hm3)
    yield "hydros", "hydros", "storage_final_hm3", floor_hm3[:, None], hydros.max_storage_hm3[:, None]
    yield "hydros", "hydros", "turbined_m3s", hydros.min_turbined_m3s, hydros.max_turbined_m3s
    yield "hydros", "hydros", "outflow_m3s", hydros.min_outflow_m3s, hydros.max_outflow_m3s
    yield "hydros", "hydros", "generation_mw", hydros.min_generation_mw, hydros.max_generation_mw
    yield "thermals", "thermals", "generation_mw", thermals.min_mw, thermals.max_mw
    yield "lines", "exchanges", "direct_flow_mw", np.zeros_like(lines.direct_mw), lines.direct_mw
    yield "lines", "exchanges", "reverse_flow_mw", np.zeros_like(lines.reverse_mw), lines.reverse_mw
    yield "pumps", "pumping_stations", "pumped_flow_m3s", stage.pumps.min_m3s, stage.pumps.max_m3s
    yield "contracts", "contracts", "power_mw", stage.contracts.min_mw, stage.contracts.max_mw


def _bounds(case: Case) -> pl.DataFrame:
    """One row with a null block where all blocks agree, and otherwise one for each block."""
    parts = []
    for stage in case.stages:
        for registry, table, column, lower, upper in _limits(stage):
            alike = (lower == lower[:, :1]).all(axis=1) & (upper == upper[:, :1]).all(axis=1)
            entity, block = np.nonzero(~alike[:, None] | (np.arange(lower.shape[1]) == 0))
            columns = {
                "table_name": pl.repeat(table, len(entity), dtype=pl.String, eager=True),
                "column_name": pl.repeat(column, len(entity), dtype=pl.String, eager=True),
                "entity_id": np.array(getattr(case.system, registry).ids, dtype=np.int32)[entity],
                "stage_id": np.full(len(entity), stage.time.id, dtype=np.int32),
                "block_id": np.where(alike[entity], -1, np.array(stage.time.block_ids)[block]).astype(np.int32),
                "lower": lower[entity, block].astype(np.float64),
                "upper": upper[entity, block].astype(np.float64),
            }
            parts.append(pl.DataFrame(columns))
    return pl.concat(parts, rechunk=True).with_columns(
        pl.col("block_id").replace(-1, None), pl.col("upper").replace(math.inf, None)
    )
