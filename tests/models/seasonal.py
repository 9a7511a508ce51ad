"""Simulated weekly counts over several years, and their releases."""

import numpy as np
import pandas as pd

QUICK = {
    "generation_time": "gamma:3.2,1.8",
    "sampler": "laplace",
    "chains": 1,
    "draws": 500,
    "seed": 1,
}


def means(dates, peak=1000, holiday=1.0):
    """A wave that peaks at the end of every January, with a holiday in the week of 28 December."""
    since_peak = (dates - pd.Timestamp("2020-01-31")).days.to_numpy() / 365.25
    to_holiday = ((dates - pd.Timestamp("2019-12-28")).days.to_numpy() + 100) % 365.25 - 100
    wave = peak * np.exp(2 * (np.cos(2 * np.pi * since_peak) - 1))
    return wave * holiday ** (1 - abs(to_holiday - 3) / 7).clip(0)


def weeks(last, count):
    return pd.date_range(end=last, periods=count, freq="7D")


def counts(last, count, regions=None, **options):
    """``regions`` gives each one's peak. An earlier ``last`` gives the same counts on its dates."""
    tables = []
    for name, peak in (regions or {"A": 1000}).items():
        dates = weeks(last, count)
        cases = [
            np.random.default_rng([date.toordinal(), *name.encode()]).poisson(mean)
            for date, mean in zip(dates, means(dates, peak, **options), strict=True)
        ]
        tables.append(pd.DataFrame({"region": name, "date": dates, "cases": cases}))
    return pd.concat(tables, ignore_index=True)


def released(table, count, first_shares):
    """So many weekly releases of what changed. A count first shows its region's share of itself."""
    days = weeks(table["date"].max() + pd.Timedelta(days=7), count)
    week = pd.Timedelta(days=7)
    early = table[table["date"] + week >= days[0]]
    shares = early["region"].map(first_shares)
    early = early.assign(cases=(early["cases"] * shares).round(), release=early["date"] + week)
    final = table.assign(release=(table["date"] + 2 * week).clip(lower=days[0]))
    both = pd.concat([early, final[final["release"] <= days[-1]]])
    return both.sort_values(["release", "region", "date"], ignore_index=True)
