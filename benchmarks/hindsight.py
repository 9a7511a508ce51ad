"""Whether the last day's band of R_t holds what a fit four weeks later says of that day."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from benchmarks.common import jhu
from benchmarks.hubs import HUBS, TASK
from benchmarks.outbreaks import DELAY, GENERATION_TIME, interval_score

DAYS, LATER, PAIRS = 84, 28, 120
Pairs = list[tuple[pd.DataFrame, pd.DataFrame]]


def as_published(files: Path) -> Pairs:
    """Series of the European hub as they stood, each with its release four weeks later."""
    hub = HUBS["Europe"]
    series = dict(list(hub.read(files, hub.data).groupby(TASK)))
    pairs = []
    for (release, location), early in series.items():
        later = str((pd.Timestamp(release) + pd.Timedelta(days=LATER)).date()), location
        if later in series:
            pairs.append((early, series[later]))
    return [pairs[place] for place in np.random.default_rng(1).permutation(len(pairs))[:PAIRS]]


def cut_at_random(files: Path) -> Pairs:
    """Days of any country in the JHU file that reports daily, with 50 cases a week or more."""
    table = jhu(files).sort_values(["region", "date"], ignore_index=True)
    counts = table.groupby("region")["cases"]
    busy = counts.transform(lambda own: own.rolling(7).sum()) >= 50
    daily = counts.transform(lambda own: (own > 0).rolling(28).sum()) >= 20
    inside = (counts.cumcount() >= DAYS) & (counts.cumcount(ascending=False) >= LATER)
    stops = table[busy & daily & inside].sample(PAIRS, random_state=1).index + 1
    return [(table[stop - DAYS : stop], table[stop - DAYS : stop + LATER]) for stop in stops]


def summary(pairs: Pairs, **options: object) -> pd.Series:
    """The share of bands that hold the later median, their width, and their score in logs."""
    options = {"generation_time": GENERATION_TIME, "sampler": "laplace", "draws": 250, **options}
    rows = []
    for pair in pairs:
        early, late = (
            bayesrt.bands(bayesrt.fit_rt(one[["date", "cases"]], seed=1, **options)) for one in pair
        )
        last = early.iloc[-1]
        later = late.set_index("date")["median"][last["date"]]
        rows.append({"later": later, "lower": last["lower_95"], "upper": last["upper_95"]})
    table = pd.DataFrame(rows).dropna()
    return pd.Series(
        {
            "pairs": len(table),
            "held": table["later"].between(table["lower"], table["upper"]).mean(),
            "median width": (table["upper"] - table["lower"]).median(),
            "interval score": interval_score(*(np.log(table[name]) for name in table)),
        }
    )


def run(files: Path) -> None:
    sets = {"Europe": as_published(files), "JHU": cut_at_random(files)}
    rows = {name: summary(pairs, delay=DELAY) for name, pairs in sets.items()}
    print(pd.DataFrame(rows).T.round(3).to_string())
