"""The LP of one stage: training, simulation, the extensive form and the dispatch all start here."""

import numpy as np

from cobre_pipeline.case.case import Stage
from cobre_pipeline.case.system import System
from cobre_pipeline.hydro.stage_production import StageProduction
from cobre_pipeline.lp.build.builder import StageBuilder
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.equipment.buses import close_buses
from cobre_pipeline.lp.equipment.generic import add_generic_rows
from cobre_pipeline.lp.equipment.kinds import FORMULATIONS
from cobre_pipeline.lp.equipment.reservoirs import add_hydros, close_reservoirs, water_receivers
from cobre_pipeline.lp.equipment.steps import with_steps
from cobre_pipeline.lp.equipment.turbines import Cells


def build_stage(stage: Stage, system: System, production: StageProduction) -> StageTemplate:
    """Only the ids of `system` are used, not its names."""
    hydros = with_steps(stage.hydros)
    lp = StageBuilder(stage.time, system, water_receivers(hydros))
    storage = add_hydros(lp, hydros, production, lp.inflow, lp.negative_inflow)
    for formulation in FORMULATIONS.values():
        formulation.add(lp, stage)
    close_reservoirs(lp, storage)
    power_rows = close_buses(lp, stage.buses, lp.load)
    add_generic_rows(lp, stage.generic_rows, Cells.of(hydros.groups))

    values = lp.inflow, lp.negative_inflow, lp.load, lp.availability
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
        value_columns=np.concatenate([value.column for value in values]),
        load_values=2 * len(system.hydros) + np.arange(len(system.buses)),
        load_rules=tuple(lp.load_rules),
        power_rows=power_rows,
        outputs=outputs,
    )
