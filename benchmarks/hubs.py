"""Forecasts from the data as they stood, scored on the targets of two public forecast hubs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from bayesrt.analysis.scores import weighted_interval_score
from bayesrt.results.forecasts import LEVEL_COLUMNS

TASK = ["release", "location"]
SAMPLE = 60  # tasks of each hub that are also fitted in other ways


@dataclass(frozen=True)
class Hub:
    folder: str
    data: str
    release: str
    counts: str
    generation_time: str
    targets: tuple[float, float]

    def read(self, files: Path, name: str, date: str = "date") -> pd.DataFrame:
        path = files / "hubs" / self.folder / name
        table = pd.read_csv(path, dtype={"location": str}, parse_dates=[date])
        return table.rename(columns={self.release: "release", self.counts: "cases", date: "date"})

    def submitted(self, files: Path) -> pd.DataFrame:
        """The teams' forecasts of the counts that we fit."""
        table = self.read(files, "forecasts.csv", "target_end_date")
        return (
            table[table["target_variable"] == "inc case"] if "target_variable" in table else table
        )


HUBS = {
    "Europe": Hub(
        "europe", "daily_as_of.csv", "forecast_date", "cases", "gamma:5.2,2.8", (1.10, 1.00)
    ),
    "FluSight": Hub(
        "flusight", "weekly_as_of.csv", "reference_date", "value", "gamma:3.2,1.8", (1.25, 1.20)
    ),
}


def named(table: pd.DataFrame) -> pd.DataFrame:
    """With a region for each task."""
    return table.assign(region=table["location"] + " as of " + table["release"])


def forecasts(hub: Hub, files: Path, targets: pd.DataFrame, **options: object) -> pd.DataFrame:
    """Our quantiles for each of these targets. Each task is one region of a batch."""
    cases = named(hub.read(files, hub.data).merge(targets[TASK].drop_duplicates()))
    options = {"model": "renewal", "generation_time": hub.generation_time, **options}
    options = {name: value for name, value in options.items() if value is not None}
    batch = bayesrt.fit_regions(
        cases[["region", "date", "cases"]], horizon=42, seed=1, progress=False, **options
    )
    ours = named(targets.drop(columns=LEVEL_COLUMNS))
    return ours.merge(batch.forecast_weeks, "left").merge(batch.diagnostics[["region", "status"]])


def scored(table: pd.DataFrame) -> pd.DataFrame:
    """Each target's scores. One without a forecast makes every mean NaN."""
    quantiles, observed = table[LEVEL_COLUMNS].to_numpy(float), table["observed"].to_numpy(float)
    return table.assign(
        natural=weighted_interval_score(quantiles, observed),
        log=weighted_interval_score(np.log1p(quantiles.clip(0)), np.log1p(observed)),
        covered_95=table["observed"].between(table["q0.025"], table["q0.975"]),
        covered_50=table["observed"].between(table["q0.25"], table["q0.75"]),
    )


def summary(table: pd.DataFrame, reference: pd.DataFrame) -> pd.Series:
    """The WIS over that of the reference on the same targets, and the coverage."""
    theirs = scored(reference.merge(table[[*TASK, "date"]]))
    means = scored(table)[["natural", "log", "covered_95", "covered_50"]].mean(skipna=False)
    means[["natural", "log"]] /= theirs[["natural", "log"]].mean()
    return means


def run(files: Path) -> None:
    for name, hub in HUBS.items():
        teams = dict(list(hub.submitted(files).groupby("model")))
        ensemble = next(table for model, table in teams.items() if model.endswith("ensemble"))
        ours = forecasts(hub, files, ensemble, sampler="laplace")
        held_out = ours["location"].isin(sorted(set(ours["location"]))[1::2])
        tables = teams | {
            "bayesrt": ours,
            "  locations that chose the defaults": ours[~held_out],
            "  locations held out": ours[held_out],
        }
        if name == "Europe":
            timing = {"generation_time": None, "infectious_days": 5.2}
            tables["local-level"] = forecasts(hub, files, ensemble, model="local-level", **timing)
        print(f"{name}: {len(ours):,} targets; {(ours['status'] != 'ok').mean():.1%} unconverged")
        rows = {model: summary(table, ensemble) for model, table in tables.items()}
        print(pd.DataFrame(rows).T.round(3).to_string())
        print("Targets: at most {:.2f} and {:.2f}, and 88% covered".format(*hub.targets))
        sample = ensemble[TASK].drop_duplicates().sample(SAMPLE, random_state=1)
        ways = {"NUTS (target: 0.95 to 1.05)": {"sampler": "nuts"}}
        ways |= {kind: {"sampler": "laplace", "future": kind} for kind in ("hold", "project")}
        rows = {
            way: summary(forecasts(hub, files, ensemble.merge(sample), **options), ours)
            for way, options in ways.items()
        }
        print(f"On {SAMPLE} tasks, over the above\n{pd.DataFrame(rows).T.round(3).to_string()}\n")
