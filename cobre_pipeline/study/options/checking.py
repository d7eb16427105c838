"""Checking options, and setting them in place of the case's own settings."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, create_model

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.changes.apply import apply_changes
from cobre_pipeline.case.changes.schema import Change
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.files.documents.validation import validate
from cobre_pipeline.case.problems import Problems
from cobre_pipeline.case.settings.model import IterationLimit, SimulationSettings, TrainingSettings
from cobre_pipeline.study.options.declared import LAST, OPTIONS, Option
from cobre_pipeline.study.options.declared import Options as Options

Settings = TypeVar("Settings")


def options_of(**given: Any) -> Options:
    """Raises `CaseError` for an unknown option or a bad value. Paths are relative to the current directory."""
    problems = Problems()
    options = read_options(given, Path(), problems, "options")
    problems.raise_errors()
    return options


def with_options(options: Options, **given: Any) -> Options:
    """`options`, with those of `given` that are not None in their place.

    Changes follow those of `options`, or every variant would become the same study.
    """
    chosen = options_of(**given)
    if options.changes:
        chosen = replace(chosen, changes=options.changes + (chosen.changes or ()))
    return overlaid(options, chosen)


def overlaid(options: Options, chosen: Options) -> Options:
    """What `chosen` sets replaces the same option, and those that it contradicts."""
    if chosen.policy:
        options = replace(options, iterations=None, warm_start=None)
    elif chosen.iterations or chosen.warm_start:
        options = replace(options, policy=None)
    return _with(options, **vars(chosen))


def read_options(given: dict[str, Any], folder: Path, problems: Problems, file: str, entity: str = "") -> Options:
    """Paths are relative to `folder`. What is wrong goes to `problems`."""
    checked = validate(
        {name: value for name, value in given.items() if value is not None}, _schema(), problems, file, entity
    )
    values = dict(checked or {})
    for name, value in values.items():
        if isinstance(value, Path) and (name, str(given[name])) != ("warm_start", str(LAST)):
            values[name] = resolved_path(folder, value, problems, file, entity, name)
    for name in ("iterations", "warm_start"):
        if values.get("policy") and values.get(name):
            message = "a given policy is simulated without training, so this would have no effect."
            problems.error(file, entity, name, message, f"Leave out {name} or policy.")
    return Options(**values)


def resolved_path(folder: Path, path: str | Path, problems: Problems, file: str, entity: str, field: str) -> Path:
    try:
        return (folder / Path(path).expanduser()).resolve()
    except (OSError, ValueError, RuntimeError):
        problems.error(file, entity, field, f"{str(path)!r} is not a usable path.", "Give a relative or a full path.")
        return folder


@cache
def _schema() -> type[Document]:
    parts: dict[str, Any] = {name: (_annotation(option) | None, None) for name, option in OPTIONS.items()}
    return create_model("Options", __base__=Document, **parts)


def _annotation(option: Option) -> Any:
    if option.choices:
        return Literal[option.choices]
    return {
        "integer": Annotated[int, Field(ge=option.minimum, le=option.maximum)],
        "switch": bool,
        "text": Annotated[str, Field(min_length=1, max_length=option.maximum)],
        "path": Path,
        "changes": tuple[Change, ...],
    }[option.kind]


def apply_options(case: Case, options: Options) -> Case:
    settings = _with(
        case.settings,
        scenarios=_with(case.settings.scenarios, tree_seed=options.seed, inflow_model=options.inflow_model),
        training=_training(case.settings.training, options),
        simulation=_simulation(case.settings.simulation, options),
        fit_method=options.fit_method,
    )
    return apply_changes(replace(case, settings=settings), options.changes or ())


def _training(settings: TrainingSettings, options: Options) -> TrainingSettings:
    if options.iterations is not None:
        rules = (IterationLimit(options.iterations),)
        settings = replace(settings, enabled=True, stopping_rules=rules, stop_when_all=False)
    if options.policy or options.warm_start:
        settings = replace(settings, enabled=options.policy is None)
    if options.forward_passes is not None:
        settings = replace(settings, forward_passes=options.forward_passes, enumerated=False)
    return _with(settings, sampling=_with(settings.sampling, seed=options.seed), accelerate=options.accelerate)


def _simulation(settings: SimulationSettings, options: Options) -> SimulationSettings:
    if options.policy and settings.scenarios:
        settings = replace(settings, enabled=True)
    if options.simulations is not None:
        count = options.simulations
        settings = replace(settings, enabled=count > 0, scenarios=count, selection="sampled")
    return _with(
        settings,
        sampling=_with(settings.sampling, seed=options.seed),
        production_model=options.simulation_model,
        stepped_rules=options.stepped_rules,
        years=options.simulation_years and float(options.simulation_years),
    )


def _with(settings: Settings, **changes: object) -> Settings:
    given = {name: value for name, value in changes.items() if value is not None}
    return replace(settings, **given)  # type: ignore[type-var]
