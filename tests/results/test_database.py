"""The database can be written under any path, and is in the format of DuckDB 1.x."""

import os
import shutil

import duckdb
import numpy as np
import polars as pl
import pytest

from cobre_pipeline import load_case
from cobre_pipeline.results.database import build_database
from cobre_pipeline.results.database.loading import load_table
from cobre_pipeline.results.query import query
from cobre_pipeline.simulation.output.writer import TableWriter

_FORMAT_OF_1_2 = 65


def test_the_file_has_the_storage_format_of_the_oldest_client(known):
    header = known.read_bytes()[:20]
    assert (header[8:12], int.from_bytes(header[12:], "little")) == (b"DUCK", _FORMAT_OF_1_2)


def test_no_view_calls_a_function_that_old_clients_lack(hostile):
    views = query(hostile, "SELECT sql FROM duckdb_views() WHERE NOT internal")["sql"]
    assert len(views) and not views.str.contains(r'(?i)\b"?if"?\(').any()


def test_a_large_table_keeps_every_row_with_each_plants_stages_together(tmp_path):
    scenario, stage, thermal = np.indices((3, 50, 400), dtype=np.int32).reshape(3, -1)
    rows = pl.DataFrame({"scenario_id": scenario, "stage_id": stage, "thermal_id": thermal}).with_row_index()
    with TableWriter(tmp_path) as writer:
        for part in (*rows.partition_by("scenario_id"), rows.with_columns(pl.col("scenario_id") + 3)):
            writer.write({"thermals": part.to_arrow()})
    with duckdb.connect() as connection:
        load_table(connection, tmp_path / "thermals.parquet")
        loaded = connection.table("thermals").pl()
    assert loaded.equals(pl.read_parquet(tmp_path / "thermals.parquet").sort("scenario_id", "thermal_id", "stage_id"))
    assert len(loaded) == 2 * len(rows)


@pytest.mark.parametrize("name", ["what? [a*] \\ k=1 #%20 {it's}", os.fsdecode(b"S\xe3o Paulo")])
def test_any_legal_path_will_do(known, tmp_path, name):
    folder = shutil.copytree(known.parent / "simulation", tmp_path / name)
    build_database(load_case(known.parents[1] / "case"), list(folder.iterdir()), folder / "results.duckdb")
    assert query(folder / "results.duckdb", "SELECT sum(mean_cost) FROM cost_breakdown").item() == pytest.approx(4287.5)
    assert [path.name for path in tmp_path.iterdir()] == [name]
