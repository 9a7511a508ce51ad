"""Scores of forecasts, and the no-change forecast to measure them by."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading.options import as_list
from bayesrt.data.series import CaseSeries, bridged
from bayesrt.errors import InputError
from bayesrt.results.forecasts import LEVELS

_BASELINE_DRAWS = 4000
_MEANS = [
    "wis",
    "log_wis",
    "baseline_wis",
    "baseline_log_wis",
    "covered_50",
    "covered_95",
    "converged",
]


def weighted_interval_score(
    quantiles: np.ndarray, observed: np.ndarray | float, levels: np.ndarray = LEVELS
) -> np.ndarray:
    """Twice the mean pinball loss of quantiles along the last axis; by default the hubs' 23."""
    gaps = np.asarray(observed)[..., None] - quantiles
    return 2 * np.maximum(levels * gaps, (levels - 1) * gaps).mean(axis=-1)


def score(draws: np.ndarray, observed: float) -> dict[str, Any]:
    """Coverage and the weighted interval score of one forecast, also after ``log1p``."""
    quantiles = np.quantile(draws, LEVELS)
    at = dict(zip(LEVELS, quantiles, strict=True))
    return {
        "median": at[0.5],
        "lower_95": at[0.025],
        "upper_95": at[0.975],
        "covered_50": bool(at[0.25] <= observed <= at[0.75]),
        "covered_95": bool(at[0.025] <= observed <= at[0.975]),
        "wis": float(weighted_interval_score(quantiles, observed)),
        "log_wis": float(weighted_interval_score(np.log1p(quantiles), np.log1p(observed))),
    }


def no_change(past: CaseSeries, ahead: int, days: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of the local cases in so many ``days``, the last of which is ``ahead`` of the past's.

    As in the hubs' baselines, the last week repeats, or the last report if that is longer. Each
    repeat adds one of the past changes from one to the next, with either sign.
    """
    daily = bridged(past.spread(past.cases - past.imported)).clip(0)
    cycle = min(max(7, int(past.days[past.reported][-1])), len(daily))
    centre = np.resize(daily[-cycle:], ahead)[-days:].sum()
    totals = np.convolve(daily, np.ones(days), "valid")
    changes = (totals[cycle:] - totals[:-cycle])[::-days] if len(totals) > cycle else np.zeros(1)
    steps = rng.choice(np.r_[changes, -changes], (-(-ahead // cycle), _BASELINE_DRAWS))
    return (centre + steps.sum(axis=0)).clip(0)


def backtest_summary(
    scores: pd.DataFrame, by: str | Sequence[str] | None = "days_ahead"
) -> pd.DataFrame:
    """Summarise a backtest: its WIS relative to a forecast of no change, and its coverage.

    Parameters
    ----------
    scores : DataFrame
        From `backtest`; or several such tables joined, to compare models.
    by : str or list of str, default "days_ahead"
        The columns to group by, besides ``model``. None gives one row for each model.

    Returns
    -------
    DataFrame
        Those columns, and ``forecasts, wis, relative_wis, relative_log_wis, covered_50,
        covered_95, converged``. A relative score is the mean over the baseline's mean, so below 1
        is better than no change. The last three are shares of the forecasts.
    """
    if not isinstance(scores, pd.DataFrame) or not {"model", *_MEANS} <= set(scores):
        raise InputError("scores must be the table that backtest returns.")
    keys = ["model", *(checks.find_name("column", name, scores) for name in as_list(by))]
    groups = scores.groupby(list(dict.fromkeys(keys)), dropna=False)
    means = groups[_MEANS].mean()
    columns = {
        "forecasts": groups.size(),
        "wis": means["wis"],
        **{f"relative_{name}": means[name] / means[f"baseline_{name}"] for name in _MEANS[:2]},
        **{name: means[name] for name in _MEANS[-3:]},
    }
    return pd.DataFrame(columns).reset_index()
