"""What holds at the two ends of the horizon: boundary_conditions.json and the two files that it replaces."""

from datetime import date
from typing import Annotated

from pydantic import Field

from cobre_pipeline.case.files.documents.fields import Dated, Hours, Id, NonNegative, Signed, UpperLimit
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.limits import MAX_STAGES

_MAX_PAST_INFLOWS = 500


class InflowWindow(Dated):
    value_m3s: Signed


class ReleaseWindow(Dated):
    value_m3s: NonNegative


class PowerWindow(Dated):
    value_mw: NonNegative


class DeliveryTerms(Document):
    cost_per_mwh: Signed
    min_mw: NonNegative
    max_mw: UpperLimit


class PostStudyBound(DeliveryTerms):
    stage_id: Id


class HydroBoundary(Document):
    hydro_id: Id
    storage_hm3: NonNegative | None = None
    recent_inflows: tuple[InflowWindow, ...] = ()
    past_defluences: tuple[ReleaseWindow, ...] = ()


class ThermalBoundary(Document):
    thermal_id: Id
    commitments: tuple[PowerWindow, ...] = ()
    post_study_bounds: tuple[PostStudyBound, ...] = ()


class BoundaryConditionsFile(Document):
    hydros: tuple[HydroBoundary, ...] = ()
    thermals: tuple[ThermalBoundary, ...] = ()


class Storage(Document):
    hydro_id: Id
    value_hm3: NonNegative


class PastInflows(Document):
    hydro_id: Id
    values_m3s: Annotated[tuple[Signed, ...], Field(max_length=_MAX_PAST_INFLOWS)]
    season_ids: tuple[Id, ...] | None = None


class RecentObservation(InflowWindow):
    hydro_id: Id


class PastDefluence(ReleaseWindow):
    hydro_id: Id


class PastCommitment(PowerWindow):
    thermal_id: Id


class InitialConditionsFile(Document):
    storage: tuple[Storage, ...]
    filling_storage: tuple[Storage, ...] = ()
    past_inflows: tuple[PastInflows, ...] = ()
    recent_observations: tuple[RecentObservation, ...] = ()
    past_defluences: tuple[PastDefluence, ...] = ()
    past_anticipated_commitments: tuple[PastCommitment, ...] = ()


class PostStudyStage(Document):
    start_date: date
    duration_hours: Hours


PostStudyStages = Annotated[tuple[PostStudyStage, ...], Field(max_length=MAX_STAGES)]


class IndexedPostStudyBound(DeliveryTerms):
    thermal_id: Id
    post_study_stage_index: Id


class PostStudyStagesFile(Document):
    stages: PostStudyStages | None = None  # v0.18 has one calendar for water and thermals
    thermal_stages: PostStudyStages | None = None
    thermal_bounds: tuple[IndexedPostStudyBound, ...] | None = None
    water_bucket_stages: PostStudyStages | None = None
