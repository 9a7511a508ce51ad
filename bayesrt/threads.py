"""Work on several threads, and settings of the whole process that those threads share safely."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Outcome = TypeVar("Outcome")

_MOST_THREADS = 4  # more would only wait for Python's lock, and each takes memory


def side_by_side(tasks: Sequence[Callable[[], Outcome]], cores: int) -> list[Outcome]:
    """What each task returns. The first runs on the caller's thread.

    It saves time only for tasks that spend most of theirs in Stan or in NumPy.
    """
    helpers = min(len(tasks), cores, _MOST_THREADS) - 1
    if helpers < 1:
        return [task() for task in tasks]
    with ThreadPoolExecutor(helpers) as pool:
        futures = [pool.submit(task) for task in tasks[1:]]
        try:
            first = tasks[0]()
            # The caller then takes, from the end, the tasks that no other thread has begun.
            taken = {
                future: task()
                for future, task in zip(futures[::-1], tasks[:0:-1], strict=True)
                if future.cancel()
            }
            return [first, *(taken[one] if one in taken else one.result() for one in futures)]
        finally:
            pool.shutdown(cancel_futures=True)


class SharedSetting:
    """A context that the first thread to enter sets up, and the last to leave undoes.

    If each thread undid it by itself, the first to finish would take it from the others, and the
    last would put back the changed value for good.
    """

    def __init__(self, setting: Callable[[], AbstractContextManager[object]]) -> None:
        self._setting = setting
        self._lock = threading.Lock()
        self._holders = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._undo.enter_context(self._setting())
            self._holders += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._undo.close()


@cache
def _thread_pools() -> ThreadpoolController:
    """Those of NumPy and SciPy. Finding them takes as long as a small fit's linear algebra."""
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()


# On one thread, linear algebra rounds alike on any number of cores, and so the draws are the same.
serial_linear_algebra = SharedSetting(lambda: _thread_pools().limit(limits=1))
