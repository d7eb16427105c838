"""Given coefficients of the inflow model."""

import numpy as np
import polars as pl

from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.uncertainty.model import AnnualComponent, Autoregression
from cobre_pipeline.case.uncertainty.tables import by_stage, read_by_stage, refuse_rows

COEFFICIENTS = "scenarios/inflow_ar_coefficients.parquet"
ANNUAL = "scenarios/inflow_annual_component.parquet"
MAX_ORDER = 60
_RATIO = "residual_std_ratio"


def read_autoregression(reading: Reading) -> Autoregression | None:
    columns = Column("lag", int, key=True), Column("coefficient", float), Column(_RATIO, float, required=False)
    table = _read(reading, COEFFICIENTS, *columns)
    if table is None:
        return None
    lag, ratio, model = pl.col("lag"), pl.col(_RATIO), ("entity", "stage")
    fix = f"Number the lags of each plant and stage 1, 2, … without gaps, up to {MAX_ORDER} at most."
    misnumbered = ~lag.is_between(1, pl.len().over(model).clip(upper_bound=MAX_ORDER))
    refuse_rows(reading, COEFFICIENTS, table, "lag", misnumbered, fix)
    if reading.rules.residual_ratio_from_coefficients and table[_RATIO].count():
        message = "in this format the ratio follows from the coefficients, so the column is not used."
        reading.problems.warn(reading.files.shown(COEFFICIENTS), "", _RATIO, message, "Remove the column.")
        table = table.with_columns(pl.lit(None, pl.Float64).alias(_RATIO))
    refuse_rows(reading, COEFFICIENTS, table, _RATIO, (ratio <= 0) | (ratio > 1), "It lies above 0 and at most at 1.")
    differs = ratio.ne_missing(ratio.sort_by("lag").first().over(model))
    refuse_rows(reading, COEFFICIENTS, table, _RATIO, differs, "Give all the lags of a plant and stage the same ratio.")
    explosive = ratio.is_null() & (pl.len().over(model) == 1) & (pl.col("coefficient").abs() >= 1)
    fix = "Coefficients are standardised: at order 1 they lie strictly between -1 and 1."
    refuse_rows(reading, COEFFICIENTS, table, "coefficient", explosive, fix)

    table = table.filter(~misnumbered)
    shape = len(reading.calendar.stages), len(reading.system.hydros)
    stage, hydro, lags = (table[column].to_numpy() for column in ("stage", "entity", "lag"))
    coefficients = np.zeros((*shape, lags.max(initial=0)))
    coefficients[stage, hydro, lags - 1] = table["coefficient"].to_numpy()
    return Autoregression(coefficients, by_stage(table, _RATIO, *shape))


def read_annual(reading: Reading) -> AnnualComponent | None:
    names = "annual_coefficient", "annual_mean_m3s", "annual_std_m3s"
    table = _read(reading, ANNUAL, *(Column(name, float) for name in names))
    if table is None or table.is_empty():
        return None
    coefficient, std = pl.col(names[0]), pl.col(names[2])
    unusable = (std < 0) | ((std == 0) & (coefficient != 0))
    refuse_rows(reading, ANNUAL, table, names[2], unusable, "The coefficient is divided by it, so it must be positive.")
    shape = len(reading.calendar.stages), len(reading.system.hydros)
    return AnnualComponent(*(np.nan_to_num(by_stage(table, name, *shape)) for name in names))


def _read(reading: Reading, name: str, *columns: Column) -> pl.DataFrame | None:
    """Rows of pre-study periods are accepted, as exported models have them, but no inflow is drawn there."""
    stages = reading.calendar.stages
    periods = (*stages, *reading.calendar.pre_study)
    table = read_by_stage(reading, name, "hydro_id", reading.system.hydros, periods, *columns)
    return None if table is None else table.filter(pl.col("stage") < len(stages))
