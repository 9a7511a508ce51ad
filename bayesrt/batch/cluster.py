"""Running tasks on those workers of a Dask cluster that can take them, and harming no other."""

from __future__ import annotations

import inspect
import logging
import os
import pickle
import time
import uuid
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from bayesrt import checks
from bayesrt.batch import envelope
from bayesrt.engines import ENGINES, NamedEngine, get_engine
from bayesrt.errors import EngineError, InputError, import_extra
from bayesrt.resources import release

_LOG = logging.getLogger("bayesrt")  # unless logging is set up, warnings go to standard error
_POLL_SECONDS = 0.5
_REMINDER_SECONDS = 60
_SAME_RELEASE = "Install this copy of bayesrt on the workers, and restart them."


@contextmanager
def connect(address: str, engine: str | None) -> Iterator[Cluster]:
    """The cluster at this address, once it has a worker with bayesrt and any engine named."""
    distributed = import_extra("distributed", "cluster", "A Dask cluster")
    patience = _patience()
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Check that it is running, "
            "and give its address as tcp://HOST:PORT."
        ) from error
    with client:
        cluster = Cluster(client, address, engine, patience)
        with cluster.noticing_loss():
            cluster.await_workers(first=True)
        yield cluster


@dataclass(frozen=True)
class _Unfit:
    """Why a worker cannot take our tasks."""

    reason: str
    lacks_engine: bool = False


class Cluster:
    """A connection to a scheduler. ``engine`` is the one that every task runs on, if any does."""

    def __init__(self, client: Any, address: str, wanted: str | None, patience: float) -> None:
        self.engine: NamedEngine | None = None
        self._client = client
        self._address = address
        self._wanted = wanted
        self._patience = patience
        self._threads: dict[str, int] = {}  # of the workers that can take tasks
        self._unfit: dict[str, _Unfit] = {}
        self._told: set[str] = set()

    def map(
        self, function: Callable[[Any], Any], tasks: Iterable[Any]
    ) -> Iterator[tuple[Any, Any]]:
        """Yield each task with its result or exception. Dask reruns those of a worker that dies."""
        waiting = iter(tasks)
        again: list[Any] = []
        running: dict[Any, tuple[Any, set[str]]] = {}
        with self.noticing_loss():
            while True:
                self.await_workers()
                for future, (task, allowed) in list(running.items()):
                    if allowed and allowed.isdisjoint(self._threads) and not future.done():
                        future.cancel()
                        del running[future]
                        again.append(task)
                room = 4 * max(2, sum(self._threads.values())) - len(running) - len(again)
                for task in [*again, *islice(waiting, max(room, 0))]:
                    # With no workers named, Dask can move a task to one that joins later.
                    allowed = set(self._threads) if self._unfit else set()
                    call = _sealed(_run_on, self.engine, function, task)
                    running[self._submit(call, allowed)] = task, allowed
                again.clear()
                if not running:
                    return
                for future in _finished(running):
                    task, outcome = running.pop(future)[0], self._outcome(future)
                    if isinstance(outcome, _Unfit):
                        self._threads.clear()  # a worker is not what it was, so ask all again
                        again.append(task)
                    else:
                        yield task, outcome

    def await_workers(self, first: bool = False) -> None:
        """Return once some worker can take tasks. At first, those that cannot are an error."""
        started, reminders, demand = time.monotonic(), 0, None
        while not self._survey():
            if first and self._unfit:
                raise self._refusal()
            waited = time.monotonic() - started
            if waited >= self._patience:
                raise InputError(
                    f"The Dask cluster at {self._address} had no usable worker for "
                    f"{self._patience:g} s. Start one, or set BAYESRT_CLUSTER_WAIT to more seconds."
                )
            if waited >= reminders * _REMINDER_SECONDS:
                reminders += 1
                _LOG.warning(
                    f"The Dask cluster at {self._address} has no usable workers. Waiting up to "
                    f"{self._patience - waited:.0f} s for one."
                )
            # An adaptive cluster starts a worker only when a task is waiting.
            if demand is None or (demand.done() and not self._unfit):
                demand = self._submit(int, set())
            self._tell_of_unfit()
            time.sleep(_POLL_SECONDS)
        self._tell_of_unfit()

    @contextmanager
    def noticing_loss(self) -> Iterator[None]:
        """Turn whatever Dask raises once its scheduler has gone into one error."""
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise InputError(
                f"Lost the Dask scheduler at {self._address}. Run this again once it is back: "
                "a batch folder keeps the fits that had finished."
            ) from error

    def _survey(self) -> bool:
        """Question the workers that are new, and say whether any can take tasks."""
        if self._client.status != "running":
            raise ConnectionError
        present = self._client.nthreads()
        self._threads = {name: present[name] for name in self._threads if name in present}
        self._unfit = {name: why for name, why in self._unfit.items() if name in present}
        new = [name for name in present if name not in self._threads and name not in self._unfit]
        if not new:
            return bool(self._threads)
        # One that does not answer is leaving, or is asked again next time.
        replies = self._client.run(
            _sealed(_engine_here, self._wanted), workers=new, on_error="ignore"
        )
        answers = {name: _opened(reply) for name, reply in replies.items()}
        if self.engine is None:
            self.engine = _commonest([a for a in answers.values() if isinstance(a, NamedEngine)])
            self._wanted = self.engine.name if self.engine else self._wanted
        for name, answer in answers.items():
            if unfit := _objection(answer, self.engine):
                self._unfit[name] = unfit
            else:
                self._threads[name] = present[name]
        return bool(self._threads)

    def _submit(self, call: Callable[[], Any], allowed: set[str]) -> Any:
        kind = "request" if call is int else "task"  # Dask learns how long each kind takes
        key = f"bayesrt-{kind}-{uuid.uuid4().hex}"
        return self._client.submit(call, key=key, workers=sorted(allowed) or None)

    def _outcome(self, future: Any) -> Any:
        try:
            return _opened(_fetched(future))
        except (Exception, CancelledError) as error:
            if self._client.status != "running":
                raise ConnectionError from error
            return error
        finally:
            future.release()

    def _by_reason(self) -> dict[str, str]:
        groups: dict[str, list[str]] = {}
        for name, unfit in self._unfit.items():
            groups.setdefault(unfit.reason.rstrip("."), []).append(name)
        return {reason: checks.listed(names, 3) for reason, names in groups.items()}

    def _tell_of_unfit(self) -> None:
        for reason, names in self._by_reason().items():
            if reason not in self._told:
                self._told.add(reason)
                _LOG.warning(f"Not using the Dask workers at {names}: {reason}.")

    def _refusal(self) -> Exception:
        reasons = " ".join(f"At {names}: {why}." for why, names in self._by_reason().items())
        text = f"No worker of the Dask cluster at {self._address} can be used. {reasons}"
        if all(unfit.lacks_engine for unfit in self._unfit.values()):
            return EngineError(text)
        return InputError(f"{text} {_SAME_RELEASE}")


