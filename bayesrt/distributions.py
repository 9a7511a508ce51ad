"""Distributions of intervals in days: generation times, serial intervals and delays."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd
import scipy
from scipy import special

from bayesrt import checks
from bayesrt.errors import InputError, warn_about_data

MOST_DAYS = 1000
MOST_MEAN = 365
# The largest weight that a generation time may have on day 0. The renewal equation needs R_t below
# 1 over that weight.
_MOST_SAME_DAY = 0.5


@dataclass(frozen=True)
class Distribution:
    """A continuous distribution, given by its mean and sd in days.

    Parameters
    ----------
    mean, sd : float
    mean_se, sd_se : float, default 0
        Their standard errors, where they are uncertain.
    correlation : float, default 0
        Of those two errors.
    """

    family: ClassVar[str]
    mean: float
    sd: float
    mean_se: float = 0
    sd_se: float = 0
    correlation: float = 0
    # What a fit that uses it should note, where it comes from `fit_delay`.
    caution: str = field(default="", init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        for name in ("mean", "sd"):
            value = checks.number(name, checks.positive(name, getattr(self, name)), 0, MOST_MEAN)
            checks.number(
                f"The standard error of the {name}", getattr(self, f"{name}_se"), 0, value
            )
        checks.number("correlation", self.correlation, -1, 1)

    def __str__(self) -> str:
        pairs = (self.mean, self.mean_se), (self.sd, self.sd_se)
        parts = [f"{value:.12g}+-{se:.12g}" if se else f"{value:.12g}" for value, se in pairs]
        if self.correlation:
            parts.append(f"r={self.correlation:.12g}")
        return f"{self.family}:{','.join(parts)}"

    @property
    def uncertain(self) -> bool:
        """Whether the mean or the sd has a standard error."""
        return bool(self.mean_se or self.sd_se)

    def cdf(self, days: np.ndarray) -> np.ndarray:
        """The probability of an interval of at most so many days."""
        raise NotImplementedError

    def at_scores(self, mean_score: float, sd_score: float) -> Distribution:
        """The exact distribution so many standard errors away, on the log scale."""
        sd_score = self.correlation * mean_score + np.sqrt(1 - self.correlation**2) * sd_score
        mean = self.mean * np.exp(mean_score * self.mean_se / self.mean)
        sd = self.sd * np.exp(sd_score * self.sd_se / self.sd)
        return type(self)(min(mean, MOST_MEAN), min(sd, MOST_MEAN))

    def daily(self, first_day: int = 0) -> np.ndarray:
        """Weights by whole day from day 0, rounded to the nearest day.

        They end on the day that passes 99.99%, or at ten sds. Days before ``first_day`` get none,
        and the rest are scaled to sum to 1.
        """
        last = min(max(int(np.ceil(self.mean + 10 * self.sd)), first_day), MOST_DAYS)
        below = self.cdf(np.arange(last + 1) + 0.5)
        if (passed := np.flatnonzero(below > 0.9999)).size:
            below = below[: max(int(passed[0]), first_day) + 1]
        weights = np.diff(below, prepend=0)
        weights[:first_day] = 0
        if weights.sum() < 0.01:
            raise InputError(f"{self} is too short to be counted in whole days.")
        return weights / weights.sum()

    def generation_weights(self) -> np.ndarray:
        """Weights by whole day that keep the mean, and so the growth rate that each R_t gives.

        Each interval is shared between the two days around it, and day 0 keeps its part.
        """
        days = np.arange(len(self.daily(1)) + 1)[:, None] + np.linspace(0, 1, 41)[1::2]
        weights = np.diff(self.cdf(days).mean(axis=1), prepend=0)
        return weights / weights.sum()


class Gamma(Distribution):
    """``Gamma(mean, sd, mean_se=0, sd_se=0)``, in days; also written ``"gamma:5.2,2.8"``."""

    family = "gamma"

    def cdf(self, days: np.ndarray) -> np.ndarray:
        return special.gammainc((self.mean / self.sd) ** 2, days * self.mean / self.sd**2)


class Weibull(Distribution):
    """``Weibull(mean, sd, mean_se=0, sd_se=0)``, in days; also written ``"weibull:5.2,2.8"``."""

    family = "weibull"

    def cdf(self, days: np.ndarray) -> np.ndarray:
        wanted = np.log1p(max(self.sd / self.mean, 1e-6) ** 2)
        power = scipy.optimize.brentq(
            lambda x: special.gammaln(1 + 2 * x) - 2 * special.gammaln(1 + x) - wanted,
            0,
            100,
            xtol=1e-15,
        )
        with np.errstate(over="ignore"):
            return -np.expm1(-((days * special.gamma(1 + power) / self.mean) ** (1 / power)))


class Lognormal(Distribution):
    """``Lognormal(mean, sd, mean_se=0, sd_se=0)``, in days and not on the log scale."""

    family = "lognormal"

    def cdf(self, days: np.ndarray) -> np.ndarray:
        log_var = np.log1p((self.sd / self.mean) ** 2)
        return special.ndtr((np.log(days / self.mean) + log_var / 2) / np.sqrt(log_var))


@dataclass(frozen=True)
class Weights:
    """Explicit weights for day 0, day 1 and so on, which sum to 1.

    With ``same_day``, they are a generation time whose labels put some of it on day 0.
    """

    values: tuple[float, ...]
    same_day: bool = False
    uncertain: ClassVar[bool] = False
    caution: ClassVar[str] = ""

    def __str__(self) -> str:
        parts = [f"{value:.12g}" for value in self.values]
        if self.same_day:
            parts = [f"{day}={part}" for day, part in enumerate(parts)]
        return "weights:" + ",".join(parts)

    @property
    def mean(self) -> float:
        return moments(np.array(self.values))[0]

    @property
    def sd(self) -> float:
        return moments(np.array(self.values))[1]

    def daily(self, first_day: int = 0) -> np.ndarray:
        """The weights. Days before ``first_day`` get none, and the rest are scaled to sum to 1."""
        weights = self.generation_weights() if first_day else np.array(self.values)
        if weights[:first_day].any():
            weights[:first_day] = 0
            weights /= weights.sum()
        return weights

    def generation_weights(self) -> np.ndarray:
        """The weights. Only labels tell a weight on day 0 from a list that starts at day 1."""
        if self.values[0] and not self.same_day:
            raise InputError(
                "The first weight of the generation time is not 0, so say which day it is for. If "
                "the weights start at day 0, as EpiNow2's do, label them by day: "
                "dict(enumerate(weights)), or weights:0=0.1,1=0.6,2=0.3. Only if they start at day "
                "1, put a 0 before them."
            )
        return np.array(self.values)


FAMILIES = {kind.family: kind for kind in (Gamma, Weibull, Lognormal)}
Interval: TypeAlias = Distribution | Weights
IntervalSource: TypeAlias = (
    str | Interval | Sequence[float] | np.ndarray | pd.Series | Mapping[int, float]
)


def moments(weights: np.ndarray) -> tuple[float, float]:
    """The mean and sd, in days, of weights that start at day 0."""
    days = np.arange(len(weights))
    mean = float(weights @ days)
    return mean, float(np.sqrt(weights @ (days - mean) ** 2))


_STORED = "posterior.nc"  # in the folder of bayesrt delay


def parse_interval(name: str, value: IntervalSource, warn: bool = True) -> Interval:
    """From an object, daily weights, or text: ``gamma:5.2+-0.4,2.8``, ``weights:0,1``.

    Weights that are labelled by day, as in ``weights:2=0.4,3=0.6``, keep their days; others start
    at day 0. The result of `fit_delay`, or its file or folder, stands for the text that it records.
    With ``warn``, a serial interval that is a poor stand-in gives its ``caution`` as a warning.
    """
    if type(value).__name__ in ("InferenceData", "DataTree"):
        posterior = getattr(value, "posterior", None)
        value = _fitted(name, {**getattr(posterior, "attrs", {}), **value.attrs}, warn)  # type: ignore[union-attr]
    elif _names_a_file(value):
        value = _fitted(name, _stored_attributes(name, Path(value)), warn)  # type: ignore[arg-type]
    if isinstance(value, Distribution | Weights):
        return value
    try:
        if not isinstance(value, str):
            return _weights(value, name)
        family, _, numbers = value.replace(" ", "").casefold().partition(":")
        if family == "weights":
            return _weights(_written_weights(numbers), name)
        numbers, _, correlation = numbers.partition(",r=")
        mean, sd = ([*map(float, re.split(r"\+-|±", part)), 0.0] for part in numbers.split(","))
        return FAMILIES[family](mean[0], sd[0], mean[1], sd[1], float(correlation or 0))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (KeyError, ValueError, TypeError):
        raise InputError(
            f"{name} must be a family with its mean and sd in days, such as gamma:5.2,2.8 (or "
            f"weibull, lognormal), or daily weights; not {checks.shown(value)}."
        ) from None


def _names_a_file(value: object) -> bool:
    if isinstance(value, str):
        return value.endswith(".nc") or os.path.isfile(os.path.join(value or os.devnull, _STORED))
    return isinstance(value, os.PathLike)


def _stored_attributes(name: str, path: Path) -> Mapping[str, Any]:
    import h5netcdf

    file = path / _STORED if path.is_dir() else path
    try:
        with h5netcdf.File(file, "r") as stored:
            return dict(stored.attrs)
    except OSError:
        cause = "is not a saved result of fit_delay" if file.exists() else "does not exist"
        raise InputError(f"{name}: {file} {cause}.") from None


def _fitted(name: str, attrs: Mapping[str, Any], warn: bool) -> Interval:
    if "distribution" not in attrs:
        raise InputError(f"{name} can be the result of fit_delay, but not that of another fit.")
    interval = parse_interval(name, str(attrs["distribution"]))
    if caution := attrs.get("caution"):
        object.__setattr__(interval, "caution", str(caution))
        if warn:
            warn_about_data([interval.caution], stacklevel=5)
    return interval


def _written_weights(text: str) -> list[str] | pd.Series:
    if "=" not in text:
        return text.split(",")
    days, weights = zip(*(part.split("=") for part in text.split(",")), strict=True)
    return pd.Series(list(map(float, weights)), list(days))


def _weights(values: Any, name: str) -> Weights:
    if hasattr(values, "to_pandas"):  # such as xarray's DataArray
        values = values.to_pandas()
    if isinstance(values, pd.Series) and _may_have_row_numbers(values):
        values = _days_or_rows(values)
    labelled = isinstance(values, pd.Series | Mapping)
    weights = _by_day(values) if labelled else np.asarray(values, float)
    if weights.ndim != 1:
        raise TypeError
    if not (
        0 < len(weights) <= MOST_DAYS and (weights >= 0).all() and abs(weights.sum() - 1) < 0.02
    ):
        raise InputError(
            f"daily weights must sum to 1, with none negative and at most {MOST_DAYS:,} of them; "
            f"these sum to {weights.sum():g}."
        )
    same_day = labelled and name == "generation_time" and bool(weights[0])
    if same_day:
        _check_same_day(weights[0], values)
    return Weights(tuple((weights / weights.sum()).tolist()), same_day)


def _check_same_day(weight: float, labelled: pd.Series | Mapping[Any, float]) -> None:
    if weight >= _MOST_SAME_DAY:
        raise InputError(
            f"day 0 has the weight {weight:g}, which is too short to be counted in whole days. If "
            "the first weight is for day 1, label them from 1."
        )
    index = labelled.index if isinstance(labelled, pd.Series) else None
    if isinstance(index, pd.RangeIndex) and index.name is None:
        note = (
            "The index of the generation time's weights was taken as days, so the first weight is "
            'for day 0. Pass weights.rename_axis("day") to confirm that, or index them from 1.'
        )
        warn_about_data([note])


def _may_have_row_numbers(weights: pd.Series) -> bool:
    """Whether this looks like a column of some of a table's rows, whose index is then no day."""
    index = weights.index
    if weights.name is None or index.name is not None or index.dtype.kind != "i" or index.empty:
        return False
    steps = np.unique(np.diff(index))
    regular = index[0] >= 0 and len(steps) == 1 and steps[0] > 0
    return regular and index[-1] >= len(index)


