"""The inflow history, and whether it is enough for what the case asks of it."""

from datetime import date

import numpy as np
import polars as pl

from cobre_pipeline.arrays import Bools
from cobre_pipeline.case.files.layout import HISTORY as HISTORY
from cobre_pipeline.case.files.messages import report_rows
from cobre_pipeline.case.files.tables.columns import Column, with_positions
from cobre_pipeline.case.problems import numbered
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.settings.model import Estimation, Sampling, Settings
from cobre_pipeline.case.time.periods import Cycle
from cobre_pipeline.case.uncertainty.observations import Windows
from cobre_pipeline.case.uncertainty.record import Record
from cobre_pipeline.case.uncertainty.tables import refuse_entities

_YEARS = (1700, 2300)
_DAYS_PER_MONTH = 30.44


def read_history(reading: Reading) -> Windows:
    """No windows if the file is absent or faulty."""
    table = _read_windows(reading)
    if table is None:
        days = np.empty(0, dtype="datetime64[D]")
        return Windows(np.empty(0, dtype=np.int64), days, days, np.empty(0))
    return Windows(*(table[column].to_numpy() for column in ("hydro", "start_date", "end_date", "value_m3s")))


def _read_windows(reading: Reading) -> pl.DataFrame | None:
    dates = ["date"] if "date" in reading.files.column_names(HISTORY) else ["start_date", "end_date"]
    columns = [Column("hydro_id", int, key=True), *(Column(name, date, key=True) for name in dates)]
    table = reading.files.table(HISTORY, [*columns, Column("value_m3s", float)])
    if table is None:
        return None
    file, problems = reading.files.shown(HISTORY), reading.problems
    table = with_positions(table, "hydro_id", reading.system.hydros.ids, problems, file).sort("hydro", dates[0])
    remote = table.filter(pl.any_horizontal(~pl.col(dates).dt.year().is_between(*_YEARS)))
    message = f"the row dated {{{dates[0]}}} reaches outside the years {_YEARS[0]} to {_YEARS[1]}."
    if report_rows(problems, file, remote, dates[0], message, "Correct the date."):
        return None
    table = _with_windows(table) if dates == ["date"] else _with_exclusive_ends(table)
    short = table.filter(_is_month_less_a_day() & _days_to_next().eq(1))
    message = "this month ends on {end_date}, but the plant's other rows have exclusive ends, so a day is left out."
    if report_rows(problems, file, short, "end_date", message, "End every row on its last day, or on the day after."):
        return None
    empty = table.filter(pl.col("end_date") <= pl.col("start_date"))
    message = "the window from {start_date} to {end_date} has no days."
    faulty = report_rows(problems, file, empty, dates[-1], message, "The end date is exclusive and follows the start.")
    overlapping = table.filter(pl.col("start_date") < pl.col("end_date").shift().over("hydro"))
    message = "the period from {start_date} overlaps the plant's previous one."
    faulty |= report_rows(problems, file, overlapping, dates[0], message, "Give each period one value.")
    return None if faulty else table


def _days_to_next() -> pl.Expr:
    return (pl.col("start_date").shift(-1).over("hydro") - pl.col("end_date")).dt.total_days()


def _is_month_less_a_day() -> pl.Expr:
    start = pl.col("start_date")
    return (start.dt.day() == 1) & (pl.col("end_date") == start.dt.month_end())


def _with_exclusive_ends(table: pl.DataFrame) -> pl.DataFrame:
    """A plant's end dates are inclusive if none is the next row's start, and some row shows that they are last days."""
    gaps = table.with_columns(gap=_days_to_next())
    is_last_day = pl.col("gap").eq(1) | _is_month_less_a_day()
    inclusive = is_last_day.any().over("hydro") & ~pl.col("gap").eq(0).any().over("hydro")
    end = pl.col("end_date")
    return gaps.with_columns(end_date=pl.when(inclusive).then(end.dt.offset_by("1d")).otherwise(end)).drop("gap")


