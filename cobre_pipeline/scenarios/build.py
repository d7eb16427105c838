"""From a case to its scenario model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.settings.model import Sampling, ScenarioSettings
from cobre_pipeline.case.time.calendar import Calendar
from cobre_pipeline.case.time.cycles import check_simulated_years
from cobre_pipeline.case.time.periods import Cycle, Span, Timeline, timeline_of
from cobre_pipeline.case.time.unrolling import SimulatedStage, simulated_stages
from cobre_pipeline.case.uncertainty.model import Correlation, InflowInputs, UncertaintyInputs
from cobre_pipeline.case.uncertainty.record import Record, record_of
from cobre_pipeline.scenarios.adjustment import adjusted
from cobre_pipeline.scenarios.convex import convex_stand_in
from cobre_pipeline.scenarios.expansion import expanded, is_linear_in_lags, is_small
from cobre_pipeline.scenarios.findings import Findings
from cobre_pipeline.scenarios.fitting.correlation import estimate_correlation, mixer_of
from cobre_pipeline.scenarios.fitting.history import History, history_of
from cobre_pipeline.scenarios.fitting.parameters import InflowModel, PeriodStatistics, inflow_model
from cobre_pipeline.scenarios.lags import lag_steps
from cobre_pipeline.scenarios.model import Library, ScenarioModel
from cobre_pipeline.scenarios.nodes import with_given_nodes
from cobre_pipeline.scenarios.sampling.paths import constant_values_under
from cobre_pipeline.scenarios.sampling.tree import generated_noise, historical_residuals, pick_residuals
from cobre_pipeline.scenarios.stage_model import LagStep, Rules, StageModel


class ScenarioInputs(NamedTuple):
    uncertainty: UncertaintyInputs
    calendar: Calendar
    settings: ScenarioSettings
    rules: Rules
    training: Sampling  # without its seed, which only chooses among the openings
    replays_history: bool
    simulated_years: float | None


def scenario_inputs(case: Case) -> ScenarioInputs:
    """All that `build_scenarios` reads of a case."""
    settings, training, system = case.settings.scenarios, case.settings.training.sampling, case.system
    ids = system.hydros.ids, system.buses.ids, system.sources.ids
    return ScenarioInputs(
        case.uncertainty,
        case.calendar,
        settings,
        Rules(*ids, settings.negative_inflows, settings.lognormal_residuals),
        replace(training, seed=0),
        replays_history="historical" in (training.inflow, case.settings.simulation.sampling.inflow),
        simulated_years=case.settings.simulation.years,
    )


def build_scenarios(case: Case, min_lags: int = 0) -> ScenarioModel:
    """Fit what the case does not give, and draw the openings. Every plant carries at least `min_lags` lags."""
    inputs = scenario_inputs(case)
    findings = Findings(inputs.rules.hydro_ids, tuple(stage.id for stage in inputs.calendar.stages))
    check_simulated_years(inputs.calendar, inputs.simulated_years, findings.problems)
    model = adjusted(_by_stage(inputs, min_lags, findings), inputs.uncertainty.inflow.adjustment)
    classes = zip(inputs.training.schemes, model.external, strict=True)
    by_node = model.graph.has_declared_nodes
    given = tuple(by_node and scheme == "external" and library is not None for scheme, library in classes)
    model = with_given_nodes(model, given, findings)
    model = _made_linear(_with_constant_values(model, inputs.training), inputs, findings)
    findings.problems.raise_errors()
    return replace(model, warnings=tuple(findings.problems.warnings))


def _by_stage(inputs: ScenarioInputs, min_lags: int, findings: Findings) -> ScenarioModel:
    given, calendar = inputs.uncertainty, inputs.calendar
    timeline = timeline_of(calendar)
    record, history = _read_history(inputs, timeline, findings)
    statistics = PeriodStatistics(calendar, timeline, given.inflow, history)
    inflow = inflow_model(given.inflow, timeline, statistics, history, inputs.settings.estimation, findings)
    findings.problems.raise_errors()
    if given.inflow.external_m3s is not None and given.inflow.takes_external_moments is not None:
        inflow = _with_external_moments(inflow, given.inflow.external_m3s, given.inflow.takes_external_moments)
    initial_lags, steps = lag_steps(calendar, timeline, given.inflow, statistics, inflow.weights, min_lags, findings)

    correlation = given.correlation or _default_correlation(given.inflow, inflow, history, findings)
    walked = max(simulated_stages(calendar, inputs.simulated_years), simulated_stages(calendar, None), key=len)
    external = given.inflow.external_m3s, given.load.external_mw, given.sources.external
    model = ScenarioModel(
        stages=_stages(inputs, inflow, steps),
        initial_lags=initial_lags,
        inflow=inflow.parameters,
        mixers=tuple(map(mixer_of, correlation.profiles)),
        mixer_of_stage=correlation.profile_of_stage,
        noise_group=_noise_groups(timeline),
        history=_replayed(inputs, record, walked, findings) if record and inputs.replays_history else None,
        external=tuple(_external_library(values, walked) for values in external),
        graph=calendar.graph,
    )
    findings.problems.raise_errors()
    series = _historical_library(record, timeline) if record else None
    stages = zip(model.stages, _opening_noise(inputs, model, timeline, series), strict=True)
    return replace(model, stages=tuple(replace(stage, noise=noise) for stage, noise in stages))


def _with_constant_values(model: ScenarioModel, training: Sampling) -> ScenarioModel:
    """Only training's series count here. The simulation adds its own, so that they never change what is trained."""
    constants = constant_values_under(model, training)
    stages = tuple(replace(stage, constant_values=constants[at]) for at, stage in enumerate(model.stages))
    pairs = zip(model.given_nodes, model.graph.nodes, strict=False)
    nodes = tuple(replace(given, constant_values=constants[node.stage]) for given, node in pairs)
    return replace(model, stages=stages, given_nodes=nodes)


