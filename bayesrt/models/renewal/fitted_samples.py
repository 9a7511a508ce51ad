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
from bayesrt.results.agreement import Departures, sample_misfits
from bayesrt.results.container import Groups, dated_dataset

OUTLIER = 5  # scales of noise from the fit; one sample in 130 is so far by chance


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
        return expected / self.stream.dilution(days + ahead)

    @cached_property
    def _measured(self) -> np.ndarray:
        return sampled.replicated(self._medians, self.draws["noise"], self._generator("predictive"))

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
    def _residuals(self) -> np.ndarray:
        gaps = np.log(self.stream.bounded / self._usual)
        # A non-detect tells against the fit only where that lies above its limit.
        return np.where(self.stream.below, np.minimum(gaps, 0), gaps)

    @property
    def _outlying(self) -> np.ndarray:
        return np.abs(self._residuals) > OUTLIER * np.median(self.draws["noise"])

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
        samples, gaps = self.stream, self._residuals
        telling = samples.series.sampled & ~(samples.below & (gaps == 0))
        return Departures.of_samples(np.flatnonzero(telling), gaps[telling], samples.lag)

    def check(self) -> dict[str, Any]:
        misfits = sample_misfits(self.stream.name, self.departures, self.stream.dates)
        return {"misfits": misfits, "weekday_misfit": False}

    def notes(self) -> list[str]:
        if not self._outlying.any():
            return []
        days = calendar.labels(self.stream.dates[self._outlying])
        return [f"Samples far from the others had little weight: {days}."]


def site_groups(streams: Mapping[str, Fitted]) -> Groups:
    return {}
