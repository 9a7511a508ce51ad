"""Simulated outbreaks seen through cases whose testing falls, admissions, wastewater and tests."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from bayesrt import Signal, simulation
from benchmarks.outbreaks import DELAY, GENERATION_TIME, SHAPES, scores, true_rt

ADMISSION, SHEDDING = "gamma:10,4", "gamma:7,5"
SEEDS = 6  # for each shape


def observed(shape: str, seed: int) -> pd.DataFrame:
    """About 4,000 infections a day. The share that is tested falls from 50% to 10% mid-way."""
    rng, day = np.random.default_rng(seed), np.arange(120)
    rt = true_rt(shape, rng)
    initial = 4000 / simulation.renewal(rt, GENERATION_TIME, initial=1)["infections"].mean()

    def seen(delay: str, share: object, stream: int, scale: float = 1) -> pd.DataFrame:
        options = {"delay": delay, "detection": share, "seed": 3 * seed + stream}
        return simulation.renewal(rt, GENERATION_TIME, initial=scale * initial, **options)

    tested = np.interp(day, [45, 85], [0.5, 0.1])
    shed = seen(SHEDDING, 1, 2, 1e4)["cases"] / 1e4 * rng.lognormal(0, 0.3, len(day))
    return seen(DELAY, tested, 0).assign(
        tested=tested,
        admissions=seen(ADMISSION, 0.02, 1)["cases"],
        concentration=shed.where(np.isin(day % 7, [0, 1, 3, 5])),
    )


def fits(table: pd.DataFrame, **options: object) -> dict[str, object]:
    by_date = table.set_index("date")
    cases, admissions = by_date["cases"], Signal(by_date["admissions"], delay=ADMISSION)
    options = {"generation_time": GENERATION_TIME, "seed": 1, "predictive": False, **options}
    drifting = Signal(cases, delay=DELAY, drift=True)
    water = Signal(by_date["concentration"], kind="concentration", delay=SHEDDING)
    return {
        "cases": bayesrt.fit_rt(Signal(cases, delay=DELAY), **options),
        "admissions": bayesrt.fit_rt(admissions, **options),
        "both": bayesrt.fit_rt(drifting, signals={"admissions": admissions}, **options),
        "wastewater": bayesrt.fit_rt(water, **options),
    }


def fall_in_testing(idata: object) -> np.ndarray:
    """Draws of the share tested on day 100 over that on day 25, which is 0.2."""
    ratio = idata.posterior["ratio"].sel(signal="admissions")
    return (ratio.isel(date=24) / ratio.isel(date=99)).values


def growing_tests(seed: int, noise: float) -> pd.DataFrame:
    """A flat epidemic: 5% of tests are positive, and they grow by 4% a day."""
    rng, day = np.random.default_rng(seed), np.arange(90)
    tests = np.round(2000 * 1.04**day * rng.lognormal(0, noise, len(day))).astype(int)
    dates = pd.date_range("2024-01-01", periods=len(day))
    return pd.DataFrame({"date": dates, "cases": rng.binomial(tests, 0.05), "tests": tests})


def run(files: Path) -> None:
    rows, falls = [], []
    for seed, shape in enumerate(SHAPES * SEEDS):
        table = observed(shape, seed)
        found = fits(table)
        falls.append(np.quantile(fall_in_testing(found["both"]), [0.025, 0.5, 0.975]))
        for name, idata in found.items():
            verdict = bayesrt.diagnose(idata)
            rows.append(
                {"fit": name, "shape": shape, **scores(bayesrt.bands(idata), table)}
                | {"converged": verdict.converged, "fits": verdict.fits}
            )
    results = pd.DataFrame(rows)
    print(results.drop(columns="shape").groupby("fit", sort=False).mean().round(3).to_string())
    print(results.pivot_table(["error", "coverage"], "fit", "shape").round(3).to_string())
    print("Targets: both at most a quarter of cases, wastewater 0.04; coverage 0.90 to 0.99")
    lower, median, upper = np.transpose(falls)
    covered = np.mean((lower <= 0.2) & (upper >= 0.2))
    print(
        f"Fall in testing, truly 0.2: {median.min():.2f} to {median.max():.2f}; "
        f"{covered:.0%} covered"
    )
    for noise in (0, 0.15):
        table, options = growing_tests(1, noise), {"generation_time": GENERATION_TIME, "seed": 1}
        for tests in (None, "tests"):
            band = bayesrt.bands(bayesrt.fit_rt(table, model="renewal", tests=tests, **options))
            middle = band[["median", "lower_95", "upper_95"]].mean().round(2).tolist()
            covers = (band["lower_95"] <= 1) & (band["upper_95"] >= 1)
            print(
                f"Tests with noise {noise}, tests={tests}: {middle}; "
                f"1 covered on {covers.mean():.0%} of days"
            )
