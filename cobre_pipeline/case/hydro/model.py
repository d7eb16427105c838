"""The limits and penalties of the hydro plants in one stage; conventions as in `equipment`."""

import math
from dataclasses import dataclass
from typing import Literal

from cobre_pipeline.arrays import Bools, Floats, Ints

NOWHERE = -1

SteppedLimit = Literal["min_outflow_m3s", "max_outflow_m3s", "min_turbined_m3s", "max_turbined_m3s"]


@dataclass(frozen=True)
class UnitGroups:
    """Every plant has at least one group. Maxima are zero while the plant cannot generate."""

    hydro: Ints
    bus: Ints
    share: Floats  # of the plant's declared turbine capacity; a plant's shares sum to 1
    min_turbined_m3s: Floats  # [group, block], as are the next three
    max_turbined_m3s: Floats
    min_generation_mw: Floats
    max_generation_mw: Floats


@dataclass(frozen=True)
class HydroPenalties:
    """By plant, in $ per m³/s and hour unless the name says otherwise."""

    spillage: Floats
    diversion: Floats
    turbined: Floats
    turbined_below: Floats
    outflow_below: Floats
    outflow_above: Floats
    generation_below_per_mwh: Floats
    fpha_violation_per_mwh: Floats
    storage_floor_per_hm3: Floats  # the filling-target price while filling, the storage-violation price after
    evaporation_above: Floats
    evaporation_below: Floats
    withdrawal_above: Floats
    withdrawal_below: Floats
    inflow_slack: Floats


@dataclass(frozen=True)
class StorageStep:
    """A limit that is a step function of the storage at the start of the stage. It tightens the plant's own."""

    hydro: int
    limit: SteppedLimit
    from_storage_hm3: Floats  # ascending; the first step also covers everything below it
    value_m3s: Floats  # inf for no maximum
    storage_range_hm3: tuple[float, float] = (0.0, math.inf)  # that any stage can start with


@dataclass(frozen=True)
class Hydros:
    downstream: Ints  # NOWHERE at the end of a cascade
    diverts_to: Ints  # NOWHERE without a channel
    absent: Bools  # not yet built, or retired: its storage is frozen and water passes by
    filling: Bools
    min_storage_hm3: Floats  # hard, at the end of the stage
    max_storage_hm3: Floats
    soft_min_storage_hm3: Floats  # of a plant that fills or has filled; otherwise 0
    withdrawal_m3s: Floats  # negative returns water
    min_outflow_m3s: Floats  # [hydro, block], as are all down to `max_generation_mw`
    max_outflow_m3s: Floats
    min_spillage_m3s: Floats
    max_spillage_m3s: Floats
    min_diversion_m3s: Floats
    max_diversion_m3s: Floats
    min_turbined_m3s: Floats  # these four limit the sum over the plant's groups
    max_turbined_m3s: Floats
    min_generation_mw: Floats
    max_generation_mw: Floats
    groups: UnitGroups
    penalties: HydroPenalties
    # "priced": water can be bought without limit; "capped": only as much as the inflow is below zero.
    inflow_slack: Literal["none", "priced", "capped"]
    travel_hours: Floats  # to the downstream plant
    # Lengths of the following stages, as far as any water in transit reaches; what arrives later is lost.
    hours_ahead: Floats
    steps: tuple[StorageStep, ...] = ()
    # The hours of the chronological blocks of each stage in `hours_ahead`; empty if none has several.
    blocks_ahead: tuple[Floats, ...] = ()
    spillway_crest_hm3: Floats | None = None  # NaN where it is not given; it only flags spills
