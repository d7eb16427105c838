"""What workers run for the partitioned steps. Kept apart, so that a worker imports little."""

from cobre_pipeline.case.case import Stage
from cobre_pipeline.case.hydro.plant import Plant
from cobre_pipeline.case.settings.model import FitMethod
from cobre_pipeline.case.system import System
from cobre_pipeline.hydro.fit.fitting import fit_plant
from cobre_pipeline.hydro.fit.operating_points import OperatingPoints
from cobre_pipeline.hydro.planes import PlantPlanes
from cobre_pipeline.hydro.stage_production import StageProduction
from cobre_pipeline.lp.build.stage import build_stage
from cobre_pipeline.lp.build.template import StageTemplate


def fit(method: FitMethod, plant: Plant, points: OperatingPoints | None) -> PlantPlanes:
    return fit_plant(plant, method, points)


def build(system: System, stage: Stage, production: StageProduction) -> StageTemplate:
    return build_stage(stage, system, production)
