"""How hydro plants are declared: their file, and the tables that override it."""

from collections import Counter
from collections.abc import Iterator

from cobre_pipeline.case.conditions.state import IN_TRANSIT, STORAGE
from cobre_pipeline.case.hydro.schema import HydroEntry, HydroPenaltyOverrides, TurbineLimits
from cobre_pipeline.case.problems import Fault
from cobre_pipeline.case.resolving.inventory import Kind
from cobre_pipeline.case.resolving.overrides import Sparse

TURBINE_LIMITS = tuple(TurbineLimits.model_fields)
GROUP_ID = "hydro_unit_group_id"


def _keys_in(section: str, *names: str) -> dict[str, str | None]:
    return {name: f"{section}.{name}" for name in names}


def _faults(hydro: HydroEntry) -> Iterator[Fault]:
    for group_id, count in Counter(group.id for group in hydro.unit_groups or ()).items():
        if count > 1:
            fix = "Give each group of a plant its own id."
            yield "unit_groups", f"group id {group_id} is used more than once.", fix
    if hydro.filling and (hydro.entry_stage_id is None or hydro.entry_stage_id <= hydro.filling.start_stage_id):
        message = f"filling starts at stage {hydro.filling.start_stage_id}, but the plant has no later entry stage."
        yield "entry_stage_id", message, "Give the stage at which filling is over and the plant starts to generate."


HYDRO_BOUNDS = Sparse(
    "constraints/hydro_bounds.parquet",
    "hydro_id",
    by_stage={
        **_keys_in("reservoir", "min_storage_hm3", "max_storage_hm3"),
        "water_withdrawal_m3s": None,
        **_keys_in("filling", "filling_inflow_m3s", "filling_min_rate_m3s"),
    },
    by_block={
        **_keys_in("generation", *TURBINE_LIMITS),
        **_keys_in("outflow", "min_outflow_m3s", "max_outflow_m3s"),
        **_keys_in("spillage", "min_spillage_m3s", "max_spillage_m3s"),
        "min_diversion_m3s": None,
        "max_diversion_m3s": "diversion.max_flow_m3s",
    },
    signed=("water_withdrawal_m3s",),
)
GROUP_BOUNDS = Sparse(
    "constraints/hydro_unit_group_bounds.parquet",
    "hydro_id",
    by_block=_keys_in("unit_groups", *TURBINE_LIMITS),
    part_column=GROUP_ID,
)
HYDRO_PENALTIES = Sparse(
    "constraints/penalty_overrides_hydro.parquet",
    "hydro_id",
    by_stage=_keys_in("penalties", *HydroPenaltyOverrides.model_fields),
    defaults="hydro",
)
HYDRO = Kind(
    name="hydros",
    noun="hydro",
    file="system/hydros.json",
    key="hydros",
    model=HydroEntry,
    required=True,
    stand_ins={
        "reservoir": {"min_storage_hm3": 0, "max_storage_hm3": 0},
        "outflow": {"min_outflow_m3s": 0},
        "generation": {"model": "constant_productivity", **dict.fromkeys(TURBINE_LIMITS, 0)},
    },
    tables=(HYDRO_BOUNDS, GROUP_BOUNDS, HYDRO_PENALTIES),
    faults=_faults,
    references={"downstream": "hydros", "diverts_to": "hydros"},
    states=(STORAGE, IN_TRANSIT),
)
