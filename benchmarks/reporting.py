"""Both models on outbreaks published in nine ways, and the default one on real publishers."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import bayesrt
from bayesrt import simulation
from bayesrt.generation import geometric_weights
from bayesrt.simulation.publishing import KINDS
from benchmarks.common import jhu
from benchmarks.outbreaks import true_rt

LEVELS = (600, 15)
OTHERS = ("Argentina", "Belgium", "Chile", "Hungary", "Israel", "Romania", "United Kingdom")
QUICK = {"predictive": False, "seed": 1}


def wave(level: float, seed: int) -> pd.DataFrame:
    """120 days with this mean count, from the generation time that the default model assumes."""
    rt, weights = true_rt("wave", np.random.default_rng(seed)), geometric_weights(7)
    mean = simulation.renewal(rt, weights, initial=1, seed=seed)["infections"].mean()
    return simulation.renewal(rt, weights, initial=level / mean, seed=seed)


def scores(outbreak: pd.DataFrame, **options: object) -> dict[str, float]:
    """Over every day that has an estimate."""
    idata = bayesrt.fit_rt(outbreak[["date", "cases"]], **QUICK, **options)
    both = bayesrt.bands(idata).merge(outbreak, on="date")
    errors = (both["mean"] - both["true_rt"]).abs()
    return {
        "error": errors.mean(),
        "worst_day": errors.max(),
        "coverage": both["true_rt"].between(both["lower_95"], both["upper_95"]).mean(),
        "fits": bayesrt.diagnose(idata).fits,
    }


def nine_kinds(level: float, seeds: range, **options: object) -> pd.DataFrame:
    """Mean scores by kind, the clean series first."""
    rows = []
    for seed in seeds:
        clean = wave(level, seed)
        rows.append({"kind": "clean", **scores(clean, **options)})
        for kind in KINDS:
            published = simulation.publish(clean, kind, seed=seed)
            rows.append({"kind": kind, **scores(published, **options)})
    return pd.DataFrame(rows).groupby("kind", sort=False).mean()


def week_range(cases: pd.DataFrame, first: object, **options: object) -> float:
    """The range of the last day's R_t over refits on seven days in a row."""
    ends = pd.date_range(first, periods=7)
    fits = (bayesrt.fit_rt(cases, end=end, **QUICK, **options) for end in ends)
    return float(np.ptp([bayesrt.bands(idata)["mean"].iloc[-1] for idata in fits]))


def week_ranges(series: dict[str, pd.DataFrame], **options: object) -> pd.Series:
    """From the first Monday of each month, from June 2020 on."""
    ranges = {}
    for name, cases in series.items():
        last = cases["date"].max() - pd.Timedelta(days=6)
        for first in pd.date_range("2020-06", last, freq="WOM-1MON"):
            ranges[name, first] = week_range(cases, first, **options)
    return pd.Series(ranges)


def _ratio_parts(counts: pd.Series) -> tuple[pd.Series, pd.Series]:
    """New cases, and the infectious pressure on each day."""
    stock = signal.lfilter([1], [1, -6 / 7], counts.clip(lower=0))
    return counts, pd.Series(stock / 7, counts.index).shift()


def blocks(cases: pd.DataFrame, rt: pd.DataFrame) -> pd.DataFrame:
    """Four-week means of R_t, less new cases over infectious pressure from the raw counts.

    Blocks start four weeks after a region's first estimate, and need 100 cases. One is left out
    if, from two weeks before to one after, a count is negative or looks like a backlog: above 20,
    and five times the median of the counts above zero within two weeks of it.
    """
    rows, day = [], pd.Timedelta(days=1)
    for region, estimates in rt.groupby("region"):
        raw = cases[cases["region"] == region].set_index("date")["cases"].fillna(0)
        usual = raw.where(raw > 0).rolling(29, center=True, min_periods=1).median()
        odd = (raw < 0) | (raw > np.maximum(5 * usual, 20))
        counts, pressure = _ratio_parts(raw)
        # The same, with each count shared evenly with the zeros before it.
        even, even_pressure = _ratio_parts(
            raw.groupby((raw != 0).shift(fill_value=False).cumsum()).transform("mean")
        )
        week = [part.rolling(7, center=True, min_periods=1).sum() for part in (counts, pressure)]
        means = estimates.set_index("date")["mean"]
        for first in range(28, len(means) - 27, 28):
            days = means.index[first : first + 28]
            if counts[days].sum() < 100 or odd[days[0] - 14 * day : days[-1] + 7 * day].any():
                continue
            ratio = counts[days].sum() / pressure[days].sum()
            weights = even_pressure[days]
            rows.append(
                {
                    "region": region,
                    "first": days[0],
                    "batched": (counts[days] == 0).sum() >= 8,
                    "mean": means[days].mean() - ratio,
                    "weekly ratio": (week[0] / week[1])[days].mean() - ratio,
                    "like for like": (means[days] @ weights - even[days].sum()) / weights.sum(),
                }
            )
    return pd.DataFrame(rows).set_index(["region", "first", "batched"])


def shares_off(gaps: pd.DataFrame) -> pd.DataFrame:
    """The share of blocks that differ by over 0.2, and how many there are."""
    off = gaps.abs() > 0.2
    parts = {"all": off, "batched": off.xs(True, level="batched")}
    return pd.DataFrame({name: {**part.mean(), "n": len(part)} for name, part in parts.items()}).T


def run(files: Path) -> None:
    for level in LEVELS:
        print(f"{level} cases a day, 40 outbreaks")
        print(nine_kinds(level, range(1000, 1040)).round(3).to_string())
        print("The renewal model, on 4 of them")
        print(nine_kinds(level, range(1000, 1004), model="renewal", draws=250).round(3).to_string())
    cases = jhu(files)
    named = {name: jhu(files, name) for name in ("Brazil", "Poland", "Sweden")}
    named["RKI"] = bayesrt.read_cases(files / "data/wild/rki_covid_daily.csv")
    others = {name: jhu(files, name) for name in OTHERS}
    for reporting in ("auto", "as-given"):
        print(f"\nreporting={reporting}")
        for series in (named, others):
            ranges = week_ranges(series, reporting=reporting)
            print(
                f"Range of the last day's R_t in {len(ranges)} weeks of {', '.join(series)}: mean "
                f"{ranges.mean():.2f} (target: 0.2), worst {ranges.max():.2f} (target: 0.45)"
            )
        batch = bayesrt.fit_regions(cases, reporting=reporting, seed=1, progress=False)
        print("Four-week blocks that are off by over 0.2 (targets: 0.01, and 0.03 if batched)")
        print(shares_off(blocks(cases, batch.rt)).round(3).to_string())
        print(batch.diagnostics[["status", "fits"]].value_counts(dropna=False).to_string())
