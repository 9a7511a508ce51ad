"""Influenza's share of emergency visits, alone and beside admissions; and falling coverage.

The visits are as they were revised later, which flatters them. Each date sees them only up to the
last week of its admissions. Every second date of the season is scored.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayesrt
from bayesrt import Signal, simulation
from bayesrt.results.outputs import read_outputs
from benchmarks import hubs, seasons

SEASON = "flusight_2024_25"
TIMING = seasons.SEASONS[SEASON]
OPTIONS = {"generation_time": TIMING, "sampler": "laplace", "chains": 1, "seed": 1}


def visits(files: Path, day: str | None = None) -> pd.DataFrame:
    """Of every location, in the weeks that had been published by a round's date."""
    table = seasons.read(files, SEASON, "ed_visits.csv")[["location", "date", "value"]]
    return table if day is None else table[table["date"] < day]


def admissions_scores(files: Path, days: list[str], drift: bool | None) -> dict[str, float]:
    """Against the hub's ensemble. Without ``drift``, True or False, the visits are left out."""
    theirs = seasons.ensemble(files, SEASON).query("release in @days")
    parts = []
    for day in days:
        more: dict[str, Any] = {}
        if drift is not None:
            more["signals"] = {"visits": Signal(visits(files, day), kind="rate", drift=drift)}
        idata = seasons.fit(files, SEASON, day, predictive=False, chains=1, **more)
        weeks = read_outputs(idata).forecasts["forecast_weeks"]
        parts.append(weeks.assign(location=weeks["region"], release=day))
    ours = theirs.drop(columns=hubs.LEVEL_COLUMNS).merge(pd.concat(parts), "left")
    return hubs.summary(ours, theirs)


def visits_scores(files: Path, days: list[str]) -> pd.DataFrame:
    """Of pooled forecasts of the visits alone, against a forecast of no change."""
    scores = bayesrt.backtest(
        Signal(visits(files).query("location != @seasons.TOTAL"), kind="rate"),
        origins=[pd.Timestamp(day) - pd.Timedelta(weeks=1) for day in days],
        horizon=28,
        pooled=True,
        locations=seasons.read(files, SEASON, "locations.csv"),
        progress=False,
        workers=1,
        **OPTIONS,
    )
    return pd.concat([bayesrt.backtest_summary(scores, by) for by in ("days_ahead", None)])


def coverage_errors(days: int, fall_days: int, seed: int) -> dict[str, float]:
    """The furthest that a flat R_t gets from 1, as the hospitals that report fall to 45%."""
    rng, day = np.random.default_rng(seed), np.arange(140)
    coverage = np.interp(day, [118 - fall_days, 119], [95, 45])
    admitted = rng.poisson(3 * coverage * rng.gamma(400, 1 / 400, len(day)))
    dates = pd.date_range("2024-01-07", periods=len(day))[days - 1 :: days]
    counts = pd.Series(admitted.reshape(-1, days).sum(axis=1), dates)
    known = pd.Series(coverage.reshape(-1, days).mean(axis=1), dates)
    fits = {
        name: bayesrt.fit_rt(counts, model="renewal", **more, **OPTIONS)
        for name, more in (("with", {"coverage": known}), ("without", {}))
    }
    return {name: (bayesrt.bands(one)["median"] - 1).abs().max() for name, one in fits.items()}


def rate_errors(level: float, days: int, seed: int) -> dict[str, float]:
    """The mean error of R_t and its bands' coverage, from rounded rates and from their counts."""
    rt = 1 + 0.1 * np.sin(np.arange(210) / 15)
    cases = simulation.renewal(rt, TIMING, initial=2000, detection=level / 2000, seed=seed)
    dates = pd.Index(cases["date"])[days - 1 :: days]
    counts = pd.Series(cases["cases"].to_numpy().reshape(-1, days).sum(axis=1), dates)
    rates = (2 * counts / counts.median()).round(1)
    found = {}
    for name, signal in (("counts", Signal(counts)), ("rates", Signal(rates, kind="rate"))):
        table = bayesrt.bands(bayesrt.fit_rt(signal, **OPTIONS))
        truth = rt[-len(table) :]
        found[f"{name}: error"] = (table["median"] - truth).abs().mean()
        found[f"{name}: covered"] = (
            (table["lower_95"] < truth) & (truth < table["upper_95"])
        ).mean()
    return found


def run_simulations() -> None:
    for days in (1, 7):
        for level in (1, 30):
            rows = pd.DataFrame([rate_errors(level, days, seed) for seed in range(5)])
            print(f"Reports of {days} days, from {level} a day: {rows.mean().round(3).to_dict()}")
        for fall_days in (0, 56):
            rows = pd.DataFrame([coverage_errors(days, fall_days, seed) for seed in range(5)])
            print(f"Coverage falls in {fall_days + 1} days: {rows.max().round(3).to_dict()}")
    print("Target with coverage: 0.05")


def run(files: Path) -> None:
    run_simulations()
    days = sorted(seasons.ensemble(files, SEASON)["release"].unique())[::2]
    print(f"Visits alone\n{visits_scores(files, days).round(4).to_string(index=False)}")
    ways = {"alone": None, "with visits": False, "with visits that drift": True}
    rows = {name: admissions_scores(files, days, drift) for name, drift in ways.items()}
    print(f"Admissions, against the ensemble\n{pd.DataFrame(rows).T.round(3).to_string()}")
