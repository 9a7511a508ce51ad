"""Checks of R_t against other evidence (Arroyo-Marioli et al. 2021, appendices A.8 and A.10)."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.analysis.panel import Panel, days_later
from bayesrt.classical import cori
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.panel import many_series
from bayesrt.data.reading.options import as_list
from bayesrt.data.series import CaseSeries
from bayesrt.data.side_tables import renamed
from bayesrt.distributions import IntervalSource
from bayesrt.errors import DataWarning, TooFewDataError, warn_about_data

MIN_DAYS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """How R_t moves with other evidence. Regions with under 20 estimates are left out.

    Attributes
    ----------
    against : str
        What it was compared with.
    pairs : DataFrame
        ``region``, ``date``, ``rt`` and ``other``.
    within : DataFrame
        The same, less each region's means.
    correlation : float
        Pearson's correlation within regions.
    rank_correlation : float
        That of the ranks in ``within``, which one outlier cannot upset.
    by_region : DataFrame
        Each region's ``observations`` and ``correlation``.
    """

    against: str
    pairs: pd.DataFrame

    @property
    def within(self) -> pd.DataFrame:
        means = self.pairs.groupby("region")[["rt", "other"]].transform("mean")
        return self.pairs.assign(**(self.pairs[["rt", "other"]] - means))

    @property
    def correlation(self) -> float:
        return _correlation(self.within)

    @property
    def rank_correlation(self) -> float:
        ranks = self.within[["rt", "other"]].rank()
        return _correlation(ranks - ranks.mean())

    @property
    def by_region(self) -> pd.DataFrame:
        rows = [(name, len(one), _correlation(one)) for name, one in self.within.groupby("region")]
        return pd.DataFrame(rows, columns=["region", "observations", "correlation"])

    def __repr__(self) -> str:
        return (
            f"R_t against {self.against}: correlation {self.correlation:.2f} within regions, "
            f"{self.rank_correlation:.2f} by rank ({len(self.pairs):,} pairs in "
            f"{self.pairs['region'].nunique()} regions)."
        )


def validate_with_deaths(
    rt: Any,
    deaths: Any,
    *,
    weeks: int = 1,
    min_deaths: float = 50,
    exclude: Mapping[str, Day | Sequence[Day]] | None = None,
    infectious_days: float | None = None,
) -> Validation:
    """Compare each calendar week's mean R_t with the weekly growth of deaths some weeks later.

    Parameters
    ----------
    rt, infectious_days
        As in `event_study`.
    deaths : DataFrame or path
        New deaths by region, as from `read_cases`. A week with an unknown or negative count is
        not used.
    weeks : int, default 1
        How much later.
    min_deaths : float, default 50
        Use only the weeks by whose end the total has reached this.
    exclude : mapping of region to date or dates, optional
        Leave out the weeks of these days, such as those on which a backlog was reported.

    Returns
    -------
    Validation
    """
    checks.whole("weeks", weeks, 0, 52)
    panel, parts = _long_enough(rt, infectious_days), {}
    matched = _matched(panel, deaths, "the deaths")
    excluded = {
        checks.find_name("region", name, matched): days for name, days in (exclude or {}).items()
    }
    for name, series in matched.items():
        daily = series.spread(series.cases)
        for day in as_list(excluded.get(name)):
            daily[calendar.within(series.dates, day, day)] = np.nan
        ends = _week_ends(calendar.to_numbers(series.dates), panel.dated)
        totals = pd.Series(np.where(daily >= 0, daily, np.nan)).groupby(ends).sum(min_count=7)
        reached = pd.Series(series.running_totals()).groupby(ends).last()
        totals = totals.where(reached >= checks.number("min_deaths", min_deaths))
        parts[name] = totals / totals.where(totals > 0).shift() - 1
    growth = pd.concat(parts, names=["region", "day"])
    found = _paired(
        panel,
        f"growth in deaths {checks.counted(weeks, 'week')} later",
        _weekly(panel),
        growth,
        7 * weeks,
    )
    warn_about_data(panel.notes)
    panel.warn_of_bad_fits(found.pairs["region"])
    return found


def validate_with_mobility(
    rt: Any, mobility: Any, *, weeks: int = 2, infectious_days: float | None = None
) -> Validation:
    """Compare each calendar week's mean R_t with the mean mobility some weeks earlier.

    Parameters
    ----------
    rt, infectious_days
        As in `event_study`.
    mobility : path or DataFrame
        As in `mobility_index`.
    weeks : int, default 2
        How much earlier.

    Returns
    -------
    Validation
    """
    checks.whole("weeks", weeks, 0, 52)
    panel = _long_enough(rt, infectious_days)
    weekly = _weekly(panel, panel.mobility(mobility).rename("value").reset_index())
    found = _paired(
        panel,
        f"mobility {checks.counted(weeks, 'week')} earlier",
        _weekly(panel),
        weekly,
        -7 * weeks,
    )
    warn_about_data(panel.notes)
    panel.warn_of_bad_fits(found.pairs["region"])
    return found


def validate_with_cori(
    rt: Any, cases: Any, generation_time: IntervalSource, *, infectious_days: float | None = None
) -> Validation:
    """Compare R_t, day by day, with Cori's estimate for the week that ends on that day.

    Parameters
    ----------
    rt, infectious_days
        As in `event_study`.
    cases : DataFrame or path
        New cases by region, as from `read_cases`.
    generation_time : distribution
        As in `classical.cori`.

    Returns
    -------
    Validation
    """
    panel, parts, noted = _long_enough(rt, infectious_days), {}, []
    for name, series in _matched(panel, cases, "the cases").items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            try:
                estimate = cori(series, generation_time, seed=0)
            except TooFewDataError:
                continue
        noted += [name] * bool(estimate.details["replaced_days"])
        table = estimate.table
        parts[name] = table["estimate"].set_axis(calendar.to_numbers(table["date"]))
    if noted:
        panel.notes.append(
            f"For Cori's method, unknown or negative counts were filled in: {checks.listed(noted)}."
        )
    theirs = pd.concat(parts or {"": pd.Series(dtype=float)}, names=["region", "day"])
    found = _paired(
        panel, "Cori's estimate", panel.table.set_index(["region", "day"])["value"], theirs, 0
    )
    warn_about_data(panel.notes)
    panel.warn_of_bad_fits(found.pairs["region"])
    return found


def _long_enough(rt: Any, infectious_days: float | None) -> Panel:
    panel = Panel.read(rt, infectious_days)
    short = panel.table.groupby("region")["day"].transform("size") < MIN_DAYS
    if short.all():
        raise TooFewDataError(f"No region has the {MIN_DAYS} estimates that a validation needs.")
    if short.any():
        names = checks.listed(panel.table["region"][short].unique())
        panel.notes.append(f"Left out with under {MIN_DAYS} estimates: {names}.")
    panel.table = panel.table[~short]
    return panel


def _matched(panel: Panel, counts: Any, what: str) -> dict[str, CaseSeries]:
    """The series of the panel's regions, under its names for them."""
    found = many_series(counts)
    panel.notes += [*found.notes, *map(str, found.faults.values())]
    panel.check_axis(what, calendar.is_dated(found.dates))
    series, known = found.series, set(panel.regions)
    names = renamed(pd.Series([one.region for one in series]), known, panel.notes)
    matched = {name: one for name, one in zip(names, series, strict=True) if name in known}
    if not matched:
        raise TooFewDataError(f"No region of {what} is among those with estimates.")
    return matched


