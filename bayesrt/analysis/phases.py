"""An outbreak phase by phase (Mondal and Chakrabarty 2020)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.classical import Estimate
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reader import one_series
from bayesrt.data.series import CaseSeries
from bayesrt.errors import InputError, warn_about_data
from bayesrt.results.bands import rt_bands
from bayesrt.results.container import Result
from bayesrt.results.diagnostics import warn_unless_converged
from bayesrt.results.view import RegionView, ResultView

QUANTITIES = ["rt", "weekly_growth", "doubling_time", "deaths_to_recoveries"]
_DOUBLING_DAYS = 5


@dataclass(frozen=True, eq=False, repr=False)
class Phases:
    """What `compare_phases` found.

    Attributes
    ----------
    table : DataFrame
        For each ``phase``: ``start`` and ``end``; the ``days`` with an estimate; the mean ``rt``
        with ``lower_95`` and ``upper_95``, and its range ``rt_min`` to ``rt_max``; the mean
        ``weekly_growth`` of new cases (0.5 is 50%), ``doubling_time`` of the total in days, and
        ratio of total ``deaths_to_recoveries``.
    changes : DataFrame
        Each ``quantity``'s ``change`` and ``relative_change`` from an ``earlier`` phase to the
        next ``later`` one, and from the first to the last. From a Bayesian fit, ``rt`` has
        ``lower_95``, ``upper_95``, ``relative_lower_95``, ``relative_upper_95`` and ``prob_fall``.
    daily : DataFrame
        The values by ``date`` behind those means.
    bayesian : bool
        If so, a phase's limits are credible limits of its mean. If not, they are the means of
        the daily limits.
    """

    table: pd.DataFrame
    changes: pd.DataFrame
    daily: pd.DataFrame
    bayesian: bool

    def __repr__(self) -> str:
        return self.table.to_string(index=False, na_rep="", float_format="{:.3f}".format)


def compare_phases(
    estimate: Result | Estimate,
    cases: Any,
    phases: Mapping[str, tuple[Day, Day]],
    *,
    region: str | None = None,
    deaths: Any = None,
    recoveries: Any = None,
    smooth_days: int = 1,
) -> Phases:
    """Summarise R_t and the growth of cases in named periods, and the changes between them.

    Parameters
    ----------
    estimate : result of `fit_rt` or `fit_pooled`, or a classical Estimate by day
    cases
        As in `fit_rt`. Give them from the start of the outbreak, so that the totals are whole.
    region : str, optional
        The region to take, where the cases or a pooled result hold several.
    phases : mapping of name to (first day, last day)
    deaths, recoveries : DataFrame, Series or array, optional
        New ones by day. Their ratio is averaged from the first death and recovery on.
    smooth_days : int, default 1
        First take a centred mean of R_t over this odd number of days.

    Returns
    -------
    Phases
        Weekly growth compares counts a week apart, both inside the phase. The doubling time
        comes from the growth of the total over the last five days.
    """
    if not checks.whole("smooth_days", smooth_days, 1) % 2:
        raise InputError(
            f"smooth_days must be odd, so that the mean has a centre, not {smooth_days}."
        )
    source = estimate if isinstance(estimate, Estimate) else ResultView(estimate).region_for(region)
    series, notes = one_series(cases, region)
    spans = parse_phases(phases, series.dates)
    rt, draws = _daily_rt(source, int(smooth_days))
    if calendar.is_dated(rt.index) != calendar.is_dated(series.dates):
        raise InputError("The estimate and the cases must both have dates, or both day numbers.")
    daily = _daily_growth(series).join(rt)
    if deaths is not None or recoveries is not None:
        daily["deaths_to_recoveries"] = _ratio(deaths, recoveries, region, notes)
    rows, means = [], {}
    for name, (first, last) in spans.items():
        inside = daily.loc[first:last]
        known = inside.dropna(subset="rt")
        length = int(np.ptp(calendar.to_numbers(pd.Index([first, last])))) + 1
        if len(known) < length:
            notes.append(f"Phase {name} has R_t on {len(known)} of its {length} days.")
        row = {"phase": name, "start": first, "end": last, "days": len(known)}
        row |= known[["rt", "lower_95", "upper_95"]].mean().to_dict()
        if draws is not None and len(known):
            means[name] = draws.loc[known.index].mean().clip(lower=0).to_numpy()
            row["lower_95"], row["upper_95"] = np.quantile(means[name], [0.025, 0.975])
        row |= {"rt_min": known["rt"].min(), "rt_max": known["rt"].max()}
        row["weekly_growth"] = inside["weekly_growth"].iloc[7:].mean()
        rows.append(row | inside.filter(QUANTITIES[2:]).mean().to_dict())
        for quantity, skip in (("weekly_growth", 7), ("doubling_time", 0)):
            if gaps := daily[quantity].iloc[7:].loc[first:last].iloc[skip:].isna().sum():
                notes.append(
                    f"Phase {name}: {quantity} leaves out {checks.counted(gaps, 'day')} on which "
                    "zero, negative or unknown counts make it undefined."
                )
    table = pd.DataFrame(rows)
    warn_about_data(notes)
    if isinstance(source, RegionView):
        warn_unless_converged(source.idata)
    return Phases(table, _changes(table, means), daily.reset_index(), draws is not None)


def parse_phases(phases: Mapping[str, tuple[Day, Day]], dates: pd.Index) -> dict[str, pd.Index]:
    """Each phase's first and last day, checked against the dates of the data."""
    if not isinstance(phases, Mapping) or not phases:
        raise InputError("Name at least one phase, as {'Before': ('2020-03-01', '2020-03-24')}.")
    spans, dated = {}, calendar.is_dated(dates)
    for name, days in phases.items():
        if not isinstance(days, list | tuple | pd.Index | np.ndarray) or len(days) != 2:
            raise InputError(f"Phase {name} needs a first and a last day, not {days!r}.")
        first, last = (calendar.parse_day(f"Each day of phase {name}", day, dated) for day in days)
        if first > last:
            raise InputError(f"Phase {name} ends before it starts.")
        try:
            calendar.within(dates, *days)
        except InputError as error:
            raise InputError(f"Phase {name}: {error}") from None
        spans[name] = calendar.from_numbers(np.array([first, last]), dated)
    return spans


