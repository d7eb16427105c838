import numpy as np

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
