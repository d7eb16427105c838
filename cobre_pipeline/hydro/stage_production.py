"""What the stage LP needs to know about the physics of the plants."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.hydro.plant import Plant, ProductionModel
from cobre_pipeline.case.settings.model import SimulationModel
from cobre_pipeline.hydro.geometry import PlantGeometry
from cobre_pipeline.hydro.lateral import LateralFlows, lateral_flows
from cobre_pipeline.hydro.planes import NO_PLANES, PlantPlanes


@dataclass(frozen=True)
class StageProduction:
    """Production and evaporation of all plants in one stage."""

    uses_planes: Bools  # [hydro]
    productivity_mw_per_m3s: Floats  # [hydro]; used where `uses_planes` is false
    plane_hydro: Ints  # [plane], ascending positions
    planes: Floats  # [plane, 4]: γ₀ (κ applied), γᵥ, γ_q, γₛ
    evaporation_m3s: Floats  # [hydro]: the line's intercept
    evaporation_m3s_per_hm3: Floats  # [hydro]: its slope in mean storage
    lateral: LateralFlows = field(default_factory=LateralFlows)


def stage_production(
    plants: Sequence[Plant],
    geometries: Sequence[PlantGeometry],
    planes: Sequence[PlantPlanes],
    stage_position: int,
    model: SimulationModel = "case",
    simulating: bool = False,
) -> StageProduction:
    """`model` is read as in `model_in_stage`; "fpha" needs the planes of `with_planes_everywhere`.

    A plant under linearized_head gets its productivity at the reference volume; see `linearized_head`.
    """
    uses_planes = [
        plant.has_turbines and model_in_stage(plant, stage_position, model, simulating) == "fpha" for plant in plants
    ]
    rows = [_planes_of(each, stage_position) for each, used in zip(planes, uses_planes, strict=True) if used]
    productivity = [plant.regime(stage_position).productivity_mw_per_m3s for plant in plants]
    # A plant that asks for planes and has no turbines generates nothing.
    idle = [plant.regime(stage_position).model == "fpha" and not plant.has_turbines for plant in plants]
    return StageProduction(
        np.array(uses_planes, dtype=bool),
        np.where(idle, 0.0, productivity),
        np.repeat(np.flatnonzero(uses_planes), [len(each) for each in rows]),
        np.vstack([np.zeros((0, 4)), *rows]),
        np.array([geometry.evaporation_m3s[stage_position] for geometry in geometries]),
        np.array([geometry.evaporation_m3s_per_hm3[stage_position] for geometry in geometries]),
        lateral_flows(plants),
    )


def model_in_stage(
    plant: Plant, stage_position: int, model: SimulationModel = "case", simulating: bool = False
) -> ProductionModel:
    """The model that a plant runs under when a study asks for `model`.

    "case" is the case's training model or, when `simulating`, its simulation model; "exact" starts from the training
    model. A plant that lacks the data for the model asked for keeps its training model.
    """
    regime = plant.regime(stage_position)
    match model:
        case "case" if simulating:
            return regime.simulation_model
        case "constant_productivity":
            return model
        case "linearized_head" if plant.forebay is not None:
            return model
        case "fpha" if regime.given_planes or plant.has_exact_function(stage_position):
            return model
    return regime.model


def _planes_of(planes: PlantPlanes, stage_position: int) -> Floats:
    if planes.stage_set[stage_position] == NO_PLANES:
        stage_id = planes.stage_ids[stage_position]
        raise ValueError(
            f"hydro {planes.hydro_id} has no planes in stage {stage_id}: fit with_planes_everywhere(plant)"
        )
    return planes.in_stage(stage_position)