def _daily_rt(
    estimate: Estimate | RegionView, days: int
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """``rt`` and its limits by date and, from a Bayesian fit, the draws by date."""

    def smoothed(table: pd.DataFrame) -> pd.DataFrame:
        means = table.rolling(days, center=True, min_periods=1).mean()
        return means.iloc[days // 2 : len(means) - days // 2]

    if isinstance(estimate, Estimate):
        if len(estimate.table) < 2:
            raise InputError(f"{estimate.method} gives one R, and phases need one for each day.")
        names = {"estimate": "rt", "lower": "lower_95", "upper": "upper_95"}
        return smoothed(estimate.table.set_index("date")[list(names)].rename(columns=names)), None
    table = rt_bands(estimate).set_index("date").rename(columns={"mean": "rt"})
    draws = pd.DataFrame(estimate.rt.values.reshape(-1, len(table)).T, table.index)
    return smoothed(table[["rt", "lower_95", "upper_95"]]), smoothed(draws) if days > 1 else draws


def _daily_growth(series: CaseSeries) -> pd.DataFrame:
    new = pd.Series(series.spread(series.cases), series.dates)
    totals = pd.Series(series.running_totals(), series.dates)
    ratios = totals / totals.where(totals > 0).shift(_DOUBLING_DAYS)
    return pd.DataFrame(
        {
            "weekly_growth": new.where(new >= 0) / new.where(new > 0).shift(7) - 1,
            "doubling_time": _DOUBLING_DAYS / np.log2(ratios.where(ratios > 1)),
        }
    )


def _ratio(deaths: Any, recoveries: Any, region: str | None, notes: list[str]) -> pd.Series:
    if deaths is None or recoveries is None:
        raise InputError("The ratio of deaths to recoveries needs both. Give the other, too.")
    totals = []
    for counts in (deaths, recoveries):
        series, more = one_series(counts, region)
        notes += more
        totals.append(pd.Series(series.running_totals(), series.dates).where(lambda t: t > 0))
    return totals[0] / totals[1]


def _changes(table: pd.DataFrame, means: dict[str, np.ndarray]) -> pd.DataFrame:
    names, values, rows = list(table["phase"]), table.set_index("phase"), []
    pairs = list(pairwise(names))
    if len(names) > 2:
        pairs.append((names[0], names[-1]))
    for earlier, later in pairs:
        for quantity in values.filter(QUANTITIES):
            old, new = values[quantity][[earlier, later]]
            row = {"earlier": earlier, "later": later, "quantity": quantity, "change": new - old}
            row["relative_change"] = new / old - 1 if old > 0 else np.nan
            if quantity == "rt" and earlier in means and later in means:
                change = means[later] - means[earlier]
                row["lower_95"], row["upper_95"] = np.quantile(change, [0.025, 0.975])
                relative = np.quantile(change / np.maximum(means[earlier], 1e-9), [0.025, 0.975])
                row["relative_lower_95"], row["relative_upper_95"] = relative
                row["prob_fall"] = (change < 0).mean()
            rows.append(row)
    columns = ["earlier", "later", "quantity", "change", "relative_change"]
    if means:
        columns += ["lower_95", "upper_95", "relative_lower_95", "relative_upper_95", "prob_fall"]
    return pd.DataFrame(rows, columns=columns)
