"""Names for what one stage hands to the next."""

from typing import NamedTuple

STORAGE = "storage_hm3"
IN_TRANSIT = "in_transit_hm3"  # by releasing plant; lag 1 arrives in the stage that receives the state
# What arrives in a chronological block beyond its even share of IN_TRANSIT, so 0 is an even spread. The lag counts
# such blocks from the start of the stage that receives the state; a stage of parallel blocks counts as one.
IN_TRANSIT_SHIFT = "in_transit_shift_hm3"
COMMITMENT = "commitment_mw"  # lag 1 is delivered in the stage that receives the state
CHARGE = "charge_mwh"
INFLOW_LAG = "inflow_lag_m3s"  # lag 1 is the latest finished period


class StateKey(NamedTuple):
    kind: str
    entity_id: int
    lag: int = 0
