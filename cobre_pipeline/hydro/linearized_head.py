"""The linearized-head model, g = ρ·q·(k₀ + kᵥ·v̄), which only a simulation may use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.hydro.plant import Plant
from cobre_pipeline.case.hydro.production.common import HYDROS, MODELS
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.case.settings.model import SimulationModel
from cobre_pipeline.hydro.stage_production import model_in_stage

_FIX = (
    f'In {MODELS}, set "model" (or "default_model") to "constant_productivity" or "fpha", and put "linearized_head" '
    f'in "simulation_model" (or "default_simulation_model") beside it. A plant with no entry there takes its model '
    f"from {HYDROS}."
)


@dataclass(frozen=True)
class LinearizedHead:
    """Productivity as a line in mean storage, by plant. Where the model does not apply the line is level."""

    intercept_mw_per_m3s: Floats  # ρ·k₀
    slope_mw_per_m3s_per_hm3: Floats  # ρ·kᵥ


def linearized_head(plants: Sequence[Plant], stage_position: int, model: SimulationModel = "case") -> LinearizedHead:
    """For a simulation under `model`."""
    applies = np.array([model_in_stage(plant, stage_position, model, True) == "linearized_head" for plant in plants])
    regimes = [plant.regime(stage_position) for plant in plants]
    productivity = np.array([regime.productivity_mw_per_m3s for regime in regimes])
    reference = np.array([regime.reference_volume_hm3 for regime in regimes])
    slope = productivity * applies * [_head_share_per_hm3(plant, stage_position) for plant in plants]
    return LinearizedHead(productivity - slope * reference, slope)


def refuse_linearized_head(case: Case) -> None:
    """Raise `CaseError` if any plant is to be trained with it."""
    problems = []
    for position, plant in enumerate(case.plants):
        stages = [
            stage_id for stage, stage_id in enumerate(plant.stage_ids) if plant.trains_with_linearized_head(stage)
        ]
        if stages:
            message = (
                f"stage {stages[0]} asks for linearized_head, which is for simulation only: its productivity follows "
                "storage, so cuts made with it would not be valid."
            )
            problems.append(Problem(MODELS, case.system.hydros.label(position), "model", message, _FIX))
    if problems:
        raise CaseError(problems)


def _head_share_per_hm3(plant: Plant, stage_position: int) -> float:
    """kᵥ: the slope of the forebay over the net head, both at the reference volume."""
    regime = plant.regime(stage_position)
    if plant.forebay is None:
        return 0.0
    level, slope = plant.forebay.with_slope(regime.reference_volume_hm3)
    if regime.tailrace is None:  # the head that the productivity implies
        per_metre = plant.turbines.gravity_mw_per_m3s_per_m * plant.turbines.efficiency[0]
        head = regime.productivity_mw_per_m3s / per_metre if len(plant.turbines.efficiency) == 1 else 0.0
    else:
        flow = plant.max_turbined_m3s
        gross_head = level - regime.tailrace(plant.tailrace_flow.own_factor * flow)
        head = float(plant.turbines.power(gross_head, flow).net_head_m)
    return float(slope) / head if head > 0 else 0.0
