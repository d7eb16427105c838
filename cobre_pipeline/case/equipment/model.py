"""The equipment of one stage, other than hydro plants.

Arrays are by entity, then block or segment. References (`bus`, `source`) are positions in the `System`.
An entity that is out of service has limits of zero. An infinite penalty makes its limit hard.
"""

from dataclasses import dataclass

from cobre_pipeline.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Buses:
    load_factor: Floats  # [bus, block], times the stage's realized load
    deficit_depth_mw: Floats  # [bus, segment]; inf for the last, 0 for padding
    deficit_cost_per_mwh: Floats  # [bus, segment]
    excess_cost_per_mwh: Floats  # [bus]


@dataclass(frozen=True)
class Thermals:
    bus: Ints
    min_mw: Floats  # [thermal, block]
    max_mw: Floats  # [thermal, block]
    segment_mw: Floats  # [thermal, segment]; inf for a plant with one price, 0 for padding
    segment_cost_per_mwh: Floats  # [thermal, segment]
    stepped: Bools  # off or at least at `min_mw` in simulation; free to go down to 0 in training


@dataclass(frozen=True)
class Commitments:
    """Anticipated thermals. A lag counts stages ahead: 1 is the next one."""

    anticipated: Bools  # [thermal]
    delivered: Ints  # thermals whose mean output in this stage was fixed, and paid for, earlier
    held: Ints  # thermals with an earlier commitment for a later stage, one entry for each commitment
    held_lag: Ints
    decided: Ints  # thermals that commit now, one entry for each commitment
    decided_lag: Ints
    min_mw: Floats  # [decision]
    max_mw: Floats  # [decision]
    segment_mw: Floats  # [decision, segment]
    segment_cost_per_mw: Floats  # [decision, segment]: price × delivery hours, discounted to this stage
    discounted_hours: Floats  # [decision]: the delivery's hours, discounted to this stage


@dataclass(frozen=True)
class Lines:
    source: Ints
    target: Ints
    direct_mw: Floats  # [line, block]
    reverse_mw: Floats  # [line, block]
    efficiency: Floats  # share of the flow that arrives
    cost_per_mwh: Floats


@dataclass(frozen=True)
class Sources:
    """Non-controllable sources: what is available is `scale_mw` times the stage's realized availability."""

    bus: Ints
    scale_mw: Floats  # [source, block]: capacity (or its stage bound) × block factor
    curtailable: Bools
    curtailment_cost_per_mwh: Floats


@dataclass(frozen=True)
class Contracts:
    bus: Ints
    is_import: Bools
    min_mw: Floats  # [contract, block]
    max_mw: Floats  # [contract, block]
    price_per_mwh: Floats  # [contract, block]; negative for revenue


@dataclass(frozen=True)
class Pumps:
    bus: Ints
    source: Ints
    destination: Ints
    consumption_mw_per_m3s: Floats
    min_m3s: Floats  # [pump, block]
    max_m3s: Floats  # [pump, block]


@dataclass(frozen=True)
class Batteries:
    """Out of service, a battery has no power limits left and keeps its charge."""

    bus: Ints
    min_energy_mwh: Floats
    max_energy_mwh: Floats
    max_charge_mw: Floats
    max_discharge_mw: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
