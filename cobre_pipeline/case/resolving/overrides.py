"""The sparse inputs that change an entity's values in single stages or blocks: bounds, penalties and factors."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.files.messages import report_rows
from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.formats.rules import Generation
from cobre_pipeline.case.hydro.schema import HydroPenaltyOverrides, TurbineLimits
from cobre_pipeline.case.problems import Problems
from cobre_pipeline.case.resolving import factors_schema as factors


class Sparse(NamedTuple):
    file: str
    id_column: str
    by_stage: tuple[str, ...] = ()
    by_block: tuple[str, ...] = ()  # a row with a block_id may give only these
    document: type[Document] | None = None  # for a JSON file of block factors


def _ranges(*quantities: str) -> tuple[str, ...]:
    return tuple(f"{end}_{quantity}" for quantity in quantities for end in ("min", "max"))


TURBINE_LIMITS = tuple(TurbineLimits.model_fields)
GROUP_ID = "hydro_unit_group_id"

THERMAL_BOUNDS = Sparse("constraints/thermal_bounds.parquet", "thermal_id", ("cost_per_mwh",), _ranges("generation_mw"))
HYDRO_BOUNDS = Sparse(
    "constraints/hydro_bounds.parquet",
    "hydro_id",
    (*_ranges("storage_hm3"), "water_withdrawal_m3s", "filling_inflow_m3s", "filling_min_rate_m3s"),
    (*TURBINE_LIMITS, *_ranges("outflow_m3s", "spillage_m3s", "diversion_m3s")),
)
GROUP_BOUNDS = Sparse("constraints/hydro_unit_group_bounds.parquet", "hydro_id", (), TURBINE_LIMITS)
LINE_BOUNDS = Sparse("constraints/line_bounds.parquet", "line_id", (), ("direct_mw", "reverse_mw"))
PUMP_BOUNDS = Sparse("constraints/pumping_bounds.parquet", "pumping_station_id", (), _ranges("m3s"))
CONTRACT_BOUNDS = Sparse("constraints/contract_bounds.parquet", "contract_id", (), (*_ranges("mw"), "price_per_mwh"))
SOURCE_BOUNDS = Sparse("constraints/ncs_bounds.parquet", "ncs_id", (), ("available_generation_mw",))
BUS_PENALTIES = Sparse("constraints/penalty_overrides_bus.parquet", "bus_id", ("excess_cost",))
LINE_PENALTIES = Sparse("constraints/penalty_overrides_line.parquet", "line_id", ("exchange_cost",))
SOURCE_PENALTIES = Sparse("constraints/penalty_overrides_ncs.parquet", "ncs_id", ("curtailment_cost",))
HYDRO_PENALTIES = Sparse(
    "constraints/penalty_overrides_hydro.parquet", "hydro_id", tuple(HydroPenaltyOverrides.model_fields)
)
LOAD_FACTORS = Sparse("scenarios/load_factors.json", "bus_id", (), ("factor",), factors.LoadFactorsFile)
SOURCE_FACTORS = Sparse("scenarios/non_controllable_factors.json", "ncs_id", (), ("factor",), factors.SourceFactorsFile)
LINE_FACTORS = Sparse(
    "constraints/exchange_factors.json", "line_id", (), ("direct_factor", "reverse_factor"), factors.ExchangeFactorsFile
)
_ALL = (
    *(THERMAL_BOUNDS, HYDRO_BOUNDS, GROUP_BOUNDS, LINE_BOUNDS, PUMP_BOUNDS, CONTRACT_BOUNDS, SOURCE_BOUNDS),
    *(BUS_PENALTIES, LINE_PENALTIES, SOURCE_PENALTIES, HYDRO_PENALTIES, LOAD_FACTORS, SOURCE_FACTORS, LINE_FACTORS),
)
_SIGNED = ("water_withdrawal_m3s", "price_per_mwh")


def read_overrides(files: CaseFiles, problems: Problems, generation: Generation) -> dict[Sparse, pl.DataFrame]:
    """The rows of each input that the case has, checked as far as can be without the entities and stages."""
    tables = {}
    for sparse in _ALL:
        table = _factors(files, sparse) if sparse.document else _table(files, sparse, generation)
        if table is not None:
            _check_rows(table, sparse, files.shown(sparse.file), problems)
            tables[sparse] = table
    return tables


def _ids(sparse: Sparse) -> list[str]:
    return [sparse.id_column, *([GROUP_ID] if sparse is GROUP_BOUNDS else []), "stage_id"]


def _table(files: CaseFiles, sparse: Sparse, generation: Generation) -> pl.DataFrame | None:
    older_names = {"pumping_station_id": "station_id"} if generation.rules.older_id_columns else {}
    columns = [Column(older_names.get(name, name), int) for name in _ids(sparse)]
    columns += [Column(name, float, required=False) for name in sparse.by_stage + sparse.by_block]
    columns += [Column("block_id", int, required=False)] if sparse.by_block else []
    table = files.table(sparse.file, columns)
    if table is None:
        return None
    table = table.rename({older: name for name, older in older_names.items()}, strict=False)
    return table if sparse.by_block else table.with_columns(block_id=pl.lit(None, pl.Int64))


def _factors(files: CaseFiles, sparse: Sparse) -> pl.DataFrame | None:
    document = sparse.document and files.document(sparse.file, sparse.document)
    if document is None:
        return None
    (entries,) = vars(document).values()
    rows = [
        (getattr(entry, sparse.id_column), entry.stage_id, *vars(block).values())
        for entry in entries
        for block in entry.block_factors
    ]
    schema = dict.fromkeys([*_ids(sparse), "block_id"], pl.Int64()) | dict.fromkeys(sparse.by_block, pl.Float64())
    return pl.DataFrame(rows, schema=schema, orient="row")


def _check_rows(table: pl.DataFrame, sparse: Sparse, file: str, problems: Problems) -> None:
    keys: Sequence[str] = [*_ids(sparse), "block_id"]
    for column in sparse.by_stage + sparse.by_block:
        if table[column].null_count() == table.height:
            continue
        rows = table.filter(pl.col(column).is_not_null())
        repeated = rows.filter(~pl.struct(keys).is_first_distinct())
        message = "this is given more than once for the same stage and block."
        report_rows(problems, file, repeated, column, message, "Keep one of the values.")
        if column not in _SIGNED:
            negative = rows.filter(pl.col(column) < 0)
            report_rows(problems, file, negative, column, f"{{{column}:g}} is negative.", "Give 0 or more.")
        if column in sparse.by_stage:
            in_block = rows.filter(pl.col("block_id").is_not_null())
            message = "this applies to a whole stage, but the row names block {block_id}."
            report_rows(problems, file, in_block, column, message, "Move the value to a row with no block_id.")
