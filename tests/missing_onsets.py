"""Simulated reports in which some cases have no onset, with the truth behind them."""

import numpy as np
import pandas as pd
from scipy import stats

FIRST = pd.Timestamp("2024-01-01")


def day(number):
    return FIRST + pd.to_timedelta(number, "D")


def every_case(seed=1, *, days=56, level=200, growth=0.0, delay=3.0, most=0.6, weekly=False):
    """By onset and report, the ``known`` cases and the ``missing`` ones, later reports included.

    The share without an onset rises to ``most`` over the last four weeks of reports.
    """
    rng = np.random.default_rng(seed)
    weights = np.diff(stats.gamma(3, scale=delay / 3).cdf(np.r_[0, np.arange(40) + 0.5]))
    cases = rng.poisson(np.outer(level * np.exp(growth * (np.arange(days) - days + 1)), weights))
    onsets, delays = np.indices(cases.shape)
    reports = onsets + delays
    missing = rng.binomial(cases, most * np.clip((reports - days + 29) / 28, 0, 1))
    if weekly:
        onsets, reports = (dates + (days - 1 - dates) % 7 for dates in (onsets, reports))
    columns = {"onset": onsets, "reported": reports, "known": cases - missing, "missing": missing}
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    table = table.groupby(["onset", "reported"], as_index=False).sum()
    return table.assign(onset=day(table["onset"]), reported=day(table["reported"]))


def published(truth):
    """The table of counts up to the last onset, with an empty onset where it is missing."""
    seen = truth[truth["reported"] <= truth["onset"].max()]
    known = seen[["onset", "reported", "known"]].rename(columns={"known": "count"})
    missing = seen.groupby("reported")["missing"].sum().rename("count").reset_index()
    return pd.concat([known, missing], ignore_index=True).query("count > 0")


def eventual(truth, max_delay):
    """Each onset's count after so many days."""
    kept = truth[(truth["reported"] - truth["onset"]).dt.days <= max_delay]
    return kept.groupby("onset")[["known", "missing"]].sum().sum(axis=1)
