"""Building the stages of a simulation from those of training."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.conditions.state import STORAGE, StateKey
from cobre_pipeline.case.hydro.plant import Plant
from cobre_pipeline.case.settings.model import SimulationModel
from cobre_pipeline.case.time.graph import ThermalPrices
from cobre_pipeline.hydro.fit.fitting import fit_plant, with_planes_everywhere
from cobre_pipeline.hydro.geometry import PlantGeometry
from cobre_pipeline.hydro.linearized_head import linearized_head
from cobre_pipeline.hydro.planes import NO_PLANES, PlantPlanes
from cobre_pipeline.hydro.stage_production import StageProduction, model_in_stage, stage_production
from cobre_pipeline.lp.build.linking import StageProblem, fixed_outgoing, stage_problem, with_costs
from cobre_pipeline.lp.build.prices import repriced
from cobre_pipeline.lp.build.stage import build_stage
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.equipment.steps import steps_at, with_steps
from cobre_pipeline.lp.nonlinear.tangents import Equations, Tangents, template_with_equations
from cobre_pipeline.simulation.stages import curves
from cobre_pipeline.simulation.stages.model import StageModel, stage_switches

_MEAN_STORAGE = 0.5
_MODELS_KEPT = 8  # of one stage; with storage steps at many plants, most scenarios need one of their own


def simulation_planes(case: Case, planes: Sequence[PlantPlanes]) -> tuple[PlantPlanes, ...]:
    """Add the planes that a simulation under "fpha" needs and training did not."""
    if case.settings.simulation.production_model != "fpha":
        return tuple(planes)
    completed = []
    for plant, fitted in zip(case.plants, planes, strict=True):
        lacking = np.flatnonzero(fitted.stage_set == NO_PLANES).tolist()
        if plant.has_turbines and any(model_in_stage(plant, stage, "fpha") == "fpha" for stage in lacking):
            fitted = fit_plant(with_planes_everywhere(plant), case.settings.fit_method)
        completed.append(fitted)
    return tuple(completed)


@dataclass
class StageModels:
    """The models of one stage: one for each set of storage steps that the plants are found on, and of prices."""

    case: Case
    position: int
    production: StageProduction  # the curved plants have no rows in it
    curved: Bools
    trained: StageProblem
    template: StageTemplate | None  # training's, if the simulation has the same production
    known: Mapping[StateKey, float]  # what comes in and is not state
    constant_values: Floats

    def __post_init__(self) -> None:
        self._models: dict[tuple[tuple[int, ...], ThermalPrices | None], StageModel] = {}

    def at(self, incoming: Floats, prices: ThermalPrices | None = None) -> StageModel:
        hydros, steps = self.case.stages[self.position].hydros, tuple[int, ...]()
        if hydros.steps and self.case.settings.simulation.stepped_rules:
            state = {**self.known, **dict(zip(self.trained.incoming_keys, incoming, strict=True))}
            steps = steps_at(hydros, np.array([state[StateKey(STORAGE, id_)] for id_ in self.case.system.hydros.ids]))
        model = self._models.pop((steps, prices), None) or self._build(steps, prices)
        self._models = {**dict(list(self._models.items())[1 - _MODELS_KEPT :]), (steps, prices): model}
        return model

    def _build(self, steps: tuple[int, ...], prices: ThermalPrices | None) -> StageModel:
        case, trained = self.case, self.trained
        stage, template = case.stages[self.position], self.template
        if steps or template is None:
            limited = replace(stage, hydros=with_steps(stage.hydros, steps or None))
            template = build_stage(limited, case.system, self.production)
        is_trained, template = template is self.template, repriced(template, prices)
        switches = stage_switches(stage, template, case.settings.simulation.stepped_rules)
        if is_trained:
            return StageModel(template, with_costs(trained, template.program.cost), None, switches)
        equations = self._equations(template) if self.curved.any() else None
        whole = template_with_equations(template, equations) if equations else template
        problem = stage_problem(whole, trained.incoming_keys, trained.outgoing_keys, self.known, self.constant_values)
        problem = replace(problem, future_floor=trained.future_floor)
        return StageModel(template, problem, Tangents(problem, equations) if equations else None, switches)

    def _equations(self, template: StageTemplate) -> Equations:
        case, model = self.case, self.case.settings.simulation.production_model
        stage = case.stages[self.position]
        cells, hydros = curves.curved_cells(stage, self.curved)
        plants = [case.plants[hydro] for hydro in hydros]
        if model == "exact":
            production = curves.exact_production(plants, self.position)
        else:
            production = curves.linearized_production(linearized_head(case.plants, self.position, model), hydros)
        quantities = curves.stage_quantities(template, case.plants, cells, hydros, _MEAN_STORAGE)
        return curves.generation_equations(quantities, production, plants, curves.miss_cost(stage))


def stage_models(
    case: Case,
    geometries: Sequence[PlantGeometry],
    planes: Sequence[PlantPlanes],
    templates: Sequence[StageTemplate],
    trained: Sequence[StageProblem],
    constant_values: Sequence[Floats],
) -> tuple[StageModels, ...]:
    model, stages, known = case.settings.simulation.production_model, [], dict(case.initial_state)
    for position, template in enumerate(templates):
        names = [model_in_stage(plant, position, model, simulating=True) for plant in case.plants]
        nonlinear: SimulationModel = "exact" if model == "exact" else "linearized_head"
        curved = np.array([_runs_under(plant, position, model) == nonlinear for plant in case.plants], dtype=np.bool_)
        production = stage_production(case.plants, geometries, planes, position, model, simulating=True)
        same = not curved.any() and names == [model_in_stage(plant, position) for plant in case.plants]
        production = curves.without_production_rows(production, curved)
        parts = production, curved, trained[position], template if same else None, known, constant_values[position]
        stages.append(StageModels(case, position, *parts))
        known = fixed_outgoing(template)
    return tuple(stages)


def plants_under(case: Case) -> int:
    """How many plants have the data for the simulation's production model. The others keep their training model."""
    model, stages = case.settings.simulation.production_model, range(len(case.stages))
    return sum(any(_runs_under(plant, stage, model) == model for stage in stages) for plant in case.plants)


def _runs_under(plant: Plant, position: int, model: SimulationModel) -> SimulationModel | None:
    if not plant.has_turbines:
        return None
    if model == "exact" and plant.has_exact_function(position):
        return model
    return model_in_stage(plant, position, model, simulating=True)
