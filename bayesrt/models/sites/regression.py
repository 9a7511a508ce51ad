"""The sites' model at given variances, where it is a normal regression of the log samples.

A sample is the region's level that day, plus the effects of its laboratory and unit, plus what
belongs to its site: a scale, a shift for each series, a smooth departure, and noise. Each site's
own terms are integrated out by themselves, so the work grows linearly with the number of sites.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import lapack

from bayesrt.data.wastewater.series import Concentrations

DEPARTURE_DAYS = 21  # after which a site's departure is correlated by about a half with what it was
_TREND_DAYS = 90  # likewise for the region; so long that only the smoothness matters
# The sds of the region's mean level, and of the effects of a laboratory and of a unit. They are
# wide enough for any method, and for a change from litres to microlitres.
_LEVEL_SD, _LAB_SD, _UNIT_SD = 10.0, 3.0, 10.0


def smooth_correlations(days: np.ndarray, length: float) -> np.ndarray:
    """Between the values of a curve on these days: Matérn's, with one derivative."""
    apart = np.sqrt(3) / length * np.arange(np.ptp(days) + 1)
    return ((1 + apart) * np.exp(-apart))[np.abs(days[:, None] - days)]


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Of a positive definite matrix."""
    root, failed = lapack.dpotrf(matrix, lower=True, clean=True)
    if failed:
        raise np.linalg.LinAlgError
    lower = lapack.dpotri(root, lower=True)[0]
    return lower + np.tril(lower, -1).T


@dataclass(frozen=True)
class Sds:
    """The standard deviations of the model's terms, in the log of a concentration.

    Attributes
    ----------
    trend, daily
        Of the region's smooth curve, and of the noise that all its samples of a day share.
    scale, shift
        Between the sites' scales, and between the series of one site.
    departures, noise
        By site, and by series. The noise is the scale of Student's t.
    """

    trend: float
    daily: float
    scale: float
    shift: float
    departures: np.ndarray
    noise: np.ndarray


@dataclass(frozen=True, eq=False)
class Site:
    """Its ``rows`` of the samples, and the ``columns`` of the shared effects that they have.

    ``design`` says which row has which of those. ``same_series`` and ``smooth`` are the
    correlations between its rows of the shifts, and of the departure.
    """

    rows: np.ndarray
    columns: np.ndarray
    design: np.ndarray
    same_series: np.ndarray
    smooth: np.ndarray

    def scales(self, sds: Sds) -> np.ndarray:
        """The covariance of its rows' scales."""
        return sds.scale**2 + sds.shift**2 * self.same_series


class Design:
    """The shared effects are the level on each of the sampled ``days``, then labs, then units."""

    def __init__(self, samples: Concentrations) -> None:
        self.days, self.day_of = np.unique(samples.days, return_inverse=True)
        self.site_of, self.site_names = pd.factorize(samples.sites)
        self.series_of = samples.series
        labs, units = pd.factorize(samples.labs)[0], pd.factorize(samples.units)[0]
        self.effect_sds = np.repeat([_LAB_SD, _UNIT_SD], [labs.max() + 1, units.max() + 1])
        count = len(self.days)
        self.effects_of = np.c_[self.day_of, count + labs, count + labs.max() + 1 + units]
        self.size = count + len(self.effect_sds)
        self.smooth = smooth_correlations(self.days, _TREND_DAYS)
        by_site = pd.Series(self.site_of).groupby(self.site_of).indices
        self.sites = [self._site(rows) for rows in by_site.values()]

    def _site(self, rows: np.ndarray) -> Site:
        columns, series = np.unique(self.effects_of[rows]), self.series_of[rows]
        design = (self.effects_of[rows, :, None] == columns).sum(axis=1, dtype=float)
        smooth = smooth_correlations(self.days[self.day_of[rows]], DEPARTURE_DAYS)
        return Site(rows, columns, design, series[:, None] == series, smooth)

    def curve(self, sds: Sds) -> np.ndarray:
        """The covariance of the region's smooth curve."""
        return _LEVEL_SD**2 + sds.trend**2 * self.smooth


