"""Variants: coverage on simulated clusters, time by regions, and England's Alpha and Delta."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from bayesrt.simulation.variants import variant_samples

GENERATION_TIME = "gamma:5.4,1.5"
COLUMNS = ["region", "date", "variant", "count"]
DRAWS = ["chain", "draw"]
CONDITIONS = {
    "clusters of 5": {},
    "clusters of 40": {"cluster": 40, "samples": 2000},
    "15 samples a week": {"cluster": 3, "samples": 15},
    "daily": {"period": 1, "weeks": 10},
    "regions differ much": {"advantage_sd": 0.02},
}
# The S gene tells Alpha from the wild type until the middle of March, and from Delta after it.
WAVES = {
    "Alpha": ("2020-09-01", "s_negative", pd.date_range("2020-11-16", periods=6, freq="14D")),
    "Delta": ("2021-03-15", "s_positive", pd.date_range("2021-04-21", periods=3, freq="14D")),
}


def simulated(count: int, **condition: float) -> pd.DataFrame:
    """For five regions, how the fit judges an advantage of 0.07 a day, and one of none."""
    rows = []
    for seed in range(count):
        truth = variant_samples([0.07, 0], np.random.default_rng(seed), **condition)
        options = {"predictive": False, "min_samples": 0, "seed": seed}
        fit = bayesrt.fit_variants(
            truth[COLUMNS], reference="v0", generation_time=GENERATION_TIME, **options
        )
        limits = fit.posterior["growth_advantage"].quantile([0.025, 0.975], DRAWS)
        (low, high), (none_low, none_high) = limits.sel(variant=["v1", "v2"]).values.T
        shares = truth.merge(bayesrt.bands(fit, variable="share"))
        rows.append(
            {
                "covered": low < 0.07 < high,
                "false find": not none_low < 0 < none_high,
                "shares covered": shares.eval("lower_95 < share < upper_95").mean(),
                "false misfit": not bayesrt.diagnose(fit).fits,
                "overdispersion": float(fit.posterior["overdispersion"].median()),
            }
        )
    return pd.DataFrame(rows)


def timing() -> None:
    """Whole calls with the defaults, for 10 variants and 26 weeks."""
    for regions in (12, 25, 50, 100):
        advantages, rng = np.linspace(-0.03, 0.08, 9), np.random.default_rng(1)
        counts = variant_samples(advantages, rng, regions=regions, weeks=26)[COLUMNS]
        started = time.perf_counter()
        fit = bayesrt.fit_variants(counts, generation_time=GENERATION_TIME, seed=1)
        print(f"{regions} regions: {time.perf_counter() - started:.0f} s.", bayesrt.diagnose(fit))


def ratios(folder: Path) -> None:
    for name, reference in (("alpha", "wild"), ("delta", "alpha")):
        path = folder / f"england_{name}.csv"
        fit = bayesrt.fit_variants(
            path, reference=reference, generation_time=GENERATION_TIME, seed=1
        )
        print(bayesrt.describe(fit).splitlines()[1])


def forecasts(table: pd.DataFrame, wave: str, origin: pd.Timestamp, **options: str) -> pd.DataFrame:
    """By region and coming week: what happened, and the forecasts of shares and cases."""
    start, new, _ = WAVES[wave]
    fit = bayesrt.fit_variants(
        table[["date", "region", "s_positive", "s_negative"]],
        generation_time=GENERATION_TIME,
        cases=table[["date", "region", "cases"]],
        start=start,
        as_of=origin,
        horizon=28,
        draws=500,
        seed=1,
        **options,
    )
    later = table[(table["date"] - origin).dt.days.between(1, 28)]
    later = later.assign(week=((later["date"] - origin).dt.days + 6) // 7)
    sums = later.drop(columns="date").groupby(["region", "week"]).sum()
    rows = sums[["cases"]].assign(share=sums[new] / (sums["s_positive"] + sums["s_negative"]))
    coming = fit.predictions
    for name, draws in (
        ("share", coming["share"].sel(variant=new) / 7),
        ("with", coming["cases"]),
        ("without", coming["cases_without_variants"]),
    ):
        limits = draws.coarsen(date=7).sum().quantile([0.025, 0.5, 0.975], DRAWS)
        for label, values in zip(("lower", "median", "upper"), limits.values, strict=True):
            rows[f"{name}_{label}"] = values.ravel()
    today = fit.posterior["rt"].isel(date=-1).median(DRAWS).to_pandas().add_prefix("rt_")
    return rows.reset_index().join(today, "region").assign(wave=wave, origin=origin)


def scores(rows: pd.DataFrame) -> pd.Series:
    """The coverage of 95% bands, and the median's mean error: in points, or on the log scale."""
    found = {"share error": (rows["share_median"] - rows["share"]).abs().mean()}
    for name, truth in (("share", "share"), ("with", "cases"), ("without", "cases")):
        limits = rows[f"{name}_lower"], rows[f"{name}_upper"]
        found[f"{name} covered"] = rows[truth].between(*limits).mean()
        if truth == "cases":
            found[f"{name} error"] = np.log(rows[f"{name}_median"] / rows[truth]).abs().mean()
    return pd.Series(found)


def england(folder: Path) -> None:
    table = pd.read_csv(folder / "england_s_gene.csv", parse_dates=["date"])
    for future in ("fade", "hold"):
        rows = pd.concat(
            forecasts(table, wave, origin, future=future)
            for wave, (_, _, origins) in WAVES.items()
            for origin in origins
        )
        print(f"\nfuture={future}\n{rows.groupby('week').apply(scores).round(2).to_string()}")
        print(rows.query("week == 4").groupby("origin").apply(scores).round(2).to_string())
        hidden = rows[rows["origin"] == "2020-11-30"]
        print(hidden.groupby("week")[["cases", "with_median", "without_median"]].sum())
        print(hidden.query("week == 4").set_index("region").iloc[:, 1:-2].round(2).to_string())


def run(files: Path) -> None:
    timing()
    table = {name: simulated(100, **options).mean() for name, options in CONDITIONS.items()}
    print(pd.DataFrame(table).T.round(2).to_string())
    ratios(files / "data/variants")
    england(files / "data/variants")