def _week_ends(days: np.ndarray, dated: bool) -> np.ndarray:
    return days + 6 - calendar.weekdays(calendar.from_numbers(days, dated))


def _weekly(panel: Panel, table: pd.DataFrame | None = None) -> pd.Series:
    table = panel.table if table is None else table
    ends = _week_ends(table["day"].to_numpy(), panel.dated)
    return table.assign(day=ends).groupby(["region", "day"])["value"].mean()


def _paired(panel: Panel, against: str, rt: pd.Series, other: pd.Series, lead: int) -> Validation:
    pairs = rt.rename("rt").reset_index()
    pairs["other"] = days_later(pairs, other, lead)
    pairs = pairs.dropna()
    if len(pairs) < pairs["region"].nunique() + 2:
        raise TooFewDataError(f"Too few regions and dates have both R_t and {against}.")
    if unpaired := sorted(set(panel.regions) - set(pairs["region"])):
        panel.notes.append(f"Left out for want of {against}: {checks.listed(unpaired)}.")
    pairs["date"] = panel.dates(pairs["day"])
    found = Validation(against, pairs[["region", "date", "rt", "other"]].reset_index(drop=True))
    squares = found.within["other"] ** 2
    if len(squares) >= MIN_DAYS and squares.max() > squares.sum() / 2:
        row = pairs.iloc[squares.argmax()]
        day = calendar.label(panel.dates([row["day"] + lead])[0])
        panel.notes.append(
            f"One value makes most of the variation in {against}: {row['region']}, up to {day}. "
            "Check it, or rely on the rank correlation."
        )
    return found


def _correlation(centred: pd.DataFrame) -> float:
    scale = np.linalg.norm(centred["rt"]) * np.linalg.norm(centred["other"])
    return float(centred["rt"] @ centred["other"] / scale) if scale else np.nan
