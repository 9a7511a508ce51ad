"""A nowcast's time beside the renewal model's, and R_t from simulated counts that are late."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from bayesrt import simulation
from bayesrt.batch.workers import Workers
from benchmarks.common import seconds
from benchmarks.nowcast_hub import MAX_DELAY, triangle

GENERATION, LATE = "gamma:5.2,2.8", "gamma:5,3"  # 99% of cases are in after two weeks
DAYS, REPEATS = 80, 20
PATHS = {
    "flat": np.ones(DAYS),
    "growing": np.full(DAYS, 1.15),
    "falling": np.r_[np.full(45, 1.2), np.linspace(1.2, 0.8, 15), np.full(20, 0.8)],
    "wave": 1 + 0.25 * np.sin(np.arange(DAYS) / 12),
}


def last_day(task: tuple[str, int, int]) -> dict[str, float]:
    """The last day's R_t beside the truth: with a nowcast, and from the counts so far."""
    path, initial, seed = task
    outbreak = simulation.renewal(PATHS[path], GENERATION, initial=initial, seed=seed)
    reports = simulation.report_late(outbreak, LATE, seed=seed)
    reports = reports[reports["report_date"] <= outbreak["date"].max()]
    options = {"generation_time": GENERATION, "seed": seed, "cores": 1}
    idata, truth = bayesrt.fit_rt(reports, **options), PATHS[path][-1]
    ours = bayesrt.bands(idata).iloc[-1]
    so_far = reports.groupby("date")["cases"].sum()
    naive = bayesrt.fit_rt(so_far, model="renewal", sampler="laplace", **options)
    return {
        "covered": ours["lower_95"] <= truth <= ours["upper_95"],
        "bias": ours["median"] - truth,
        "width": ours["upper_95"] - ours["lower_95"],
        "converged": bayesrt.diagnose(idata).converged,
        "bias without": bayesrt.bands(naive)["median"].iloc[-1] - truth,
    }


def times(files: Path) -> None:
    reports = triangle(files).query("region == '00+'")
    cases = reports.groupby("date")["cases"].sum()[:"2022-02-01"][-120:]
    options = {"model": "renewal", "generation_time": GENERATION, "seed": 1}
    theirs = seconds(lambda: bayesrt.fit_rt(cases, **options), 5)
    print(f"The renewal model on 120 days, by NUTS: {theirs:.2f} s")
    length = reports["date"].max() - reports["date"].min() + pd.Timedelta(days=1)
    for copies in (1, 10):
        history = pd.concat(
            reports.assign(date=reports["date"] - back, report_date=reports["report_date"] - back)
            for back in length * np.arange(copies)
        )
        ours = seconds(
            lambda rows=history: bayesrt.nowcast(rows, as_of="2022-02-01", max_delay=MAX_DELAY), 5
        )
        days = (pd.Timestamp("2022-02-01") - history["date"].min()).days + 1
        print(f"A nowcast after {days:,} days: {ours:.2f} s, {ours / theirs:.2f} times (target: 1)")


def run(files: Path) -> None:
    times(files)
    tasks = [(path, size, seed) for path in PATHS for size in (20, 1000) for seed in range(REPEATS)]
    with Workers().started() as pool:
        table = pd.DataFrame.from_dict(dict(pool.map(last_day, tasks)), "index")
    print(table.groupby(level=[0, 1]).mean().round(3).to_string())
    print(f"Of {len(table)} last days, {table['covered'].mean():.1%} are covered (target: 90%)")
