"""Generation that is not linear in flow and storage, as equations over the columns of a stage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.case import Stage
from cobre_pipeline.case.hydro.plant import Plant, TailraceFlow
from cobre_pipeline.hydro.exact import ExactStage
from cobre_pipeline.hydro.lateral import FlowTerms, lateral_flows
from cobre_pipeline.hydro.linearized_head import LinearizedHead
from cobre_pipeline.hydro.stage_production import StageProduction
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.equipment.turbines import Cells
from cobre_pipeline.lp.nonlinear.tangents import Equations

# From a plant's turbined flow, its storage and the rest of its tailrace flow, to its generation and the slope in each.
# All are [plant, point].
Production = Callable[[Floats, Floats, Floats], tuple[Floats, Floats, Floats, Floats]]

_NO_FLOW_M3S = 1e-6
_MISS_COST_OVER_DEFICIT = 4.0


def exact_production(plants: Sequence[Plant], stage_position: int) -> Production:
    exact = ExactStage([replace(plant, tailrace_flow=TailraceFlow()) for plant in plants], stage_position)

    def production(flow: Floats, storage: Floats, other_flow: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        output = exact(storage, flow, other_flow)
        return output.generation_mw, output.mw_per_turbined_m3s, output.mw_per_hm3, output.mw_per_spilled_m3s

    return production


def linearized_production(head: LinearizedHead, plants: Ints) -> Production:
    intercept, slope = head.intercept_mw_per_m3s[plants, None], head.slope_mw_per_m3s_per_hm3[plants, None]

    def production(flow: Floats, storage: Floats, _: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        productivity = np.maximum(intercept + slope * storage, 0.0)
        return productivity * flow, productivity, slope * flow * (productivity > 0), np.zeros_like(flow)

    return production


def without_production_rows(production: StageProduction, curved: Bools) -> StageProduction:
    """Leave the generation of the `curved` plants as free columns, for equations to tie down."""
    kept = ~curved[production.plane_hydro]
    return replace(
        production,
        uses_planes=production.uses_planes | curved,
        plane_hydro=production.plane_hydro[kept],
        planes=production.planes[kept],
    )


def curved_cells(stage: Stage, curved: Bools) -> tuple[Ints, Ints]:
    """The cells that get equations, and the position of each one's plant."""
    cells = Cells.of(stage.hydros.groups)
    chosen = np.flatnonzero(curved[cells.hydro])
    return chosen, cells.hydro[chosen]


@dataclass(frozen=True)
class Quantities:
    """Rows over the columns of a program, by cell and then point. A point is a block, or a period of a dispatch."""

    generation: sparse.csr_array
    cell_flow: sparse.csr_array
    plant_flow: sparse.csr_array
    storage: sparse.csr_array
    other_tailrace_flow: sparse.csr_array


def stage_quantities(
    template: StageTemplate, plants: Sequence[Plant], cells: Ints, hydros: Ints, final_storage_weight: float
) -> Quantities:
    """Head follows a weighted mean of the storage at the start and at the end."""
    outputs, blocks = template.outputs, template.power_rows.shape[1]

    def by_block(entities: Ints) -> Ints:
        return np.asarray(entities[:, None] * blocks + np.arange(blocks)).ravel()

    def added(terms: FlowTerms, flow: sparse.csr_array, spread: sparse.sparray) -> sparse.csr_array:
        factors = sparse.csr_array((terms.factor, (terms.hydro, terms.source)), shape=(len(plants), len(plants)))
        return sparse.kron(factors, spread, format="csr") @ flow

    turbined, spillage, inflow, initial, final = (
        outputs.rows(f"hydros.{name}")
        for name in (
            "turbined_m3s",
            "spillage_m3s",
            "incremental_inflow_m3s",
            "storage_initial_hm3",
            "storage_final_hm3",
        )
    )
    lateral, same_block = lateral_flows(plants), sparse.eye_array(blocks)
    extra_weight = np.repeat([plant.tailrace_flow.own_factor - 1.0 for plant in plants], blocks)
    other = spillage + sparse.diags_array(extra_weight) @ turbined
    other += added(lateral.spillage, spillage, same_block) + added(lateral.turbined, turbined, same_block)
    other += added(lateral.incremental_inflow, inflow, sparse.csr_array(np.ones((blocks, 1))))
    storage = final * final_storage_weight + initial * (1.0 - final_storage_weight)
    return Quantities(
        outputs.rows("hydro_bus_generation.generation_mw")[by_block(cells)],
        outputs.rows("hydro_bus_generation.turbined_m3s")[by_block(cells)],
        turbined[by_block(hydros)],
        storage[by_block(hydros)],
        other[by_block(hydros)],
    )


def miss_cost(stage: Stage) -> Floats:
    """By block, for one MW: more than it can be worth, so that no LP would rather invent power."""
    prices = np.append(stage.buses.deficit_cost_per_mwh, stage.thermals.segment_cost_per_mwh)
    return np.asarray(_MISS_COST_OVER_DEFICIT * prices[np.isfinite(prices)].max(initial=1.0) * stage.time.block_hours)


def generation_equations(
    quantities: Quantities, production: Production, plants: Sequence[Plant], miss_cost: Floats, load_share: float = 0.75
) -> Equations:
    """A cell generates its flow times its plant's productivity. `plants` has each cell's, and `miss_cost` is by point.

    The first LP takes the productivity at mid storage and `load_share` of the greatest flow.
    """
    shape = (len(plants), len(miss_cost))

    def function(arguments: Floats) -> tuple[Floats, Floats]:
        cell_flow, flow, storage, other_flow = arguments.reshape(4, *shape)
        flow = np.maximum(flow, _NO_FLOW_M3S)
        generation, by_flow, by_storage, by_other = production(flow, storage, other_flow)
        productivity, share = generation / flow, cell_flow / flow
        slopes = np.array([productivity, share * (by_flow - productivity), share * by_storage, share * by_other])
        return (productivity * cell_flow).ravel(), slopes.reshape(4, -1)

    typical = np.zeros((4, *shape))
    typical[1] = [[plant.max_turbined_m3s * load_share] for plant in plants]
    typical[2] = [[(plant.min_storage_hm3 + plant.max_storage_hm3) / 2] for plant in plants]
    arguments = quantities.cell_flow, quantities.plant_flow, quantities.storage, quantities.other_tailrace_flow
    # With no flow in the cell, only the first slope is left, and it is the productivity.
    return Equations(quantities.generation, arguments, function, function(typical)[1], np.tile(miss_cost, len(plants)))
