"""FluSight forecasts from all releases so far, beside those from the latest release alone."""

from pathlib import Path

import pandas as pd

import bayesrt
from bayesrt.batch.workers import Workers
from bayesrt.results.forecasts import LEVEL_COLUMNS, LEVELS
from benchmarks.hubs import HUBS, TASK, summary

HUB = HUBS["FluSight"]
WAYS = ["all releases", "the latest alone"]


def submissions(task: tuple[pd.DataFrame, str]) -> pd.DataFrame:
    """One location's submission on one date, made in both ways."""
    rows, release = task
    reports = bayesrt.read_reports(rows, report_column="release", cumulative=True)
    latest = rows[rows["release"] == release].drop(columns="release")
    options = {"generation_time": HUB.generation_time, "sampler": "laplace", "horizon": 28}
    options |= {"draws": 500, "predictive": False, "seed": 1, "cores": 1}
    fits = bayesrt.fit_rt(reports, as_of=release, **options), bayesrt.fit_rt(latest, **options)
    tables = []
    for way, idata in zip(WAYS, fits, strict=True):
        long = bayesrt.hub_table(idata).rename(columns={"target_end_date": "date"})
        table = long.pivot(index=["location", "date", "horizon"], columns="output_type_id")["value"]
        table = table[LEVELS].set_axis(LEVEL_COLUMNS, axis=1).reset_index()
        tables.append(table.assign(way=way, release=release))
    return pd.concat(tables)


def forecasts(files: Path, every: int = 1) -> list[pd.DataFrame]:
    """For each of `WAYS`, the targets of every so many tasks. One without a forecast has NaN."""
    targets = HUB.submitted(files)[[*TASK, "date", "horizon", "observed"]].drop_duplicates()
    chosen = targets[TASK].drop_duplicates().sort_values(TASK)[::every]
    releases = HUB.read(files, HUB.data).groupby("location")
    tasks = [(releases.get_group(place), day) for day, place in chosen.itertuples(index=False)]
    with Workers().started() as pool:
        ours = pd.concat(table for _, table in pool.map(submissions, tasks))
    return [targets.merge(chosen).merge(ours[ours["way"] == way], "left") for way in WAYS]


def run(files: Path) -> None:
    ours, alone = forecasts(files)
    print(f"{len(ours):,} targets, of which {ours['q0.5'].isna().sum()} have no forecast")
    rows = {way: summary(table, alone) for way, table in zip(WAYS, (ours, alone), strict=True)}
    print(pd.DataFrame(rows).T.round(3).to_string())
    print("Target: a WIS of at most 1.05 on both scales")