def _made_linear(model: ScenarioModel, inputs: ScenarioInputs, findings: Findings) -> ScenarioModel:
    """Where the inflows are not linear in their lags: the convex stand-in if asked for, or else the whole tree."""
    in_tree = [given or s == "in_sample" for given, s in zip(model.given_classes, inputs.training.schemes, strict=True)]
    if is_linear_in_lags(model, stays_in_tree=in_tree[0]):
        return model
    if inputs.settings.inflow_model == "convex":
        if not any(model.given_classes) and inputs.training.inflow in ("in_sample", "out_of_sample"):
            return convex_stand_in(model)
        message = "the convex model cannot stand in for the external or historical series that training follows."
        findings.problems.error("config.json", "", "training.scenario_source", message, 'Use inflow_model "case".')
    if all(in_tree) and is_small(model, max(len(stage.block_ids) for stage in inputs.calendar.stages)):
        return expanded(model)
    return replace(model, linear_in_lags=False)


def _read_history(
    inputs: ScenarioInputs, timeline: Timeline, findings: Findings
) -> tuple[Record | None, History | None]:
    inflow = inputs.uncertainty.inflow
    if not len(inflow.history.hydro) or not isinstance(timeline, Cycle):
        return None, None
    record = record_of(inflow.history, timeline, len(inputs.rules.hydro_ids))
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


def _replayed(
    inputs: ScenarioInputs, record: Record, walked: Sequence[SimulatedStage], findings: Findings
) -> Library | None:
    unrolled = replace(inputs.calendar, stages=tuple(stage.time for stage in walked), declared_graph=None)
    library = _historical_library(record, timeline_of(unrolled))
    if library is None:
        message = "the inflow history has no whole series that is as long as the simulation."
        findings.problems.error("config.json", "", "simulation.years", message, "Simulate fewer years.")
    return library


def _external_library(values: Floats | None, walked: Sequence[SimulatedStage]) -> Library | None:
    """Each lap of a cycle repeats the series."""
    if values is None:
        return None
    members, stages, width = values.shape
    rows = np.arange(members * stages).reshape(members, stages)
    return Library(values.reshape(members * stages, width), rows[:, [stage.position for stage in walked]])


def _stages(inputs: ScenarioInputs, inflow: InflowModel, steps: list[LagStep]) -> tuple[StageModel, ...]:
    """The stages, as yet without openings."""
    load, sources, rules = inputs.uncertainty.load, inputs.uncertainty.sources, inputs.rules
    base = np.hstack([inflow.base_m3s, load.mean_mw, sources.mean])
    scale = np.hstack([inflow.parameters.std_m3s * inflow.parameters.residual_ratio, load.std_mw, sources.std])
    varies = scale > 0
    varies[:, rules.classes[0]] |= inflow.weights.any(axis=2)
    constant = rules.values(np.where(varies, np.nan, base))
    no_noise = np.empty((0, base.shape[1]))
    return tuple(StageModel(rules, base[t], scale[t], step, no_noise, constant[t]) for t, step in enumerate(steps))


def _opening_noise(
    inputs: ScenarioInputs, model: ScenarioModel, timeline: Timeline, series: Library | None
) -> list[Floats]:
    settings, given, rules = inputs.settings, inputs.uncertainty, inputs.rules
    if given.openings is not None:
        noises = [np.zeros((len(openings), rules.classes[-1].stop)) for openings in given.openings]
        for noise, openings in zip(noises, given.openings, strict=True):
            noise[:, given.noise_members] = openings
        return noises
    residuals = None
    if series and "historical_residuals" in settings.methods:
        residuals = historical_residuals(
            model.stages, model.initial_lags, series.of_years(inputs.training.historical_years)
        )
    noises = []
    for stage, (method, count) in enumerate(zip(settings.methods, settings.openings, strict=True)):
        mixer, period = model.mixers[model.mixer_of_stage[stage]], timeline.stages[stage].start.toordinal()
        varies = model.stages[stage].scale > 0
        if residuals is not None and method == "historical_residuals":
            picked = pick_residuals(residuals[:, stage], count, settings.tree_seed, period)
            noise = generated_noise(rules, method, len(picked), mixer, varies, settings.tree_seed, period)
            noise[:, rules.classes[0]] = picked
        else:
            noise = generated_noise(rules, method, count, mixer, varies, settings.tree_seed, period)
        noises.append(noise)
    return noises
