"""Bayesian estimates of epidemic reproduction numbers.

The public names are those of ``bayesrt.api``. They are imported on first use, so that the
command line starts without the numerical stack.
"""

from __future__ import annotations

from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING, Any

from bayesrt.version import __version__ as __version__

if TYPE_CHECKING:
    from bayesrt.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        if name.isidentifier() and not name.startswith("_") and _find_spec(f"bayesrt.{name}"):
            return _import_module(f"bayesrt.{name}")
        if name == "__all__" or (not name.startswith("_") and name in __dir__()):
            return getattr(_import_module("bayesrt.api"), name)
        raise AttributeError(f"module 'bayesrt' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return _import_module("bayesrt.api").__all__
