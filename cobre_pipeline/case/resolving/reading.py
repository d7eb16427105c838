"""What every reader is given."""

from dataclasses import dataclass, field

from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.formats.rules import Generation, Rules
from cobre_pipeline.case.problems import Problems
from cobre_pipeline.case.system import System
from cobre_pipeline.case.time.calendar import Calendar


@dataclass(frozen=True)
class Reading:
    files: CaseFiles
    problems: Problems
    generation: Generation
    calendar: Calendar
    system: System
    dropped_stage_ids: tuple[int, ...] = field(default=(), kw_only=True)  # whose rows are left out without an error

    @property
    def rules(self) -> Rules:
        return self.generation.rules
