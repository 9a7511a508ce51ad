"""The sites' model at given variances, where it is a normal regression of the log samples.

A sample is the region's level that day, plus the effects of its laboratory and unit, plus what
belongs to its site: a scale, a shift for each series, a smooth departure, and noise. Each site's
own terms are integrated out by themselves, so the work grows linearly with the number of sites.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import lapack

from bayesrt.data.wastewater.series import Concentrations

# The days after which a curve is correlated by about a half with what it was. A site's departure
# has a brief part, and one that lasts as the region's own trend does.
BRIEF_DAYS, LASTING_DAYS = 21, 120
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
    brief, lasting
        Of the two parts of each site's departure.
    noise
        The scale of Student's t, by series.
    """

    trend: float
    daily: float
    scale: float
    shift: float
    brief: np.ndarray
    lasting: np.ndarray
    noise: np.ndarray

    def departure(self, site: int, days: np.ndarray) -> dict[str, np.ndarray]:
        """The covariance of each part of a site's departure, between these days."""
        return {
            "brief": self.brief[site] ** 2 * smooth_correlations(days, BRIEF_DAYS),
            "lasting": self.lasting[site] ** 2 * smooth_correlations(days, LASTING_DAYS),
        }


@dataclass(frozen=True, eq=False)
class Site:
    """Its ``rows`` of the samples, and the ``columns`` of the shared effects that they have.

    ``design`` says which row has which of those. ``same_series`` says which two rows share a
    laboratory and a unit.
    """

    rows: np.ndarray
    days: np.ndarray
    columns: np.ndarray
    design: np.ndarray
    same_series: np.ndarray

    def scales(self, sds: Sds) -> dict[str, np.ndarray]:
        """The covariance of each part of its rows' scales."""
        scale = np.full(self.same_series.shape, sds.scale**2)
        return {"scale": scale, "shift": sds.shift**2 * self.same_series}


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
        self.smooth = smooth_correlations(self.days, LASTING_DAYS)
        by_site = pd.Series(self.site_of).groupby(self.site_of).indices
        self.sites = [self._site(rows) for rows in by_site.values()]

    def _site(self, rows: np.ndarray) -> Site:
        columns, series = np.unique(self.effects_of[rows]), self.series_of[rows]
        design = (self.effects_of[rows, :, None] == columns).sum(axis=1, dtype=float)
        return Site(rows, self.days[self.day_of[rows]], columns, design, series[:, None] == series)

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
        for place, site in enumerate(design.sites):
            own = sum(self._own_terms(place).values(), np.diag(variances[site.rows]))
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

    def _own_terms(self, place: int) -> dict[str, np.ndarray]:
        site = self.design.sites[place]
        return site.scales(self.sds) | self.sds.departure(place, site.days)

    @property
    def noise(self) -> np.ndarray:
        """By sample, the scale of its series' noise."""
        return self.sds.noise[self.design.series_of]

    @property
    def fitted(self) -> np.ndarray:
        """Each sample without its own noise."""
        return self.values - self.variances * self.weights

    @property
    def daily_noise(self) -> np.ndarray:
        """On each sampled day, what all samples share beyond the region's smooth curve."""
        return self.sds.daily**2 * self._day_weights

    def terms(self) -> dict[str, Term]:
        """By the names of `Sds`. The noise has an entry for each sample."""
        by_site: dict[str, list[Term]] = {}
        diagonal = np.zeros(len(self.values))
        for place, site in enumerate(self.design.sites):
            gain, shared = self.gains[place], self.covariance[np.ix_(site.columns, site.columns)]
            precision = self.precisions[place] - gain @ shared @ gain.T
            diagonal[site.rows] = precision.diagonal()
            for name, covariance in self._own_terms(place).items():
                term = Term.of(covariance, self.weights[site.rows], precision)
                by_site.setdefault(name, []).append(term)

        sds, count = self.sds, len(self.design.days)
        prior, weights = self._prior[:count, :count], self._day_weights
        precision = prior - prior @ self.covariance[:count, :count] @ prior
        return {
            "trend": Term.of(sds.trend**2 * self.design.smooth, weights, precision),
            "daily": Term.of(sds.daily**2 * np.eye(count), weights, precision),
            **{name: Term.each(by_site[name]).total() for name in ("scale", "shift")},
            **{name: Term.each(by_site[name]) for name in ("brief", "lasting")},
            "noise": Term(self.variances * self.weights**2, self.variances * diagonal),
        }
