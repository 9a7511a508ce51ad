"""Germany's age groups, pooled as they were known on a day, beside fits of the completed counts."""

from pathlib import Path
from typing import Any

import pandas as pd

import bayesrt
from benchmarks.nowcast_hub import MAX_DELAY, triangle

DAYS = ["2021-12-01", "2022-01-12", "2022-02-23", "2022-04-06"]
OPTIONS: dict[str, Any] = {"generation_time": "gamma:5,2.5", "sampler": "laplace", "seed": 1}
_HISTORY, _RECENT = 90, 14  # days that are fitted, and the last of them, which are compared


def compared(reports: pd.DataFrame, day: str) -> pd.DataFrame:
    """On the last days, each way's bands beside the median of the completed counts' pooled fit."""
    last = pd.Timestamp(day)
    groups = reports[reports["region"] != "00+"]
    options = {**OPTIONS, "start": last - pd.Timedelta(days=_HISTORY - 1)}

    def totals(known: pd.DataFrame) -> pd.DataFrame:
        counts = known[known["date"] <= last].groupby(["region", "date"], as_index=False)
        return counts[["cases"]].sum()

    completed = bayesrt.bands(bayesrt.fit_pooled(totals(groups), **options))
    late = {"as_of": day, "max_delay": MAX_DELAY, **options}
    so_far = totals(groups[groups["report_date"] <= last])
    ways = {
        "pooled": bayesrt.bands(bayesrt.fit_pooled(groups, **late)),
        "separate": bayesrt.fit_regions(groups, progress=False, **late).rt,
        "no nowcast": bayesrt.bands(bayesrt.fit_pooled(so_far, **options)),
    }
    table = pd.concat(ways, names=["way"]).reset_index(level=0)
    table = table.merge(
        completed[["region", "date", "median"]], on=["region", "date"], suffixes=("", "_completed")
    )
    return table[table["date"] > last - pd.Timedelta(days=_RECENT)].assign(as_of=day)


def run(files: Path) -> None:
    reports = triangle(files)
    table = pd.concat(compared(reports, day) for day in DAYS)
    truth = table["median_completed"]
    table["error"] = (table["median"] - truth).abs()
    table["covered"] = truth.between(table["lower_95"], table["upper_95"])
    table["width"] = table["upper_95"] - table["lower_95"]
    for by in (["as_of", "way"], ["way"]):
        print(table.groupby(by)[["error", "covered", "width"]].mean().round(3))
