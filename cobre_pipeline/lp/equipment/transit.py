"""Water on its way to the next plant."""

import numpy as np

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.conditions.state import IN_TRANSIT, IN_TRANSIT_SHIFT
from cobre_pipeline.case.hydro.model import NOWHERE, Hydros
from cobre_pipeline.case.hydro.transit import Slots, slot_hours
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR
from cobre_pipeline.lp.build.builder import StageBuilder, entities, state_columns
from cobre_pipeline.lp.build.expr import Expr
from cobre_pipeline.lp.program import Entities


def add_transit(lp: StageBuilder, hydros: Hydros, outflow: Expr) -> Expr:
    """Shift each release by its travel time; what lands in later stages is state. Returns the flow arriving now."""
    delayed = np.flatnonzero((hydros.travel_hours > 0) & (hydros.downstream != NOWHERE))
    if not len(delayed):
        return outflow
    travel = hydros.travel_hours[delayed]
    block_edges = np.append(0.0, np.cumsum(lp.time.block_hours))
    stage_edges = np.append(0.0, np.cumsum(np.append(lp.time.hours, hydros.hours_ahead)))
    # A parallel block has no place in time: its release is spread over the whole stage.
    sent_from = block_edges[:-1] if lp.time.chronological else np.zeros(lp.blocks)
    sent_to = block_edges[1:] if lp.time.chronological else np.full(lp.blocks, lp.time.hours)
    first, last = sent_from + travel[:, None], sent_to + travel[:, None]
    by_stage = _shares(first, last, stage_edges)
    released_hm3 = (outflow[delayed] * (HM3_PER_M3S_HOUR * lp.hours))[:, None]

    # Bucket j arrives j stages from now, counting this one as 0.
    who = entities(lp.system.hydros)[delayed]
    pending = stage_edges[None, :-1] < travel[:, None]
    plant, bucket = np.nonzero(pending)
    pinned = lp.pinned("initial in_transit_hm3", who[plant], unit="hm³")
    lp.incoming.update(state_columns(IN_TRANSIT, who[plant], pinned, bucket + 1))
    incoming = _scatter(pinned, pending)
    reached = stage_edges[None, :-1] < lp.time.hours + travel[:, None]
    reached[:, 0] = False
    plant, bucket = np.nonzero(reached)
    outgoing = lp.columns(IN_TRANSIT, who[plant], per_block=False, unit="hm³")
    lp.outgoing.update(state_columns(IN_TRANSIT, who[plant], outgoing, bucket))
    gathered = incoming + (released_hm3 * by_stage).summed()
    lp.rows("water in transit (hm³)", who[plant], gathered[plant, bucket] - outgoing, lower=0.0, upper=0.0, unit="hm³")
    plants = len(hydros.downstream)
    lp.report("in_transit", in_transit_volume_hm3=_scatter(outgoing, reached)[:, 1:].grouped(delayed, plants))

    ahead = hydros.blocks_ahead or hydros.hours_ahead[:, None]
    slots = Slots.of([slot_hours(lp.time), *ahead], travel)
    uneven = _shares(first, last, slots.edges) - by_stage[:, slots.stage] * slots.even_share[..., None]
    shift = _add_shifts(lp, who, slots, (released_hm3 * uneven).summed(), pending, reached)

    if lp.time.chronological:
        earlier_hm3 = incoming[:, 0] * slots.even_share[:, : lp.blocks] + shift[:, : lp.blocks]
        arriving_hm3 = (released_hm3 * _shares(first, last, block_edges)).summed() + earlier_hm3
        arriving = arriving_hm3 * (1.0 / (HM3_PER_M3S_HOUR * lp.hours))
    else:
        arriving = outflow[delayed] * by_stage[:, 0] + incoming[:, 0] * (1.0 / (HM3_PER_M3S_HOUR * lp.time.hours))
    return outflow * ~np.isin(np.arange(plants), delayed) + arriving.grouped(delayed, plants)


def _add_shifts(lp: StageBuilder, who: Entities, slots: Slots, added: Expr, pending: Bools, reached: Bools) -> Expr:
    """When the water arrives within a chronological stage, as each block's departure from an even spread.

    `pending` and `reached` are by plant and stage. Returns the departures that come in, by plant and slot.
    """
    coming, going = slots.timed & pending[:, slots.stage], slots.timed & reached[:, slots.stage]
    if not (coming | going).any():
        return Expr.constant(np.zeros(coming.shape))
    plant, slot = np.nonzero(coming)
    pinned = lp.pinned(f"initial {IN_TRANSIT_SHIFT}", who[plant], unit="hm³")
    lp.incoming.update(state_columns(IN_TRANSIT_SHIFT, who[plant], pinned, slot + 1))
    incoming = _scatter(pinned, coming)
    plant, slot = np.nonzero(going)
    outgoing = lp.columns(IN_TRANSIT_SHIFT, who[plant], lower=-np.inf, per_block=False, unit="hm³")
    lp.outgoing.update(state_columns(IN_TRANSIT_SHIFT, who[plant], outgoing, slot + 1 - np.sum(slots.stage == 0)))
    gathered = (incoming + added)[plant, slot]
    lp.rows("timing of water in transit (hm³)", who[plant], gathered - outgoing, lower=0.0, upper=0.0, unit="hm³")
    return incoming


def _shares(first: Floats, last: Floats, edges: Floats) -> Floats:
    """[plant, period, block]: the share of each span [first, last) that falls in each period between the edges."""
    start, end = first[:, None, :], last[:, None, :]
    overlap = np.minimum(end, edges[None, 1:, None]) - np.maximum(start, edges[None, :-1, None])
    return np.asarray(np.maximum(overlap, 0.0) / (end - start))


def _scatter(entries: Expr, where: Bools) -> Expr:
    columns = np.zeros((*where.shape, 1), dtype=np.int64)
    columns[where] = entries.columns
    return Expr(columns, where[..., None].astype(np.float64))
