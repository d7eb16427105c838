"""Result columns that follow from the LP's outputs: energies, stored energy, totals of cost."""

from collections.abc import Mapping

import numpy as np

from cobre_pipeline.arrays import Columns, Floats
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.hydro.model import Hydros
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR
from cobre_pipeline.lp.equipment.base import AT_LIMIT, operative_state
from cobre_pipeline.lp.equipment.kinds import FORMULATIONS

_ENERGIES = {
    "buses": ("load", "deficit", "excess"),
    "hydros": ("generation",),
    "hydro_bus_generation": ("generation",),
    **{formulation.table: formulation.energies for formulation in FORMULATIONS.values()},
}
_HYDRO_VIOLATIONS = (
    "outflow_violation_below_cost",
    "outflow_violation_above_cost",
    "turbined_violation_cost",
    "generation_violation_cost",
    "evaporation_violation_cost",
    "withdrawal_violation_cost",
    "fpha_violation_cost",
)


def derived_outputs(case: Case, position: int, tables: Mapping[str, Columns]) -> dict[str, Columns]:
    """Arrays are by scenario, entity and block, or broadcast to that."""
    stage = case.stages[position]
    derived: dict[str, Columns] = {
        table: {f"{name}_mwh": tables[table][f"{name}_mw"] * stage.time.block_hours for name in names}
        for table, names in _ENERGIES.items()
    }
    derived["hydros"] |= _hydro_energy(case, position, tables["hydros"]) | _hydro_codes(stage.hydros, tables["hydros"])
    for formulation in FORMULATIONS.values():
        derived[formulation.table] |= formulation.derived(stage, tables[formulation.table])
    return derived


def _hydro_codes(hydros: Hydros, outputs: Columns) -> Columns:
    """A plant is saturated at its largest flow or its largest output, whichever it reaches."""
    limits = []
    for name in ("max_turbined_m3s", "max_generation_mw"):
        of_groups = np.zeros(hydros.max_turbined_m3s.shape)
        np.add.at(of_groups, hydros.groups.hydro, getattr(hydros.groups, name))
        limits.append(np.minimum(of_groups, getattr(hydros, name)))
    flow, generation, final = outputs["turbined_m3s"], outputs["generation_mw"], outputs["storage_final_hm3"]
    flow_is_full = flow >= limits[0] * (1 - AT_LIMIT)
    at_minimum = final <= hydros.min_storage_hm3[:, None] + AT_LIMIT * hydros.max_storage_hm3[:, None]
    at_maximum = final >= hydros.max_storage_hm3[:, None] * (1 - AT_LIMIT)
    return {
        **operative_state(np.where(flow_is_full, flow, generation), np.where(flow_is_full, *limits)),
        "storage_binding_code": at_minimum + 2 * at_maximum,
    }


def _hydro_energy(case: Case, position: int, hydros: Columns) -> Columns:
    """Inflow is valued at the reference head, and storage at the mean head of the useful volume."""
    energy, hours = case.energy, case.stages[position].time.hours
    at_reference = energy.accumulated_mw_per_m3s[position, :, None]
    over_range = energy.integrated_accumulated_mw_per_m3s[position, :, None]
    dead_hm3 = np.array([plant.min_storage_hm3 for plant in case.plants])[:, None]
    columns = {
        "equivalent_productivity_mw_per_m3s": energy.equivalent_mw_per_m3s[position, :, None],
        "accumulated_productivity_mw_per_m3s": at_reference,
        "integrated_equivalent_productivity_mw_per_m3s": energy.integrated_equivalent_mw_per_m3s[position, :, None],
        "integrated_accumulated_productivity_mw_per_m3s": over_range,
        "incremental_inflow_energy_mw": hydros["incremental_inflow_m3s"] * at_reference,
        "water_value_per_mwh": hydros["water_value_per_hm3"]
        * (HM3_PER_M3S_HOUR / np.where(at_reference > 0, at_reference, np.nan)),
    }
    for moment in ("initial", "final"):
        stored_mwh = np.maximum(hydros[f"storage_{moment}_hm3"] - dead_hm3, 0.0) * over_range / HM3_PER_M3S_HOUR
        columns |= {f"stored_energy_{moment}_mwh": stored_mwh, f"stored_energy_{moment}_mw": stored_mwh / hours}
    return columns


def cost_columns(costs: Columns, future_cost: Floats, discount: float) -> Columns:
    """`hydro_violation_cost` is a subtotal; the other parts add up to `immediate_cost`."""
    immediate = np.sum(list(costs.values()), axis=0)
    return {
        "total_cost": immediate + future_cost,
        "immediate_cost": immediate,
        "future_cost": future_cost,
        "discount_factor": np.array(discount),
        **costs,
        "hydro_violation_cost": np.sum([costs[name] for name in _HYDRO_VIOLATIONS], axis=0),
        "pumping_cost": np.array(0.0),
    }
