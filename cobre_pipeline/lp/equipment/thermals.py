"""Thermal plants, and the commitments of those that are dispatched in advance."""

import numpy as np

from cobre_pipeline.arrays import Columns, Floats, Ints
from cobre_pipeline.case.case import Stage
from cobre_pipeline.case.conditions.state import COMMITMENT
from cobre_pipeline.case.equipment.commitments import Commitments
from cobre_pipeline.lp.build.builder import StageBuilder, entities, state_columns
from cobre_pipeline.lp.build.expr import Expr
from cobre_pipeline.lp.equipment.base import Formulation, Injection, operative_state
from cobre_pipeline.lp.program import Entities


def add_thermals(lp: StageBuilder, stage: Stage) -> None:
    """Output is the sum of cost segments. Energy that was committed earlier has been paid for."""
    thermals, commitments = stage.thermals, stage.commitments
    who = entities(lp.system.thermals)
    capacity_mw = thermals.segment_mw[:, None, :]
    min_mw = np.where(thermals.stepped[:, None], 0.0, thermals.min_mw)
    lower, upper = _fill_segments(min_mw, capacity_mw), _fill_segments(thermals.max_mw, capacity_mw)
    segments = lp.columns("generation_mw", who, lower, upper, where=upper > 0, unit="MW", role="thermal_generation")
    price = thermals.segment_cost_per_mwh.copy()
    price[commitments.delivered] = 0.0
    cost = lp.charge("thermal_cost", (segments * price).summed() * lp.hours)
    generation = segments.summed()
    lp.power.give(thermals.bus, generation)
    lp.quantities["thermal_generation"] = generation
    lp.report("thermals", generation_mw=generation, generation_cost=cost)
    _deliver(lp, who, commitments, generation)
    _hold(lp, who[commitments.held], commitments.held_lag)
    _decide(lp, who, commitments)


def _fill_segments(total_mw: Floats, capacity_mw: Floats) -> Floats:
    """Split a total over the segments in order. Prices rise along them, so limits on the total need no rows."""
    before = np.concatenate([np.zeros_like(capacity_mw[..., :1]), np.cumsum(capacity_mw, -1)[..., :-1]], -1)
    return np.asarray(np.clip(total_mw[..., None] - before, 0.0, capacity_mw))


def _deliver(lp: StageBuilder, who: Entities, commitments: Commitments, generation: Expr) -> None:
    """The stage's mean output equals its commitment."""
    delivering = who[commitments.delivered]
    committed = lp.pinned("committed_mw", delivering, unit="MW")
    lp.incoming.update(state_columns(COMMITMENT, delivering, committed, lag=1))
    mean_output = (generation[commitments.delivered] * (lp.hours / lp.time.hours)).summed()
    lp.rows("delivery of the commitment (MW)", delivering, mean_output - committed, lower=0.0, upper=0.0, unit="MW")
    lp.report("thermals", anticipated_committed_mw=committed.grouped(commitments.delivered, len(who)))


def _hold(lp: StageBuilder, who: Entities, lag: Ints) -> None:
    """A commitment for a later stage passes through unchanged."""
    incoming = lp.pinned("committed_mw", who, unit="MW")
    outgoing = lp.columns("held_commitment_mw", who, lower=-np.inf, per_block=False, unit="MW")
    lp.rows("held commitment (MW)", who, outgoing - incoming, lower=0.0, upper=0.0, unit="MW")
    lp.incoming.update(state_columns(COMMITMENT, who, incoming, lag + 1))
    lp.outgoing.update(state_columns(COMMITMENT, who, outgoing, lag))


def _decide(lp: StageBuilder, who: Entities, commitments: Commitments) -> None:
    deciding = who[commitments.decided]
    lower, upper = (_fill_segments(mw, commitments.segment_mw) for mw in (commitments.min_mw, commitments.max_mw))
    segments = lp.columns("commitment_segment_mw", deciding, lower, upper, where=upper > 0, per_block=False, unit="MW")
    lp.charge("anticipated_thermal_cost", segments * commitments.segment_cost_per_mw)
    decision = lp.columns("commitment_mw", deciding, commitments.min_mw, commitments.max_mw, per_block=False, unit="MW")
    lp.rows("new commitment (MW)", deciding, decision - segments.summed(), lower=0.0, upper=0.0, unit="MW")
    lp.outgoing.update(state_columns(COMMITMENT, deciding, decision, commitments.decided_lag))
    lp.quantities["anticipated_decision"] = decision.grouped(commitments.decided, len(who))
    lp.report("thermals", anticipated_decision_mw=lp.quantities["anticipated_decision"])


def _derived(stage: Stage, outputs: Columns) -> Columns:
    return {
        "is_anticipated": stage.commitments.anticipated[:, None],
        **operative_state(outputs["generation_mw"], stage.thermals.max_mw),
    }


FORMULATION = Formulation(
    add=add_thermals,
    table="thermals",
    entity="thermal",
    info={"bus_id": "bus"},
    injections=(Injection("generation_mw", "'thermal'"),),
    energies=("generation",),
    derived=_derived,
)
