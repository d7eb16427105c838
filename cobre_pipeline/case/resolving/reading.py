"""What every reader is given."""

from dataclasses import dataclass, field
from enum import StrEnum

from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.problems import Problems
from cobre_pipeline.case.system import System
from cobre_pipeline.case.time.calendar import Calendar


class Generation(StrEnum):
    V0_1 = "v0.1"
    V0_5 = "v0.5"
    V0_18 = "v0.18"
    V0_23 = "v0.23"

    @property
    def has_unit_groups(self) -> bool:
        """True for v0.23 and its v0.18 dialect."""
        return self in (Generation.V0_18, Generation.V0_23)


@dataclass(frozen=True)
class Reading:
    files: CaseFiles
    problems: Problems
    generation: Generation
    calendar: Calendar
    system: System
    dropped_stage_ids: tuple[int, ...] = field(default=(), kw_only=True)  # whose rows are left out without an error
