"""The rates of a forecast, learned from how it would have done in the weeks of the history."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesrt.engines import Engine
from bayesrt.models.future import Rates
from bayesrt.models.outlook.history import History
from bayesrt.models.outlook.season import Season

WEEKS_AHEAD = 4  # that each past forecast is scored on
# The parameters of record.stan, in its order. Each has a prior table of this name after "log_".
RATES = ("half_life", "feedback", "drift", "pull", "growth_weight", "population_weight")
_NOISE_PRIORS = {"report_noise": (np.log(0.05), 0.6), "process_noise": (np.log(0.5), 0.5)}
_LEAST_WEEKS, _LEAST_COUNTS = 6, 16  # of all regions together
_LEAST_WAVE = np.log(1.3)  # from its peak to the troughs on both sides
_MOST_WEEKS = 156
_HALF_LIFE = 52  # weeks in which a past forecast loses half its weight
_FEW_CASES = 30  # a week: a region's departure from this level has half the weight of a large one's
_NO_COUNT = 1e4  # the variance that stands for an unknown count
_NUDGE = 1e-4
_FLAT = 0.05  # a slope at which the mode is at most as many sds of the prior away


def is_long_enough(history: History) -> bool:
    """Whether the history has anything to teach."""
    weeks = history.known.any(axis=1).sum()
    return bool(weeks >= _LEAST_WEEKS and history.known.sum() >= _LEAST_COUNTS)


def has_seen_a_wave(history: History) -> bool:
    """Whether the shared level has a year, or has risen to its highest and fallen again.

    Quiet months, or a first rise, would teach a forecast that nothing ever changes course. One
    wave in a single region is too noisy to improve on the priors, so that needs the year.
    """
    if (has_a_year := len(history.days) > 52) or len(history.weights) == 1:
        return has_a_year
    level = pd.Series(history.level).dropna().rolling(3, center=True).mean().dropna().to_numpy()
    peak = level.argmax()
    height = level[peak] - max(level[: peak + 1].min(), level[peak:].min())
    return bool(height > _LEAST_WAVE)


def of_shared_level(history: History, season: Season) -> dict[str, np.ndarray]:
    """The series for the rates of the shared path, or of a region by itself."""
    past, alone = len(history.days), len(history.weights) == 1
    return {
        "logs": (history.level - season.holidays[:past])[:, None],
        "variances": history.level_variances[:, None],
        "process_variances": alone / history.expected[:, :1],
        "weights": _week_weights(history)[:, None],
        "usual_logs": season.levels[:, None],
        "usual_growth": season.growth[:, None],
        "pulled": 1.0 * (season.years[:, None] > 0),
        "population_gaps": np.zeros((len(season.levels), 1)),
        # The rule's feedback is for a rise by a factor, unless the cases are a handful.
        "fed_back": 1 / (1 + 7 * 15 * np.exp(-np.nan_to_num(history.level[:, None]))),
    }


def of_departures(history: History) -> dict[str, np.ndarray]:
    """The series for the rates of the regions' departures from the shared path."""

    def continued(values: np.ndarray) -> np.ndarray:
        return np.pad(values, ((0, WEEKS_AHEAD), (0, 0)), "edge")

    sizes = history.expected / (history.expected + _FEW_CASES)
    usual = continued(history.usual_departures)
    return {
        "logs": history.logs - history.level[:, None],
        "variances": history.variances,
        "process_variances": 1 / history.expected,
        "weights": _week_weights(history)[:, None] * sizes,
        "usual_logs": usual,
        "usual_growth": np.zeros_like(usual),
        "pulled": np.ones_like(usual),
        "population_gaps": continued(history.population_gaps),
        "fed_back": np.zeros_like(sizes),
    }


def _week_weights(history: History) -> np.ndarray:
    """Recent weeks count more, and so do those in which the counts were not low."""
    ages = (history.days[-1] - history.days) / 7
    busy = np.sqrt(history.totals / (history.totals.mean() + 1e-9))
    return 0.5 ** (ages / _HALF_LIFE) * np.minimum(busy, 1)


def stan_data(
    series: Mapping[str, np.ndarray], priors: Rates, generation_mean: float
) -> dict[str, Any]:
    """What ``record.stan`` declares, from the latest weeks of such series."""
    first = max(len(series["logs"]) - _MOST_WEEKS, 0)
    weeks = len(series["logs"]) - first
    data = {name: values[first:][: weeks + WEEKS_AHEAD].T for name, values in series.items()}
    known, weights = ~np.isnan(data["logs"]), data.pop("weights")
    later = (0, 0), (0, WEEKS_AHEAD)
    # A forecast is scored from a series' third count on, against the counts that are known.
    origins, scored = known & (np.cumsum(known, axis=1) > 2), np.pad(known, later)
    means, sds = np.transpose([*(priors[name] for name in RATES), *_NOISE_PRIORS.values()])
    return {
        **data,
        "n_series": len(known),
        "n_weeks": weeks,
        "n_ahead": WEEKS_AHEAD,
        "logs": np.pad(np.nan_to_num(data["logs"]), later),
        "variances": np.pad(np.where(known, data["variances"], _NO_COUNT), later),
        "known": 1.0 * known,
        "weights": np.array(
            [weights * origins * scored[:, h : h + weeks] for h in range(1, WEEKS_AHEAD + 1)]
        ),
        "share_pulled": float(np.average(data["pulled"][:, :weeks], weights=weights + 1e-9)),
        "share_fed_back": float(np.average(data["fed_back"], weights=weights + 1e-9)),
        "generation_mean": generation_mean,
        "prior_means": means,
        "prior_sds": sds,
    }


def learned(data: Mapping[str, Any], engine: Engine) -> Rates:
    """The normal approximation to the posterior of the logs of the `RATES`."""
    program, count = engine.load("record", data), len(data["prior_means"])

    @cache
    def around(point: tuple[float, ...]) -> tuple[float, np.ndarray, np.ndarray]:
        """Minus the log density, with its slope and its curvature."""
        densities, slopes = program.gradients(point + _NUDGE * np.eye(count + 1, count, -1))
        curvature = np.nan_to_num(slopes[0] - slopes[1:]) / _NUDGE
        cost = np.nan_to_num(-densities[0], nan=1e12)
        return cost, np.nan_to_num(-slopes[0]), (curvature + curvature.T) / 2

    mode = scipy.optimize.minimize(
        lambda point: around(tuple(point))[:2],
        np.zeros(count),
        method="trust-exact",
        jac=True,
        hess=lambda point: around(tuple(point))[2],
        options={"gtol": _FLAT, "maxiter": 50},
    ).x
    values, vectors = np.linalg.eigh(around(tuple(mode))[2])
    # No direction is taken to be less certain than under the prior.
    sds = np.sqrt(vectors**2 @ (1 / np.maximum(values, 1))) * data["prior_sds"]
    means = data["prior_means"] + data["prior_sds"] * mode
    return {name: (float(means[n]), float(sds[n])) for n, name in enumerate(RATES)}
