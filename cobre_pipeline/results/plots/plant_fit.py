"""One plant's planes, exact function and simulated operation, read back from the database."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from cobre_pipeline.arrays import Floats
from cobre_pipeline.hydro.exact import Surface
from cobre_pipeline.results.case_tables import SURFACE_JSON
from cobre_pipeline.results.connection import reading, relations
from cobre_pipeline.results.entities import find_entity
from cobre_pipeline.results.errors import ResultsError

_MOST_POINTS = 3000
_POINTS = f"""
SELECT (storage_initial_hm3 + storage_final_hm3) / 2 AS storage_hm3, turbined_m3s, generation_mw
FROM hydros WHERE hydro_id = ? AND list_contains(?, stage_id)
ORDER BY hash(scenario_id, stage_id, block_id) LIMIT {_MOST_POINTS}
"""


@dataclass(frozen=True)
class PlantFit:
    title: str
    surface: Surface
    planes: Floats  # [plane, 4]
    capacity_mw: float
    storage_range_hm3: tuple[float, float]  # of the fit, as are the next two
    max_turbined_m3s: float
    max_lateral_m3s: float
    points: pl.DataFrame  # a sample of the stages that share these planes


def read_plant_fit(database: Path, hydro: str, stage_id: int | None = None) -> PlantFit:
    with reading(database) as connection:
        tables = relations(connection)
        hydro_id, name = find_entity(connection, "hydro", hydro)
        plant, sets = f"hydro {hydro_id} ({name})", []
        if "fpha_fit_report" in tables:
            sets = connection.sql("FROM fpha_fit_report WHERE hydro_id = ?", params=[hydro_id]).pl().to_dicts()
        stages = sorted(stage for each in sets for stage in each["stage_ids"])
        if not stages:
            raise ResultsError(f"{plant} has no planes in this study.\nGive it the fpha model, or plot another plant.")
        stage_id = stages[0] if stage_id is None else stage_id
        if stage_id not in stages:
            listed = ", ".join(map(str, stages))
            raise ResultsError(f"{plant} has no planes in stage {stage_id}.\nIt has them in stages {listed}.")
        report = next(each for each in sets if stage_id in each["stage_ids"])

        key = [hydro_id, stage_id]
        [(low, high, max_turbined, max_lateral, curves)] = connection.execute(
            "SELECT min_storage_hm3, max_storage_hm3, max_turbined_m3s, max_lateral_m3s, curves "
            "FROM production_functions WHERE hydro_id = ? AND list_contains(stage_ids, ?)",
            key,
        ).fetchall()
        if curves is None:
            raise ResultsError(f"{plant} has no exact function to draw.\nGive it geometry and a tailrace.")
        planes = connection.sql(
            "SELECT kappa * gamma_0, gamma_v, gamma_q, gamma_s FROM fpha_hyperplanes "
            "WHERE hydro_id = ? AND stage_id = ? ORDER BY plane_id",
            params=key,
        ).pl()
        points = pl.DataFrame(schema=dict.fromkeys(("storage_hm3", "turbined_m3s", "generation_mw"), pl.Float64))
        if "hydros" in tables:
            points = connection.sql(_POINTS, params=[hydro_id, report["stage_ids"]]).pl()

    others = len(report["stage_ids"]) - 1
    title = (
        f"{name} (hydro {hydro_id}), stage {stage_id}{f' and {others} more' if others else ''}\n"
        f"{report['planes']} planes, {report['method']}: mean error {report['error_percent']:.2f}% of capacity, "
        f"at worst {report['worst_over_mw']:.1f} MW over and {report['worst_under_mw']:.1f} MW under"
    )
    surface, capacity = SURFACE_JSON.validate_json(curves), report["capacity_mw"]
    return PlantFit(title, surface, planes.to_numpy(), capacity, (low, high), max_turbined, max_lateral, points)
