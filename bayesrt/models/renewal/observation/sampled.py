"""Samples of wastewater as the program observes them, and what follows from its draws."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import ndimage

from bayesrt.data.panel import Stream
from bayesrt.data.wastewater.series import Concentrations
from bayesrt.errors import TooFewDataError
from bayesrt.models.renewal.inputs import MIN_REPORTS
from bayesrt.models.renewal.model import Renewal
from bayesrt.models.renewal.observation.observed import Observed
from bayesrt.models.renewal.uncertain import usual_weights
from bayesrt.models.sites.gaps import filled_in
from bayesrt.models.sites.network import Daily, to_daily
from bayesrt.priors import RenewalPriors, SignalPriors

_ROUGH_NOISE = 0.5  # the sd of a log concentration, before the model has fitted it
_MOST_NOISE = np.log(100)  # in a replicate; without a bound, its mean would be infinite


@dataclass(frozen=True, eq=False, kw_only=True)
class Sampled(Observed):
    """``series`` holds the samples of one site, or what those of several say of their region."""

    series: Daily

    @classmethod
    def of(cls, stream: Stream, dates: pd.Index, model: Renewal) -> Sampled:
        """From a `prepared` stream, for a region with these dates."""
        assert isinstance(stream.data, Concentrations)
        priors = SignalPriors.in_force(RenewalPriors.load(model.priors))
        series = to_daily(stream.data.on(dates), priors)
        delay = usual_weights(stream.signal.delay or [])
        return cls(signal=stream.signal, dates=dates, delay=delay, series=series)

    @cached_property
    def ends(self) -> np.ndarray:
        return np.flatnonzero(self.sampled)

    @property
    def values(self) -> np.ndarray:
        return np.log(self.loads[self.ends])

    @property
    def spans(self) -> np.ndarray:
        return np.ones(len(self.ends), int)

    @property
    def spacing(self) -> float:
        return min(float(np.quantile(np.diff(self.ends), 0.25)), 7)

    @property
    def period(self) -> int:
        return 1

    def rough_daily(self) -> np.ndarray:
        # An outlier would raise the mean of its weeks.
        cap = np.exp(ndimage.median_filter(self.values, 5, mode="reflect") + 1)
        daily = np.where(self.below, 0, self.loads)
        daily[self.ends] = np.minimum(daily[self.ends], cap)
        return daily

    def rough_fit(self) -> tuple[np.ndarray, np.ndarray]:
        return self.values, (_ROUGH_NOISE * self.noise_ratios) ** -2

    @property
    def noise_ratios(self) -> np.ndarray:
        return self.series.noise_ratios[self.ends]

    @property
    def freedom(self) -> np.ndarray:
        return self.series.freedom[self.ends]

    @property
    def error_slopes(self) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros((len(self.ends), 0)), self.series.slopes[self.ends]

    @property
    def sampled(self) -> np.ndarray:
        """Which days have a sample."""
        return ~np.isnan(self.series.values)

    @cached_property
    def below(self) -> np.ndarray:
        """Which days have no sample but below the limit of detection."""
        return self.series.values <= np.nan_to_num(self.series.limits)

    @cached_property
    def bounded(self) -> np.ndarray:
        """Each day's concentration, or the limit that it is below."""
        return np.where(self.below, self.series.limits, self.series.values)

    @cached_property
    def loads(self) -> np.ndarray:
        """`bounded`, had the flow been the usual one."""
        return self.bounded * self.series.dilution


def prepared(stream: Stream, samples: Concentrations) -> tuple[Stream, list[str]]:
    """The stream with this part of its samples, and what they lack filled in; and notes."""
    detected = len(np.unique(samples.days[samples.sampled & ~samples.below]))
    if detected < MIN_REPORTS:
        days = " days with one" if samples.series.any() else ""
        raise TooFewDataError(
            f"There are too few samples: {detected}{days} above the limit of detection, and the "
            f"model needs {MIN_REPORTS}. Give a longer period."
        )
    samples, notes = filled_in(samples)
    if not stream.signal.delay:
        notes.append("Without a shedding profile as delay, R_t is late by days or weeks.")
    return replace(stream, data=samples), notes


def replicated(
    series: Daily, medians: np.ndarray, noise: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A measurement for each draw and day, those of a forecast too, with no limit of detection."""
    ahead = 0, medians.shape[-1] - len(series.values)
    ratio, freedom = series.latest_noise
    scales = noise[..., None] * np.pad(series.noise_ratios, ahead, constant_values=ratio)
    errors = rng.standard_t(np.pad(series.freedom, ahead, constant_values=freedom), medians.shape)
    return medians * np.exp((scales * errors).clip(-_MOST_NOISE, _MOST_NOISE))
