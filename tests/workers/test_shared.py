import subprocess
import sys

import numpy as np
import pytest

from cobre_pipeline.workers import shared
from cobre_pipeline.workers.pool import Workers
from tests.support import tasks


def test_a_large_array_travels_as_the_name_of_its_file_and_grows_there(tmp_path):
    rows = np.arange(400_000.0).reshape(-1, 100)
    with Workers(2, scratch=tmp_path) as workers:
        for count in (1000, 4000):
            array = workers.shared("rows", rows[:count])
            assert len(shared.dumps(array)[0]) < 1000
            workers.share(array)
            assert np.array_equal(next(workers.map(tasks.total, [(0,)])), rows[:count].sum(axis=0))
        (file,) = tmp_path.glob("*/*")
        assert file.stat().st_size == rows.nbytes
    assert not list(tmp_path.iterdir())


def test_a_part_of_a_shared_array_travels_as_itself(tmp_path):
    array = shared.SharedArrays(tmp_path).keep("rows", np.arange(100_000.0))
    assert shared.dumps(array[5:8])[1] == []


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such limit")
def test_more_arrays_can_be_mapped_than_a_process_may_at_first_open_files(tmp_path):
    code = f"""
import pathlib, resource, numpy
from cobre_pipeline.workers import shared
resource.setrlimit(resource.RLIMIT_NOFILE, (64, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
shared.SHARED_FROM_BYTES, arrays = 1, shared.SharedArrays(pathlib.Path({str(tmp_path)!r}))
print(sum(array[0] for array in [arrays.keep(str(at), numpy.ones(1)) for at in range(200)]))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "200.0\n"
