"""The two Stan runners, behind one interface."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayesrt import checks
from bayesrt.engines.base import Engine, Nuts, Program, Samples
from bayesrt.engines.cmdstan import CmdStanEngine
from bayesrt.engines.embedded import StanliEngine
from bayesrt.errors import EngineError

__all__ = [
    "ENGINES",
    "Engine",
    "NamedEngine",
    "Nuts",
    "Program",
    "Samples",
    "engine_name",
    "get_engine",
]

ENGINES: dict[str, type[Engine]] = {"stanli": StanliEngine, "cmdstan": CmdStanEngine}


@dataclass(unsafe_hash=True)
class NamedEngine(Engine):
    """An engine that need not be installed until it is used, such as that of a remote worker."""

    name: str
    version: str = ""

    def __str__(self) -> str:
        return f"{self.name} {self.version}"

    def load_source(self, source: str, data: Mapping[str, Any]) -> Program:
        return get_engine(self.name).load_source(source, data)


def engine_name(name: str | None) -> str:
    """The engine asked for, else that of ``BAYESRT_ENGINE``, else ``auto``."""
    label = "engine"
    if name is None:
        label, name = "BAYESRT_ENGINE", os.environ.get("BAYESRT_ENGINE") or "auto"
    return checks.choice(label, name, ["auto", *ENGINES])


def get_engine(name: str | Engine | None = None, cores: int | None = None) -> Engine:
    """The engine of `engine_name`, where ``auto`` is the first that works."""
    if isinstance(name, Engine):
        return name
    if (name := engine_name(name)) != "auto":
        return ENGINES[name](cores)
    reasons = []
    for engine in ENGINES.values():
        try:
            return engine(cores)
        except EngineError as error:
            reasons.append(str(error))
    raise EngineError("No Stan engine is available. " + " ".join(reasons))
