"""Samples of wastewater as the program observes them, and what follows from its draws."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import ndimage

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.panel import Stream
from bayesrt.data.wastewater.series import Concentrations
from bayesrt.errors import TooFewDataError
from bayesrt.models.renewal.inputs import MIN_REPORTS
from bayesrt.models.renewal.model import Renewal
from bayesrt.models.renewal.observation.observed import Observed
from bayesrt.models.renewal.uncertain import usual_weights

FREEDOM = 4  # of the noise, as in sample_log_likelihoods
_ROUGH_NOISE = 0.5  # the sd of a log concentration, before the model has fitted it
_MOST_NOISE = np.log(100)  # in a replicate; without a bound, its mean would be infinite


@dataclass(frozen=True, eq=False, kw_only=True)
class Sampled(Observed):
    """``series`` has a limit for each non-detect, and a flow for each sample or for none."""

    series: Concentrations

    @classmethod
    def of(cls, stream: Stream, dates: pd.Index, model: Renewal) -> Sampled:
        """From a `prepared` stream, for a region with these dates."""
        assert isinstance(stream.data, Concentrations)
        delay = usual_weights(stream.signal.delay or [])
        return cls(signal=stream.signal, dates=dates, delay=delay, series=stream.data.on(dates))

    @cached_property
    def ends(self) -> np.ndarray:
        return np.flatnonzero(self.series.sampled)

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
        return self.values, np.full(len(self.ends), _ROUGH_NOISE**-2)

    @cached_property
    def below(self) -> np.ndarray:
        """Which days have a sample below the limit of detection."""
        return self.series.values <= np.nan_to_num(self.series.limits)

    @cached_property
    def bounded(self) -> np.ndarray:
        """Each day's concentration, or the limit that it is below."""
        return np.where(self.below, self.series.limits, self.series.values)

    def dilution(self, days: int) -> np.ndarray:
        """The flow over that of the median sample, on so many days; 1 where it is unknown."""
        flows = np.pad(self.series.flows, (0, days - len(self.series)), constant_values=np.nan)
        usual = np.median(self.series.flows[self.series.sampled])
        return np.nan_to_num(flows / usual, nan=1)

    @cached_property
    def loads(self) -> np.ndarray:
        """`bounded`, had the flow been the usual one."""
        return self.bounded * self.dilution(len(self.series))


def prepared(stream: Stream, series: Concentrations) -> tuple[Stream, list[str]]:
    """The stream with this part of its samples, missing limits and flows filled in; and notes."""
    values, limits, flows, notes = series.values, series.limits, series.flows, []
    detected = values > np.nan_to_num(limits)
    if detected.sum() < MIN_REPORTS:
        raise TooFewDataError(
            f"There are too few samples: {detected.sum()} above the limit of detection, and the "
            f"model needs {MIN_REPORTS}. Give a longer period."
        )
    if (below := series.sampled & ~detected).any():
        note = f"{checks.counted(below.sum(), 'sample')} below the limit of detection"
        notes.append(
            f"{note} count as that, and as no value: {calendar.labels(series.dates[below], 4)}."
        )
    if (unstated := below & np.isnan(limits)).any():
        limits = np.where(unstated, values[detected].min(), limits)
        notes.append(
            f"No limit was given for {unstated.sum():,} of them, so the lowest value was taken: "
            f"{values[detected].min():.3g}. Give it as detection_limit (--detection-limit)."
        )
    if (lacking := series.sampled & np.isnan(flows)).any() and not np.isnan(flows).all():
        flows = np.where(lacking, np.nanmedian(flows), flows)
        days = calendar.labels(series.dates[lacking], 4)
        notes.append(f"Samples without a flow were given the median one: {days}.")
    if not stream.signal.delay:
        notes.append("Without a shedding profile as delay, R_t is late by days or weeks.")
    return replace(stream, data=replace(series, limits=limits, flows=flows)), notes


def replicated(medians: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A measurement for each draw and day, with no limit of detection."""
    errors = noise[..., None] * rng.standard_t(FREEDOM, medians.shape)
    return medians * np.exp(errors.clip(-_MOST_NOISE, _MOST_NOISE))
