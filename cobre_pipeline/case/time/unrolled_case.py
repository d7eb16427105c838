"""A cyclic case with its stages laid out as the simulation walks them, for the tables that results are joined to."""

from dataclasses import replace

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.hydro.plant import EnergyFactors, Plant
from cobre_pipeline.case.time.unrolling import simulated_stages


def unrolled_case(case: Case) -> Case:
    """It cannot be trained: its graph and its uncertainty still describe one pass through the stages."""
    walked = simulated_stages(case.calendar, case.settings.simulation.years)
    if len(walked) <= len(case.stages):
        return case
    positions, times = [stage.position for stage in walked], tuple(stage.time for stage in walked)

    def repeated(plant: Plant) -> Plant:
        evaporation, reference = plant.evaporation_m3s_per_km2, plant.evaporation_reference_hm3
        return replace(
            plant,
            stage_ids=tuple(time.id for time in times),
            stage_regime=tuple(plant.stage_regime[at] for at in positions),
            evaporation_m3s_per_km2=evaporation and tuple(evaporation[at] for at in positions),
            evaporation_reference_hm3=reference and tuple(reference[at] for at in positions),
        )

    return replace(
        case,
        calendar=replace(case.calendar, stages=times),
        stages=tuple(replace(case.stages[position], time=time) for position, time in walked),
        plants=tuple(map(repeated, case.plants)),
        energy=EnergyFactors(**{name: by_stage[positions] for name, by_stage in vars(case.energy).items()}),
    )
