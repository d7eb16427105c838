"""What a run may set in place of the case."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.files.documents.validation import validate
from cobre_pipeline.case.problems import Problems
from cobre_pipeline.case.settings.model import (
    FitMethod,
    IterationLimit,
    SimulationModel,
    SimulationSettings,
    TrainingSettings,
)

Settings = TypeVar("Settings")

_Count = Annotated[int, Field(ge=0, lt=2**31)]
_Positive = Annotated[int, Field(ge=1, lt=2**31)]


class Options(Document):
    """None leaves the case's own setting."""

    iterations: _Positive | None = None
    forward_passes: _Positive | None = None
    simulations: _Count | None = None
    seed: Annotated[int, Field(ge=0)] | None = None
    workers: Annotated[int, Field(ge=1, le=4096)] | None = None
    cluster: Annotated[str, Field(min_length=1)] | None = None
    fit_method: FitMethod | None = None
    simulation_model: SimulationModel | None = None
    stepped_rules: bool | None = None
    refit_from: Path | None = None
    history: _Count | None = None  # None keeps the number last given for the output directory


def options_of(**given: Any) -> Options:
    """Raises `CaseError` for an unknown option or a bad value."""
    problems = Problems()
    options = validate(
        {name: value for name, value in given.items() if value is not None}, Options, problems, "options"
    )
    problems.raise_errors()
    assert options is not None
    return options


def apply_options(case: Case, options: Options) -> Case:
    settings = _with(
        case.settings,
        scenarios=_with(case.settings.scenarios, tree_seed=options.seed),
        training=_training(case.settings.training, options),
        simulation=_simulation(case.settings.simulation, options),
        fit_method=options.fit_method,
    )
    return replace(case, settings=settings)


def _training(settings: TrainingSettings, options: Options) -> TrainingSettings:
    if options.iterations is not None:
        rules = (IterationLimit(options.iterations),)
        settings = replace(settings, enabled=True, stopping_rules=rules, stop_when_all=False)
    if options.forward_passes is not None:
        settings = replace(settings, forward_passes=options.forward_passes, enumerated=False)
    return replace(settings, sampling=_with(settings.sampling, seed=options.seed))


def _simulation(settings: SimulationSettings, options: Options) -> SimulationSettings:
    if options.simulations is not None:
        count = options.simulations
        settings = replace(settings, enabled=count > 0, scenarios=count, selection="sampled")
    return _with(
        settings,
        sampling=_with(settings.sampling, seed=options.seed),
        production_model=options.simulation_model,
        stepped_rules=options.stepped_rules,
    )


def _with(settings: Settings, **changes: object) -> Settings:
    given = {name: value for name, value in changes.items() if value is not None}
    return replace(settings, **given)  # type: ignore[type-var]
