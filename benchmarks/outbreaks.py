"""Simulated outbreaks with a known R_t, and the scores of an estimate of it."""

import numpy as np
import pandas as pd

from bayesrt import simulation

GENERATION_TIME = "gamma:5.2,2.8"
DELAY = "gamma:6,3"
CONDITIONS = ["clean", "low", "surveillance", "branching"]
SHAPES = ["step", "wave", "decline", "flat"]


def true_rt(shape: str, rng: np.random.Generator, days: int = 120) -> np.ndarray:
    day, first = np.arange(days), rng.uniform(1.3, 1.6)
    if shape == "step":
        return np.select(
            [day < rng.integers(30, 45), day < rng.integers(70, 90)],
            [first, rng.uniform(0.7, 0.85)],
            1.2,
        )
    if shape == "wave":
        return 1 + rng.uniform(0.2, 0.3) * np.sin(2 * np.pi * day / rng.uniform(55, 80))
    if shape == "decline":
        return 0.75 + (first - 0.75) / (1 + np.exp((day - rng.uniform(35, 60)) / 10))
    return np.full(days, rng.uniform(1.02, 1.12))


def outbreak(condition: str, shape: str, seed: int, days: int = 120) -> pd.DataFrame:
    rt = true_rt(shape, np.random.default_rng(seed), days)
    if condition == "branching":
        return simulation.renewal(rt, GENERATION_TIME, initial=25, branching=True, seed=seed)
    peak = simulation.renewal(rt, GENERATION_TIME, initial=1, seed=seed)["infections"].max()
    options: dict = {"initial": (40 if condition == "low" else 2000) / peak, "seed": seed}
    if condition == "surveillance":
        options |= {
            "delay": DELAY,
            "overdispersion": 40**-0.5,
            "weekday": [1.2, 1.15, 1.1, 1.05, 1, 0.8, 0.7],
        }
    return simulation.renewal(rt, GENERATION_TIME, **options)


def outbreaks(each: int, first_seed: int = 0) -> pd.DataFrame:
    """So many outbreaks of each shape under each condition."""
    kinds = [
        (condition, shape, n) for condition in CONDITIONS for shape in SHAPES for n in range(each)
    ]
    return pd.concat(
        outbreak(condition, shape, seed).assign(
            outbreak=f"{condition}-{shape}-{n + 1}", condition=condition
        )
        for seed, (condition, shape, n) in enumerate(kinds, first_seed)
    )


def scores(bands: pd.DataFrame, truth: pd.DataFrame) -> dict[str, float]:
    """On days 22 to 110: the median's error, and the 95% band's coverage and interval score.

    ``halved`` is the interval score of a band half as wide. It wins if ours is far too wide.
    """
    both = truth[["date", "true_rt"]][21:110].merge(bands, on="date")
    true, median = both["true_rt"], both["median"]
    lower, upper = both["lower_95"], both["upper_95"]
    return {
        "error": (median - true).abs().mean(),
        "coverage": true.between(lower, upper).mean(),
        "interval_score": interval_score(true, lower, upper),
        "halved": interval_score(true, (lower + median) / 2, (upper + median) / 2),
    }


def interval_score(true: pd.Series, lower: pd.Series, upper: pd.Series) -> float:
    """Of a 95% band: its width, plus 40 times the distance by which it misses."""
    outside = (lower - true).clip(lower=0) + (true - upper).clip(lower=0)
    return (upper - lower + 40 * outside).mean()


def weekly(daily: pd.DataFrame) -> pd.DataFrame:
    """The whole weeks' totals."""
    totals = daily.assign(cases=daily["cases"].rolling(7).sum())
    return totals[["date", "cases"]][6::7]
