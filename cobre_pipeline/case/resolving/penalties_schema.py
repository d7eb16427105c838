"""penalties.json, with the keys of every generation."""

from cobre_pipeline.case.equipment.schema import DeficitSegments
from cobre_pipeline.case.files.documents.fields import NonNegative
from cobre_pipeline.case.files.documents.schema import Document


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
