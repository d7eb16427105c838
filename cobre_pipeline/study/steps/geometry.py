"""Each reservoir's shape and evaporation."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from cobre_pipeline.hydro.geometry import PlantGeometry, build_geometry
from cobre_pipeline.hydro.tables import evaporation_table, geometry_table
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.staleness.records import Inputs
from cobre_pipeline.study.steps.base import Product, Step, write_tables


class Geometry(Step):
    name = "geometry"
    value_type = PlantGeometry
    needs = ("validate",)
    partitioned_by = "hydro"

    def case_inputs(self, context: StepContext, key: str) -> Inputs:
        return {"the plant": context.fingerprints.plants[key]}

    def compute(self, context: StepContext, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        for key in keys:
            plant = context.case.plants[context.hydros[key]]
            geometry = build_geometry(plant)
            facts = {
                "rows": len(geometry.volume_hm3),
                "min_storage_hm3": plant.min_storage_hm3,
                "max_storage_hm3": plant.max_storage_hm3,
                "evaporates": bool(plant.evaporation_m3s_per_km2),
            }
            yield Product(geometry, facts)

    def export(self, context: StepContext, staging: Path) -> None:
        geometries = context.geometries()
        tables = {
            "hydro_geometry": geometry_table(geometries),
            "evaporation_models": evaporation_table(context.case.plants, geometries),
        }
        write_tables(tables, staging / "hydro_models")
