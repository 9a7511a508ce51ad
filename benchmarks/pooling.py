"""Pooled fits of simulated regions: their error, the recovery of an effect, and their cost."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from bayesrt import simulation
from benchmarks.outbreaks import GENERATION_TIME, scores, true_rt

DAYS, SEEDS = 120, range(1, 13)
QUICK = {"generation_time": GENERATION_TIME, "sampler": "laplace", "predictive": False}
# A pooled fit has no smooth counterpart, so separate fits are compared without theirs.
ABRUPT = replace(bayesrt.RenewalPriors.load(), smooth=bayesrt.ChancePrior(0))


def region(name: str, rt: np.ndarray, level: float, seed: int, **noise: object) -> pd.DataFrame:
    """With so many cases a day on average."""
    usual = simulation.renewal(rt, GENERATION_TIME, initial=1, seed=0)["infections"].mean()
    found = simulation.renewal(rt, GENERATION_TIME, initial=level / usual, seed=seed, **noise)
    return found.assign(region=name)


def wave(
    seed: int, count: int = 12, large: bool = False, apart: float = 0.03, **noise: object
) -> pd.DataFrame:
    """Small regions whose log R_t is a wave plus a slow departure; and a large contrary one."""
    rng, day = np.random.default_rng(seed), np.arange(DAYS)
    shared = true_rt("wave", rng, DAYS)
    parts = []
    for place in range(count):
        departure = apart * np.sin(2 * np.pi * (day / rng.uniform(60, 150) + rng.uniform()))
        own = shared * np.exp(departure)
        parts.append(region(f"Small {place + 1}", own, 12, 1000 * seed + place, **noise))
    if large:
        parts.append(region("Large", 2 - shared, 1000, 1000 * seed + count, **noise))
    return pd.concat(parts, ignore_index=True)


def staggered(seed: int, effect: float, level: float = 100) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Twelve regions in which a measure begins between days 30 and 90; and it as a covariate."""
    rng, day = np.random.default_rng(seed), np.arange(DAYS)
    shared = -effect / 2 + 0.1 * np.sin(2 * np.pi * (day / rng.uniform(55, 80) + rng.uniform()))
    parts = []
    for place in range(12):
        departure = 0.03 * np.sin(2 * np.pi * (day / rng.uniform(60, 150) + rng.uniform()))
        on = day >= rng.integers(30, 90)
        rt = np.exp(shared + departure + effect * on)
        found = region(f"Region {place + 1}", rt, level, 1000 * seed + place, overdispersion=0.1)
        parts.append(found.assign(measure=1 * on))
    table = pd.concat(parts, ignore_index=True)
    return table.drop(columns="measure"), table[["region", "date", "measure"]]


def counts(table: pd.DataFrame) -> pd.DataFrame:
    return table[["region", "date", "cases"]]


def compared(truth: pd.DataFrame, seed: int, **options: object) -> pd.DataFrame:
    """Each region's scores, pooled and alone."""
    options = {**QUICK, "seed": seed, "draws": 150, **options}
    pooled = bayesrt.bands(bayesrt.fit_pooled(counts(truth), **options))
    rows = {}
    for name, own in truth.groupby("region"):
        alone = bayesrt.bands(bayesrt.fit_rt(counts(own), priors=ABRUPT, **options))
        rows[name] = scores(pooled[pooled["region"] == name], own)
        rows[name]["alone"] = scores(alone, own)["error"]
    return pd.DataFrame(rows).T


def effect_found(seed: int, effect: float, level: float, **options: object) -> pd.Series:
    truth, measure = staggered(seed, effect, level)
    idata = bayesrt.fit_pooled(counts(truth), covariates=measure, seed=seed, **QUICK | options)
    row = bayesrt.bands(idata, variable="effect").iloc[0]
    return pd.Series(
        {
            "median": row["median"],
            "width": row["upper_95"] - row["lower_95"],
            "covered": row["lower_95"] <= effect <= row["upper_95"],
            "excludes_zero": row["upper_95"] < 0 or row["lower_95"] > 0,
        }
    )


def _seconds(function: object, *arguments: object, **options: object) -> float:
    started = time.perf_counter()
    function(*arguments, seed=1, **options)
    return time.perf_counter() - started


def accuracy() -> None:
    rows = {}
    noises = {
        "Poisson": {},
        "overdispersed": {"overdispersion": 0.15},
        "branching": {"branching": True},
    }
    for name, noise in noises.items():
        small = pd.concat(compared(wave(seed, **noise), seed) for seed in SEEDS)
        both = pd.concat(compared(wave(seed, large=True, **noise), seed) for seed in SEEDS)
        for who, table in {
            "twelve small": small,
            "the same, beside a large one": both.drop("Large"),
            "the large one": both.loc[["Large"]],
        }.items():
            rows[name, who] = table.mean()
    for apart in (0, 0.1):
        each = (compared(wave(seed, apart=apart), seed) for seed in SEEDS)
        rows["Poisson", f"twelve small, {apart} apart"] = pd.concat(each).mean()
    table = pd.DataFrame(rows).T
    print(table.assign(ratio=table["error"] / table["alone"]).round(3).to_string())
    print("Targets: ratios of at most 0.7 for the small regions, and 1.3 for the large one\n")


def effects() -> None:
    rows = {
        (effect, level): pd.DataFrame(
            effect_found(seed, effect, level, draws=250) for seed in range(1, 41)
        ).mean()
        for effect in (-0.3, 0)
        for level in (12, 300)
    }
    print(pd.DataFrame(rows).T.rename_axis(["effect", "cases a day"]).round(3).to_string())
    print("Targets: at least 90% covered; zero excluded with an effect, and rarely without\n")


def speed() -> None:
    many = counts(wave(1, 100))
    options = {"generation_time": GENERATION_TIME, "sampler": "laplace"}
    each = [rows for _, rows in many.groupby("region", sort=False)]
    _seconds(bayesrt.fit_pooled, pd.concat(each[:2]), **options)  # translates the programs
    _seconds(bayesrt.fit_rt, each[0], model="renewal", **options)
    ten = np.median(
        [_seconds(bayesrt.fit_pooled, pd.concat(each[:10]), **options) for _ in range(3)]
    )
    hundred = _seconds(bayesrt.fit_pooled, many, **options)
    alone = sum(_seconds(bayesrt.fit_rt, rows, model="renewal", **options) for rows in each)
    exact = _seconds(bayesrt.fit_pooled, pd.concat(each[:10]), generation_time=GENERATION_TIME)
    print(f"Laplace: 10 regions {ten:.1f} s, 100 regions {hundred:.1f} s, 100 alone {alone:.1f} s")
    print(f"100 over 10: {hundred / ten:.1f} (target: at most 15)")
    print(f"100 pooled over 100 alone: {hundred / alone:.2f} (target: at most 3)")
    print(f"NUTS, 10 regions: {exact:.0f} s")


def run(files: Path) -> None:
    speed()
    accuracy()
    effects()
