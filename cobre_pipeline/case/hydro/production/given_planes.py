"""Precomputed planes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import polars as pl

from cobre_pipeline.case.files.messages import report_rows
from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.hydro.plant import GivenPlane, Plant
from cobre_pipeline.case.hydro.production.common import PLANES, hydro_table, warn_about
from cobre_pipeline.case.hydro.schema import HydroEntry
from cobre_pipeline.case.resolving.reading import Reading

PlanesByStage = dict[int | None, tuple[GivenPlane, ...]]  # by stage id; None is every other stage

_USUAL_MIN_PLANES = 3
_NOISE = 1e-9  # in MW, or MW per unit: what rounding leaves of a zero in other programs' files
_COLUMNS = (
    Column("stage_id", int, required=False, key=True),
    Column("plane_id", int, key=True),
    *(Column(name, float, required=name.startswith("gamma")) for name in GivenPlane._fields),
)
_RULES = (
    ("gamma_v", pl.col("gamma_v") < -_NOISE, "Give zero or more: a fuller reservoir cannot lower generation."),
    ("gamma_q", pl.col("gamma_q") < -_NOISE, "Give zero or more: more flow cannot lower the limit on generation."),
    ("gamma_s", pl.col("gamma_s") > _NOISE, "Give zero or less: spillage cannot raise generation."),
    ("kappa", (pl.col("kappa") <= 0) | (pl.col("kappa") > 1), "Give a factor above 0 and at most 1."),
    ("valid_v_min_hm3", pl.col("valid_v_min_hm3") > pl.col("valid_v_max_hm3"), "Give at most valid_v_max_hm3."),
    ("valid_q_max_m3s", pl.col("valid_q_max_m3s") < 0, "Give zero or more."),
)


def read_given_planes(reading: Reading) -> dict[int, PlanesByStage] | None:
    """By hydro id; None when the file is there but was refused."""
    table = hydro_table(reading, PLANES, _COLUMNS)
    if table is None:
        return None if reading.files.exists(PLANES) else {}
    for column, fault, fix in _RULES:
        message = f"{column} is {{{column}}}."
        report_rows(reading.problems, reading.files.shown(PLANES), table.filter(fault), column, message, fix)
    rows = table.with_columns(pl.col("kappa").fill_null(1.0)).sort("hydro_id", "plane_id")
    found: dict[int, PlanesByStage] = defaultdict(dict)
    for hydro_id, stage_id, *values in rows.select("hydro_id", "stage_id", *GivenPlane._fields).iter_rows():
        found[hydro_id][stage_id] = (*found[hydro_id].get(stage_id, ()), GivenPlane(*values))
    return dict(found)


def warn_about_given_planes(
    reading: Reading, plants: Sequence[tuple[HydroEntry, Plant]], given: Mapping[int, PlanesByStage]
) -> None:
    unused, few, flat, below_zero = [], [], [], []
    for entry, plant in plants:
        sets = {regime.given_planes for regime in plant.regimes if regime.given_planes}
        unused += [entry] if entry.id in given and not sets else []
        few += [entry for planes in sets if len(planes) < _USUAL_MIN_PLANES]
        flat += [entry for planes in sets if all(plane.gamma_q <= 0 for plane in planes)]
        below_zero += [entry for planes in sets if _idle_limit_mw(planes, plant.min_storage_hm3) < -1e-6]
    message = "these planes are not used: no stage of the plant takes precomputed planes."
    warn_about(reading, PLANES, unused, "hydro_id", message, 'Set fpha_config.source to "precomputed" to use them.')
    message = f"a stage has fewer than {_USUAL_MIN_PLANES} planes."
    warn_about(reading, PLANES, few, "plane_id", message, "They are used as given; check that none is missing.")
    message = "no plane of a stage rises with flow, so generation there takes no water."
    warn_about(reading, PLANES, flat, "gamma_q", message, "Add a plane with a positive gamma_q.")
    message = "a plane is below 0 MW at zero flow and minimum storage, which forces the plant to turbine."
    warn_about(reading, PLANES, below_zero, "gamma_0", message, "Raise the intercept, or fit the planes again.")


def _idle_limit_mw(planes: Sequence[GivenPlane], storage_hm3: float) -> float:
    return min(plane.kappa * plane.gamma_0 + plane.gamma_v * storage_hm3 for plane in planes)