def _days_or_rows(weights: pd.Series) -> pd.Series | np.ndarray:
    """A leading zero marks a list from day 0: weights by day would have no need of it."""
    first, last = weights.index[[0, -1]]
    rows = weights.iloc[0] == 0
    taken = "row numbers, so the weights start at day 0" if rows else "days"
    note = (
        f"The index of the weights {weights.name!r}, {first} to {last}, was taken as {taken}. To "
        'settle it, pass weights.rename_axis("day") for days, or weights.to_numpy() for rows.'
    )
    warn_about_data([note])
    return weights.to_numpy() if rows else weights


def _by_day(labelled: pd.Series | Mapping[Any, float]) -> np.ndarray:
    """Weights from day 0, with none on the days that are not named."""
    pairs = list(labelled.items())
    days = pd.Index([_day(label) for label, _ in pairs], dtype=int)
    if days.has_duplicates:
        repeated = checks.listed(days[days.duplicated()].unique())
        raise InputError(f"the weights repeat day {repeated}. Give one weight for each day.")
    weights = np.zeros(max(days, default=-1) + 1)
    weights[days] = [weight for _, weight in pairs]
    return weights


def _day(label: Any) -> int:
    """From a number, a duration, or the digits that JSON and table headers have for keys."""
    try:
        if isinstance(label, timedelta | np.timedelta64):
            day = pd.Timedelta(label) / pd.Timedelta(days=1)
        else:
            day = np.nan if isinstance(label, bool | np.bool_) else float(label)
    except (TypeError, ValueError):
        day = np.nan
    if not 0 <= day < MOST_DAYS or day % 1:
        cure = (
            "Leave out the negative days, and scale the rest to sum to 1."
            if day < 0
            else "Index them by day, or give a plain list that starts at day 0."
        )
        raise InputError(
            f"the labels of weights must be whole days from 0 to {MOST_DAYS - 1}, not {label}. "
            f"{cure}"
        )
    return int(day)
