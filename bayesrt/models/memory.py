"""What a fit will take of the machine's memory, so that one too large is refused before it starts.

The sizes are in bytes, and were fitted to the peaks of small jobs on stanli.
"""

from __future__ import annotations

import math
import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from bayesrt import checks
from bayesrt.errors import InputError
from bayesrt.models.sampling import Sampling

if TYPE_CHECKING:
    from bayesrt.models.settings import Settings

_PROCESS = 250e6  # with its libraries and one program
# For each draw: a day of the data, what the predictive groups add to it, and a day of the forecast.
_DRAW = {"local-level": (18, 7, 38), "renewal": (48, 32, 60), "pooled": (52, 22, 90)}
# The pooled approximation, for each day of a region, and for each pair of its days.
_REGION_DAY, _PAIR_OF_DAYS = 30e3, 180
_PARAMETERS, _VALUE = 320, 18  # in each draw of a small model
_CONTROL_GROUP = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def machine_memory() -> float:
    """The bytes that this process may use; infinite where the system does not say."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTROL_GROUP:  # a container's share
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def needed(model: str, series: int, days: int, settings: Settings) -> float:
    """The peak of a fit to so many regions or signals."""
    day, checked, ahead = _DRAW[model]
    draws = settings.sampling.chains * settings.sampling.draws + settings.prior_draws
    draw = days * (day + checked * settings.predictive) + settings.horizon * ahead
    approximation = days * (_REGION_DAY + days * _PAIR_OF_DAYS) if model == "pooled" else 0
    return _PROCESS + series * (draws * draw + approximation)


def require_room(model: str, series: int, days: int, settings: Settings, signals: int = 1) -> None:
    """Refuse a fit that needs more memory than the machine has. Pooled regions may have signals."""
    size, limit = needed(model, series * signals, days, settings), machine_memory()
    if size <= limit:
        return
    sampling, what = settings.sampling, checks.counted(days, "day")
    cures = ["fewer draws (--draws, --chains)", "a shorter period (--start, --end)"]
    if settings.horizon:
        cures.append("a shorter horizon (--horizon)")
    if settings.prior_draws:
        cures.append("fewer prior_draws (--prior-draws)")
    if settings.predictive:
        cures.append("predictive=False (--no-predictive)")
    apart = ""
    if model == "pooled":
        what = f"{checks.counted(series, 'region')} of {what}"
        most = int((limit - _PROCESS) / (size - _PROCESS) * series)
        if most > 1:
            cures.insert(0, f"under {most:,} regions at a time (--region)")
            apart = " fit_regions (bayesrt batch) fits any number of regions, each by itself."
    raise InputError(
        f"A fit to {what}, with {sampling.chains * sampling.draws:,} draws, "
        f"{_shortfall(size, limit)} Ask for {', '.join(cures[:-1])} or {cures[-1]}.{apart}"
    )


def require_room_for_draws(sampling: Sampling, values: int = 0) -> None:
    """The same for a small model, which keeps so many values in each draw beside its parameters."""
    draws = sampling.chains * sampling.draws
    size, limit = _PROCESS + draws * (_PARAMETERS + values * _VALUE), machine_memory()
    if size > limit:
        raise InputError(
            f"A fit with {draws:,} draws {_shortfall(size, limit)} Ask for fewer (--draws, "
            "--chains)."
        )


def _shortfall(size: float, limit: float) -> str:
    return (
        f"needs about {size / 1e9:,.1f} GB of memory, and this machine has {limit / 1e9:,.1f} GB."
    )
