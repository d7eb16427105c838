"""results.duckdb: the simulation's tables, those of the case, and the views over them."""

from cobre_pipeline.results.database.build import build_database

__all__ = ["build_database"]
