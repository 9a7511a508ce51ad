"""Outbreaks from the renewal equation, as a surveillance system would report them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy
from scipy import special

from bayesrt import checks
from bayesrt.distributions import Interval, IntervalSource, moments, parse_interval
from bayesrt.errors import InputError
from bayesrt.seeds import generator, resolve_seed
from bayesrt.simulation.outbreak import daily_values, outbreak_table


def renewal(
    rt: Sequence[float] | np.ndarray,
    generation_time: IntervalSource,
    *,
    initial: float = 100,
    branching: bool = False,
    delay: IntervalSource | None = None,
    detection: float | Sequence[float] | np.ndarray = 1,
    weekday: Sequence[float] | None = None,
    overdispersion: float = 0,
    seed: int | None = None,
) -> pd.DataFrame:
    """Simulate an outbreak that was already under way, at its first R_t, before the first day.

    Parameters
    ----------
    rt : array
        The true R_t on each day.
    generation_time, delay : distribution
        As in `fit_rt`.
    initial : float, default 100
        Expected infections on the first day.
    branching : bool, default False
        Whether each case infects a Poisson number of others. If not, infections are
        deterministic, and the reports are Poisson around them.
    detection : float or array, default 1
        The share of each day's infections that is ever reported.
    weekday : seven floats, optional
        Relative reporting from Monday to Sunday.
    overdispersion : float, default 0
        Further relative noise in each report.
    seed : int, optional

    Returns
    -------
    DataFrame
        ``region``, ``date``, ``cases``, ``true_rt`` and ``infections``.
    """
    path = daily_values("rt", rt)
    rng = generator(resolve_seed(seed), "renewal")
    weights = _generation_weights(parse_interval("generation_time", generation_time))
    if path.max() * weights[0] >= 1:
        raise InputError(
            f"With this generation time, an R_t of {path.max():g} would infect without end on the "
            "day of infection itself. Lower rt, or give a longer generation time."
        )
    delays = np.ones(1) if delay is None else parse_interval("delay", delay).daily()
    history = max(len(weights), len(delays))
    lags = np.arange(len(weights))
    growth = scipy.optimize.brentq(
        lambda rate: (
            np.log(checks.positive("The first rt", path[0]))
            + special.logsumexp(-rate * lags, b=weights)
        ),
        -50,
        50,
    )
    infections = np.r_[
        checks.positive("initial", initial) * np.exp(growth * np.arange(-history, 0)), path
    ]
    for day, value in enumerate(path, history):
        expected = value * weights[:0:-1] @ infections[day - len(weights) + 1 : day]
        if expected > 1e15:
            raise InputError(
                "The outbreak outgrows any population. Lower rt, or simulate fewer days."
            )
        same_day = value * weights[0]
        if branching:
            infections[day] = new = rng.poisson(expected)
            while new := rng.poisson(new * same_day):
                infections[day] += new
        else:
            infections[day] = expected / (1 - same_day)

    shares = np.pad(daily_values("detection", detection, len(path), 1), (history, 0), "edge")
    if branching:
        detected = rng.binomial(np.round(infections).astype(np.int64), shares)
        reports = np.zeros(len(infections) + len(delays))
        for day, count in enumerate(detected):
            reports[day : day + len(delays)] += rng.multinomial(count, delays)
    else:
        reports = np.convolve(infections * shares, delays)
    reports = reports[history : history + len(path)]
    pattern = daily_values("weekday", 1 if weekday is None else weekday, 7)
    reports = reports * np.resize(pattern / pattern.mean(), len(path))
    if checks.number("overdispersion", overdispersion, 0):
        reports = rng.gamma(overdispersion**-2, reports * overdispersion**2)
    exact = branching and weekday is None and not overdispersion
    cases = reports.astype(np.int64) if exact else rng.poisson(reports)
    return outbreak_table(cases, path, infections=infections[history:])


def _generation_weights(interval: Interval) -> np.ndarray:
    """Rounded, with no day 0, as most simulators have them; unless that moves the mean by 1%."""
    rounded = interval.daily(1)
    close = abs(moments(rounded)[0] / interval.mean - 1) < 0.01
    return rounded if close else interval.generation_weights()
