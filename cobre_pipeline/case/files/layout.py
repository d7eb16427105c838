"""The files that a case may have, and what to say of any other."""

import re
from collections.abc import Callable, Collection
from pathlib import Path, PurePosixPath

from cobre_pipeline.case.files.messages import closest, printable
from cobre_pipeline.case.problems import Problems

_DOCUMENTS = {
    "": "config stages penalties initial_conditions boundary_conditions post_study_stages",
    "system/": "buses lines hydros thermals non_controllable_sources pumping_stations energy_contracts batteries"
    " hydro_production_models",
    "scenarios/": "correlation load_factors non_controllable_factors",
    "constraints/": "exchange_factors generic_constraints generic_parameters stepped_rules",
}
_TABLES = {
    "system/": "hydro_geometry fpha_hyperplanes hydro_energy_productivity tailrace_curves",
    "scenarios/": "inflow_seasonal_stats inflow_ar_coefficients inflow_annual_component inflow_history noise_openings"
    " load_seasonal_stats non_controllable_stats external_scenarios external_inflow_scenarios"
    " external_load_scenarios external_ncs_scenarios",
    "constraints/": "thermal_bounds hydro_bounds hydro_unit_group_bounds line_bounds pumping_bounds contract_bounds"
    " ncs_bounds generic_constraint_bounds penalty_overrides_bus penalty_overrides_line penalty_overrides_hydro"
    " penalty_overrides_ncs penalty_overrides_bus_deficit",
}
INPUTS = frozenset(
    f"{folder}{stem}{ending}"
    for ending, folders in ((".json", _DOCUMENTS), (".parquet", _TABLES))
    for folder, stems in folders.items()
    for stem in stems.split()
)
_FOLDERS = ("system", "scenarios", "constraints")
_BRIDGE_RECORD = "conversion_manifest.json"  # which the NEWAVE converter leaves in the case
_DATA_ENDINGS = (".json", ".parquet", ".csv")
_HARMLESS = re.compile(
    r"^[.~#]|~$|\.(bak|old|orig|tmp|swp|save|disabled|md|py|ipynb|sh|r|pdf|png|log)$|:zone\.identifier$"
)
_SET_ASIDE = re.compile(r"(^|[\W_])(old|copy|cópia|copia|backup|bak|orig|original|off|unused|disabled)($|[\W_])")


def entries_of(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def unread_files(root: Path, read: Collection[str]) -> list[str]:
    """Those in the case's own folders, or in a misspelling of one; `read` may name folders too."""
    paths = []
    for path in entries_of(root):
        is_searched = path.is_dir() and closest(path.name, _FOLDERS, cutoff=0.85)
        paths += entries_of(path) if is_searched else [path]
    names = (path.relative_to(root) for path in paths if not (_HARMLESS.search(path.name.lower()) or path.is_dir()))
    return [name.as_posix() for name in names if not any(name.is_relative_to(done) for done in read)]


def input_meant(name: str, inputs: Collection[str]) -> str | None:
    """The input that a stray file seems to be, whatever its folder and ending."""
    path = PurePosixPath(name.lower())
    by_stem = {PurePosixPath(known).stem: known for known in inputs}
    stem = re.sub(r"[\s-]+", "_", path.name.partition(".")[0].strip())
    if _SET_ASIDE.search(path.name):
        return None
    if path.suffix in (".yaml", ".yml") and len(path.parts) == 1:
        return None  # studies and dispatches may be kept beside the case
    is_input_like = path.suffix in _DATA_ENDINGS or len(path.parts) > 1
    return by_stem.get(closest(stem, by_stem, cutoff=0.75 if is_input_like else 0.9) or "")


def report_strays(
    names: Collection[str], inputs: Collection[str], exists: Callable[[str], bool], problems: Problems
) -> None:
    """A file that seems to be an input which the case lacks is an error; other data files get a warning."""
    # After an error, a reader may have stopped short of a file that it would have read.
    all_readers_ran = not problems.errors
    for name in names:
        shown, meant = "/".join(map(printable, name.split("/"))), input_meant(name, inputs)
        if re.sub(r"\.csv$", ".parquet", name.lower()) in inputs:
            if all_readers_ran:
                message = "this file is not used with the format and settings of this case."
                problems.warn(shown, "", "", message, "Remove it, or check the settings in config.json.")
        elif meant and not exists(meant):
            meant = meant.replace(".parquet", ".csv") if ".csv" in name.lower() else meant
            fix = f"Did you mean {meant}? To set the file aside, end its name with .bak."
            problems.error(shown, "", "", "no input has this name and place, so it would be ignored.", fix)
        elif name.lower().endswith(_DATA_ENDINGS) and name != _BRIDGE_RECORD:
            problems.warn(shown, "", "", "this file is not an input, and is not read.", "Rename or remove it.")
