"""The local-level model by maximum likelihood, with an exactly diffuse start."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayesrt import checks
from bayesrt.classical.counts import habits_ignored
from bayesrt.classical.estimate import Estimate, estimates_table, incidence_table
from bayesrt.data.calendar import Day
from bayesrt.data.reader import one_series
from bayesrt.data.reporting.steps import Treatment, to_reports
from bayesrt.data.stock import StockRule, growth_of
from bayesrt.errors import TooFewDataError, warn_about_data


@dataclass(frozen=True)
class Filtered:
    """A pass of the diffuse filter, at several pairs of variances side by side.

    ``means`` and ``variances`` are by day and pair, and NaN before the first observation.
    The sums run over the ``count`` later observations.
    """

    means: np.ndarray
    variances: np.ndarray
    log_det: np.ndarray
    squares: np.ndarray
    count: int


def diffuse_filter(
    growth: np.ndarray,
    noise_var: np.ndarray,
    step_var: np.ndarray,
    weights: np.ndarray | None = None,
) -> Filtered:
    """Run the filter. The first observation sets the level, and NaN days are skipped.

    ``weights`` are the observations' relative precisions.
    """
    weights = np.ones(len(growth)) if weights is None else weights
    seen = np.flatnonzero(~np.isnan(growth))
    means, variances = np.full((2, len(growth), len(step_var)), np.nan)
    means[seen[0]], variances[seen[0]] = growth[seen[0]], noise_var / weights[seen[0]]
    log_det, squares = np.zeros((2, len(step_var)))
    for day in range(seen[0] + 1, len(growth)):
        mean, variance = means[day - 1], variances[day - 1] + step_var
        if not np.isnan(growth[day]):
            noise = noise_var / weights[day]
            total, error = variance + noise, growth[day] - mean
            log_det += np.log(total)
            squares += error * error / total
            mean, variance = mean + error * variance / total, variance * noise / total
        means[day], variances[day] = mean, variance
    return Filtered(means, variances, log_det, squares, len(seen) - 1)


@dataclass(frozen=True)
class Variances:
    """The maximum-likelihood variances. Either may be zero."""

    noise_var: float
    step_var: float
    log_likelihood: float

    def as_parameters(self) -> dict[str, float]:
        """Under the names that the priors use."""
        with np.errstate(divide="ignore"):
            precision = float(1 / np.float64(self.noise_var))
        ratio = self.step_var * precision
        return {
            "precision": precision,
            "signal_to_noise": ratio,
            "log_likelihood": self.log_likelihood,
        }


def maximize_likelihood(growth: np.ndarray, weights: np.ndarray | None = None) -> Variances:
    """The global maximum, by ever finer grids over the log signal-to-noise, ends included."""
    if np.nanmax(growth) - np.nanmin(growth) < 1e-12:
        raise TooFewDataError("The growth rate never varies, so its likelihood has no maximum.")
    grid = np.r_[-np.inf, np.linspace(-25, 25, 251), np.inf]
    for _ in range(4):
        noise, step = special.expit(-grid), special.expit(grid)
        passed = diffuse_filter(growth, noise, step, weights)
        # The common scale of the two variances has its maximum in closed form.
        scale = passed.squares / passed.count
        heights = -(passed.log_det + passed.count * (np.log(2 * np.pi * scale) + 1)) / 2
        best = int(heights.argmax())
        if abs(grid[best]) > 24:
            break
        grid = grid[best] + (grid[2] - grid[1]) * np.linspace(-1, 1, 41)
    return Variances(*(float(values[best]) for values in (noise * scale, step * scale, heights)))


def levels(growth: np.ndarray, best: Variances, smoothed: bool) -> tuple[np.ndarray, np.ndarray]:
    """The level's mean and variance on each day."""
    passed = diffuse_filter(growth, np.array([best.noise_var]), np.array([best.step_var]))
    means, variances = passed.means[:, 0], passed.variances[:, 0]
    if smoothed:
        _smooth(means, variances, best.step_var)
    return means, variances


def local_level(
    cases: Any,
    *,
    kind: str = "smoothed",
    region: str | None = None,
    start: Day | None = None,
    end: Day | None = None,
    infectious_days: float = 7,
    min_cases: float = 100,
    cleaning: bool = True,
    starting_stock: float | None = None,
) -> Estimate:
    """The local-level model by maximum likelihood (Arroyo-Marioli et al. 2021).

    The confidence bands treat the two variances as known. Estimates and limits are cut at zero.

    Parameters
    ----------
    cases, region, start, end, infectious_days, min_cases, cleaning, starting_stock
        As in `fit_rt`.
    kind : {"smoothed", "filtered"}, default "smoothed"
        The level given all days, or given the days up to its own. Either way the variances come
        from all days.

    Returns
    -------
    Estimate
        Its table adds ``lower_65`` and ``upper_65``. Its details hold ``precision``,
        ``signal_to_noise`` and ``log_likelihood``.
    """
    checks.choice("kind", kind, ["smoothed", "filtered"])
    rule = StockRule(infectious_days, min_cases, cleaning, starting_stock)
    series, notes = one_series(cases, region)
    series = series.between(None, end)
    growth = growth_of(to_reports(series, Treatment("as-given", cleaning)), rule, start)
    warn_about_data([*notes, *growth.notes, *habits_ignored(series)])
    best = maximize_likelihood(growth.rate)
    means, variances = levels(growth.rate, best, kind == "smoothed")
    rt, sd = 1 + infectious_days * means, infectious_days * np.sqrt(variances)
    limits = [np.maximum(rt + special.ndtri(p) * sd, 0) for p in (0.5, 0.025, 0.975, 0.175, 0.825)]
    table = estimates_table(
        growth.dates, growth.dates, *limits[:3], lower_65=limits[3], upper_65=limits[4]
    )
    fitted = limits[0] / infectious_days * np.append(np.nan, growth.stock[:-1])
    incidence = incidence_table(growth.dates, growth.cases, fitted)
    return Estimate(
        f"Local level, maximum likelihood ({kind})", table, incidence, best.as_parameters()
    )


def _smooth(means: np.ndarray, variances: np.ndarray, step_var: float) -> None:
    """Rauch, Tung and Striebel's backward pass, in place."""
    for day in range(len(means) - 2, -1, -1):
        if np.isnan(means[day]):
            means[day], variances[day] = means[day + 1], variances[day + 1] + step_var
        else:
            pull = variances[day] / (variances[day] + step_var)
            means[day] += pull * (means[day + 1] - means[day])
            variances[day] = pull * step_var + pull**2 * variances[day + 1]
