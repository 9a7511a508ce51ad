"""Settings of the whole process, held safely by fits that run on several threads at once."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack

from threadpoolctl import threadpool_limits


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


# On one thread, linear algebra rounds alike on any number of cores, and so the draws are the same.
serial_linear_algebra = SharedSetting(lambda: threadpool_limits(1))
