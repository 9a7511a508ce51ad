"""Running tasks in local processes or on a Dask cluster, a few at a time."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import loky
from rich import progress as bars
from rich.console import Console

from bayesrt import checks
from bayesrt.batch import cluster
from bayesrt.engines import Engine, get_engine
from bayesrt.engines.base import available_cores
from bayesrt.errors import InputError

_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMEXPR")
} | {"VECLIB_MAXIMUM_THREADS": "1"}

Finished = Iterator[tuple[Any, Any]]


@dataclass(frozen=True)
class Workers:
    """Where tasks run: in ``count`` local processes, or on the cluster of ``scheduler``."""

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None:
            checks.whole("workers", self.count, 1)
            if self.scheduler:
                raise InputError("Give workers or scheduler, not both: a cluster has its own.")

    @contextmanager
    def started(self, engine: str | None = None) -> Iterator[Processes | cluster.Cluster]:
        """Workers that are known to have this engine, if the tasks need one."""
        if self.scheduler:
            with cluster.connect(self.scheduler, engine) as connected:
                yield connected
        else:
            yield Processes(self.count or available_cores(), get_engine(engine) if engine else None)


@dataclass(frozen=True)
class Processes:
    """Up to ``count`` processes on this machine, whose engine is ``engine``."""

    count: int
    engine: Engine | None = None

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Finished:
        """Yield each task with its result, or with the exception that ended it, as they finish."""
        waiting = iter(tasks)
        first = list(islice(waiting, self.count))
        waiting = chain(first, waiting)
        if len(first) > 1:
            yield from _in_processes(function, waiting, len(first))
        else:
            for task in waiting:
                try:
                    outcome = function(task)
                except Exception as error:
                    outcome = error
                yield task, outcome


def _in_processes(function: Callable[[Any], Any], waiting: Iterator[Any], count: int) -> Finished:
    """loky needs no ``__main__`` guard in the user's script, and notices a process that dies."""
    while True:
        suspects: list[Any] = []
        with _pool(count) as pool:
            running: dict[futures.Future, Any] = {}
            while True:
                for task in islice(waiting, 0 if suspects else 2 * count - len(running)):
                    try:
                        running[pool.submit(function, task)] = task
                    except BrokenProcessPool:
                        suspects.append(task)
                if not running:
                    break
                for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                    task = running.pop(future)
                    if isinstance(future.exception(), BrokenProcessPool):
                        suspects.append(task)
                    else:
                        yield task, future.exception() or future.result()
        if not suspects:
            return
        # A crash takes down every task in flight. Alone, only the guilty one crashes again.
        for task in suspects:
            with _pool(1) as pool:
                future = pool.submit(function, task)
                yield task, future.exception() or future.result()


@contextmanager
def _pool(count: int) -> Iterator[Any]:
    pool = loky.ProcessPoolExecutor(
        count, initializer=_end_with, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def _end_with(parent: int) -> None:
    """Leave no worker behind when the job is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def progress_bar(label: str, total: int, shown: bool) -> Iterator[Callable[[], None]]:
    """Yield a function that advances a bar on standard error."""
    columns = [*bars.Progress.get_default_columns(), bars.MofNCompleteColumn()]
    with bars.Progress(*columns, console=Console(stderr=True), disable=not shown) as bar:
        task = bar.add_task(label, total=total)
        yield lambda: bar.advance(task)
