"""Checks of a case as a whole, before its arrays are built: that it is a case, and that it is not too large."""

from cobre_pipeline.case.equipment.thermals import THERMAL
from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.files.layout import entries_of
from cobre_pipeline.case.limits import MAX_ENTITY_BLOCKS
from cobre_pipeline.case.problems import CaseError, Problem, Problems, some
from cobre_pipeline.case.resolving.inventory import Inventory
from cobre_pipeline.case.time.calendar import Calendar


def require_case_directory(files: CaseFiles) -> None:
    """One message for a wrong path, where the readers would list every file as missing."""
    if any(map(files.exists, ("config.json", "stages.json", "penalties.json", "system/buses.json"))):
        return
    try:
        message, fix = _what_it_is(files)
    except (OSError, ValueError):
        message, fix = "this path cannot be read.", "Check its spelling and permissions."
    raise CaseError([Problem(str(files.root), "", "", message, fix)])


def check_size(inventory: Inventory, calendar: Calendar, later_stages: int, problems: Problems) -> bool:
    thermal_segments = max((len(thermal.cost_segments or ()) for thermal in inventory[THERMAL]), default=0)
    entities = sum(map(len, inventory.system.values())) + thermal_segments * len(inventory[THERMAL])
    entities += sum(len(hydro.unit_groups or ()) for hydro in inventory.hydros)
    blocks = sum(len(stage.block_ids) for stage in calendar.stages) + len(calendar.pre_study) + later_stages
    if entities * blocks > MAX_ENTITY_BLOCKS:
        message = f"{entities:,} entities times {blocks:,} blocks in all is past the limit of {MAX_ENTITY_BLOCKS:,}."
        problems.error("stages.json", "", "stages", message, "Use fewer stages, blocks or entities.")
    return entities * blocks <= MAX_ENTITY_BLOCKS


def _what_it_is(files: CaseFiles) -> tuple[str, str]:
    root, fix = files.root, "Give the directory that holds config.json."
    if root.suffix.lower() in (".yaml", ".yml") and root.is_file():
        return "this is a YAML file, not a case directory.", "Use `cobre-pipeline dispatch` for a dispatch file."
    if not root.is_dir():
        return ("this is a file, not a case directory." if root.exists() else "there is no such directory."), fix
    next(root.iterdir(), None)  # raises if the directory may not be read
    if any(map(files.exists, ("dger.dat", "caso.dat"))):
        return "this is a NEWAVE or DECOMP deck.", "Convert it first, with `novomodelo-bridge convert`."
    inside = [folder for folder in entries_of(root) if files.exists(f"{folder.name}/config.json")]
    return "there is no case here.", f"Did you mean {some(inside)}?" if inside else fix
