"""config.json, and what stages.json adds to it, as Settings."""

from dataclasses import replace
from math import log10

from cobre_pipeline.case.conditions.terminal_value import read_boundary
from cobre_pipeline.case.diagnostics.recover import recovered
from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.formats.rules import Generation
from cobre_pipeline.case.limits import MAX_ENUMERATED_PATHS
from cobre_pipeline.case.problems import Problems, numbered
from cobre_pipeline.case.settings import model, schema
from cobre_pipeline.case.time.graph import PolicyGraph
from cobre_pipeline.case.time.reader import Timeline

FILE = "config.json"
_DEFAULT_SEED = 42
_DEFAULT_POLICY_PATH = "output/policy"  # where the peer leaves its policy
_STEERING = (
    *("training.cut_formulation", "training.cut_selection", "training.forward_pass", "training.parallelism"),
    *("training.selection.first_iteration_trial_storage", "training.solver", "modeling.cost_scale_factor"),
    *("simulation.cut_set", "simulation.io_channel_capacity", "simulation.output_mode", "simulation.output_path"),
    *("simulation.solver", "policy.checkpointing", "policy.validate_compatibility"),
    *("exports", "upper_bound_evaluation", "version", "simulation.policy_type"),
)


def read_config(files: CaseFiles) -> schema.ConfigFile:
    if document := files.document(FILE, schema.ConfigFile, required=True):
        return document
    data, rules = files.raw(FILE) or {}, [{"type": "iteration_limit", "limit": 1}]
    training = recovered(data.get("training"), schema.Training, {"stopping_rules": rules})
    simulation = recovered(data.get("simulation"), schema.Simulation, {})
    return recovered(data, schema.ConfigFile, {"training": training, "simulation": simulation})


def read_settings(
    config: schema.ConfigFile, timeline: Timeline | None, files: CaseFiles, problems: Problems, generation: Generation
) -> model.Settings:
    problems.unused_settings.extend(path for path in _STEERING if _is_given(config, path))
    scenarios = _scenarios(config, timeline, files, problems, generation)
    sampling = _sampling(config.training.scenario_source, scenarios.tree_seed, "training", problems)
    if timeline and (source := timeline.document.scenario_source):
        sampling = model.Sampling(_seed(source.seed, scenarios.tree_seed), inflow=source.sampling_scheme)
        if source.selection_mode:
            problems.unused_settings.append("scenario_source.selection_mode")
    settings = model.Settings(
        scenarios=scenarios,
        training=_training(config, sampling, files, problems),
        simulation=_simulation(config, sampling, problems),
        fit_method=config.modeling.fpha_fit
        or ("optimized" if generation.rules.optimized_fit_by_default else "worst_case"),
    )
    if timeline:
        _check_enumeration(settings, timeline.calendar.graph, problems)
        _check_cycle(settings, timeline.calendar.graph, problems)
    return settings


def _is_given(section: object, path: str) -> bool:
    for key in path.split("."):
        section = getattr(section, key, None)
    return section is not None


def _check_cycle(settings: model.Settings, graph: PolicyGraph, problems: Problems) -> None:
    if graph.cycle_start is None:
        return
    training = settings.training
    if training.boundary:
        message = "a cyclic horizon has no end for a boundary policy to value."
        problems.error(FILE, "", "policy.boundary", message, "Remove it, or make the horizon finite.")
    if training.enumerated:
        message = "a cyclic horizon has endless paths, which cannot be enumerated."
        problems.error(FILE, "", "training.selection", message, 'Use the method "sampled".')
    schemes = training.sampling.schemes
    if "historical" in schemes or ("external" in schemes and not graph.has_declared_nodes):
        message = "training goes round the cycle more often than a historical or external series lasts."
        fix = 'Train "in_sample" or "out_of_sample", or give the external scenarios to policy_graph.nodes.'
        problems.error(FILE, "", "training.scenario_source", message, fix)


def _check_enumeration(settings: model.Settings, graph: PolicyGraph, problems: Problems) -> None:
    paths = graph.path_count(
        [settings.scenarios.openings[node.stage] * (len(node.scenarios) or 1) for node in graph.nodes]
    )
    if paths <= MAX_ENUMERATED_PATHS:
        return
    digits = log10(paths)
    message = f"the scenario tree has about 10^{digits:.0f} paths; at most {MAX_ENUMERATED_PATHS:,} can be enumerated."
    fix = 'Use the method "sampled", or fewer openings.'
    if settings.training.enumerated:
        problems.error(FILE, "", "training.selection", message, fix)
    if settings.simulation.enabled and settings.simulation.selection == "enumerated":
        problems.error(FILE, "", "simulation.selection", message, fix)


