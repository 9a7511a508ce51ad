"""What the draws say of one stream of wastewater."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bayesrt.data import calendar
from bayesrt.models.renewal.fitted import Fitted, Forecast, bands_of
from bayesrt.models.renewal.observation import sampled
from bayesrt.models.renewal.observation.sampled import Sampled
from bayesrt.models.sites.comparison import Comparison
from bayesrt.models.sites.learning import OUTLIER, residuals
from bayesrt.results.agreement import Departures, sample_misfits
from bayesrt.results.container import Groups, dated_dataset
from bayesrt.results.sites import sites_group


@dataclass(frozen=True, eq=False)
class FittedSamples(Fitted):
    stream: Sampled

    @property
    def values(self) -> np.ndarray:
        return self.stream.bounded[self.stream.ends]

    @cached_property
    def _medians(self) -> np.ndarray:
        """The concentration on each day, those of the forecast included."""
        expected, days, ahead = self.draws["expected"], self.stream.days, self.region.ahead
        if not self.estimable:  # with no R_t to move it, the level stays where it ended
            expected = np.pad(expected[..., :days], ((0, 0), (0, 0), (0, ahead)), "edge")
        series = self.stream.series
        factors = 1 / series.dilution
        if "completeness_errors" in self.draws:
            factors = factors * np.exp(self.draws["completeness_errors"] @ series.slopes.T)
        # A forecast is at the usual flow, and on the scale of the latest samples.
        return np.concatenate([expected[..., :days] * factors, expected[..., days:]], axis=-1)

    @cached_property
    def _measured(self) -> np.ndarray:
        noise, rng = self.draws["noise"], self._generator("predictive")
        return sampled.replicated(self.stream.series, self._medians, noise, rng)

    @property
    def daily(self) -> np.ndarray:
        return self._medians[..., : self.stream.days]

    @property
    def replicates(self) -> np.ndarray:
        ends = self.stream.ends
        return np.fmax(self._measured[..., ends], self.stream.series.limits[ends])

    @property
    def log_likelihood(self) -> np.ndarray:
        # The program's density is that of the logarithm.
        slope = np.where(self.stream.below[self.stream.ends], 0, np.log(self.values))
        return self.draws["log_likelihoods"] - slope

    def forecasts(self) -> dict[str, Forecast]:
        ahead = self._measured[..., self.stream.days :]
        return {self.stream.name: Forecast(ahead, self.dates_ahead)}

    @cached_property
    def _usual(self) -> np.ndarray:
        return np.median(self.daily, axis=(0, 1))

    @cached_property
    def _noise(self) -> np.ndarray:
        return np.median(self.draws["noise"]) * self.stream.series.noise_ratios

    @cached_property
    def _residuals(self) -> np.ndarray:
        gaps = np.log(self.stream.bounded / self._usual)
        # A non-detect tells against the fit only where that lies above its limit.
        return np.where(self.stream.below, np.minimum(gaps, 0), gaps)

    @property
    def _outlying(self) -> np.ndarray:
        return np.abs(self._residuals) > OUTLIER * self._noise

    def table(self) -> xr.Dataset:
        samples = self.stream
        table = dated_dataset(
            samples.dates,
            published=samples.series.values,
            cases=samples.bounded,
            fitted=self._usual,
            below_limit=1.0 * samples.below,
            outlier=1.0 * self._outlying,
        )
        return table.merge(bands_of(self._measured[..., : samples.days], samples.dates))

    @cached_property
    def departures(self) -> Departures:
        """Leaving out the non-detects would leave the samples that chance has made high."""
        samples = self.stream
        gaps = residuals(np.log(samples.bounded / self._usual), samples.below, self._noise)
        ends = samples.ends
        return Departures.of_samples(ends, gaps[ends], samples.below[ends], samples.lag)

    def check(self) -> dict[str, Any]:
        misfits = sample_misfits(self.stream.name, self.departures, self.stream.dates)
        return {"misfits": misfits, "weekday_misfit": False}

    @cached_property
    def sites(self) -> Comparison | None:
        """Of a stream with several sites, laboratories or units."""
        if (network := self.stream.series.network) is None:
            return None
        expected = self.draws["expected"][..., : self.stream.days]
        return Comparison(network, np.median(expected, axis=(0, 1)))

    def notes(self) -> list[str]:
        notes = self.sites.notes() if self.sites else []
        if self._outlying.any():
            days = calendar.labels(self.stream.dates[self._outlying])
            notes.append(f"Samples far from the others had little weight: {days}.")
        return notes


def site_groups(streams: Mapping[str, Fitted]) -> Groups:
    """The ``sites`` group, if any of these streams has several."""
    tables = {
        name: one.sites.table()
        for name, one in streams.items()
        if isinstance(one, FittedSamples) and one.sites
    }
    return {"sites": sites_group(tables)} if tables else {}
