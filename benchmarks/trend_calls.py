"""Whether the trend on the last day of real daily series foretells the following week's total."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from benchmarks.common import jhu
from benchmarks.hubs import HUBS, TASK, named

EUROPE = HUBS["Europe"]
CHANGE = 0.15  # only weeks that differ from the last by more than this are scored
DAYS, FEWEST = 84, 200  # the days that are fitted, and the cases that the last week must have
SIGNS = {"growing": 1, "likely growing": 1, "likely declining": -1, "declining": -1}
RENEWAL = {"generation_time": EUROPE.generation_time, "sampler": "laplace"}
LOCAL_LEVEL = {"infectious_days": 5.2}
SIZES = [0, 1_000, 5_000, np.inf]  # of the last week's cases


def as_published(files: Path) -> tuple[pd.DataFrame, pd.Series]:
    """The European hub's series as they stood, and each one's ratio of next week to last."""
    cases = named(EUROPE.read(files, EUROPE.data))
    weeks = EUROPE.submitted(files).sort_values("date").drop_duplicates(TASK)
    weeks = weeks[weeks["date"] < pd.to_datetime(weeks["release"]) + pd.Timedelta(days=7)]
    weeks = named(weeks).set_index("region")
    ages = (weeks["date"].reindex(cases["region"]).to_numpy() - cases["date"]).dt.days
    last = cases[ages.between(7, 13)].groupby("region")["cases"].sum()
    return cases[["region", "date", "cases"]], weeks["observed"] / last


def cut_at_random(files: Path) -> tuple[pd.DataFrame, pd.Series]:
    """The same for days of any country in the JHU file, with all its gaps and backlogs."""
    table = jhu(files).sort_values(["region", "date"], ignore_index=True)
    counts = table.groupby("region")["cases"]
    last = counts.transform(lambda own: own.rolling(7).sum())
    following = last.groupby(table["region"]).shift(-7)
    reported = counts.transform(lambda own: (own > 0).rolling(28).sum())
    daily = (counts.cumcount() >= DAYS) & (reported >= 20)
    ends = table[daily & (last >= FEWEST) & (following > 0)].sample(1000, random_state=1)
    names = ends["region"] + " as of " + ends["date"].astype(str)
    parts = [table[row + 1 - DAYS : row + 1].assign(region=name) for row, name in names.items()]
    ratios = (following / last)[names.index].set_axis(names)
    return pd.concat(parts)[["region", "date", "cases"]], ratios


def calls(cases: pd.DataFrame, ratios: pd.Series, **options: object) -> pd.DataFrame:
    """The trends of the series whose next week differs enough, with the sign of that change."""
    changed = ratios[(ratios - 1).abs() > CHANGE]
    cases = cases[cases["region"].isin(changed.index)]
    table = bayesrt.trends(bayesrt.fit_regions(cases, seed=1, progress=False, **options))
    return table.assign(sign=np.sign(table["region"].map(changed) - 1))


def summary(table: pd.DataFrame) -> pd.Series:
    """A firm call is growing or declining. Not changing and not estimable are no call."""
    called = table["trend"].map(SIGNS)
    right, firm = called == table["sign"], table["trend"].isin(["growing", "declining"])
    return pd.Series(
        {
            "weeks": len(table),
            "firm": firm.mean(),
            "firm and right": right[firm].mean(),
            "likely and right": right[called.notna() & ~firm].mean(),
            "no call": called.isna().mean(),
            "band": (table["upper_95"] - table["lower_95"]).median(),
        }
    )


def run(files: Path) -> None:
    europe, world = as_published(files), cut_at_random(files)
    tables = {
        "Europe, renewal": calls(*europe, **RENEWAL),
        "Europe, renewal by NUTS": calls(*europe, **RENEWAL | {"sampler": "nuts"}),
        "Europe, local-level": calls(*europe, **LOCAL_LEVEL),
        "JHU, local-level": calls(*world, **LOCAL_LEVEL),
        "JHU, renewal": (renewal := calls(*world, **RENEWAL)),
    }
    sizes = pd.cut(renewal["last_week"], SIZES, right=False)
    tables |= {f"  {size} cases": own for size, own in renewal.groupby(sizes, observed=True)}
    print(pd.DataFrame({name: summary(own) for name, own in tables.items()}).T.round(3).to_string())
    print("Targets for the renewal model: at least 92% of firm calls right, at most 25% no call")