def _seed(given: int | None, default: int) -> int:
    """Random generators take no negative seed, although the format does."""
    return default if given is None else given % 2**64


def _scenarios(
    config: schema.ConfigFile, timeline: Timeline | None, files: CaseFiles, problems: Problems, generation: Generation
) -> model.ScenarioSettings:
    stages, training = timeline.entries if timeline else (), config.training
    from_file = files.exists("scenarios/noise_openings.parquet")
    if generation.rules.config_chooses_openings_file:
        from_file = _openings_source(training.scenario_source) == "file"
    if not from_file and (selective := [stage.id for stage in stages if stage.sampling_method == "selective"]):
        message = '"selective" sampling is not supported.'
        fix = "Use saa, lhs, qmc_sobol, qmc_halton or historical_residuals, or take the openings from a file."
        problems.error("stages.json", numbered("stage", selective), "sampling_method", message, fix)
    return model.ScenarioSettings(
        openings=tuple(getattr(stage, generation.rules.openings_key) or 1 for stage in stages),
        methods=tuple("saa" if stage.sampling_method == "selective" else stage.sampling_method for stage in stages),
        tree_seed=_seed(training.tree_seed, _seed(training.seed, _DEFAULT_SEED)),
        openings_from_file=from_file,
        negative_inflows=_negative_inflows(config.modeling.inflow_non_negativity, problems, generation),
        lognormal_residuals=config.modeling.inflow_residual.distribution == "lognormal_3p",
        estimation=_estimation(config.estimation, files, problems, generation),
    )


def _openings_source(source: schema.ScenarioSource | None) -> str | None:
    return source.openings.source if source and source.openings else None


def _negative_inflows(
    section: schema.InflowNonNegativity, problems: Problems, generation: Generation
) -> model.NegativeInflows:
    if (
        not generation.rules.inflow_slack_priced_in_config
        and section.penalty_cost is not None
        and "penalty" in (section.method or "penalty")
    ):
        message = f"this has no effect in the {generation} format, which takes the price from penalties.json."
        fix = "Set hydro.inflow_nonnegativity_cost there; it is 1000 if absent."
        problems.warn(FILE, "", "modeling.inflow_non_negativity.penalty_cost", message, fix)
    if generation.rules.inflow_slack_capped_by_default and section.method in (None, "truncation_with_penalty"):
        return "capped_penalty"
    return section.method or "penalty"


def _estimation(
    section: schema.EstimationSection, files: CaseFiles, problems: Problems, generation: Generation
) -> model.Estimation:
    if section.order_selection in ("fixed", "aic"):
        field, fix = "estimation.order_selection", 'Use "pacf" or "pacf_annual".'
        if not files.exists("scenarios/inflow_history.parquet"):
            problems.unused_settings.append(field)
        elif section.order_selection == "fixed" and generation.rules.fixed_order_means_pacf:
            problems.warn(FILE, "", field, 'in the v0.5 format, "fixed" is only an old name for "pacf".', fix)
        else:
            message = f'choosing the autoregressive order by "{section.order_selection}" is not supported.'
            problems.error(FILE, "", field, message, fix)
    years = _year_range(section.history_years, "estimation.history_years", problems) if section.history_years else None
    return model.Estimation(
        max_order=section.max_order,
        annual_component=section.order_selection == "pacf_annual",
        min_observations_per_season=section.min_observations_per_season,
        max_coefficient_magnitude=section.max_coefficient_magnitude,
        history_years=years,
    )


def _year_range(years: schema.YearRange, field: str, problems: Problems) -> tuple[int, int]:
    if years.first > years.last:
        problems.error(FILE, "", field, f"the range runs backwards, from {years.first} to {years.last}.", "Swap them.")
    return min(years.first, years.last), max(years.first, years.last)


