import threading
from functools import partial

import pytest

from bayesrt.threads import side_by_side


@pytest.mark.parametrize("cores", [1, 2, 16])
def test_each_task_runs_once_and_keeps_its_place(cores):
    ran = []

    def task(number):
        ran.append(number)
        return number, threading.current_thread()

    found = side_by_side([partial(task, number) for number in range(50)], cores)
    assert [number for number, _ in found] == sorted(ran) == list(range(50))
    assert found[0][1] is threading.current_thread()
    assert len({thread for _, thread in found}) <= cores


def test_tasks_run_at_the_same_time():
    meeting = threading.Barrier(2, timeout=30)
    assert sorted(side_by_side([meeting.wait, meeting.wait], 2)) == [0, 1]


@pytest.mark.parametrize("place", range(3))
def test_an_error_reaches_the_caller(place):
    with pytest.raises(ZeroDivisionError):
        side_by_side([partial(divmod, 1, number - place) for number in range(3)], 2)
