"""From a case to its scenario model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.settings.model import ScenarioSettings
from cobre_pipeline.case.time.calendar import Calendar
from cobre_pipeline.case.time.graph import PolicyGraph
from cobre_pipeline.case.time.periods import Cycle, Span, Timeline, timeline_of
from cobre_pipeline.case.uncertainty.model import Correlation, InflowInputs, UncertaintyInputs
from cobre_pipeline.case.uncertainty.record import Record, record_of
from cobre_pipeline.scenarios.adjustment import adjusted
from cobre_pipeline.scenarios.correlation import estimate_correlation, mixer_of
from cobre_pipeline.scenarios.findings import Findings
from cobre_pipeline.scenarios.history import History, history_of
from cobre_pipeline.scenarios.lags import lag_steps
from cobre_pipeline.scenarios.model import LagStep, Library, Rules, ScenarioModel, StageModel
from cobre_pipeline.scenarios.parameters import InflowModel, PeriodStatistics, inflow_model
from cobre_pipeline.scenarios.tree import generated_noise, historical_residuals, pick_residuals


class ScenarioInputs(NamedTuple):
    uncertainty: UncertaintyInputs
    calendar: Calendar
    settings: ScenarioSettings
    hydro_ids: tuple[int, ...]
    replays_history: bool
    residual_years: tuple[int, ...] | None


def scenario_inputs(case: Case) -> ScenarioInputs:
    """All that `build_scenarios` reads of a case."""
    settings, training = case.settings.scenarios, case.settings.training.sampling
    return ScenarioInputs(
        case.uncertainty,
        case.calendar,
        settings,
        case.system.hydros.ids,
        replays_history="historical" in (training.inflow, case.settings.simulation.sampling.inflow),
        residual_years=training.historical_years if "historical_residuals" in settings.methods else None,
    )


def build_scenarios(case: Case, min_lags: int = 0) -> ScenarioModel:
    """Fit what the case does not give, and draw the openings. Every plant carries at least `min_lags` lags."""
    inputs = scenario_inputs(case)
    given, calendar = inputs.uncertainty, inputs.calendar
    findings = Findings(inputs.hydro_ids, tuple(stage.id for stage in calendar.stages))
    timeline = timeline_of(calendar)
    record, history = _read_history(inputs, timeline, findings)
    statistics = PeriodStatistics(calendar, timeline, given.inflow, history)
    inflow = inflow_model(given.inflow, timeline, statistics, history, inputs.settings.estimation, findings)
    findings.problems.raise_errors()
    if given.inflow.external_m3s is not None and given.inflow.takes_external_moments is not None:
        inflow = _with_external_moments(inflow, given.inflow.external_m3s, given.inflow.takes_external_moments)
    initial_lags, steps = lag_steps(calendar, timeline, given.inflow, statistics, inflow.weights, min_lags, findings)

    correlation = given.correlation or _default_correlation(given.inflow, inflow, history, findings)
    series = _historical_library(record, timeline) if record else None
    replayed = series if inputs.replays_history else None
    external = tuple(
        map(_external_library, (given.inflow.external_m3s, given.load.external_mw, given.sources.external))
    )
    model = ScenarioModel(
        stages=_stages(inputs, inflow, steps, (replayed, *external)),
        initial_lags=initial_lags,
        inflow=inflow.parameters,
        mixers=tuple(map(mixer_of, correlation.profiles)),
        mixer_of_stage=correlation.profile_of_stage,
        noise_group=_noise_groups(timeline),
        history=replayed,
        external=external,
        graph=PolicyGraph.chain([stage.id for stage in calendar.stages]),
        warnings=tuple(findings.problems.warnings),
    )
    stages = zip(model.stages, _opening_noise(inputs, model, series), strict=True)
    model = replace(model, stages=tuple(replace(stage, noise=noise) for stage, noise in stages))
    return adjusted(model, given.inflow.adjustment)


def _read_history(
    inputs: ScenarioInputs, timeline: Timeline, findings: Findings
) -> tuple[Record | None, History | None]:
    inflow = inputs.uncertainty.inflow
    if not len(inflow.history.hydro) or not isinstance(timeline, Cycle):
        return None, None
    record = record_of(inflow.history, timeline, len(inputs.hydro_ids))
    history = history_of(record.within(inputs.settings.estimation.history_years), timeline)
    estimated = np.isnan(inflow.mean_m3s[-1])
    findings.saturated(history.saturated[sorted({span.season for span in timeline.stages})] & estimated)
    return record, history


def _default_correlation(
    given: InflowInputs, inflow: InflowModel, history: History | None, findings: Findings
) -> Correlation:
    """The history's, if any part of the model is fitted to it; otherwise none."""
    noisy = inflow.parameters.std_m3s > 0
    if history and noisy.any(axis=0).sum() > 1:
        if not given.autoregression or np.isnan(given.mean_m3s[-1]).any():
            return estimate_correlation(history, inflow.seasonal)
        findings.independent(noisy)
    return Correlation(((),), (0,) * len(noisy))