def _sampling(source: schema.ScenarioSource | None, seed: int, phase: str, problems: Problems) -> model.Sampling:
    source = source or schema.ScenarioSource()
    field, years = f"{phase}.scenario_source.historical_years", source.historical_years
    if isinstance(years, schema.YearRange):
        first, last = _year_range(years, field, problems)
        years = tuple(range(first, last + 1))
    if years and len(set(years)) < len(years):
        problems.error(FILE, "", field, "a year is listed more than once.", "List each year once.")
    inflow, load, sources = (
        entry.scheme if entry else "in_sample" for entry in (source.inflow, source.load, source.ncs)
    )
    return model.Sampling(_seed(source.seed, seed), inflow, load, sources, tuple(sorted(years)) if years else None)


def _training(
    config: schema.ConfigFile, sampling: model.Sampling, files: CaseFiles, problems: Problems
) -> model.TrainingSettings:
    training, selection = config.training, config.training.selection
    enumerated = isinstance(selection, schema.EnumeratedPasses)
    _check_rules(training, problems)
    passes = selection.forward_passes if isinstance(selection, schema.SampledPasses) else training.forward_passes
    policy_path = (files.root / (config.policy.path or _DEFAULT_POLICY_PATH)).absolute()
    starts_warm = config.policy.mode == "warm_start" and training.enabled
    if config.policy.mode and not starts_warm:
        problems.unused_settings.append("policy.mode")
    if config.policy.path and training.enabled and not starts_warm:
        problems.unused_settings.append("policy.path")
    return model.TrainingSettings(
        forward_passes=passes or 1,
        stopping_rules=tuple(map(_stopping_rule, training.stopping_rules)),
        stop_when_all=training.stopping_mode == "all",
        enumerated=enumerated,
        enabled=training.enabled,
        sampling=sampling,
        boundary=read_boundary(config.policy.boundary, files, problems),
        policy=policy_path if config.policy.path and not training.enabled else None,
        warm_start=policy_path if starts_warm else None,
    )


def _check_rules(training: schema.Training, problems: Problems) -> None:
    field = "training.stopping_rules"
    if not any(rule.type == "iteration_limit" for rule in training.stopping_rules):
        fix = 'Add one, such as {"type": "iteration_limit", "limit": 100}.'
        problems.error(FILE, "", field, "there is no iteration limit, so training might never stop.", fix)
    for rule in training.stopping_rules:
        if rule.type == "gap" and rule.tolerance is None and rule.relative_tolerance is None:
            problems.error(FILE, "", field, "the gap rule has no tolerance.", "Give tolerance or relative_tolerance.")
        if rule.type == "gap" and (training.forward_passes or isinstance(training.selection, schema.SampledPasses)):
            message = "the gap rule needs an exact upper bound, which sampled forward passes do not give."
            problems.error(FILE, "", field, message, 'Use bound_stalling, or the selection method "enumerated".')


def _stopping_rule(rule: schema.Rule) -> model.StoppingRule:
    match rule:
        case schema.IterationLimitRule():
            return model.IterationLimit(rule.limit)
        case schema.TimeLimitRule():
            return model.TimeLimit(rule.seconds)
        case schema.BoundStallingRule():
            return model.BoundStalling(rule.iterations, rule.tolerance)
        case schema.GapRule():
            return model.Gap(rule.tolerance, rule.relative_tolerance)
    return model.SimulationStalling(
        rule.replications, rule.period, rule.bound_window, rule.distance_tol, rule.bound_tol
    )


def _simulation(config: schema.ConfigFile, sampling: model.Sampling, problems: Problems) -> model.SimulationSettings:
    simulation, selection = config.simulation, config.simulation.selection
    if simulation.scenario_source:
        sampling = _sampling(simulation.scenario_source, sampling.seed, "simulation", problems)
    elif simulation.sampling_scheme:
        sampling = replace(sampling, inflow=simulation.sampling_scheme.type)
    trained_on = _openings_source(config.training.scenario_source) or "generated"
    if _openings_source(simulation.scenario_source) not in (None, trained_on):
        message = "the simulation cannot have other openings than training."
        problems.error(FILE, "", "simulation.scenario_source.openings", message, "Set them under training only.")
    count = selection.num_scenarios if isinstance(selection, schema.SampledScenarios) else simulation.num_scenarios
    return model.SimulationSettings(
        enabled=simulation.enabled and count > 0,
        scenarios=count,
        selection=selection.method if selection else "sampled",
        sampling=sampling,
        production_model=simulation.production_model,
        stepped_rules=simulation.stepped_rules,
        years=simulation.years,
    )
