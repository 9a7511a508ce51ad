"""What the draws say of one stream: its fit, its replicates, its forecast and its check."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayesrt.data import calendar
from bayesrt.engines.base import Arrays
from bayesrt.models.estimable import KnownCases
from bayesrt.models.few_cases import further_cases
from bayesrt.models.renewal import predictive
from bayesrt.models.renewal.observation.counted import Counted
from bayesrt.models.renewal.observation.observed import Observed
from bayesrt.models.renewal.outline import smoothed
from bayesrt.models.renewal.timeline import Region
from bayesrt.models.sampling import Sampling
from bayesrt.results.adequacy import Expectation, fit_check
from bayesrt.results.agreement import Departures
from bayesrt.results.bands import summarize_draws
from bayesrt.results.container import dated_dataset
from bayesrt.results.forecasts import COUNT_STATISTICS
from bayesrt.results.reports import reports_dataset
from bayesrt.seeds import generator

_RECENT = 14  # days in which a departure from the fit lasts into the forecast


@dataclass(frozen=True, eq=False)
class Forecast:
    """Draws for the periods of so many ``days`` that end on these dates."""

    values: np.ndarray
    dates: pd.Index
    days: int = 1


@dataclass(frozen=True, eq=False)
class Fitted(ABC):
    """``draws`` are from `Observation.of_stream`, and have chain and draw as their first axes.

    ``estimable`` says whether R_t is so on the region's last day.
    """

    stream: Observed
    region: Region
    draws: Arrays
    generation: np.ndarray
    estimable: bool
    sampling: Sampling

    @property
    def dates(self) -> pd.Index:
        """Those with an observation."""
        return self.stream.dates[self.stream.ends]

    @property
    def dates_ahead(self) -> pd.Index:
        return calendar.following(self.region.dates, self.region.ahead)

    def _generator(self, purpose: str) -> np.random.Generator:
        return generator(self.sampling.seed, purpose, self.region.name, self.stream.name)

    @property
    @abstractmethod
    def values(self) -> np.ndarray:
        """What was observed."""

    @property
    @abstractmethod
    def daily(self) -> np.ndarray:
        """What is expected on each day."""

    @property
    @abstractmethod
    def replicates(self) -> np.ndarray:
        """Each observation, made anew."""

    @property
    @abstractmethod
    def log_likelihood(self) -> np.ndarray:
        """Of each observation, with its constant."""

    @abstractmethod
    def forecasts(self) -> dict[str, Forecast]:
        """Its variables of the ``predictions`` group."""

    @abstractmethod
    def table(self) -> xr.Dataset:
        """Its row of the ``signals`` group."""

    @property
    @abstractmethod
    def departures(self) -> Departures:
        """Its residuals, to compare with those of other signals."""

    @abstractmethod
    def check(self) -> dict[str, Any]:
        """The ``misfits``, and whether one is a ``weekday_misfit``."""

    @property
    def unit(self) -> float:
        """What is observed, for each one that the program expects."""
        return 1

    def notes(self) -> list[str]:
        return []


@dataclass(frozen=True, eq=False)
class FittedCounts(Fitted):
    stream: Counted

    @property
    def values(self) -> np.ndarray:
        return self.stream.values.astype(np.int64)

    @property
    def daily(self) -> np.ndarray:
        days = self.stream.days
        return self.draws["expected"][..., :days] * self.stream.rhythm[:days]

    @cached_property
    def replicates(self) -> np.ndarray:
        return self._replicated_counts()

    def _replicated_counts(self) -> np.ndarray:
        rng, cores = self._generator("predictive"), self.sampling.engine.cores
        return predictive.replicated(self.stream, self.draws, rng, cores)

    @property
    def log_likelihood(self) -> np.ndarray:
        return self.draws["log_likelihoods"] - special.gammaln(self.stream.values + 1)

    @cached_property
    def _usual(self) -> np.ndarray:
        """Each day's expected cases, in the middle of their posterior."""
        # After a long delay, a few draws of the days before the data would carry a mean away. A
        # thousand draws, spread over the chains, tell the median well enough.
        expected = predictive.with_errors(self.stream, self.draws)
        step = max(expected.shape[0] * expected.shape[1] // 1000, 1)
        return np.median(expected[:, ::step], axis=(0, 1))

    @cached_property
    def expectation(self) -> Expectation:
        """What the fit says of each day of the stream's own reports."""
        counted, series = self.stream, self.stream.series
        local = self._usual * counted.day_weights
        weekdays = self.draws["weekday_effect"].mean(axis=(0, 1))[calendar.weekdays(series.dates)]
        daily = np.array(
            [
                local + np.nan_to_num(series.spread(series.imported)),
                0 * local,
                local + (np.median(self.draws["noise"]) * local) ** 2,
                weekdays * counted.rhythm[: counted.days],
            ]
        )
        places = series.dates.get_indexer(counted.reports.series.dates)
        expected = Expectation(*np.where(places >= 0, daily[:, places], np.nan))
        if counted.log_tests is None:
            return expected
        # The fit's own ups and downs, tests included, are the pattern that it knows of.
        return replace(expected, pattern=expected.cases / smoothed(expected.cases).clip(1e-9))

    @cached_property
    def few_cases(self) -> tuple[np.ndarray, np.ndarray]:
        """Where R_t is not estimable, `further_cases` from the stream's own last day."""
        counted, shape = self.stream, self.draws["expected"].shape[:2]
        known = KnownCases.of(counted.reports, self.generation, counted.delay)
        days = counted.gap + self.region.ahead
        return further_cases(known, days, shape, self._generator("forecast"))

    def forecasts(self) -> dict[str, Forecast]:
        """By day, and by its own periods, of which the first may begin before the forecast does."""
        counted, span = self.stream, self.stream.period
        begun = counted.gap % span
        if self.estimable:
            fading = self.region.future.kind == "fade" and counted.gap < _RECENT
            first, rng = counted.days - begun, self._generator("forecast")
            daily = predictive.forecast_counts(counted, self.draws, first, fading, rng)
        else:
            daily = self.few_cases[0][..., counted.gap - begun :]
        whole = daily[..., : daily.shape[-1] // span * span]
        totals = whole.reshape(*daily.shape[:2], -1, span).sum(axis=-1)
        return {
            counted.name: Forecast(totals, self.dates_ahead[span - 1 - begun :: span], span),
            f"daily_{counted.name}": Forecast(daily[..., begun:], self.dates_ahead),
        }

    def reports(self) -> xr.Dataset:
        """The ``reports`` group of a plain fit."""
        reports = self.stream.reports
        table = reports_dataset(reports, self.expectation.cases)
        if (coverage := reports.published.coverage) is not None:
            table["coverage"] = "date", coverage
        return table

    def table(self) -> xr.Dataset:
        counted = self.stream
        table = self.reports().reindex(date=np.asarray(counted.dates))
        table = table.fillna(dict.fromkeys(["published_days", "days", "share", "complete"], 1))
        usual = self.unit * self._usual * counted.rhythm[: counted.days]
        table["fitted"] = table["fitted"].fillna(usual)
        whole = self.replicates + counted.series.imported[counted.ends]
        return table.merge(bands_of(whole, self.dates), join="left")

    @cached_property
    def departures(self) -> Departures:
        counted = self.stream
        middles = counted.ends - (counted.spans - 1) // 2
        return Departures.of_counts(
            middles, counted.values, counted.sums @ self._usual, counted.lag
        )

    def check(self) -> dict[str, Any]:
        return fit_check(self.stream.reports, self.expectation, self.stream.name)


@dataclass(frozen=True, eq=False)
class FittedRates(FittedCounts):
    """Effective counts, turned back into rates. Each is the mean over its days."""

    @property
    def unit(self) -> float:
        assert self.stream.series.unit is not None
        return self.stream.series.unit

    @property
    def values(self) -> np.ndarray:
        used = self.stream.reports.series
        return used.as_given[used.reported]

    @property
    def daily(self) -> np.ndarray:
        return self.unit * super().daily

    @cached_property
    def replicates(self) -> np.ndarray:
        return self._replicated_counts() * self.unit / self.stream.spans

    @property
    def log_likelihood(self) -> np.ndarray:
        return super().log_likelihood - np.log(self.unit / self.stream.spans)

    def forecasts(self) -> dict[str, Forecast]:
        each = super().forecasts().items()
        return {name: replace(one, values=one.values * self.unit / one.days) for name, one in each}

    def reports(self) -> xr.Dataset:
        reports, table = self.stream.reports, super().reports()
        return table.assign(
            published=("date", reports.published.as_given),
            cases=("date", reports.series.as_given),
            fitted=self.unit * table["fitted"],
        )


def bands_of(draws: np.ndarray, dates: pd.Index) -> xr.Dataset:
    found = summarize_draws(draws.astype(float))
    return dated_dataset(dates, **{name: found[name] for name in COUNT_STATISTICS})
