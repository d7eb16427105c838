"""Generic constraints of one stage, resolved to rows of numbers."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from cobre_pipeline.case.constraints.load_formula import LoadFormula

Quantity = Literal[
    "hydro_storage_initial",
    "hydro_storage_final",
    "hydro_evaporation",
    "hydro_withdrawal",
    "hydro_inflow",
    "hydro_turbined",
    "hydro_spillage",
    "hydro_diversion",
    "hydro_generation",
    "thermal_generation",
    "anticipated_decision",
    "line_direct",
    "line_reverse",
    "bus_deficit",
    "bus_excess",
    "source_generation",
    "source_curtailment",
    "pumping_flow",
    "contract_power",
]


class Term(NamedTuple):
    """Coefficient × quantity. Outflow, net exchange, volumes and the like are already sums of these."""

    coefficient: float
    quantity: Quantity
    entity: int  # position
    block: int | None  # position; None for the stage as a whole (storage, evaporation, withdrawal, decisions)
    bus: int | None = None  # position; narrows turbined flow or generation to a plant's groups on one bus


@dataclass(frozen=True)
class GenericRow:
    """lower ≤ Σ terms + `load_term` ≤ upper, wherever `active_when` holds."""

    constraint: int  # position
    block: int | None  # position; None for one row that spans the stage
    terms: tuple[Term, ...]
    lower: float
    upper: float
    cost_per_unit: float  # of violation, hours included; inf for a hard row
    load_term: LoadFormula | None = None
    active_when: LoadFormula | None = None
