"""Non-controllable sources: wind, sun, small hydro."""

from cobre_pipeline.case.case import Stage
from cobre_pipeline.lp.build.builder import StageBuilder, entities
from cobre_pipeline.lp.equipment.base import Formulation, Injection, operative_state


def add_sources(lp: StageBuilder, stage: Stage) -> None:
    """Output is what is available less what is curtailed, and curtailment has a price."""
    sources = stage.sources
    who = entities(lp.system.sources)
    available = lp.availability * sources.scale_mw
    can_curtail = sources.curtailable[:, None] & (sources.scale_mw > 0)
    curtailed = lp.columns("curtailment_mw", who, where=can_curtail, unit="MW")
    generation = available - curtailed
    lp.rows("available output (MW)", who, generation, lower=0.0, where=can_curtail, unit="MW")
    lp.power.give(sources.bus, generation)
    lp.quantities.update(source_generation=generation, source_curtailment=curtailed)
    lp.report(
        "non_controllables",
        generation_mw=generation,
        available_mw=available,
        curtailment_mw=curtailed,
        curtailment_cost=lp.charge("curtailment_cost", curtailed * sources.curtailment_cost_per_mwh * lp.hours),
    )


FORMULATION = Formulation(
    add=add_sources,
    table="non_controllables",
    entity="non_controllable",
    info={"bus_id": "bus"},
    injections=(Injection("generation_mw", "'non-controllable'"),),
    energies=("generation", "curtailment"),
    derived=lambda stage, outputs: operative_state(outputs["generation_mw"], stage.sources.scale_mw),
)
