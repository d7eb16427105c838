"""The files that a case may have, beside those that each kind of equipment lists."""

from pathlib import Path, PurePosixPath

_DOCUMENTS = {
    "": "config stages penalties initial_conditions boundary_conditions post_study_stages",
    "system/": "hydro_production_models",
    "scenarios/": "correlation",
    "constraints/": "generic_constraints generic_parameters stepped_rules",
}
_TABLES = {
    "system/": "hydro_geometry fpha_hyperplanes hydro_energy_productivity tailrace_curves",
    "scenarios/": "inflow_seasonal_stats inflow_ar_coefficients inflow_annual_component inflow_history noise_openings"
    " load_seasonal_stats non_controllable_stats external_scenarios external_inflow_scenarios"
    " external_load_scenarios external_ncs_scenarios",
    "constraints/": "generic_constraint_bounds",
}
INPUTS = frozenset(
    f"{folder}{stem}{ending}"
    for ending, folders in ((".json", _DOCUMENTS), (".parquet", _TABLES))
    for folder, stems in folders.items()
    for stem in stems.split()
)
MOVED_INPUTS = {"system/scalar_parameters.json": "constraints/generic_parameters.json"}
FOLDERS = ("system", "scenarios", "constraints")
SCHEMA_FOLDER = "schemas"
TABLE_ENDINGS = (".parquet", ".csv", ".xlsx")
HISTORY = "scenarios/inflow_history.parquet"


def input_named(file: str) -> str:
    """The name by which readers ask for a file: in lower case, and ending in .parquet if it is a table."""
    path = PurePosixPath(file.lower())
    return str(path.with_suffix(".parquet") if path.suffix in TABLE_ENDINGS else path)


def entries_of(folder: Path) -> list[Path]:
    """Nothing for a folder that cannot be read; `Strays` reports those."""
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []
