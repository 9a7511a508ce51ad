"""The two Stan runners, behind one interface."""

from __future__ import annotations

import os

from bayesrt import checks
from bayesrt.engines.base import Engine, Nuts, Program, Samples
from bayesrt.engines.cmdstan import CmdStanEngine
from bayesrt.engines.embedded import StanliEngine
from bayesrt.errors import EngineError

__all__ = ["ENGINES", "Engine", "Nuts", "Program", "Samples", "get_engine"]

ENGINES: dict[str, type[Engine]] = {"stanli": StanliEngine, "cmdstan": CmdStanEngine}


def get_engine(name: str | None = None, cores: int | None = None) -> Engine:
    """The engine asked for, else that of ``BAYESRT_ENGINE``, else the first that works."""
    label = "engine"
    if name is None:
        label, name = "BAYESRT_ENGINE", os.environ.get("BAYESRT_ENGINE") or "auto"
    if checks.choice(label, name, ["auto", *ENGINES]) != "auto":
        return ENGINES[name](cores)
    reasons = []
    for engine in ENGINES.values():
        try:
            return engine(cores)
        except EngineError as error:
            reasons.append(str(error))
    raise EngineError("No Stan engine is available. " + " ".join(reasons))
