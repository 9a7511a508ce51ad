"""An outbreak's posterior, as Stan data."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrt.distributions import FAMILIES, Distribution, Interval
from bayesrt.generation import generation_table
from bayesrt.models.outbreak.onsets import Onsets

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
