"""The inflow files together: every plant needs statistics, a history or external series."""

from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Bools
from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.problems import numbered
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.settings.model import Settings
from cobre_pipeline.case.time.periods import Cycle, timeline_of
from cobre_pipeline.case.uncertainty.autoregression import (
    ANNUAL,
    COEFFICIENTS,
    MAX_ORDER,
    read_annual,
    read_autoregression,
)
from cobre_pipeline.case.uncertainty.external import read_external_inflows, takes_external_moments
from cobre_pipeline.case.uncertainty.history import (
    HISTORY,
    check_enough_to_fit,
    historical_uses,
    read_history,
    usable_years,
)
from cobre_pipeline.case.uncertainty.model import InflowInputs
from cobre_pipeline.case.uncertainty.observations import RecentInflows
from cobre_pipeline.case.uncertainty.record import record_of
from cobre_pipeline.case.uncertainty.tables import (
    by_stage,
    read_by_stage,
    refuse_entities,
    refuse_gaps,
    refuse_negative_deviation,
    warn_unused,
)

_STATISTICS = "scenarios/inflow_seasonal_stats.parquet"


def read_inflows(reading: Reading, settings: Settings, recent: RecentInflows) -> tuple[InflowInputs, int]:
    """Also how many historical series the simulation can replay."""
    hydros, calendar = reading.system.hydros, reading.calendar
    periods = (*calendar.pre_study, *calendar.stages)
    columns = Column("mean_m3s", float), Column("std_m3s", float)
    table = read_by_stage(reading, _STATISTICS, "hydro_id", hydros, periods, *columns)
    refuse_negative_deviation(reading, _STATISTICS, table, "std_m3s")
    mean, std = (by_stage(table, column.name, len(periods), len(hydros)) for column in columns)
    errors = len(reading.problems.errors)
    history = read_history(reading)
    history_is_sound = len(reading.problems.errors) == errors
    autoregression = read_autoregression(reading)
    fits_coefficients = len(history.hydro) > 0 and not reading.files.exists(COEFFICIENTS)
    if fits_coefficients:
        warn_unused(reading, ANNUAL, "the coefficients are fitted to the history", "Give inflow_ar_coefficients too.")
    annual = None if fits_coefficients else read_annual(reading)
    inputs = InflowInputs(mean, std, history, recent, autoregression, annual, read_external_inflows(reading, settings))
    if inputs.external_m3s is not None and settings.training.sampling.inflow == "external":
        overlaps = np.isfinite(mean[-1]) & ~_has_memory(inputs) & (not fits_coefficients)
        inputs = replace(inputs, takes_external_moments=takes_external_moments(reading, _STATISTICS, hydros, overlaps))
    if not len(hydros) or not history_is_sound:
        return inputs, 0
    estimated = np.zeros(len(hydros), dtype=bool)
    if table is not None or not reading.files.exists(_STATISTICS):
        estimated = _check_coverage(reading, settings, inputs)
    return inputs, _check_history(reading, settings, inputs, estimated | fits_coefficients)


def _has_memory(inputs: InflowInputs) -> Bools:
    """By hydro, as the case gives it."""
    has_memory = np.zeros(inputs.mean_m3s.shape[1], dtype=bool)
    if inputs.autoregression:
        has_memory |= inputs.autoregression.coefficients.any(axis=(0, 2))
    if inputs.annual:
        has_memory |= inputs.annual.coefficient.any(axis=0)
    return has_memory


def _check_coverage(reading: Reading, settings: Settings, inputs: InflowInputs) -> Bools:
    """Returns the plants whose statistics come from the history."""
    hydros = reading.system.hydros
    missing = np.isnan(inputs.mean_m3s[len(reading.calendar.pre_study) :])
    absent = np.asarray(missing.all(axis=0))
    observed = np.isin(np.arange(len(hydros)), inputs.history.hydro)
    external = ~_has_memory(inputs) & (settings.training.sampling.inflow == "external")
    refuse_gaps(reading, _STATISTICS, hydros, missing & ~absent, "Give a mean and a deviation for every stage.")
    faults = dict.fromkeys(np.flatnonzero(absent & ~observed & ~external).tolist(), "this plant has no inflow data.")
    file = HISTORY if observed.any() and absent.all() else _STATISTICS
    fix = "Give it seasonal statistics or a history; write zeros if it really receives no water of its own."
    refuse_entities(reading, file, hydros, "hydro_id", faults, fix)
    return absent & observed


def _check_history(reading: Reading, settings: Settings, inputs: InflowInputs, fitted: Bools) -> int:
    uses, hydros = historical_uses(settings), reading.system.hydros
    if not fitted.any() and not uses:
        return 0
    cycle = timeline_of(reading.calendar)
    if not isinstance(cycle, Cycle):
        message = "the inflow history cannot be sorted into seasons, because none are defined."
        reading.problems.error("stages.json", "", "season_definitions", message, "Add season_definitions.")
        return 0
    record, estimation = record_of(inputs.history, cycle, len(hydros)), settings.scenarios.estimation
    observed = np.isin(np.arange(len(hydros)), inputs.history.hydro)
    check_enough_to_fit(reading, record, cycle, estimation, fitted & observed)
    if unfitted := [
        hydros.ids[hydro] for hydro in np.flatnonzero(fitted & ~observed & np.isfinite(inputs.mean_m3s[-1]))
    ]:
        message = "there is no history, so the inflow has no memory and is independent of the other plants."
        reading.problems.warn(
            reading.files.shown(HISTORY), numbered("hydro", unfitted), "", message, "Add its history."
        )
    if estimation.max_order > MAX_ORDER:
        message = f"the order is {estimation.max_order}."
        reading.problems.error("config.json", "", "estimation.max_order", message, f"Use at most {MAX_ORDER}.")
    years = {section: usable_years(reading, record, cycle, section, sampling) for section, sampling in uses.items()}
    _check_residual_openings(reading, settings, years.get("training", 0))
    return years.get("simulation", 0)


def _check_residual_openings(reading: Reading, settings: Settings, years: int) -> None:
    scenarios = settings.scenarios
    counts = [n for n, how in zip(scenarios.openings, scenarios.methods, strict=True) if how == "historical_residuals"]
    if not counts or scenarios.openings_from_file:
        return
    if scenarios.lognormal_residuals:
        message = "historical residuals already have the history's skew, and cannot be made lognormal."
        fix = 'Use the "normal" distribution, or another sampling_method in stages.json.'
        reading.problems.error("config.json", "", "modeling.inflow_residual.distribution", message, fix)
    if 0 < years < max(counts):
        message = (
            f"the history has {years} whole series, so stages of historical residuals have at most {years} openings."
        )
        reading.problems.warn("stages.json", "", "sampling_method", message, "Ask for fewer, or extend the history.")
