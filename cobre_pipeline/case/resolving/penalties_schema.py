"""penalties.json, with the keys of every generation."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import Field

from cobre_pipeline.case import limits
from cobre_pipeline.case.equipment.entries import falling_prices
from cobre_pipeline.case.files.documents.fields import NonNegative, UpperLimit
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.problems import Fault


class DeficitSegment(Document):
    depth_mw: UpperLimit | None = None
    cost: NonNegative


DeficitSegments = Annotated[tuple[DeficitSegment, ...], Field(min_length=1, max_length=limits.MAX_SEGMENTS)]


def deficit_faults(segments: Sequence[DeficitSegment]) -> Iterator[Fault]:
    if [segment.depth_mw is None for segment in segments] not in ([], [False] * (len(segments) - 1) + [True]):
        message = "the last segment, and only the last, must have no depth limit."
        yield "deficit_segments", message, "Set depth_mw to null on the last segment and to a number on the others."
    yield from falling_prices("deficit_segments", [segment.cost for segment in segments])


class BusPenalties(Document):
    deficit_segments: DeficitSegments
    excess_cost: NonNegative


class LinePenalties(Document):
    exchange_cost: NonNegative


class SourcePenalties(Document):
    curtailment_cost: NonNegative


class DefaultHydroPenalties(Document):
    spillage_cost: NonNegative
    diversion_cost: NonNegative
    fpha_turbined_cost: NonNegative | None = None
    turbined_cost: NonNegative | None = None
    turbined_violation_below_cost: NonNegative
    outflow_violation_below_cost: NonNegative
    outflow_violation_above_cost: NonNegative
    generation_violation_below_cost: NonNegative
    fpha_violation_cost: NonNegative | None = None
    storage_violation_below_cost: NonNegative
    filling_target_violation_cost: NonNegative
    evaporation_violation_cost: NonNegative
    evaporation_violation_pos_cost: NonNegative | None = None
    evaporation_violation_neg_cost: NonNegative | None = None
    water_withdrawal_violation_cost: NonNegative
    water_withdrawal_violation_pos_cost: NonNegative | None = None
    water_withdrawal_violation_neg_cost: NonNegative | None = None
    inflow_nonnegativity_cost: NonNegative | None = None


class PenaltiesFile(Document):
    bus: BusPenalties
    line: LinePenalties
    hydro: DefaultHydroPenalties
    non_controllable_source: SourcePenalties
    version: str | None = None  # a label, which tells nothing of the generation
