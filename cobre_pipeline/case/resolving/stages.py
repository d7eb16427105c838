"""Put the equipment of each stage together, with the state that the first stage starts from."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cobre_pipeline.case.case import EQUIPMENT, Stage
from cobre_pipeline.case.conditions.initial_state import initial_storage
from cobre_pipeline.case.conditions.reader import Conditions
from cobre_pipeline.case.conditions.state import STORAGE, StateKey
from cobre_pipeline.case.constraints.stepped_rules import read_stepped_rules, stepped_thermals, storage_steps
from cobre_pipeline.case.equipment.base import ReadEarlier
from cobre_pipeline.case.equipment.buses import Buses
from cobre_pipeline.case.equipment.commitments import Anticipation
from cobre_pipeline.case.equipment.contracts import Contracts
from cobre_pipeline.case.equipment.thermals import Thermals
from cobre_pipeline.case.hydro.lifecycle import plant_phases
from cobre_pipeline.case.hydro.limits import read_hydros
from cobre_pipeline.case.hydro.penalties import read_hydro_penalties
from cobre_pipeline.case.hydro.plant import Plant
from cobre_pipeline.case.hydro.transit import initial_transit, read_transit
from cobre_pipeline.case.resolving.resolver import Resolver
from cobre_pipeline.case.settings.model import Settings
from cobre_pipeline.case.time.reader import Timeline
from cobre_pipeline.case.uncertainty.model import UncertaintyInputs


def read_stages(
    case: Resolver,
    timeline: Timeline,
    conditions: Conditions,
    settings: Settings,
    plants: Sequence[Plant],
    uncertainty: UncertaintyInputs,
    config_slack_cost: float | None,
) -> tuple[list[Stage], dict[StateKey, float]]:
    """The stages, still without their generic constraints, and the initial state."""
    phases, rules = plant_phases(case), read_stepped_rules(case)
    earlier = ReadEarlier(phases.absent, stepped_thermals(case, rules), uncertainty.sources_with_statistics)
    parts: dict[str, Sequence[Any]] = {name: equipment.read(case, earlier) for name, equipment in EQUIPMENT.items()}
    anticipation = Anticipation(case, timeline, conditions, parts["thermals"])
    transit = read_transit(case, conditions, has_boundary=settings.training.boundary is not None)
    dearest_per_mwh = _dearest_per_mwh(parts["buses"], parts["thermals"], parts["contracts"])
    penalties = read_hydro_penalties(case, phases, plants, config_slack_cost, dearest_per_mwh)
    steps, initial_hm3 = storage_steps(case, rules, phases), initial_storage(case, conditions, phases)
    negative_inflows = settings.scenarios.negative_inflows
    parts["hydros"] = read_hydros(case, phases, initial_hm3, penalties, transit, steps, negative_inflows)
    parts["commitments"] = anticipation.by_stage()
    parts |= {"time": timeline.calendar.stages, "discount": timeline.discounts, "risk": timeline.risks}
    stages = [Stage(**{name: by_stage[stage] for name, by_stage in parts.items()}) for stage, _ in case.spans]

    initial_state = {
        **{StateKey(STORAGE, id_): hm3 for id_, hm3 in zip(case.system.hydros.ids, initial_hm3.tolist(), strict=True)},
        **initial_transit(case, conditions, transit),
        **anticipation.initial_state(),
    }
    for equipment in EQUIPMENT.values():
        initial_state |= equipment.initial_state(case)
    return stages, initial_state


def _dearest_per_mwh(buses: Sequence[Buses], thermals: Sequence[Thermals], contracts: Sequence[Contracts]) -> float:
    prices = (
        *(stage.deficit_cost_per_mwh for stage in buses),
        *(stage.excess_cost_per_mwh for stage in buses),
        *(stage.segment_cost_per_mwh for stage in thermals),
        *(stage.price_per_mwh for stage in contracts),
    )
    return max(float(np.abs(price).max(initial=0.0)) for price in prices)
