"""Samples of wastewater as the program observes them, and what follows from its draws."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.wastewater.series import Concentrations
from bayesrt.errors import TooFewDataError
from bayesrt.models.renewal.inputs import MIN_REPORTS

FREEDOM = 4  # of the noise, as in sample_log_likelihoods
_MOST_NOISE = np.log(100)  # in a replicate; without a bound, its mean would be infinite


@dataclass(frozen=True, eq=False)
class Sampled:
    """``series`` is from `completed`, on the days of the epidemic's data."""

    series: Concentrations
    delay: np.ndarray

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


def completed(series: Concentrations) -> tuple[Concentrations, list[str]]:
    """With a limit for each non-detect and, if any has one, a flow for each sample; and notes."""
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
    return replace(series, limits=limits, flows=flows), notes


def replicated(medians: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A measurement for each draw and day, with no limit of detection."""
    errors = noise[..., None] * rng.standard_t(FREEDOM, medians.shape)
    return medians * np.exp(errors.clip(-_MOST_NOISE, _MOST_NOISE))
