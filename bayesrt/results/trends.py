"""Whether a region's epidemic is growing, and how fast: a row of ``trends.csv``, and its words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.locations import PER, Location, name_of, populations_of
from bayesrt.results.growth import growth_at, growth_draws
from bayesrt.results.view import RegionView

# The categories of the US CDC, each with the probability of R_t > 1 that it must exceed.
_ABOVE = {
    "growing": 0.9,
    "likely growing": 0.75,
    "not changing": 0.25,
    "likely declining": 0.1,
    "declining": -math.inf,
}
NOT_ESTIMABLE = "not estimable"
CATEGORIES = [*_ABOVE, NOT_ESTIMABLE]
COLUMNS = [
    *("region", "date", "trend", "prob_above_1", "rt", "lower_95", "upper_95"),
    *("growth_rate", "doubling_days", "halving_days", "growth_lower_95", "growth_upper_95"),
    *("doubling_lower_95", "doubling_upper_95", "halving_lower_95", "halving_upper_95"),
    *("provisional", "last_week", "status", "fits"),
]
LOCATED = ["location_name", "population", "last_week_per_100k"]
USE_RENEWAL = (
    "The local-level model is unsure of its last days. For today's trend, use the renewal model: "
    'model="renewal" (--model renewal).'
)
_SHARES = [0.5, 0.025, 0.975]
_FLAT_DAYS = 365  # a longer time to double or halve is not worth its digits


def category(prob_above_1: float) -> str:
    """One of `CATEGORIES`."""
    return next((name for name, least in _ABOVE.items() if prob_above_1 > least), NOT_ESTIMABLE)


def trend_of(region: RegionView, rt: pd.DataFrame) -> dict[str, Any]:
    """On the last day of the region's table of R_t, but for the verdict on the fit."""
    last = rt.iloc[-1]
    growth = np.quantile(growth_draws(region, region.rt.sel(date=[last["date"]])), _SHARES)
    row = _row(last, growth if last["estimable"] else np.full(3, np.nan))
    if region.counts is not None and region.counts.is_counts:
        published = region.counts.by_day().query("not pending")["published"]
        row["last_week"] = published.loc[: last["date"]].tail(7).sum(min_count=7)
    return row


def stored_trend(
    rt: pd.DataFrame, cases: pd.DataFrame, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """The same from a region's tables alone, as a folder without ``trends.csv`` has them."""
    last = rt.sort_values("date").iloc[-1]
    numbers = ["median", "lower_95", "upper_95", "prob_above_1"]
    last = last.reindex(last.index.union(numbers))
    last[numbers] = pd.to_numeric(last[numbers], errors="coerce")  # a user's table may hold text
    limits = last[numbers[:3]].to_numpy(float)
    return _row(last, growth_at(limits, settings)) | {"last_week": week_to(cases, last["date"])}


def week_to(cases: pd.DataFrame, day: Any, mean: bool = False) -> float:
    """The sum or ``mean`` of a region's ``cases_used`` in the seven days up to this one."""
    ages = calendar.to_numbers(pd.Index([day]))[0] - calendar.to_numbers(cases["date"])
    week = cases["cases"][(ages >= 0) & (ages < 7)]
    return float(week.mean() if mean else week.sum(min_count=1))


def _row(last: pd.Series, growth: np.ndarray) -> dict[str, Any]:
    """``growth`` has the median and the 95% limits. A lower limit of a time is the fastest."""
    rate, lower, upper = growth
    return {
        **last[["region", "date", "prob_above_1", "lower_95", "upper_95"]].to_dict(),
        "trend": category(last["prob_above_1"]),
        "rt": last["median"],
        "growth_rate": rate,
        "growth_lower_95": lower,
        "growth_upper_95": upper,
        **_times("doubling", rate, lower, upper),
        **_times("halving", -rate, -upper, -lower),
        "provisional": bool(last.get("provisional", False)),
    }


def _times(name: str, rate: float, slowest: float, fastest: float) -> dict[str, float]:
    """The days to double at these rates: never at the slowest, if that may be zero or less."""
    if not fastest > 0:
        return {}
    return {
        f"{name}_days": math.log(2) / rate if rate > 0 else math.nan,
        f"{name}_lower_95": math.log(2) / fastest,
        f"{name}_upper_95": math.log(2) / slowest if slowest > 0 else math.inf,
    }


def trend_table(rows: list[dict[str, Any]], locations: Mapping[str, Location]) -> pd.DataFrame:
    """Rows of `trend_of` with their ``status`` and ``fits``, or of those two and a region alone."""
    blank = {"trend": NOT_ESTIMABLE, "provisional": False}
    table = pd.DataFrame([blank | row for row in rows], columns=[*COLUMNS, "infectious_days"])
    if table["infectious_days"].nunique() < 2:
        table = table.drop(columns="infectious_days")
    if table["date"].dtype.kind == "f":  # day numbers, of which some are missing
        table["date"] = table["date"].astype("Int64")
    return with_locations(table, locations)


def with_locations(table: pd.DataFrame, locations: Mapping[str, Location]) -> pd.DataFrame:
    """With the columns `LOCATED`, if there are any locations."""
    if not locations:
        return table
    sizes = table["region"].map(populations_of(locations)).astype(float)
    names = table["region"].map(lambda region: name_of(region, locations))
    rates = PER * table["last_week"] / sizes
    return table.assign(**dict(zip(LOCATED, [names, sizes, rates], strict=True)))


def tally(table: pd.DataFrame, total: str | None = None) -> str:
    """How many regions are in each category, without one that is the ``total`` of the others."""
    if "infectious_days" in table:
        each = table.drop(columns="infectious_days").groupby(table["infectious_days"])
        return "\n".join(f"At {days:g} infectious days: {tally(own, total)}" for days, own in each)
    trends = table["trend"][table["region"] != total]
    counts = trends.value_counts().reindex(CATEGORIES).dropna()
    text = ", ".join(f"{count:,.0f} {name}" for name, count in counts.items())
    return f"Trends of {checks.counted(len(trends), 'region')}: {text}."


def trend_line(row: Mapping[str, Any]) -> str:
    """The category, the growth a day, and the time to double or halve."""
    subject = f"Trend on {calendar.label(row['date'])}: {row['trend']}."
    if row["trend"] == NOT_ESTIMABLE:
        return subject
    rate, lower, upper = np.expm1(
        [row[name] for name in ("growth_rate", "growth_lower_95", "growth_upper_95")]
    )
    change = f"Infections change by {rate:+.1%} a day ({lower:+.1%} to {upper:+.1%})"
    if lower <= 0 <= upper:
        double, halve = (
            _days(row.get(f"{way}_lower_95", math.inf)) for way in ("doubling", "halving")
        )
        least = "" if double.startswith("over") else "at least "
        return f"{subject} {change}: they take {least}{double} to double, or {halve} to halve."
    way, verb = ("doubling", "double") if rate > 0 else ("halving", "halve")
    middle, fastest, slowest = (
        _days(row[f"{way}_{end}"]) for end in ("days", "lower_95", "upper_95")
    )
    return f"{subject} {change}, and so {verb} in {middle} ({fastest} to {slowest})."


def _days(days: float) -> str:
    if days > _FLAT_DAYS:
        return "over a year"
    return f"{days:.1f} days" if days < 10 else f"{days:.0f} days"
