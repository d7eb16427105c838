"""Result columns that follow from the LP's outputs: energies, stored energy, totals of cost."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Case, Stage
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR

Columns = dict[str, NDArray[Any]]

_DEACTIVATED, _OPERATING, _SATURATED = 0, 2, 3  # the peer's codes
_TOLERANCE = 1e-7

_ENERGIES = {
    "buses": ("load", "deficit", "excess"),
    "hydros": ("generation",),
    "hydro_bus_generation": ("generation",),
    "thermals": ("generation",),
    "exchanges": ("net_flow", "losses"),
    "non_controllables": ("generation", "curtailment"),
    "batteries": ("charge", "discharge"),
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
    hours, pumps = stage.time.block_hours, tables["pumping_stations"]
    derived: dict[str, Columns] = {
        table: {f"{name}_mwh": tables[table][f"{name}_mw"] * hours for name in names}
        for table, names in _ENERGIES.items()
    }
    derived["hydros"] |= _hydro_energy(case, position, tables["hydros"])
    derived["thermals"]["is_anticipated"] = stage.commitments.anticipated[:, None]
    derived["contracts"] = {
        "energy_mwh": tables["contracts"]["power_mw"] * hours,
        "price_per_mwh": stage.contracts.price_per_mwh,
    }
    derived["pumping_stations"] = {
        "pumped_volume_hm3": pumps["pumped_flow_m3s"] * hours * HM3_PER_M3S_HOUR,
        "energy_consumption_mwh": pumps["power_consumption_mw"] * hours,
        "pumping_cost": np.zeros(1),  # a pump pays only through its bus's price
    }
    for table, (output, limit) in _outputs_and_limits(stage, tables).items():
        saturated = output >= limit * (1 - _TOLERANCE)
        derived[table]["operative_state_code"] = np.select(
            [limit <= 0, saturated], [_DEACTIVATED, _SATURATED], _OPERATING
        )
    final, hydros = tables["hydros"]["storage_final_hm3"], stage.hydros
    at_minimum = final <= hydros.min_storage_hm3[:, None] + _TOLERANCE * hydros.max_storage_hm3[:, None]
    at_maximum = final >= hydros.max_storage_hm3[:, None] * (1 - _TOLERANCE)
    derived["hydros"]["storage_binding_code"] = at_minimum + 2 * at_maximum
    return derived


def _outputs_and_limits(stage: Stage, tables: Mapping[str, Columns]) -> dict[str, tuple[Floats, Floats]]:
    net_flow, lines, groups = tables["exchanges"]["net_flow_mw"], stage.lines, stage.hydros.groups
    line_limit = np.select(
        [net_flow > 0, net_flow < 0], [lines.direct_mw, lines.reverse_mw], lines.direct_mw + lines.reverse_mw
    )
    limits = []
    for name in ("max_turbined_m3s", "max_generation_mw"):
        of_groups = np.zeros(stage.hydros.max_turbined_m3s.shape)
        np.add.at(of_groups, groups.hydro, getattr(groups, name))
        limits.append(np.minimum(of_groups, getattr(stage.hydros, name)))
    flow, generation = tables["hydros"]["turbined_m3s"], tables["hydros"]["generation_mw"]
    flow_is_full = flow >= limits[0] * (1 - _TOLERANCE)
    return {
        "hydros": (np.where(flow_is_full, flow, generation), np.where(flow_is_full, *limits)),
        "thermals": (tables["thermals"]["generation_mw"], stage.thermals.max_mw),
        "exchanges": (np.abs(net_flow), line_limit),
        "non_controllables": (tables["non_controllables"]["generation_mw"], stage.sources.scale_mw),
        "contracts": (tables["contracts"]["power_mw"], stage.contracts.max_mw),
        "pumping_stations": (tables["pumping_stations"]["pumped_flow_m3s"], stage.pumps.max_m3s),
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
