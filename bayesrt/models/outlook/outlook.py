"""All that a forecast takes from the history, as the count models' programs are given it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayesrt.data import calendar
from bayesrt.data.locations import populations_of
from bayesrt.data.panel import Panel
from bayesrt.data.series import CaseSeries
from bayesrt.data.signal import CONCENTRATION
from bayesrt.errors import TooFewDataError
from bayesrt.models.future import Rates
from bayesrt.models.outlook import record
from bayesrt.models.outlook.history import History
from bayesrt.models.outlook.season import Season
from bayesrt.models.renewal.uncertain import completeness_of
from bayesrt.models.settings import Settings
from bayesrt.priors import ForecastPriors, OutlookPriors, RenewalPriors

# A region's departure has priors of its own for these rates.
_REGIONAL_PRIORS = {"pull": "log_regional_pull", "drift": "log_regional_drift"}
# However long the record, the rates differ from one forecast to the next by this log sd.
_RATES_VARY = 0.3
# The part of a holiday's last rise that the fit takes for growth on its last day.
_TAKEN_FOR_GROWTH = 0.8
_WEEKS_BEYOND = 12  # the horizon, for the delay from infection and for signals that end later
_NOTABLE = 0.03  # of a log count: a smaller holiday is applied, and not mentioned


@dataclass(frozen=True, eq=False)
class Outlook:
    """The ``shared`` rates, and those of the regions' departures from the shared path.

    Without a ``history`` they are the priors. The history is of the counts of that ``signal``, in
    the regions of these ``names``.
    """

    shared: Rates
    regional: Rates
    signal: str = ""
    names: Sequence[str] = field(default_factory=list)
    history: History | None = None
    season: Season | None = None

    @classmethod
    def of_priors(cls, priors: RenewalPriors) -> Outlook:
        tables = ForecastPriors.in_force(priors) | OutlookPriors.in_force(priors)

        def rates(names: Mapping[str, str]) -> Rates:
            own = {name: tables[names.get(name, f"log_{name}")] for name in record.RATES}
            return {name: (table["mean"], table["sd"]) for name, table in own.items()}

        return cls(rates({}), rates(_REGIONAL_PRIORS))

    def after(self, panel: Panel, settings: Settings, generation_mean: float) -> Outlook:
        """Having learned from the panel's counts, if they are enough and the forecast fades.

        Covariates take the place of the history, which knows nothing of their effects.
        """
        signal, fades = _telling_signal(panel), settings.future in (None, "fade")
        if signal is None or not settings.horizon or not fades or panel.covariates:
            return self
        if not (counts := list(_by_day_or_week(panel, signal, settings))):
            return self
        history = History.of(counts, populations_of(panel.locations or {}))
        if not record.is_long_enough(history):
            return self
        ahead = settings.horizon // 7 + _WEEKS_BEYOND
        season = Season.of(history, ahead, calendar.is_dated(counts[0].dates))

        def learned(series: Mapping[str, np.ndarray], priors: Rates) -> Rates:
            found = record.learned(
                record.stan_data(series, priors, generation_mean), settings.sampling.engine
            )
            return {
                name: (mean, min(float(np.hypot(sd, _RATES_VARY)), priors[name][1]))
                for name, (mean, sd) in found.items()
            }

        shared, regional = self.shared, self.regional
        if record.has_seen_a_wave(history):
            shared = learned(record.of_shared_level(history, season), shared)
        elif len(counts) == 1:
            return self
        if len(counts) > 1:
            regional = learned(record.of_departures(history), regional)
        names = [series.region for series in counts]
        return Outlook(shared, regional, signal, names, history, season)

    def _by_day(self, values: np.ndarray, days: np.ndarray) -> np.ndarray:
        """From the season's weeks, whose values stand at their middles."""
        assert self.history is not None
        return np.interp(days, self.history.days[0] - 3 + 7 * np.arange(len(values)), values)

    def seasonal(self, days: np.ndarray) -> np.ndarray:
        """Rows for these days of report: whether past years have them, their level and growth.

        The level is the log of a day's count, and the growth is by day.
        """
        if self.season is None:
            return np.zeros((3, len(days)))
        known = self._by_day(1.0 * (self.season.years > 0), days - 1) == 1
        levels = self._by_day(self.season.levels, days - 1) - np.log(7)
        return known * np.array([known, levels, self._by_day(self.season.growth, days + 3) / 7])

    @property
    def holiday_growth(self) -> float:
        """The growth a day that the last week's holiday has feigned."""
        if self.history is None or self.season is None:
            return 0
        before, last = self.season.holidays[: len(self.history.days)][-2:]
        return _TAKEN_FOR_GROWTH * (last - before) / 7

    def holiday_factors(self, days: np.ndarray) -> np.ndarray:
        """What multiplies these days' counts, beside what the fit has taken for the level."""
        if self.history is None or self.season is None:
            return np.ones(len(days))
        holidays, last = self.season.holidays, len(self.history.days) - 1
        weeks = last + -(-(days - self.history.days[-1]) // 7)
        change = (
            holidays[weeks.clip(0, len(holidays) - 1)] - holidays[last] - 3 * self.holiday_growth
        )
        return np.exp(np.where(weeks > last, change, 0))

    def of_regions(self, names: Sequence[str]) -> np.ndarray:
        """Rows for these regions: their weights, whether they have a usual departure, and that."""
        places = np.array([self.names.index(n) if n in self.names else -1 for n in names])
        if self.history is None or not (known := places >= 0).any():
            return np.array([np.full(len(names), 1 / len(names)), *np.zeros((2, len(names)))])
        history, lean = self.history, np.exp(self.regional["population_weight"][0])
        usual = history.usual_departures[-1] + lean * history.population_gaps[-1]
        weights = known * history.weights[places]
        return np.array([weights / weights.sum(), known, known * usual[places]])

    def basis(self, days: int) -> dict[str, Any]:
        """What a result records of a forecast for so many days."""
        if self.history is None or self.season is None:
            return {"record_weeks": 0, "past_seasons": 0, "holidays": False}
        past = len(self.history.days)
        coming = slice(past - 1, past + -(-days // 7))
        basis: dict[str, Any] = {
            "record_weeks": int(self.history.known.any(axis=1).sum()),
            "past_seasons": int(self.season.years[coming].max()),
            "holidays": bool(np.abs(self.season.holidays[coming]).max() > _NOTABLE),
        }
        if record.has_seen_a_wave(self.history):
            shared = ("half_life", "feedback", "drift", "pull", "growth_weight")
            basis["rates"] = {name: float(np.exp(self.shared[name][0])) for name in shared}
        if len(self.names) > 1:
            own = ("half_life", "drift", "pull", "population_weight")
            basis["regional_rates"] = {name: float(np.exp(self.regional[name][0])) for name in own}
            basis["populations"] = bool(self.history.population_gaps.any())
        return basis


def _telling_signal(panel: Panel) -> str | None:
    """The first signal of counts or rates that follow the infections, without drift or tests."""
    for name, signal in panel.signals.items():
        if signal.kind != CONCENTRATION and not signal.drift and signal.tests is None:
            return name
    return None


def _by_day_or_week(panel: Panel, signal: str, settings: Settings) -> Iterator[CaseSeries]:
    """Each region's counts of that signal in the period asked for, unless they are coarser."""
    for stream in panel.streams:
        if stream.name == signal:
            with suppress(TooFewDataError):
                series = stream.counts.between(settings.start, settings.end)
                if series.completeness is None and stream.signal.truncation:
                    known = completeness_of(stream.signal.truncation, len(series))
                    series = replace(series, completeness=known)
                if np.median(series.days[series.reported]) <= 7 and (series.cases > 0).any():
                    yield series
