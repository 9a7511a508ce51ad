"""Mondal and Chakrabarty (2020): India's lockdowns."""

from pathlib import Path

import pandas as pd

import bayesrt
from bayesrt import analysis
from bayesrt.analysis.comparison import CLASSICAL
from bayesrt.analysis.phases import Phases
from benchmarks.papers.common import Tables, interval, joined

GENERATION_TIME = "gamma:5.2,2.8"
PHASES = {
    "L0": ("2020-03-02", "2020-03-24"),
    "L1": ("2020-03-25", "2020-04-14"),
    "L2": ("2020-04-15", "2020-05-03"),
    "L3": ("2020-05-04", "2020-05-31"),
}
POOLED = {"L0 and L1": ("2020-03-02", "2020-04-14"), "L2": PHASES["L2"], "L3": PHASES["L3"]}


def india(data: Path, column: str = "Confirmed", start: str | None = "2020-03-02") -> pd.DataFrame:
    options = {"cases_column": f"Daily {column}", "start": start, "end": "2020-05-31"}
    return bayesrt.read_cases(data / "india_daily.csv", **options)


def estimates(data: Path, r0_package: bool = True) -> dict[str, bayesrt.classical.Estimate]:
    options = {"methods": list(CLASSICAL)[:4], "r0_package": r0_package}
    return analysis.compare_methods(
        india(data), GENERATION_TIME, reporting="as-given", **options
    ).estimates


def means(estimate: bayesrt.classical.Estimate) -> pd.Series:
    return estimate.table[["estimate", "lower", "upper"]].mean()


def phases(data: Path, spans: dict = PHASES) -> Phases:
    counts = {"deaths": india(data, "Deceased", None), "recoveries": india(data, "Recovered", None)}
    cohorts = estimates(data)["wallinga-teunis"]
    return analysis.compare_phases(cohorts, india(data, start=None), spans, smooth_days=7, **counts)


def tables(data: Path) -> Tables:
    paper = {
        "exponential-growth": ((1.339, 1.337, 1.341), 430),
        "white-pagano": ((1.26, 1.257, 1.273), 368),
        "bettencourt-ribeiro": ((1.591, 1.285, 1.984), 15377),
        "wallinga-teunis": ((1.68, 1.41, 2.012), 289),
    }
    rows: list[list[object]] = [
        ["Method", "R: paper", "`r0_package`", "Default", "RMSE: paper", "`r0_package`", "Default"]
    ]
    both = estimates(data), estimates(data, False)
    for name, (value, error) in paper.items():
        ours = [found[name] for found in both]
        values = [interval(one, 3) for one in (value, *map(means, ours))]
        rows.append([ours[0].method, *values, error, *(f"{one.rmse:.1f}" for one in ours)])
    yield "india-methods", rows

    printed = [
        (1.73, 3.466, 2.23, 1.468, 3.108, 393),
        (1.30, 2.317, 1.73, 1.592, 1.875, 191),
        (1.23, 1.42, 1.31, 1.256, 1.365, 47),
        (1.07, 1.29, 1.22, 1.188, 1.254, 32),
    ]
    found = phases(data)
    rows = [["Phase", "R_t: paper", "Ours", "Range: paper", "Ours", "Weekly growth: paper", "Ours"]]
    for theirs, row in zip(printed, found.table.itertuples(), strict=True):
        rt = interval(theirs[2:5], 3), interval((row.rt, row.lower_95, row.upper_95), 3)
        ranges = joined(theirs[:2], ".3f"), joined((row.rt_min, row.rt_max), ".3f")
        rows.append([row.phase, *rt, *ranges, f"{theirs[5]}%", f"{row.weekly_growth:.1%}"])
    yield "india-phases", rows

    overall = found.changes.query("earlier == 'L0' and later == 'L3'").set_index("quantity")
    ratios = phases(data, POOLED).table["deaths_to_recoveries"]
    yield (
        "india-headlines",
        [
            ["Figure", "Paper", "Ours"],
            ["Change in R_t, L0 to L3", "-45%", f"{overall['relative_change']['rt']:.0%}"],
            [
                "Doubling time, L0 to L3",
                "4 to 6, then 12 to 14",
                joined(found.table["doubling_time"]),
            ],
            ["Its rise", "183%", f"{overall['relative_change']['doubling_time']:.0%}"],
            ["Deaths to recoveries: L0 and L1, L2, L3", "0.28, 0.14, 0.08", joined(ratios, ".3f")],
        ],
    )
