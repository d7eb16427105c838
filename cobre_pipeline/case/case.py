"""The validated case."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.case.constraints.model import GenericRow
from cobre_pipeline.case.equipment.base import Equipment
from cobre_pipeline.case.equipment.batteries import Batteries
from cobre_pipeline.case.equipment.buses import Buses
from cobre_pipeline.case.equipment.commitments import Commitments
from cobre_pipeline.case.equipment.contracts import Contracts
from cobre_pipeline.case.equipment.lines import Lines
from cobre_pipeline.case.equipment.pumps import Pumps
from cobre_pipeline.case.equipment.sources import Sources
from cobre_pipeline.case.equipment.thermals import Thermals
from cobre_pipeline.case.hydro.kind import HYDRO
from cobre_pipeline.case.hydro.model import Hydros
from cobre_pipeline.case.hydro.plant import EnergyFactors, Plant
from cobre_pipeline.case.problems import Problem
from cobre_pipeline.case.resolving.inventory import Kind
from cobre_pipeline.case.settings.model import Risk, Settings
from cobre_pipeline.case.system import System
from cobre_pipeline.case.time.calendar import Calendar, Period, StageTime
from cobre_pipeline.case.uncertainty.model import UncertaintyInputs


@dataclass(frozen=True)
class Stage:
    """All that the LP of one stage is built from, apart from the plants' production functions.

    Its fields are the one list of the kinds of equipment. The LP takes them in this order.
    """

    time: StageTime
    discount: float  # the factor on everything that follows this stage
    risk: Risk  # over the openings of the next stage
    buses: Buses
    hydros: Hydros
    thermals: Thermals
    commitments: Commitments
    lines: Lines
    sources: Sources
    contracts: Contracts
    pumps: Pumps
    batteries: Batteries
    generic_rows: tuple[GenericRow, ...] = ()


EQUIPMENT: Mapping[str, type[Equipment]] = {
    part.name: part.type for part in fields(Stage) if isinstance(part.type, type) and Equipment in part.type.__mro__
}
# Hydro plants are declared like the rest, but case/hydro reads them, together with their physics.
_IN_ORDER: list[Kind[Any]] = [Buses.kind, HYDRO, *(equipment.kind for equipment in EQUIPMENT.values())]
KINDS: Mapping[str, Kind[Any]] = {kind.name: kind for kind in _IN_ORDER}


@dataclass(frozen=True)
class Case:
    name: str
    generation: str  # of the format, for messages only: "v0.1", "v0.5", "v0.18", "v0.23" or "dispatch"
    settings: Settings
    calendar: Calendar
    system: System
    stages: tuple[Stage, ...]
    plants: tuple[Plant, ...]  # the physics of each hydro
    energy: EnergyFactors
    uncertainty: UncertaintyInputs
    initial_state: Mapping[StateKey, float]  # inflow lags are in `uncertainty`
    warnings: tuple[Problem, ...] = ()
    unused_settings: tuple[str, ...] = ()
    post_study_thermal: tuple[Period, ...] = ()  # when commitments are delivered after the study
    post_study_water: tuple[Period, ...] = ()  # when water in transit arrives after the study
