"""The tables of Novomodelo 0.23's simulation: their columns in its order, and ours where the meaning differs."""

from typing import NamedTuple


class Layout(NamedTuple):
    source: str  # our table
    columns: str


_STAGE = "scenario_id stage_id node_id"
_BLOCK = f"{_STAGE} block_id"

# By folder under simulation/.
BY_SCENARIO = {
    "costs": Layout(
        "costs",
        f"""{_BLOCK} total_cost immediate_cost future_cost discount_factor thermal_cost anticipated_thermal_cost
        contract_cost deficit_cost excess_cost storage_violation_cost filling_target_cost hydro_violation_cost
        outflow_violation_below_cost outflow_violation_above_cost turbined_violation_cost generation_violation_cost
        evaporation_violation_cost withdrawal_violation_cost fpha_violation_cost inflow_penalty_cost
        generic_violation_cost spillage_cost turbined_cost curtailment_cost exchange_cost pumping_cost""",
    ),
    "buses": Layout(
        "buses", f"{_BLOCK} bus_id load_mw load_mwh deficit_mw deficit_mwh excess_mw excess_mwh spot_price"
    ),
    "hydros": Layout(
        "hydros",
        f"""{_BLOCK} hydro_id turbined_m3s spillage_m3s outflow_m3s evaporation_m3s diverted_inflow_m3s
        diverted_outflow_m3s incremental_inflow_m3s inflow_m3s storage_initial_hm3 storage_final_hm3 generation_mw
        generation_mwh equivalent_productivity_mw_per_m3s accumulated_productivity_mw_per_m3s
        incremental_inflow_energy_mw stored_energy_initial_mwh stored_energy_final_mwh spillage_cost
        water_value_per_hm3 storage_binding_code operative_state_code turbined_slack_m3s outflow_slack_below_m3s
        outflow_slack_above_m3s generation_slack_mw fpha_violation_mw storage_violation_below_hm3
        filling_target_violation_hm3 evaporation_violation_pos_m3s evaporation_violation_neg_m3s
        inflow_nonnegativity_slack_m3s water_withdrawal_violation_pos_m3s water_withdrawal_violation_neg_m3s
        integrated_equivalent_productivity_mw_per_m3s integrated_accumulated_productivity_mw_per_m3s
        stored_energy_initial_mw stored_energy_final_mw tailrace_flow_m3s tailrace_level_m net_head_m""",
    ),
    "hydro_bus_generation": Layout(
        "hydro_bus_generation", f"{_BLOCK} hydro_id bus_id turbined_m3s generation_mw generation_mwh"
    ),
    "thermals": Layout(
        "thermals",
        f"""{_BLOCK} thermal_id generation_mw generation_mwh generation_cost is_anticipated anticipated_committed_mw
        anticipated_decision_mw operative_state_code""",
    ),
    "exchanges": Layout(
        "exchanges",
        f"""{_BLOCK} line_id direct_flow_mw reverse_flow_mw net_flow_mw net_flow_mwh losses_mw losses_mwh
        exchange_cost operative_state_code""",
    ),
    "non_controllables": Layout(
        "non_controllables",
        f"""{_BLOCK} non_controllable_id generation_mw generation_mwh available_mw curtailment_mw curtailment_mwh
        curtailment_cost operative_state_code""",
    ),
    "contracts": Layout(
        "contracts", f"{_BLOCK} contract_id power_mw energy_mwh price_per_mwh total_cost operative_state_code"
    ),
    "pumping_stations": Layout(
        "pumping_stations",
        f"""{_BLOCK} pumping_station_id pumped_flow_m3s pumped_volume_hm3 power_consumption_mw
        energy_consumption_mwh pumping_cost operative_state_code""",
    ),
    "violations/generic": Layout("generic_violations", f"{_BLOCK} constraint_id slack_value slack_cost"),
    "inflow_lags": Layout("inflow_lags", f"{_STAGE} hydro_id lag_index inflow_m3s"),
    "in_transit": Layout(
        "in_transit",
        f"{_STAGE} hydro_id lag in_transit_volume_hm3 delayed_arrival_hm3 arrival_start_date arrival_end_date",
    ),
    "transit_seed": Layout("transit_seed", "scenario_id hydro_id start_date end_date value_m3s"),
    "anticipated_lanes": Layout(
        "anticipated_lanes",
        f"{_STAGE} thermal_id deposited_decision_mw carried_committed_mw delivery_start_date delivery_end_date",
    ),
}
PATHS = Layout("paths", _STAGE)
SCENARIO_SUMMARY = Layout("scenario_summary", "scenario_id probability discounted_immediate_cost")

# By our table and the column, the SQL that gives the peer's meaning.
MEANINGS = {
    ("hydros", "water_value_per_hm3"): "0 - water_value_per_hm3",  # the change in cost, not the saving
    ("thermals", "anticipated_committed_mw"): "if(is_anticipated, anticipated_committed_mw, NULL)",
    ("thermals", "anticipated_decision_mw"): "if(is_anticipated, anticipated_decision_mw, NULL)",
    ("costs", "spillage_cost"): "spillage_cost + diversion_cost",
    ("scenario_summary", "discounted_immediate_cost"): "total_cost",  # with the value of what is left at the end
    (
        "scenario_summary",
        "probability",
    ): "if((SELECT simulation_selection FROM study) = 'enumerated', probability, NULL)",
}


def sql_type(column: str) -> str:
    if column.endswith("_id") or column in ("lag", "lag_index"):
        return "INTEGER"
    if column.endswith("_code"):
        return "TINYINT"
    if column.endswith("_date"):
        return "DATE"
    return "BOOLEAN" if column.startswith("is_") else "DOUBLE"
