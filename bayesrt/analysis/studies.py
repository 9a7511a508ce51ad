"""Monte Carlo studies of the local-level model (Arroyo-Marioli et al. 2021, A.5, A.6 and A.9)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.classical.kalman import levels, maximize_likelihood
from bayesrt.data.stock import MIN_OBSERVATIONS, Growth
from bayesrt.errors import InputError
from bayesrt.models.local_level.problem import Problem
from bayesrt.models.local_level.sampler import draw_posterior
from bayesrt.models.sampling import Sampling
from bayesrt.priors import LocalLevelPriors, PriorSource
from bayesrt.results.bands import QUANTILES, summarize_draws
from bayesrt.seeds import generator, resolve_seed
from bayesrt.simulation import seir
from bayesrt.simulation.outbreak import daily_values

_PERSISTENCE = 0.75
_RAMP_DAYS, _RAMP_RISE = 14, 1.5


def misspecification_study(
    *,
    infectious_days: float | Sequence[float] = (23.2, 10),
    noise_sd: float = 0.1,
    replications: int = 1000,
    seed: int | None = None,
) -> pd.DataFrame:
    """The maximum-likelihood estimate when the truth is an SEIR outbreak (appendix A.5).

    The outbreak is the paper's Wuhan: R0 2.6, 5.2 latent days at two thirds of the
    infectiousness, then 18 infectious days, in 11 million people for 300 days.

    Parameters
    ----------
    infectious_days : float or list of float, default (23.2, 10)
        What the estimator assumes. The right value is 23.2.
    noise_sd : float, default 0.1
        Of the observed daily growth.
    replications, seed : int

    Returns
    -------
    DataFrame
        ``infectious_days``, ``day`` since 100 cases, ``true_rt``, the ``mean`` estimate and its
        Monte Carlo ``se``.
    """
    outbreak = seir(
        2.6, 300, latent_infectiousness=2 / 3, infectious_days=18, population=11e6 + 1, initial=1
    )
    outbreak = outbreak[outbreak["cases"].cumsum() >= 100]
    growth = outbreak["infectious"].pct_change().to_numpy()[1:]
    rng = generator(resolve_seed(seed), "misspecification")
    shape = checks.whole("replications", replications, 2), len(growth)
    observed = rng.normal(growth, checks.positive("noise_sd", noise_sd), shape)
    found = np.array([levels(one, maximize_likelihood(one), True)[0] for one in observed])
    truth = {"day": 1 + np.arange(len(growth)), "true_rt": outbreak["true_rt"].to_numpy()[1:]}
    return pd.concat(
        [
            pd.DataFrame({"infectious_days": days, **truth, **_average(1 + days * found)})
            for days in checks.several("infectious_days", infectious_days)
        ],
        ignore_index=True,
    )


def detection_study(
    rt: Sequence[float] | np.ndarray,
    noise_sd: float,
    *,
    infectious_days: float = 7,
    priors: PriorSource | None = None,
    replications: int = 200,
    engine: str | None = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """The Bayesian estimate when only some cases are detected (appendix A.6).

    The share detected is ``constant``; or has a ``ramp-up`` by half over the first 14 days; or is
    ``stochastic``, its growth an AR(1) process with persistence 0.75 that makes half the noise.

    Parameters
    ----------
    rt : array
        The true R_t on each day.
    noise_sd : float
        Of the observed daily growth. From a fit, it is ``precision ** -0.5``.
    infectious_days, priors, engine
        As in `fit_rt`.
    replications, seed : int

    Returns
    -------
    DataFrame
        ``scenario``, ``day``, ``true_rt``, the ``mean`` estimate with its Monte Carlo ``se``, the
        mean absolute ``error``, and the ``coverage`` of the 95% band.
    """
    truth = daily_values("rt", rt)
    if len(truth) < MIN_OBSERVATIONS:
        raise InputError(f"rt must cover at least {MIN_OBSERVATIONS} days.")
    level = (truth - 1) / checks.number("infectious_days", infectious_days, 1)
    sampling, loaded = Sampling.checked(engine, 1, 1000, seed, 1), LocalLevelPriors.load(priors)
    rng = generator(sampling.seed, "detection")
    shape = checks.whole("replications", replications, 2), len(truth)
    days, half = np.arange(len(truth)), checks.positive("noise_sd", noise_sd) / np.sqrt(2)
    wander = rng.normal(0, half / np.sqrt(1 + level.var()), shape)
    for day in days[1:]:
        wander[:, day] = (
            _PERSISTENCE * wander[:, day - 1] + np.sqrt(1 - _PERSISTENCE**2) * wander[:, day]
        )
    ramp = np.where(days < _RAMP_DAYS, _RAMP_RISE ** (1 / _RAMP_DAYS) - 1, 0)
    scenarios = {
        "constant": (np.zeros(len(days)), noise_sd),
        "ramp-up": (ramp, noise_sd),
        "stochastic": (wander, half),
    }
    tables = []
    for name, (detection_growth, sd) in scenarios.items():
        fits = []
        for number, rate in enumerate(
            rng.normal(detection_growth * (1 + level) + level, sd, shape)
        ):
            problem = Problem(Growth.daily(pd.Index(days + 1), rate), loaded, infectious_days)
            drawn = draw_posterior(problem, sampling.branch(name, number), "carter-kohn", "clip")
            fits.append(summarize_draws(drawn.samples.variables["rt"]))
        mean, lower, upper = (
            np.array([fit[key] for fit in fits]) for key in ("mean", "lower_95", "upper_95")
        )
        scores = {
            "error": np.abs(mean - truth).mean(axis=0),
            "coverage": ((lower <= truth) & (truth <= upper)).mean(axis=0),
        }
        tables.append(
            pd.DataFrame(
                {"scenario": name, "day": days + 1, "true_rt": truth, **_average(mean), **scores}
            )
        )
    return pd.concat(tables, ignore_index=True)


def power_study(
    *,
    rt_before: float = 2,
    rt_after: float = 1.5,
    regions: int = 14,
    days: int = 14,
    signal_to_noise: float = 0.073,
    noise_sd: float = 0.015**0.5,
    infectious_days: float = 7,
    replications: int = 10_000,
    seed: int | None = None,
) -> pd.DataFrame:
    """How soon real-time estimates, averaged over regions, show a sudden change (appendix A.9).

    Parameters
    ----------
    rt_before, rt_after : float, default 2 and 1.5
        R_t on day 0 and on day 1. It then follows a random walk.
    regions, days : int, default 14
    signal_to_noise, noise_sd, infectious_days : float
        Of the local-level model; by default the paper's medians for Europe.
    replications, seed : int

    Returns
    -------
    DataFrame
        By ``day``: the ``mean`` estimate, its Monte Carlo ``se``, the ranges that hold 65% and
        95% of replications, and ``detected``, the share that lie on the new side of
        ``rt_before``. ``attrs["gain"]`` is the steady-state Kalman gain.
    """
    ratio = checks.positive("signal_to_noise", signal_to_noise)
    change = checks.number("rt_after", rt_after, 0) - checks.number("rt_before", rt_before, 0)
    gain = 1 - 2 / (2 + ratio + np.sqrt(ratio**2 + 4 * ratio))
    # The filter is linear, so a mean over regions is one region with less noise.
    sd = checks.positive("noise_sd", noise_sd) * checks.number(
        "infectious_days", infectious_days, 1
    )
    sd /= np.sqrt(checks.whole("regions", regions, 1))
    rng, count = (
        generator(resolve_seed(seed), "power"),
        checks.whole("replications", replications, 2),
    )
    truth, estimates = (
        np.full(count, float(rt_after)),
        [rng.normal(rt_before, sd * np.sqrt(gain), count)],
    )
    for _ in range(checks.whole("days", days, 1)):
        estimates.append(gain * rng.normal(truth, sd) + (1 - gain) * estimates[-1])
        truth = rng.normal(truth, sd * np.sqrt(ratio))
    found = np.transpose(estimates)
    ranges = {name: np.quantile(found, p, axis=0) for name, p in QUANTILES.items() if p != 0.5}
    detected = ((found - rt_before) * change > 0).mean(axis=0)
    table = pd.DataFrame(
        {"day": range(len(estimates)), **_average(found), **ranges, "detected": detected}
    )
    table.attrs["gain"] = float(gain)
    return table


def _average(estimates: np.ndarray) -> dict[str, np.ndarray]:
    error = estimates.std(axis=0, ddof=1) / np.sqrt(len(estimates))
    return {"mean": estimates.mean(axis=0), "se": error}
