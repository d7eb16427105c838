"""The files that a case may have."""

from pathlib import Path, PurePosixPath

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
MOVED_INPUTS = {"system/scalar_parameters.json": "constraints/generic_parameters.json"}
FOLDERS = ("system", "scenarios", "constraints")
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
