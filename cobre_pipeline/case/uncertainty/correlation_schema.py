"""scenarios/correlation.json."""

from typing import Literal

from pydantic import Field

from cobre_pipeline.case.files.documents.schema import Document


class Member(Document):
    type: Literal["inflow", "load", "ncs"]
    id: int


class Group(Document):
    name: str
    entities: tuple[Member, ...] = Field(min_length=1)
    matrix: tuple[tuple[float, ...], ...]


class Profile(Document):
    correlation_groups: tuple[Group, ...]


class ScheduleEntry(Document):
    stage_id: int
    profile_name: str


class CorrelationFile(Document):
    # Every factorisation gives the same distribution.
    method: Literal["spectral", "cholesky"] = "spectral"
    profiles: dict[str, Profile] = Field(min_length=1)
    schedule: tuple[ScheduleEntry, ...] | None = None
