import pytest

from cobre_pipeline.workers.host import WorkerLost
from cobre_pipeline.workers.pool import Workers
from tests.support import tasks


@pytest.mark.parametrize("count", [1, 3])
def test_every_worker_sees_each_update_once_and_results_keep_their_order(count):
    with Workers(count) as workers:
        workers.share([100])
        assert list(workers.map(tasks.total, [(n,) for n in range(20)])) == list(range(100, 120))
        workers.update(tasks.append, 1000)
        assert list(workers.map(tasks.total, [(n,) for n in range(20)])) == list(range(1100, 1120))
        workers.share([7])
        assert list(workers.map(tasks.total, [(1,)] * 6)) == [8] * 6


def test_the_work_of_a_killed_worker_is_redone_with_the_whole_context(tmp_path):
    with Workers(2) as workers:
        workers.share([1])
        workers.update(tasks.append, 10)
        context = [(tmp_path / "died" if n == 3 else None, n) for n in range(6)]
        assert list(workers.map(tasks.die_once, context)) == list(range(11, 17))
        assert workers.tasks_redone == 1


def test_a_task_that_always_kills_its_worker_ends_in_an_error():
    with Workers(2) as workers, pytest.raises(WorkerLost, match="out of memory"):
        list(workers.map(tasks.die, [()]))


def test_an_error_in_a_worker_reaches_the_caller():
    with Workers(2) as workers, pytest.raises(ValueError, match="no good"):
        list(workers.map(tasks.fail, [("no good",)]))
