"""Simulated outbreaks that have ended, and simulated series whose cases are rare but go on."""

import numpy as np
import pandas as pd

import bayesrt
from bayesrt.distributions import parse_interval

HORIZON = 28
GENERATION_TIMES = ["gamma:3.2,1.8", "gamma:5.2,2.8", "gamma:12.6,2.8", "gamma:15.3,9.3"]


def branching(rt, introductions, generation_time, rng):
    """Daily cases with Poisson offspring, from each day's R_t and mean introductions."""
    weights = parse_interval("generation_time", generation_time).generation_weights()[1:]
    cases = rng.poisson(introductions)
    for day in range(1, len(cases)):
        earlier = cases[:day][::-1][: len(weights)]
        cases[day] += rng.poisson(rt[day] * earlier @ weights[: len(earlier)])
    return cases


def ended(generation_time, rng, zeros=30):
    """An outbreak of at least 20 cases, brought under control, with zeros after its last case."""
    mean = parse_interval("generation_time", generation_time).mean
    while True:
        days = np.arange(800)
        rt = np.where(days < mean * rng.uniform(2, 5), rng.uniform(1.5, 3), rng.uniform(0.1, 0.7))
        cases = branching(rt, 3 * (days == 0), generation_time, rng)
        if cases.sum() >= 20:
            return np.pad(np.trim_zeros(cases), (0, zeros))


def trickle(rate, r, generation_time, rng, days=200):
    """So many cases a day, a share ``r`` of them infected by the others; and those to come."""
    length = days + HORIZON
    cases = branching(np.full(length, r), np.full(length, rate * (1 - r)), generation_time, rng)
    return cases[:days], cases[days:]


def forecast(cases, generation_time):
    """Whether R_t is estimable on the last day, and draws of the total of the coming cases."""
    options = {"model": "renewal", "sampler": "laplace", "draws": 250, "seed": 1}
    idata = bayesrt.fit_rt(cases, generation_time=generation_time, horizon=HORIZON, **options)
    totals = idata.predictions["cases"].sum("date").values.ravel()
    return bayesrt.bands(idata)["estimable"].iloc[-1], totals


def over(count, seed=1):
    """A row for each of so many ended outbreaks at each generation time."""
    rng, rows = np.random.default_rng(seed), []
    for generation_time in GENERATION_TIMES * count:
        cases = ended(generation_time, rng)
        estimable, totals = forecast(cases, generation_time)
        gap = np.diff(np.flatnonzero(cases)).max()
        rows.append((generation_time, gap, estimable, np.mean(totals == 0)))
    columns = ["generation time", "longest gap", "estimable", "no further case"]
    return pd.DataFrame(rows, columns=columns)


def going_on(count, rates=(0.05, 0.1, 0.2, 0.5), seed=1):
    """A row for each of so many series at each rate, with and without spread among their cases."""
    rng, rows = np.random.default_rng(seed), []
    for rate in rates:
        for place in range(count):
            generation_time, r = GENERATION_TIMES[place // 2 % 4], 0.5 * (place % 2)
            past, coming = trickle(rate, r, generation_time, rng)
            if past.sum() < 2:
                continue
            estimable, totals = forecast(past, generation_time)
            lower, upper = np.quantile(totals, [0.025, 0.975])
            rows.append((rate, r, estimable, lower <= coming.sum() <= upper, upper))
    return pd.DataFrame(rows, columns=["cases a day", "R", "estimable", "covered", "upper limit"])


def run(files):
    table = over(15)
    table["over"] = ~table["estimable"] & (table["no further case"] >= 0.95)
    print(table.groupby("generation time", sort=False).mean().round(3).to_string())
    table = going_on(40)
    summary = {"estimable": "mean", "covered": "mean", "upper limit": "median"}
    print(table.groupby(["cases a day", "R"]).agg(summary).round(2).to_string())
