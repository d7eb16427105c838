"""Which generations have each key, column and file. The schemas accept them all; this tells them apart."""

from typing import Any, NamedTuple

from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.files.documents.locations import entry_label
from cobre_pipeline.case.formats.generation import holders
from cobre_pipeline.case.formats.rules import NEWER, OLDER, V1, V5, V18, V23, Generation
from cobre_pipeline.case.problems import Problems, some


class _Key(NamedTuple):
    path: str
    generations: tuple[Generation, ...]
    instead: str = ""  # what the other generations use
    required: bool = False
    unless: str = ""  # a key of the same file that lifts the requirement


def _turbined_costs(prefix: str, required: bool = False) -> list[_Key]:
    return [
        _Key(f"{prefix}fpha_turbined_cost", OLDER, "turbined_cost", required),
        _Key(f"{prefix}turbined_cost", NEWER, "fpha_turbined_cost", required),
        _Key(f"{prefix}fpha_violation_cost", V23, required=required),
        _Key(f"{prefix}inflow_nonnegativity_cost", V5 + NEWER, "penalty_cost in config.json"),
    ]


_BY_BLOCK = _Key("block_id", NEWER)
_KEYS: dict[str, list[_Key]] = {
    "config.json": [
        _Key("training.forward_passes", OLDER, "training.selection", required=True),
        _Key("training.selection", NEWER, "training.forward_passes", required=True),
        _Key("training.seed", V1, "training.tree_seed"),
        _Key("training.tree_seed", V5 + NEWER, "training.seed"),
        _Key("training.scenario_source", V5 + NEWER, "scenario_source in stages.json"),
        _Key("training.scenario_source.openings", NEWER),
        _Key("simulation.num_scenarios", OLDER, "simulation.selection"),
        _Key("simulation.selection", NEWER, "simulation.num_scenarios"),
        _Key("simulation.sampling_scheme", V1, "simulation.scenario_source"),
        _Key("simulation.scenario_source", V5 + NEWER, "simulation.sampling_scheme"),
        _Key("modeling.inflow_non_negativity.penalty_cost", OLDER, "inflow_nonnegativity_cost in penalties.json"),
    ],
    "stages.json": [
        _Key("stages.num_scenarios", OLDER, "num_openings", required=True),
        _Key("stages.num_openings", NEWER, "num_scenarios", required=True, unless="policy_graph.nodes"),
        _Key("stages.annual_discount_rate_override", NEWER, "the same key on a transition"),
        _Key("scenario_source", V1, "training.scenario_source in config.json"),
        _Key("post_study_water_stages", V23),
        _Key("post_study_thermal_stages", V23),
    ],
    "penalties.json": _turbined_costs("hydro.", required=True),
    "initial_conditions.json": [
        _Key("past_inflows", OLDER, "recent_observations"),
        _Key("past_defluences", NEWER),
        _Key("past_anticipated_commitments", NEWER),
    ],
    "post_study_stages.json": [
        _Key("stages", V18, "thermal_stages and water_bucket_stages"),
        _Key("thermal_stages", V23, "stages"),
        _Key("water_bucket_stages", V23, "stages"),
    ],
    "system/thermals.json": [
        _Key("thermals.cost_segments", V1, "cost_per_mwh", required=True),
        _Key("thermals.cost_per_mwh", V5 + NEWER, "cost_segments", required=True),
        _Key("thermals.gnl_config", OLDER, "anticipated_config"),
        _Key("thermals.anticipated_config", NEWER, "gnl_config"),
    ],
    "system/hydros.json": [
        _Key("hydros.bus_id", OLDER, "bus_id in unit_groups", required=True),
        _Key("hydros.unit_groups", NEWER, "the plant's bus_id", required=True),
        _Key("hydros.travel_time_hours", NEWER),
        _Key("hydros.spillage", V23),
        _Key("hydros.filling.filling_inflow_m3s", OLDER, "filling_min_rate_m3s"),
        _Key("hydros.filling.filling_min_rate_m3s", NEWER, "filling_inflow_m3s"),
        *_turbined_costs("hydros.penalties."),
    ],
    "system/non_controllable_sources.json": [_Key("non_controllable_sources.allow_curtailment", NEWER)],
}
_COLUMNS: dict[str, list[_Key]] = {
    "thermal_bounds": [_BY_BLOCK, _Key("cost_per_mwh", V5 + NEWER, "cost_segments in system/thermals.json")],
    "hydro_bounds": [
        _BY_BLOCK,
        _Key("filling_inflow_m3s", OLDER, "filling_min_rate_m3s"),
        _Key("filling_min_rate_m3s", NEWER, "filling_inflow_m3s"),
        *(_Key(column, NEWER) for column in ("min_diversion_m3s", "min_spillage_m3s", "max_spillage_m3s")),
    ],
    "line_bounds": [_Key("block_id", NEWER, "constraints/exchange_factors.json")],
    "pumping_bounds": [_BY_BLOCK],
    "contract_bounds": [_BY_BLOCK],
    "penalty_overrides_hydro": _turbined_costs(""),
}
_FILES = (
    _Key("boundary_conditions.json", V23, "initial_conditions.json"),
    _Key("post_study_stages.json", NEWER),
    _Key("constraints/exchange_factors.json", OLDER, "block_id in constraints/line_bounds.parquet"),
    _Key("constraints/hydro_unit_group_bounds.parquet", NEWER, "constraints/hydro_bounds.parquet"),
)


def check_dialect(files: CaseFiles, problems: Problems, generation: Generation) -> None:
    """Report what belongs to another generation, and what this one requires and lacks."""

    def foreign(file: str, entity: str, field: str, key: _Key) -> None:
        owners = ", ".join(key.generations)
        message = f"this belongs to the {owners} format, but the rest of the case is in the {generation} format."
        problems.error(file, entity, field, message, f"Use {key.instead} instead." if key.instead else "Remove it.")

    for file, keys in _KEYS.items():
        for key in keys:
            given, lacking = _given_and_lacking(files.raw(file), key.path)
            field = key.path.partition(".")[2] if any(given + lacking) else key.path
            if given and generation not in key.generations:
                foreign(file, some(given), field, key)
            elif lacking and key.required and generation in key.generations and not _is_lifted(files.raw(file), key):
                problems.error(file, some(lacking), field, f"the {generation} format requires this key.", "Add it.")
    for table, keys in _COLUMNS.items():
        file = f"constraints/{table}.parquet"
        for key in keys:
            if generation not in key.generations and key.path in files.column_names(file):
                foreign(files.shown(file), "", key.path, key)
    for key in _FILES:
        if generation not in key.generations and files.exists(key.path):
            files.mark_read(key.path)
            foreign(files.shown(key.path), "", "", key)


def _is_lifted(data: Any, key: _Key) -> bool:
    return bool(key.unless and _given_and_lacking(data, key.unless)[0])


def _given_and_lacking(data: Any, path: str) -> tuple[list[str], list[str]]:
    """The entries that have the key and those that do not; an empty name stands for the file itself."""
    noun = path.partition(".")[0].removeprefix("non_controllable_").removesuffix("s")
    given, lacking = list[str](), list[str]()
    for holder, entry in holders(data, path):
        label = "" if entry is None else entry_label(noun, entry) or f"a {noun}"
        (lacking if holder.get(path.rpartition(".")[2]) in (None, []) else given).append(label)
    return given, lacking
