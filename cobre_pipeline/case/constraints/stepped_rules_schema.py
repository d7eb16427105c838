"""constraints/stepped_rules.json."""

from typing import Annotated

from pydantic import Field

from cobre_pipeline.case.files.documents.fields import Id, NonNegative
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.hydro.model import SteppedLimit


class SteppedThermal(Document):
    thermal_id: Id


class Step(Document):
    from_storage_hm3: NonNegative
    value_m3s: NonNegative | None


class SteppedHydro(Document):
    hydro_id: Id
    limit: SteppedLimit
    steps: Annotated[tuple[Step, ...], Field(min_length=1)]
    start_stage_id: Id | None = None
    end_stage_id: Id | None = None  # inclusive


class SteppedRulesFile(Document):
    thermals: tuple[SteppedThermal, ...] = ()
    hydros: tuple[SteppedHydro, ...] = ()