def _finished(futures: Collection[Any]) -> list[Any]:
    """Those that are done, as soon as one is; or none, when it is time to look at the workers."""
    deadline = time.monotonic() + _POLL_SECONDS
    while not (done := [f for f in futures if f.done()]) and time.monotonic() < deadline:
        time.sleep(0.01)
    return done


def _fetched(future: Any) -> str | bytes:
    """A finished task's reply. If its worker has died since, Dask alone would wait without end."""
    seconds = 5  # doubled each time, for a large result on a slow network
    while future.status == "finished":
        with suppress(TimeoutError):
            return future.result(timeout=seconds)
        seconds *= 2
    if future.status in ("error", "cancelled"):
        return future.result()
    return "the worker left with the result"


def _patience() -> float:
    text = os.environ.get("BAYESRT_CLUSTER_WAIT") or "600"
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise InputError(f"BAYESRT_CLUSTER_WAIT must be a number of seconds, or inf; not {text!r}.")


def _sealed(function: Callable[..., Any], *arguments: Any) -> Callable[[], str | bytes]:
    """A call that any Python can unpickle and run."""
    scope = {"source": inspect.getsource(envelope), "release": release()}
    request = pickle.dumps((function, arguments))
    code = "exec(source, globals()) or open_and_run(release, request)"
    return partial(eval, code, {**scope, "request": request})


def _opened(reply: str | bytes) -> Any:
    if isinstance(reply, str):
        return _Unfit(reply)
    try:
        return pickle.loads(reply)
    except Exception as error:
        return error


def _commonest(engines: list[NamedEngine]) -> NamedEngine | None:
    """The engine that ``auto`` prefers, in the version that most workers have."""
    counts = Counter(engines)
    return max(
        counts, key=lambda e: (-list(ENGINES).index(e.name), counts[e], e.version), default=None
    )


def _objection(answer: Any, engine: NamedEngine | None) -> _Unfit | None:
    if isinstance(answer, BaseException):
        return _Unfit(f"bayesrt does not work ({answer!r})")
    if isinstance(answer, _Unfit):
        return answer
    if answer == engine:
        return None
    return _Unfit(f"the engine is {answer}, not {engine}", lacks_engine=True)


def _engine_here(name: str | None) -> NamedEngine | _Unfit | None:
    """Runs on a worker."""
    if name is None:
        return None
    try:
        engine = get_engine(name)
    except EngineError as error:
        return _Unfit(str(error), lacks_engine=True)
    return NamedEngine(engine.name, engine.version)


def _run_on(engine: NamedEngine | None, function: Callable[[Any], Any], task: Any) -> Any:
    """Runs on a worker, which may have joined after the task was sent."""
    return _objection(_engine_here(engine.name if engine else None), engine) or function(task)
