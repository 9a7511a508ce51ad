"""The bias and the coverage of `fit_delay`, on simulated line lists of a growing outbreak."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from bayesrt.batch.workers import Workers
from bayesrt.distributions import FAMILIES

MEAN, SD, GROWTH, DAYS, REPEATS = 6, 3, 0.12, 42, 200
SETTINGS = [
    *(("gamma", cases, 1) for cases in (200, 2000)),
    ("lognormal", 2000, 1),
    ("weibull", 2000, 1),
    ("gamma", 2000, 7),
]


def line_list(family: str, cases: int, period: int, seed: int) -> pd.DataFrame:
    """About so many reported cases, from times that are continuous until they are dated."""
    rng, grid = np.random.default_rng(seed), np.linspace(1e-6, 80, 8001)
    times = np.log1p(rng.random(2 * cases) * np.expm1(GROWTH * DAYS)) / GROWTH
    ends = times + np.interp(rng.random(len(times)), FAMILIES[family](MEAN, SD).cdf(grid), grid)
    pairs = np.c_[times, ends][ends < DAYS] // period * period + period - 1
    dates = pd.Timestamp("2024-01-01").to_datetime64() + pairs.astype("timedelta64[D]")
    return pd.DataFrame(dates, columns=["date", "report_date"])


def fitted(task: tuple[str, int, int, int]) -> dict[str, float]:
    table = line_list(*task)
    idata = bayesrt.fit_delay(table, family=task[0], seed=task[-1], cores=1)
    means, sds = (idata.posterior[name].values for name in ("mean", "sd"))
    ranks = np.abs([np.mean(means < MEAN) - 0.5, np.mean(sds < SD) - 0.5])
    verdict = bayesrt.diagnose(idata)
    return {
        "bias": means.mean() - MEAN,
        "bias of the plain mean": (table["report_date"] - table["date"]).dt.days.mean() - MEAN,
        "mean in 95%": ranks[0] < 0.475,
        "mean in 50%": ranks[0] < 0.25,
        "sd in 95%": ranks[1] < 0.475,
        "converged": verdict.converged,
        "fits": verdict.fits,
    }


def run(files: Path) -> None:
    tasks = [(*setting, seed) for setting in SETTINGS for seed in range(REPEATS)]
    with Workers().started() as pool:
        table = pd.DataFrame.from_dict(dict(pool.map(fitted, tasks)), "index")
    table = table.rename_axis(["family", "cases", "days", "seed"])
    print(table.groupby(level=[0, 1, 2]).mean().round(2).to_string())
    print("Target: a bias of at most 0.25 days, and calibrated intervals")
