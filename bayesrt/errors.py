"""The errors and warnings that bayesrt raises."""

from __future__ import annotations

import importlib
import warnings
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the cure."""


class TooFewDataError(InputError):
    """The series is valid but too short or too small to fit. A batch skips such a region."""


class EngineError(RuntimeError):
    """A Stan engine is not available, or failed to run a program."""


class DataWarning(UserWarning):
    """The data were changed or interpreted in a way that the user should know of."""


class FitWarning(DataWarning):
    """The fit does not reproduce the data, so its R_t may be wrong on the dates named."""


class ConvergenceWarning(UserWarning):
    """The draws may not represent the posterior."""


def warn_about_data(notes: Iterable[str], stacklevel: int = 3) -> None:
    """Issue one warning that holds all the notes, pointing at the public function's caller."""
    if text := "\n".join(notes):
        warnings.warn(text, DataWarning, stacklevel=stacklevel)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {module.split('.')[0]}. "
            f"Install it with: pip install 'bayesrt[{extra}]'"
        ) from error
