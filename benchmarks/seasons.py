"""Whole seasons of two hubs, forecast from the files as they were published on each date."""

import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import bayesrt
from bayesrt.models.outlook.season import Season
from bayesrt.results.outputs import read_outputs
from benchmarks import common, hubs

SEASONS = {"flusight_2024_25": "gamma:3.2,1.8", "covid_2024_25": "gamma:4,2.5"}
TOTAL = "US"
PARTS = ["the season", "the other regions", "their usual shares", "revisions", "its own record"]


def read(files: Path, season: str, name: str) -> pd.DataFrame:
    return pd.read_csv(files / "hubs" / "seasons" / season / name, dtype={"location": str})


def ensemble(files: Path, season: str) -> pd.DataFrame:
    """Its forecasts, but for those of the national total."""
    table = read(files, season, "forecasts.csv")
    table = table[table["model"].str.endswith("ensemble") & (table["location"] != TOTAL)]
    table = table.rename(columns={"reference_date": "release"})
    return table.assign(date=pd.to_datetime(table["target_end_date"]))


def fit(files: Path, season: str, day: str, pooled: bool = True, **options: Any) -> Any:
    """The user's call, with the file as it stood on that day; or a batch of separate fits."""
    releases = read(files, season, "weekly_changes.csv").query("reference_date <= @day")
    options = {
        "release_column": "reference_date",
        "generation_time": SEASONS[season],
        "horizon": 28,
        "sampler": "laplace",
        "seed": 1,
        **options,
    }
    if not pooled:
        return bayesrt.fit_regions(releases, progress=False, **options)
    return bayesrt.fit_pooled(releases, locations=read(files, season, "locations.csv"), **options)


def forecasts(files: Path, season: str, targets: pd.DataFrame, **options: Any) -> pd.DataFrame:
    """Our quantiles for each of these targets."""
    parts = []
    for day in sorted(targets["release"].unique()):
        if options.get("pooled", True):
            idata = fit(files, season, day, predictive=False, **options)
            weeks = read_outputs(idata).forecasts["forecast_weeks"]
            weeks = weeks.assign(converged=bayesrt.diagnose(idata).converged)
        else:
            batch = fit(files, season, day, **options)
            weeks = batch.forecast_weeks.merge(batch.diagnostics[["region", "status"]])
            weeks = weeks.assign(converged=weeks["status"] == "ok")
        parts.append(weeks.assign(location=weeks["region"], release=day))
    return targets.drop(columns=hubs.LEVEL_COLUMNS).merge(pd.concat(parts), "left")


def scores(files: Path, **options: Any) -> pd.DataFrame:
    """For each season, the WIS over the ensemble's and the coverage; and their geometric mean."""
    rows = {}
    for season in SEASONS:
        theirs = ensemble(files, season)
        ours = forecasts(files, season, theirs, **options)
        rows[season] = {**hubs.summary(ours, theirs), "converged": ours["converged"].mean()}
    table = pd.DataFrame(rows).T
    table.loc["both", ["natural", "log"]] = np.exp(np.log(table[["natural", "log"]]).mean())
    return table


def _no_season(history: Any, ahead: int, dated: bool) -> Season:
    return Season(*np.zeros((4, len(history.days) + ahead)))


def _no_weights(history: Any) -> np.ndarray:
    return np.full(len(history.days), 1e-9)


def without(part: str, files: Path, **options: Any) -> pd.DataFrame:
    """`scores` with one part switched off. Users have no such switches, as the data decide."""
    switches = {
        "the season": ("bayesrt.models.outlook.season.Season.of", _no_season),
        "revisions": ("bayesrt.models.completeness.expected_revisions", lambda regions: {}),
        "its own record": ("bayesrt.models.outlook.record._week_weights", _no_weights),
    }
    with ExitStack() as stack:
        if part in switches:
            stack.enter_context(mock.patch(*switches[part]))
        elif part == "the other regions":
            options["pooled"] = False
        else:
            priors = bayesrt.RenewalPriors.load().to_dict()
            options["priors"] = priors | {"log_regional_pull": {"mean": -20, "sd": 0.1}}
        return scores(files, **options)


def run(files: Path) -> None:
    print(scores(files).round(3).to_string())
    print("Targets: 1.00 and 1.03 for both; 88% and 40% to 60% covered")
    print(f"At 1,000 draws\n{scores(files, chains=1).round(3)}")
    for part in PARTS:
        print(f"Without {part}, at 1,000 draws\n{without(part, files, chains=1).round(3)}")
    run_speed(files)


def run_speed(files: Path) -> None:
    season, day = "flusight_2024_25", "2025-02-08"
    started = time.perf_counter()
    fit(files, season, day)
    pooled, started = time.perf_counter() - started, time.perf_counter()
    fit(files, season, day, pooled=False)
    separate = time.perf_counter() - started
    call = f"fit(Path({str(files)!r}), {season!r}, {day!r})"
    peak = common.peak_megabytes(f"from benchmarks.seasons import Path, fit; {call}")
    print(f"53 locations and three years: {pooled:.0f} s and {peak / 1000:.1f} GB (targets: 120 s")
    print(f"and 3 GB), which is {pooled / separate:.2f} times the time of separate fits")
