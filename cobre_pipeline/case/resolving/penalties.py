"""penalties.json."""

from cobre_pipeline.case.diagnostics.recover import recovered
from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.problems import Problems
from cobre_pipeline.case.resolving.penalties_schema import DefaultHydroPenalties, PenaltiesFile, deficit_faults

FILE = "penalties.json"
_STAND_INS = {
    "bus": {"deficit_segments": [{"cost": 0}], "excess_cost": 0},
    "line": {"exchange_cost": 0},
    "hydro": dict.fromkeys(DefaultHydroPenalties.model_fields, 0),
    "non_controllable_source": {"curtailment_cost": 0},
}


def read_penalties(files: CaseFiles, problems: Problems) -> PenaltiesFile:
    document = files.document(FILE, PenaltiesFile, required=True)
    penalties = document or recovered(files.raw(FILE), PenaltiesFile, _STAND_INS)
    for field, message, fix in deficit_faults(penalties.bus.deficit_segments):
        problems.error(FILE, "", f"bus.{field}", message, fix)
    if penalties.version is not None:
        problems.unused_settings.append("penalties.version")
    return penalties
