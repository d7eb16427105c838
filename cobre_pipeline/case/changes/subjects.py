"""All that a change can name: whose it is, what it is called in a report, and the edit that it makes."""

from collections.abc import Callable
from typing import NamedTuple

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.changes import hydros, network, risk, thermals
from cobre_pipeline.case.changes.selection import Selection


class Subject(NamedTuple):
    registry: str | None  # its name in `System`; None for the study as a whole
    wording: str
    unit: str  # with the space before it
    edit: Callable[[Case, Selection], Case]


_PRICE, _POWER = " per MWh", " MW"
_both_ways = network.change_limits("lines", "direct_mw", "reverse_mw")

SUBJECTS = {
    "thermal_cost": Subject("thermals", "the cost", _PRICE, thermals.change_cost),
    "thermal_capacity": Subject("thermals", "the capacity", _POWER, thermals.change_capacity),
    "load": Subject("buses", "the load", _POWER, network.change_load),
    "deficit_cost": Subject("buses", "the deficit cost", _PRICE, network.change_deficit_cost),
    "inflow": Subject("hydros", "the inflow", " m³/s", hydros.change_inflow),
    "initial_storage": Subject("hydros", "the initial storage", " hm³", hydros.change_initial_storage),
    "initial_storage_percent": Subject("hydros", "the initial useful storage", "%", hydros.change_initial_storage),
    "line_capacity": Subject("lines", "the capacity", _POWER, _both_ways),
    "line_direct_capacity": Subject(
        "lines", "the direct capacity", _POWER, network.change_limits("lines", "direct_mw")
    ),
    "line_reverse_capacity": Subject(
        "lines", "the reverse capacity", _POWER, network.change_limits("lines", "reverse_mw")
    ),
    "source_availability": Subject("sources", "the availability", "", network.change_availability),
    "risk_measure": Subject(None, "the risk measure", "", risk.set_risk_measure),
    "cvar_lambda": Subject(None, "the weight of CVaR (lambda)", "", risk.change_cvar),
    "cvar_alpha": Subject(None, "the tail of CVaR (alpha)", "", risk.change_cvar),
    # What can be taken out.
    "thermal": Subject("thermals", "", "", thermals.change_capacity),
    "hydro": Subject("hydros", "the turbines", "", hydros.take_out_turbines),
    "line": Subject("lines", "", "", _both_ways),
    "source": Subject("sources", "", "", network.change_limits("sources", "scale_mw")),
    "contract": Subject("contracts", "", "", network.change_limits("contracts", "min_mw", "max_mw")),
    "pump": Subject("pumps", "", "", network.change_limits("pumps", "min_m3s", "max_m3s")),
    "battery": Subject("batteries", "", "", network.change_limits("batteries", "max_charge_mw", "max_discharge_mw")),
}
