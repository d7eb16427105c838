"""What each variable name means, in the primitive quantities of the stage LP."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Stage
from cobre_pipeline.case.constraints.expressions.linear import Linear, Variable
from cobre_pipeline.case.constraints.expressions.syntax import Call, ExpressionError
from cobre_pipeline.case.constraints.expressions.values import Grid, Load, Reads, literal
from cobre_pipeline.case.constraints.model import Quantity
from cobre_pipeline.case.files.messages import did_you_mean
from cobre_pipeline.case.problems import Subject
from cobre_pipeline.case.system import Registry, System


class _Meaning(NamedTuple):
    registry: str  # a field of System
    plus: tuple[Quantity, ...] = ()  # empty for data
    minus: tuple[Quantity, ...] = ()
    takes_block: bool = True
    takes_bus: bool = False


_MEANINGS = {
    "hydro_storage": _Meaning("hydros", ("hydro_storage_final",), takes_block=False),
    "hydro_storage_initial": _Meaning("hydros", ("hydro_storage_initial",)),
    "hydro_storage_final": _Meaning("hydros", ("hydro_storage_final",)),
    "hydro_useful_volume_initial": _Meaning("hydros", ("hydro_storage_initial",)),
    "hydro_useful_volume_final": _Meaning("hydros", ("hydro_storage_final",)),
    "hydro_evaporation": _Meaning("hydros", ("hydro_evaporation",)),
    "hydro_withdrawal": _Meaning("hydros", ("hydro_withdrawal",), takes_block=False),
    "hydro_inflow": _Meaning("hydros", ("hydro_inflow",)),
    "hydro_turbined": _Meaning("hydros", ("hydro_turbined",), takes_bus=True),
    "hydro_generation": _Meaning("hydros", ("hydro_generation",), takes_bus=True),
    "hydro_spillage": _Meaning("hydros", ("hydro_spillage",)),
    "hydro_diversion": _Meaning("hydros", ("hydro_diversion",)),
    "hydro_outflow": _Meaning("hydros", ("hydro_turbined", "hydro_spillage")),
    "hydro_outflow_volume": _Meaning("hydros", ("hydro_turbined", "hydro_spillage"), takes_block=False),
    "hydro_diversion_volume": _Meaning("hydros", ("hydro_diversion",), takes_block=False),
    "thermal_generation": _Meaning("thermals", ("thermal_generation",)),
    "anticipated_decision": _Meaning("thermals", ("anticipated_decision",), takes_block=False),
    "line_direct": _Meaning("lines", ("line_direct",)),
    "line_reverse": _Meaning("lines", ("line_reverse",)),
    "line_exchange": _Meaning("lines", ("line_direct",), ("line_reverse",)),
    "bus_deficit": _Meaning("buses", ("bus_deficit",)),
    "bus_excess": _Meaning("buses", ("bus_excess",)),
    "pumping_flow": _Meaning("pumps", ("pumping_flow",)),
    "pumping_power": _Meaning("pumps", ("pumping_flow",)),
    "pumping_volume": _Meaning("pumps", ("pumping_flow",), takes_block=False),
    "contract_import": _Meaning("contracts", ("contract_power",)),
    "contract_export": _Meaning("contracts", ("contract_power",)),
    "non_controllable_generation": _Meaning("sources", ("source_generation",)),
    "non_controllable_curtailment": _Meaning("sources", ("source_curtailment",)),
    "bus_load_value": _Meaning("buses"),
    "hydro_availability": _Meaning("hydros"),
}


@dataclass
class Vocabulary:
    system: System
    stages: Sequence[Stage]
    always_zero: set[str] = field(default_factory=set)  # calls met so far that name a contract's other direction

    def __call__(self, call: Call, reads: Reads) -> Linear:
        if call.name == "line_flow" or (call.name == "line_exchange" and call.keywords):
            return self._between_buses(call)
        meaning = _meaning(call)
        entity = _position(getattr(self.system, meaning.registry), call.ids[0], call)
        block_id = call.ids[1] if len(call.ids) > 1 else None
        if not meaning.plus:
            return self._data(call.name, entity, block_id, reads)
        bus = self._group_bus(call, entity) if call.keywords else None
        useful, volume = "useful" in call.name, call.name.endswith("_volume")
        scale = self._scale(call, entity)
        signed = [(quantity, scale) for quantity in meaning.plus] + [(quantity, -scale) for quantity in meaning.minus]
        return Linear({Variable(quantity, entity, block_id, bus, useful, volume): by for quantity, by in signed})

    def _scale(self, call: Call, entity: int) -> Grid:
        first = self.stages[0]
        if call.name == "pumping_power":
            return np.array([[stage.pumps.consumption_mw_per_m3s[entity]] for stage in self.stages])
        if call.name.startswith("contract_") and first.contracts.is_import[entity] != (call.name == "contract_import"):
            self.always_zero.add(str(call))
            return np.zeros((len(self.stages), 1))
        if call.name == "anticipated_decision" and not any(s.commitments.anticipated[entity] for s in self.stages):
            message = f"{call}: {self.system.thermals.label(entity)} is not committed in advance."
            raise ExpressionError(message, "Use thermal_generation, or give the plant an anticipated_config.")
        return literal(1.0)

    def _group_bus(self, call: Call, hydro: int) -> int:
        bus = _position(self.system.buses, call.keywords[0][1], call)
        groups = self.stages[0].hydros.groups
        buses = np.unique(groups.bus[groups.hydro == hydro])
        if bus not in buses:
            message = f"{call}: {self.system.hydros.label(hydro)} has no unit group on that bus."
            raise ExpressionError(message, f"Use {' or '.join(f'bus={self.system.buses.ids[b]}' for b in buses)}.")
        return bus

    def _between_buses(self, call: Call) -> Linear:
        """The flow from one bus to another over every line between them; an exchange is net of the flow back."""
        if call.ids or sorted(key for key, _ in call.keywords) != ["source_bus", "target_bus"]:
            raise ExpressionError(f"{call} has the wrong arguments.", f"Write {call.name}(source_bus=1, target_bus=2).")
        source, target = (_position(self.system.buses, id_, call) for _, id_ in sorted(call.keywords))
        lines = self.stages[0].lines
        terms: dict[Variable, Grid] = {}
        ways: tuple[tuple[int, int, Quantity, Quantity], ...] = (
            (source, target, "line_direct", "line_reverse"),
            (target, source, "line_reverse", "line_direct"),
        )
        for start, end, forth, back in ways:
            for line in np.flatnonzero((lines.source == start) & (lines.target == end)).tolist():
                terms[Variable(forth, line)] = literal(1.0)
                if call.name == "line_exchange":
                    terms[Variable(back, line)] = literal(-1.0)
        if not terms:
            raise ExpressionError(f"{call}: no line connects these buses.", "Check the ids in system/lines.json.")
        return Linear(terms)

    def _data(self, name: str, entity: int, block_id: int | None, reads: Reads) -> Linear:
        if name == "bus_load_value":
            reads.by_block |= block_id is None
            factors = [stage.buses.load_factor[entity] for stage in self.stages]
            return Linear(constant=Load(entity, self._grid(factors, block_id, reads)))
        reads.by_block = True
        groups = [stage.hydros.groups for stage in self.stages]
        capacities_mw = [group.max_generation_mw[group.hydro == entity].sum(axis=0) for group in groups]
        return Linear(constant=self._grid(capacities_mw, block_id, reads))

    def _grid(self, by_stage: Sequence[Floats], block_id: int | None, reads: Reads) -> Grid:
        grid = np.full((len(by_stage), max(map(len, by_stage)) if block_id is None else 1), np.nan)
        for row, values, stage in zip(grid, by_stage, self.stages, strict=True):
            if block_id is None:
                row[: len(values)] = values
            elif block_id in stage.time.block_ids:
                row[0] = values[stage.time.block_ids.index(block_id)]
        if block_id is not None:
            reads.gaps[f"there is no block {block_id}"] = np.isnan(grid[:, 0])
        return grid


def _meaning(call: Call) -> _Meaning:
    meaning = _MEANINGS.get(call.name)
    if meaning is None:
        fix = did_you_mean(call.name, [*_MEANINGS, "line_flow"], "See docs/generic-constraints.md for the names.")
        raise ExpressionError(f"{call.name[:40]} is not a known variable.", fix)
    keys = [key for key, _ in call.keywords]
    if not 1 <= len(call.ids) <= 1 + meaning.takes_block or keys not in ([], ["bus"] * meaning.takes_bus):
        usage = f"{call.name}(id{'[, block]' * meaning.takes_block}{'[, bus=id]' * meaning.takes_bus})"
        raise ExpressionError(f"{str(call)[:80]} has the wrong arguments.", f"Write {usage}.")
    return meaning


def _position(registry: Registry, entity_id: int, call: Call) -> int:
    if entity_id not in registry.position:
        message = f"{call}: there is no {registry.kind} with id {entity_id}."
        raise ExpressionError(message, "Correct the id.", Subject(registry.kind, entity_id))
    return registry.position[entity_id]
