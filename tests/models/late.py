"""Simulated reports whose chances are known."""

import numpy as np
import pandas as pd

FIRST = pd.Timestamp("2024-01-01")  # a Monday
CHANCES = np.array([0.15, 0.25, 0.2, 0.12, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01])


def table(added, step=1):
    """From counts by date and delay."""
    dates, delays = np.indices(added.shape).reshape(2, -1)
    days = {"date": dates, "report_date": dates + delays}
    columns = {name: FIRST + pd.to_timedelta(step * n, "D") for name, n in days.items()}
    return pd.DataFrame({**columns, "cases": added.ravel()})


def reports(means, seed=1, chances=CHANCES, step=1):
    return table(np.random.default_rng(seed).poisson(np.asarray(means)[:, None] * chances), step)


def totals(found):
    return found.groupby("date")["cases"].sum()


def postponed(found, closed):
    """With each report moved on to the next day for which ``closed`` is false."""
    days = found["report_date"].copy()
    while (shut := closed(days)).any():
        days[shut] += pd.Timedelta(days=1)
    return found.assign(report_date=days).groupby(["date", "report_date"], as_index=False).sum()
