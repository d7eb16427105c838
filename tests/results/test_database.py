"""The database can be written under any path, and is in the format of DuckDB 1.0."""

import os
import shutil

import pytest

from cobre_pipeline import load_case
from cobre_pipeline.results.database import build_database
from cobre_pipeline.results.query import query

_FORMAT_OF_1_0 = 64


def test_the_file_has_the_storage_format_of_the_oldest_client(known):
    header = known.read_bytes()[:20]
    assert (header[8:12], int.from_bytes(header[12:], "little")) == (b"DUCK", _FORMAT_OF_1_0)


@pytest.mark.parametrize("name", ["what? [a*] \\ k=1 #%20 {it's}", os.fsdecode(b"S\xe3o Paulo")])
def test_any_legal_path_will_do(known, tmp_path, name):
    folder = shutil.copytree(known.parent / "simulation", tmp_path / name)
    build_database(load_case(known.parents[1] / "case"), list(folder.iterdir()), folder / "results.duckdb")
    assert query(folder / "results.duckdb", "SELECT sum(mean_cost) FROM cost_breakdown").item() == pytest.approx(4287.5)
    assert [path.name for path in tmp_path.iterdir()] == [name]
