"""Each reservoir's shape and evaporation."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from cobre_pipeline.hydro.geometry import PlantGeometry, build_geometry
from cobre_pipeline.hydro.tables import evaporation_table, geometry_table
from cobre_pipeline.study.records import Inputs
from cobre_pipeline.study.steps.base import Product, Step, write_tables
from cobre_pipeline.study.work import Work


class Geometry(Step):
    name = "geometry"
    value_type = PlantGeometry
    needs = ("validate",)
    partitioned_by = "hydro"

    def case_inputs(self, work: Work, key: str) -> Inputs:
        return {"the plant": work.fingerprints.plants[key]}

    def compute(self, work: Work, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        for key in keys:
            plant = work.case.plants[work.hydros[key]]
            geometry = build_geometry(plant)
            facts = {
                "rows": len(geometry.volume_hm3),
                "min_storage_hm3": plant.min_storage_hm3,
                "max_storage_hm3": plant.max_storage_hm3,
                "evaporates": bool(plant.evaporation_m3s_per_km2),
            }
            yield Product(geometry, facts)

    def export(self, work: Work, staging: Path) -> None:
        geometries = work.geometries()
        tables = {
            "hydro_geometry": geometry_table(geometries),
            "evaporation_models": evaporation_table(work.case.plants, geometries),
        }
        write_tables(tables, staging / "hydro_models")
