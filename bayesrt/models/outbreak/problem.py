"""An outbreak's posterior, as Stan data."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading.options import as_list
from bayesrt.distributions import FAMILIES, Distribution, Interval
from bayesrt.errors import InputError
from bayesrt.generation import generation_table
from bayesrt.models.outbreak.onsets import Onsets
from bayesrt.priors import OutbreakPriors

_POISSON = 1e4  # any larger dispersion is as good as this one
_NODES = (np.arange(4) + 0.5) / 4  # the times of day at which an uncertain generation time is read
_KEPT = 0.9998  # the share of it, averaged over its uncertainty, that the lags have room for


def lag_weights(generation_time: Interval) -> np.ndarray:
    """Daily weights from lag 0, which has none: a case comes at least a day after its infector."""
    weights = generation_time.generation_weights()
    return np.r_[0, weights[:2].sum(), weights[2:]]


def stan_data(
    onsets: Onsets, as_of: int, starts: np.ndarray, generation_time: Interval, delay: np.ndarray
) -> dict[str, Any]:
    """What ``outbreak.stan`` declares, but for the priors. Each period has its first day."""
    sources, untraced = (onsets.table[onsets.table[name] > 0] for name in ("cases", "untraced"))
    generation = _generation(generation_time)
    n_lags, days = len(generation["known_weights"]), sources.index.to_numpy()
    ages = as_of - days[:, None] - np.arange(1, n_lags + 1)
    earlier = np.subtract.outer(untraced.index.to_numpy(), np.arange(1, n_lags + 1))
    places = sources.index.get_indexer(earlier.ravel("F"))
    return {
        "n_onsets": len(days),
        "cases": sources["cases"].to_numpy(float),
        "traced": sources["traced"].to_numpy(float),
        "n_infectors": len(onsets.offspring),
        "offspring": onsets.offspring.astype(float),
        "n_periods": len(starts),
        "period": np.searchsorted(starts, days, side="right"),
        "n_lags": n_lags,
        "listed": np.interp(ages, np.arange(len(delay)), delay.cumsum().clip(max=1), left=0),
        "after_last": 1.0 * (ages < as_of - days[-1]),
        "n_untraced": len(untraced),
        "untraced": untraced["untraced"].to_numpy(float),
        "sources": np.where(places < 0, len(days), places) + 1,
        "n_nodes": len(_NODES),
        "nodes": _NODES,
        "log_times": np.log(np.add.outer(np.arange(n_lags + 1), _NODES)).ravel(),
        **generation,
    }


def _generation(time: Interval) -> dict[str, Any]:
    """Its weights, or the family and the normal distribution that `Distribution.at_scores` has."""
    weights, family, root = lag_weights(time)[1:], 0, np.zeros((2, 2))
    if isinstance(time, Distribution) and time.uncertain:
        longest = np.searchsorted(generation_table(time).mean(axis=0).cumsum(), _KEPT)
        weights = np.zeros(max(len(weights), int(longest), 2))
        family = list(FAMILIES).index(time.family) + 1
        root = np.array([[1, 0], [time.correlation, np.sqrt(1 - time.correlation**2)]])
        root *= [[time.mean_se / time.mean], [time.sd_se / time.sd]]
    return {
        "known_weights": weights,
        "family": family,
        "generation_centre": np.log([time.mean, time.sd]) if family else np.zeros(2),
        "generation_root": root,
    }


def periods(
    changes: Any, r: Any, onsets: np.ndarray, dated: bool, notes: list[str]
) -> tuple[np.ndarray, np.ndarray | None]:
    """The first day of each period, and any R that is fixed for it."""
    days = [calendar.parse_day("changes", day, dated) for day in as_list(changes)]
    if days != sorted(set(days)):
        raise InputError("changes must be in order of date, with none repeated.")
    starts = np.array([onsets[0], *days]).clip(min=onsets[0])
    kept = np.diff(starts, append=np.inf) > 0
    if r is not None:
        values = [checks.number("r", checks.positive("r", value), 0, 100) for value in as_list(r)]
        if len(values) not in (1, len(starts)):
            raise InputError(
                f"r has {len(values)} values. Give one, or one for each period: changes makes "
                f"{len(starts)}."
            )
        r = np.broadcast_to(values, len(starts))[kept]
    else:
        kept &= np.diff(np.searchsorted(onsets, starts), append=len(onsets)) > 0
    if unused := [calendar.day(day, dated) for day in days if day not in starts[kept][1:]]:
        notes.append(
            f"The change on {calendar.labels(unused)} was left out, as no case fell ill in the "
            "period before or after it."
        )
    return starts[kept], r


def prior_data(
    priors: OutbreakPriors, r: np.ndarray | None, dispersion: float | None, n_periods: int
) -> dict[str, Any]:
    """Stan data, in which a fixed value has an sd of 0."""
    data = {
        "log_r_means": np.full(n_periods, float(priors.log_r.mean)),
        "log_r_sd": priors.log_r.sd,
        "log_dispersion_mean": priors.log_dispersion.mean,
        "log_dispersion_sd": priors.log_dispersion.sd,
    }
    if r is not None:
        data |= {"log_r_means": np.log(r), "log_r_sd": 0}
    if dispersion is not None:
        value = _POISSON if dispersion == np.inf else checks.number("dispersion", dispersion, 0.001)
        data |= {"log_dispersion_mean": np.log(min(value, _POISSON)), "log_dispersion_sd": 0}
    return data