@dataclass(frozen=True, eq=False)
class Term:
    """What the samples say of the sd of a term: its ``squares`` and its degrees of ``freedom``.

    The slope of the log marginal likelihood in the log of that sd is their difference.
    """

    squares: np.ndarray
    freedom: np.ndarray

    @classmethod
    def of(cls, covariance: np.ndarray, weights: np.ndarray, precision: np.ndarray) -> Term:
        """From its covariance, and the `Regression.weights` and their precision."""
        return cls(weights @ covariance @ weights, np.einsum("ij,ij", precision, covariance))

    @classmethod
    def each(cls, terms: list[Term]) -> Term:
        """With an entry for each of these."""
        return cls(*np.array([(term.squares, term.freedom) for term in terms]).T)

    def total(self) -> Term:
        return Term(self.squares.sum(), self.freedom.sum())


class Regression:
    """The posterior, where the log samples have these ``values`` and ``variances`` of noise.

    Attributes
    ----------
    precisions : list of ndarray
        By site, of its samples given the shared effects.
    information : ndarray
        The precision that the samples add to that of the shared effects.
    effects, covariance : ndarray
        The posterior mean and covariance of those.
    weights : ndarray
        By sample. Times any term's covariance with the samples, they give its posterior mean.
    """

    def __init__(self, design: Design, sds: Sds, values: np.ndarray, variances: np.ndarray) -> None:
        self.design, self.sds, self.values, self.variances = design, sds, values, variances
        self.precisions, self.gains = [], []
        self.information, pull = np.zeros((design.size, design.size)), np.zeros(design.size)
        for site, departure in zip(design.sites, sds.departures, strict=True):
            own = site.scales(sds) + departure**2 * site.smooth + np.diag(variances[site.rows])
            self.precisions.append(inverse(own))
            self.gains.append(self.precisions[-1] @ site.design)
            self.information[np.ix_(site.columns, site.columns)] += site.design.T @ self.gains[-1]
            pull[site.columns] += values[site.rows] @ self.gains[-1]

        count = len(design.days)
        self._prior = np.diag(np.r_[np.zeros(count), design.effect_sds**-2])
        self._prior[:count, :count] = inverse(design.curve(sds) + sds.daily**2 * np.eye(count))
        self.covariance = inverse(self._prior + self.information)
        self.effects = self.covariance @ pull
        self._day_weights = (self._prior @ self.effects)[:count]
        left, self.weights = values - self.effects[design.effects_of].sum(axis=1), 0 * values
        for site, precision in zip(design.sites, self.precisions, strict=True):
            self.weights[site.rows] = precision @ left[site.rows]

    @property
    def fitted(self) -> np.ndarray:
        """Each sample without its own noise."""
        return self.values - self.variances * self.weights

    @property
    def daily_noise(self) -> np.ndarray:
        """On each sampled day, what all samples share beyond the region's smooth curve."""
        return self.sds.daily**2 * self._day_weights

    @cached_property
    def _of_sites(self) -> tuple[dict[str, Term], np.ndarray]:
        sds, diagonal = self.sds, np.zeros(len(self.values))
        terms: dict[str, list[Term]] = {"scale": [], "shift": [], "departures": []}
        for place, site in enumerate(self.design.sites):
            gain, shared = self.gains[place], self.covariance[np.ix_(site.columns, site.columns)]
            precision = self.precisions[place] - gain @ shared @ gain.T
            diagonal[site.rows] = precision.diagonal()
            for name, covariance in (
                ("scale", np.full(precision.shape, sds.scale**2)),
                ("shift", sds.shift**2 * site.same_series),
                ("departures", sds.departures[place] ** 2 * site.smooth),
            ):
                terms[name].append(Term.of(covariance, self.weights[site.rows], precision))
        return {name: Term.each(each) for name, each in terms.items()}, diagonal

    def terms(self) -> dict[str, Term]:
        """By the names of `Sds`. The noise has an entry for each sample."""
        (sites, diagonal), sds, count = self._of_sites, self.sds, len(self.design.days)
        prior, weights = self._prior[:count, :count], self._day_weights
        precision = prior - prior @ self.covariance[:count, :count] @ prior
        return {
            "trend": Term.of(sds.trend**2 * self.design.smooth, weights, precision),
            "daily": Term.of(sds.daily**2 * np.eye(count), weights, precision),
            "scale": sites["scale"].total(),
            "shift": sites["shift"].total(),
            "departures": sites["departures"],
            "noise": Term(self.variances * self.weights**2, self.variances * diagonal),
        }
