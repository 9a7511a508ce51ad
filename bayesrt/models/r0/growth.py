"""Each region's early growth rate: the log of the median ratio of successive running totals."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.panel import Panel
from bayesrt.data.series import CaseSeries
from bayesrt.errors import TooFewDataError

MIN_TOTALS = 4
LONG_WINDOW = 60


@dataclass(frozen=True, eq=False)
class EarlyGrowth:
    """A row for each region, and the running totals (date by region) behind the rows."""

    table: pd.DataFrame
    totals: pd.DataFrame
    notes: list[str]

    @property
    def shares(self) -> np.ndarray:
        """Each region's part of all the days, which is its weight in the paper's mean."""
        return (self.table["days"] / self.table["days"].sum()).to_numpy()

    def weighted_mean(self) -> tuple[float, float]:
        """The paper's mean rate and its standard error, which takes the rates' scatter as known."""
        rates = self.table["growth_rate"]
        if len(rates) == 1:
            return rates.iloc[0], self.table["standard_error"].iloc[0]
        mean = self.shares @ rates
        return mean, np.sqrt(self.shares @ (rates - mean) ** 2 / (len(rates) - 1))


def early_growth(
    regions: Panel, min_cases: float, start: Day | None, end: Day | None, stops: Mapping[str, Day]
) -> EarlyGrowth:
    """From each region's ``min_cases``-th case to ``end``, or to its stop if that is earlier."""
    checks.positive("min_cases", min_cases)
    if regions.faults:
        raise next(iter(regions.faults.values()))
    calendar.within(regions.dates, start, end)
    names = list(regions.regions)
    stops = {checks.find_name("region", name, names): day for name, day in stops.items()}
    rows, totals, notes = [], {}, list(regions.notes)
    for series in regions.series:
        window = _window(series, min_cases, start, {"end": end, "stop": stops.get(series.region)})
        if window.sum() < MIN_TOTALS:
            notes.append(
                f"{series.name} was left out: it has {window.sum()} totals of at least "
                f"{min_cases:g} cases in its period, and {MIN_TOTALS} are needed."
            )
            continue
        totals[series.region] = pd.Series(series.running_totals()[window], series.dates[window])
        rows.append({"region": series.region, **_median_growth(totals[series.region])})
        if (absent := window & ~series.reported)[1:].any():
            days = calendar.labels(series.dates[absent])
            notes.append(f"{series.name} has no count on {days}: taken as no new cases.")
    if not rows:
        raise TooFewDataError(f"No region has enough days to give a growth rate. {notes[-1]}")
    table = pd.DataFrame(rows)
    if table["days"].max() > LONG_WINDOW:
        notes.append(
            f"A period lasts {table['days'].max()} days. R0 needs unchecked exponential growth: "
            "set end (--end) before measures or immunity slowed it."
        )
    return EarlyGrowth(table, pd.DataFrame(totals).sort_index(), notes)


def _window(
    series: CaseSeries, min_cases: float, start: Day | None, ends: Mapping[str, Day | None]
) -> np.ndarray:
    numbers, dated = calendar.to_numbers(series.dates), calendar.is_dated(series.dates)
    totals = series.running_totals()
    window = (np.maximum.accumulate(totals) >= min_cases) & (totals > 0)
    if start is not None:
        window &= numbers >= calendar.parse_day("start", start, dated)
    for name, day in ends.items():
        if day is not None:
            window &= numbers <= calendar.parse_day(name, day, dated)
    return window if series.is_daily else window & series.reported


def _median_growth(totals: pd.Series) -> dict[str, object]:
    numbers, values = calendar.to_numbers(totals.index), totals.to_numpy()
    ratios = np.sort((values[1:] / values[:-1]) ** (1 / np.diff(numbers)))
    median, count = float(np.median(ratios)), len(ratios)
    # Maritz and Jarrett's standard error of a median, and no less than Poisson counts allow.
    half = (count + 1) / 2
    chances = np.diff(special.betainc(half, half, np.arange(count + 1) / count))
    logs, typical = np.log(ratios), np.median(values)
    variance = chances @ (logs - chances @ logs) ** 2
    least = max(median - 1, 1 / typical) / (median**2 * typical * count)
    return {
        "first_day": totals.index[0],
        "last_day": totals.index[-1],
        "days": int(numbers[-1] - numbers[0] + 1),
        "median_ratio": median,
        "growth_rate": np.log(median),
        "standard_error": np.sqrt(max(variance, least)),
    }
