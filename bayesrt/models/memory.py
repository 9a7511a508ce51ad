"""What a fit will take of memory and disk, so that one too large is refused before it starts.

The sizes are in bytes, and were fitted to the peaks of jobs on stanli.
"""

from __future__ import annotations

import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bayesrt import checks
from bayesrt.errors import InputError
from bayesrt.models.sampling import Sampling
from bayesrt.results.room import machine_memory, shortfall

if TYPE_CHECKING:
    from bayesrt.models.settings import Settings

_PROCESS = 250e6  # with its libraries and one program
# For each draw: a day of the data, what the predictive groups add to it, and a day of the forecast.
_DRAW = {"local-level": (18, 7, 38), "renewal": (48, 32, 60), "pooled": (52, 22, 90)}
# The pooled approximation, for each day of a region, and for each pair of its days.
_REGION_DAY, _PAIR_OF_DAYS = 13e3, 236
_DAY_AHEAD = 64e3  # what a day of a region's forecast adds to the pooled program
_BLOCK = 100e6  # of draws on their way to the disk
_FEW = 100e6  # a pooled result that is no larger never goes to the disk
_PARAMETERS, _VALUE = 320, 18  # in each draw of a small model
_BY_ITSELF = "fit_regions (bayesrt batch) fits any number of regions, each by itself."


def needed(model: str, series: int, days: int, settings: Settings) -> float:
    """The peak of a fit to so many regions or signals, with all its draws in memory."""
    draws = settings.sampling.chains * settings.sampling.draws + settings.prior_draws
    approximation = days * (_REGION_DAY + days * _PAIR_OF_DAYS) if model == "pooled" else 0
    return _PROCESS + series * (draws * _draw(model, days, settings) + approximation)


def _draw(model: str, days: int, settings: Settings) -> float:
    day, checked, ahead = _DRAW[model]
    return days * (day + checked * settings.predictive) + settings.horizon * ahead


def require_room(model: str, series: int, days: int, settings: Settings) -> None:
    """Refuse a fit to one region that needs more memory than the machine has."""
    size, limit = needed(model, series, days, settings), machine_memory()
    if size > limit:
        what = checks.counted(days, "day")
        raise InputError(_refusal(what, settings, shortfall(size, limit), []))


def _refusal(what: str, settings: Settings, lack: str, first_cures: list[str]) -> str:
    cures = [*first_cures, "fewer draws (--draws, --chains)", "a shorter period (--start, --end)"]
    if settings.horizon:
        cures.append("a shorter horizon (--horizon)")
    if settings.prior_draws:
        cures.append("fewer prior_draws (--prior-draws)")
    if settings.predictive:
        cures.append("predictive=False (--no-predictive)")
    return (
        f"A fit to {what}, with {settings.sampling.chains * settings.sampling.draws:,} draws, "
        f"{lack} Ask for {', '.join(cures[:-1])} or {cures[-1]}."
    )


@dataclass(frozen=True)
class PooledSize:
    """A fit of the pooled model, which is also that of one region with covariates."""

    regions: int
    days: int
    signals: int
    settings: Settings

    @property
    def _draws(self) -> int:
        return self.settings.sampling.chains * self.settings.sampling.draws

    @property
    def result(self) -> float:
        """The size of the result, and so of its file."""
        settings, several = self.settings, self.signals > 1
        # A region has R_t and infections. A signal has a weekday pattern, noise and two forecasts.
        signal = 2 * self.days * (settings.predictive + several) + 2 * settings.horizon + 9
        region = 2 * (self.days + settings.horizon) + self.signals * signal
        return 8.0 * self.regions * region * (self._draws + settings.prior_draws)

    @property
    def disk(self) -> float:
        """The result, beside first Stan's outputs and later the posterior file."""
        return self.result * (2 if self.settings.predictive or self.signals > 1 else 2.5)

    def memory(self, scratch: bool, loaded: bool) -> float:
        """The peak, if the draws wait in a ``scratch`` file, and the result is then ``loaded``."""
        series, days, settings = self.regions * self.signals, self.days, self.settings
        if not scratch:
            return needed("pooled", series, days, settings)
        program = days * (_REGION_DAY + days * _PAIR_OF_DAYS) + settings.horizon * _DAY_AHEAD
        prior = settings.prior_draws * _draw("pooled", days, settings)
        # A further signal adds to the program about half of what a region does.
        program *= self.regions * (1 + self.signals) / 2
        return _PROCESS + _BLOCK + max(program, series * prior, loaded * self.result)

    def scratch(self, folder: Path | None) -> Path | None:
        """Where the draws are to wait, if not in memory. Refuses a fit that there is no room for.

        A result stays on disk only in the user's own ``folder``.
        """
        settings, scratch = self.settings, None
        large = settings.pooled and self.result > _FEW
        if large and getattr(settings.model, "sampler", None) == "laplace":
            scratch = folder or self._temporary_folder()
        self._require_memory(self.memory(scratch is not None, loaded=folder is None))
        if folder is not None and large:
            # The command keeps the predictive groups only for a posterior file.
            self._require_disk(self.disk if scratch else self.result * settings.predictive, folder)
        return scratch

    def _temporary_folder(self) -> Path | None:
        with suppress(OSError):
            if shutil.disk_usage(folder := tempfile.gettempdir()).free > self.disk:
                return Path(folder)
        return None

    def _refusal(self, lack: str, share: float) -> str:
        """``share`` is that of the regions for which there is room."""
        what = f"{checks.counted(self.regions, 'region')} of {checks.counted(self.days, 'day')}"
        if (most := int(share * self.regions)) < 2:
            return _refusal(what, self.settings, lack, [])
        fewer = f"under {most:,} regions at a time (--region)"
        return f"{_refusal(what, self.settings, lack, [fewer])} {_BY_ITSELF}"

    def _require_memory(self, size: float) -> None:
        if size <= (limit := machine_memory()):
            return
        text = self._refusal(shortfall(size, limit), (limit - _PROCESS) / (size - _PROCESS))
        if self.settings.pooled and (least := self.memory(True, loaded=False)) <= limit:
            why = "fit_pooled returns every draw in memory"
            if getattr(self.settings.model, "sampler", None) != "laplace":
                why = "NUTS holds every draw in memory"
            text += (
                f" {why}, but the command bayesrt pooled --sampler laplace keeps them on disk, and "
                f"needs about {least / 1e9:,.1f} GB of memory for this fit."
            )
        raise InputError(text)

    def _require_disk(self, size: float, folder: Path) -> None:
        if size > (free := shutil.disk_usage(folder).free):
            lack = (
                f"needs about {size / 1e9:,.1f} GB of disk while it runs, and {folder} has "
                f"{free / 1e9:,.1f} GB free. Another folder (--out) may have room."
            )
            raise InputError(self._refusal(lack, free / size))


def require_room_for_draws(sampling: Sampling, values: int = 0) -> None:
    """The same for a small model, which keeps so many values in each draw beside its parameters."""
    draws = sampling.chains * sampling.draws
    size, limit = _PROCESS + draws * (_PARAMETERS + values * _VALUE), machine_memory()
    if size > limit:
        raise InputError(
            f"A fit with {draws:,} draws {shortfall(size, limit)} Ask for fewer (--draws, "
            "--chains)."
        )
