"""The default model on outbreaks published in nine ways, and on real publishers' habits."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import bayesrt
from bayesrt import simulation
from bayesrt.models.renewal.inputs import geometric_weights
from bayesrt.simulation.publishing import KINDS
from benchmarks.common import jhu
from benchmarks.outbreaks import true_rt

LEVELS = (600, 15)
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


def week_range(cases: pd.DataFrame, first: str, **options: object) -> float:
    """The range of the last day's R_t over refits on seven days in a row."""
    ends = pd.date_range(first, periods=7)
    fits = (bayesrt.fit_rt(cases, end=end, **QUICK, **options) for end in ends)
    return float(np.ptp([bayesrt.bands(idata)["mean"].iloc[-1] for idata in fits]))


def week_ranges(files: Path, **options: object) -> pd.Series:
    """For the first full week of each month."""
    rki = bayesrt.read_cases(files / "data/wild/rki_covid_daily.csv")
    months = {"RKI": pd.date_range("2020-06", "2022-12", freq="WOM-1MON")}
    series = {"RKI": rki}
    for name in ("Brazil", "Poland", "Sweden"):
        series[name], months[name] = (
            jhu(files, name),
            pd.date_range("2020-06", "2021-02-02", freq="WOM-1MON"),
        )
    return pd.Series(
        {
            (name, first): week_range(series[name], first, **options)
            for name in series
            for first in months[name]
        }
    )


def blocks(cases: pd.DataFrame, rt: pd.DataFrame) -> pd.DataFrame:
    """Four-week means of R_t beside new cases over infectious pressure, from the raw counts.

    A block needs 100 cases. It is left out if it or the two weeks before it hold a negative count,
    or a backlog: a count over five times the mean of the other reports within two weeks of it.
    """
    rows = []
    for region, estimates in rt.groupby("region"):
        counts = cases[cases["region"] == region].set_index("date")["cases"].fillna(0)
        stock = signal.lfilter([1], [1, -6 / 7], counts.clip(lower=0))
        pressure = pd.Series(stock / 7, counts.index).shift()
        near = counts.where(counts > 0).rolling(29, center=True, min_periods=1)
        odd = (counts < 0) | (
            (counts > 5 * (near.sum() - counts) / (near.count() - 1)) & (counts > 50)
        )
        means = estimates.set_index("date")["mean"]
        for first in range(0, len(means) - 27, 28):
            days = means.index[first : first + 28]
            if (
                counts[days].sum() >= 100
                and not odd[days[0] - pd.Timedelta(days=14) : days[-1]].any()
            ):
                ratio = counts[days].sum() / pressure[days].sum()
                batched = (counts[days] == 0).sum() >= 7
                rows.append((region, days[0], means[days].mean(), ratio, batched))
    table = pd.DataFrame(rows, columns=["region", "first", "rt", "ratio", "batched"])
    return table.assign(off=(table["rt"] - table["ratio"]).abs() > 0.2)


def run(files: Path) -> None:
    pass