def _with_windows(table: pl.DataFrame) -> pl.DataFrame:
    """A lone date stands for one usual step of the record: its calendar month, if the record is monthly."""
    day = pl.col("date")
    usual = table.select(day.diff().over("hydro").dt.total_days().quantile(0.5, "lower")).item()
    days = int(usual or _DAYS_PER_MONTH)
    months = round(days / _DAYS_PER_MONTH)
    if months and abs(days - months * _DAYS_PER_MONTH) < 3:
        start = day.dt.month_start()
        return table.with_columns(start_date=start, end_date=start.dt.offset_by(f"{months}mo"))
    following = day.shift(-1).over("hydro")
    adjoins = (following - day).dt.total_days() < 1.5 * days
    end = pl.when(adjoins).then(following).otherwise(day.dt.offset_by(f"{days}d"))
    return table.with_columns(start_date=day, end_date=end)


def check_enough_to_fit(reading: Reading, record: Record, cycle: Cycle, estimation: Estimation, fitted: Bools) -> None:
    """`fitted` marks the plants that take their statistics or coefficients from the history."""
    counts = record.within(estimation.history_years).counts[[span.season for span in cycle.stages]]
    hydros, stages = reading.system.hydros, reading.calendar.stages
    years = "in {} to {}, ".format(*estimation.history_years) if estimation.history_years else ""
    faults = {
        int(hydro): f"{years}the season of stage {stages[counts[:, hydro].argmin()].id} has "
        f"{'one whole observation' if counts[:, hydro].min() else 'no whole observation'}, and a fit needs two."
        for hydro in np.flatnonzero(fitted & (counts.min(axis=0) < 2))
    }
    fix = "Extend the plant's history, or give both inflow_seasonal_stats and inflow_ar_coefficients."
    refuse_entities(reading, HISTORY, hydros, "value_m3s", faults, fix)
    short = np.flatnonzero(fitted & (counts.min(axis=0) < estimation.min_observations_per_season))
    if len(short) and not faults:
        message = (
            f"some seasons have only {counts[:, short].min()} observations, fewer than the "
            f"{estimation.min_observations_per_season} of estimation.min_observations_per_season."
        )
        entity = numbered("hydro", [hydros.ids[hydro] for hydro in short])
        fix = "The fit is uncertain: use a longer history or a lower estimation.max_order."
        reading.problems.warn(reading.files.shown(HISTORY), entity, "", message, fix)


def historical_uses(settings: Settings) -> dict[str, Sampling]:
    """The sections of config.json that read whole series from the history."""
    uses = {"training": settings.training.sampling, "simulation": settings.simulation.sampling}
    residuals = "historical_residuals" in settings.scenarios.methods and not settings.scenarios.openings_from_file
    return {
        section: sampling
        for section, sampling in uses.items()
        if sampling.inflow == "historical" or (residuals and section == "training")
    }


def usable_years(reading: Reading, record: Record, cycle: Cycle, section: str, sampling: Sampling) -> int:
    """How many of the years that `sampling` asks for start a whole series."""
    complete = record.series(cycle.stages).keys()
    asked = complete if sampling.historical_years is None else set(sampling.historical_years)
    field = f"{section}.scenario_source.historical_years"
    if not complete:
        message = "no year starts a series that covers every plant and every stage."
        fix = "Extend the history, or use neither the historical scheme nor historical residuals."
        reading.problems.error(reading.files.shown(HISTORY), "", "", message, fix)
    elif dropped := sorted(asked - complete):
        report = reading.problems.warn if asked & complete else reading.problems.error
        message = f"the history has no whole series from {numbered('year', dropped)}."
        report("config.json", "", field, message, f"Choose first years between {min(complete)} and {max(complete)}.")
    elif not asked:
        reading.problems.error("config.json", "", field, "no year is listed.", "List some, or leave the setting out.")
    return len(asked & complete)
