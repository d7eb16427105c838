"""The LP of one stage: training, simulation, the extensive form and the dispatch all start here."""

import numpy as np

from cobre_pipeline.case.case import Stage
from cobre_pipeline.case.system import System
from cobre_pipeline.hydro.stage_production import StageProduction
from cobre_pipeline.lp.build.builder import StageBuilder, entities
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.equipment.batteries import add_batteries
from cobre_pipeline.lp.equipment.buses import close_buses
from cobre_pipeline.lp.equipment.contracts import add_contracts
from cobre_pipeline.lp.equipment.generic import add_generic_rows
from cobre_pipeline.lp.equipment.lines import add_lines
from cobre_pipeline.lp.equipment.pumps import add_pumps
from cobre_pipeline.lp.equipment.reservoirs import add_hydros, close_reservoirs, water_receivers
from cobre_pipeline.lp.equipment.sources import add_sources
from cobre_pipeline.lp.equipment.steps import with_steps
from cobre_pipeline.lp.equipment.thermals import add_thermals
from cobre_pipeline.lp.equipment.turbines import Cells


def build_stage(stage: Stage, system: System, production: StageProduction) -> StageTemplate:
    """Only the ids of `system` are used, not its names."""
    hydros = with_steps(stage.hydros)
    lp = StageBuilder(stage.time, system, water_receivers(hydros))
    inflow = lp.pinned("inflow_m3s", entities(system.hydros), unit="m³/s")
    shortfall = lp.pinned("negative_inflow_m3s", entities(system.hydros), unit="m³/s")
    load = lp.pinned("load_mw", entities(system.buses), unit="MW")
    availability = lp.pinned("availability", entities(system.sources))

    storage = add_hydros(lp, hydros, production, inflow, shortfall)
    add_thermals(lp, stage.thermals, stage.commitments)
    add_lines(lp, stage.lines)
    add_sources(lp, stage.sources, availability)
    add_contracts(lp, stage.contracts)
    add_pumps(lp, stage.pumps, hydros.absent)
    add_batteries(lp, stage.batteries)
    close_reservoirs(lp, storage)
    power_rows = close_buses(lp, stage.buses, load)
    add_generic_rows(lp, stage.generic_rows, Cells.of(hydros.groups))

    program, column_labels, row_labels, outputs = lp.finish()
    return StageTemplate(
        stage_id=stage.time.id,
        discount=stage.discount,
        program=program,
        column_labels=column_labels,
        row_labels=row_labels,
        incoming=np.array(list(lp.incoming.values()), dtype=np.int64),
        incoming_keys=tuple(lp.incoming),
        outgoing=np.array(list(lp.outgoing.values()), dtype=np.int64),
        outgoing_keys=tuple(lp.outgoing),
        value_columns=np.concatenate([value.column for value in (inflow, shortfall, load, availability)]),
        load_values=2 * len(system.hydros) + np.arange(len(system.buses)),
        load_rules=tuple(lp.load_rules),
        power_rows=power_rows,
        outputs=outputs,
    )