def _noise_groups(timeline: Timeline) -> tuple[int, ...]:
    first_stage: dict[Span, int] = {}
    return tuple(first_stage.setdefault(span, stage) for stage, span in enumerate(timeline.stages))


def _with_external_moments(inflow: InflowModel, external_m3s: Floats, which: Bools) -> InflowModel:
    """Plants without memory take their openings from the mean and deviation of the series that they train on."""
    parameters = inflow.parameters
    plain = which & ~inflow.weights.any(axis=(0, 2))
    mean = np.where(plain, external_m3s.mean(axis=0), parameters.mean_m3s)
    std = np.where(plain, (external_m3s - external_m3s[0]).std(axis=0), parameters.std_m3s)
    base = np.where(plain, mean, inflow.base_m3s)
    return replace(inflow, parameters=replace(parameters, mean_m3s=mean, std_m3s=std), base_m3s=base)


def _historical_library(record: Record, timeline: Timeline) -> Library | None:
    series = record.series(timeline.stages)
    table = record.flow_m3s.reshape(-1, record.flow_m3s.shape[2])
    return Library(table, np.array(list(series.values())), tuple(series)) if series else None


def _external_library(values: Floats | None) -> Library | None:
    if values is None:
        return None
    members, stages, width = values.shape
    return Library(values.reshape(members * stages, width), np.arange(members * stages).reshape(members, stages))


def _stages(
    inputs: ScenarioInputs, inflow: InflowModel, steps: list[LagStep], libraries: tuple[Library | None, ...]
) -> tuple[StageModel, ...]:
    """The stages, as yet without openings. `libraries` are the historical one and the three external ones."""
    load, sources, settings = inputs.uncertainty.load, inputs.uncertainty.sources, inputs.settings
    sizes = load.mean_mw.shape[1], sources.mean.shape[1]
    rules = Rules(inputs.hydro_ids, *sizes, settings.negative_inflows, settings.lognormal_residuals)
    base = np.hstack([inflow.base_m3s, load.mean_mw, sources.mean])
    scale = np.hstack([inflow.parameters.std_m3s * inflow.parameters.residual_ratio, load.std_mw, sources.std])
    varies = scale > 0
    varies[:, rules.classes[0]] |= inflow.weights.any(axis=2)
    for places, library in zip((rules.classes[0], *rules.classes), libraries, strict=True):
        if library:
            varies[:, places] |= (library.table[library.rows] != base[:, places]).any(axis=0)
    constant = rules.values(np.where(varies, np.nan, base))
    no_noise = np.empty((0, base.shape[1]))
    return tuple(StageModel(rules, base[t], scale[t], step, no_noise, constant[t]) for t, step in enumerate(steps))


def _opening_noise(inputs: ScenarioInputs, model: ScenarioModel, series: Library | None) -> list[Floats]:
    settings, given, rules = inputs.settings, inputs.uncertainty, model.stages[0].rules
    if given.openings is not None:
        noises = [np.zeros((len(openings), rules.classes[-1].stop)) for openings in given.openings]
        for noise, openings in zip(noises, given.openings, strict=True):
            noise[:, given.noise_members] = openings
        return noises
    residuals = None
    if series and "historical_residuals" in settings.methods:
        residuals = historical_residuals(model.stages, model.initial_lags, series.of_years(inputs.residual_years))
    noises = []
    for stage, (method, count) in enumerate(zip(settings.methods, settings.openings, strict=True)):
        mixer, group = model.mixers[model.mixer_of_stage[stage]], model.noise_group[stage]
        if residuals is not None and method == "historical_residuals":
            picked = pick_residuals(residuals[:, stage], count, settings.tree_seed, group)
            noise = generated_noise(rules, method, len(picked), mixer, settings.tree_seed, group)
            noise[:, rules.classes[0]] = picked
        else:
            noise = generated_noise(rules, method, count, mixer, settings.tree_seed, group)
        noises.append(noise)
    return noises
