"""From new cases to the infected stock and its daily growth rate (Arroyo-Marioli et al. 2021)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.series import CaseSeries, bridged
from bayesrt.errors import InputError, TooFewDataError

MIN_OBSERVATIONS = 7


@dataclass(frozen=True, eq=False)
class Growth:
    """The observations of the local-level model. ``rate`` is NaN on masked days."""

    dates: pd.Index
    rate: np.ndarray
    stock: np.ndarray
    cases: np.ndarray
    notes: tuple[str, ...] = ()

    @property
    def observed(self) -> np.ndarray:
        """Which days have a growth rate."""
        return ~np.isnan(self.rate)

    def first(self, days: int) -> Growth:
        """What was known after so many days."""
        return Growth(self.dates[:days], self.rate[:days], self.stock[:days], self.cases[:days])


@dataclass(frozen=True)
class StockRule:
    """How cases become growth rates. `fit_rt` describes the fields."""

    infectious_days: float = 7
    min_cases: float = 100
    cleaning: bool = True
    starting_stock: float | None = None

    def __post_init__(self) -> None:
        checks.number("infectious_days", self.infectious_days, 1, 365)
        checks.number("min_cases", self.min_cases, 0)
        if self.starting_stock is not None:
            checks.positive("starting_stock", self.starting_stock)


def growth_of(series: CaseSeries, rule: StockRule, start: Day | None = None) -> Growth:
    """The growth of the stock from the day after the total reaches ``min_cases``.

    Days before ``start`` build up the stock, and are then left out.
    """
    series.require_cases()
    if not series.is_daily:
        raise InputError(
            f"{series.name} is not daily, and the local-level model needs daily counts. "
            "Use the renewal model (--model renewal)."
        )
    counts = series.spread(series.cases)
    inflow = bridged(np.maximum(counts, 0) if rule.cleaning else counts)
    first = _first_day(series, rule.min_cases)
    stock, notes = _stock(series, inflow, first, rule)

    shown = np.arange(len(series)) > first
    if start is not None:
        shown &= calendar.within(series.dates, start, None)
    # Imported cases join the stock, but the stock did not cause them.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        implied_r = rule.infectious_days * (inflow - series.imported) / np.roll(stock, 1)
    masked = ~shown
    for reason, days in _masks(series, implied_r, rule.cleaning).items():
        if (new := days & ~masked).any():
            where = calendar.labels(series.dates[new])
            notes.append(f"Skipped {checks.counted(new.sum(), 'day')} {reason}: {where}.")
            masked |= new
    if (usable := int((~masked).sum())) < MIN_OBSERVATIONS:
        raise TooFewDataError(
            f"{series.name} has too few days: {usable} usable after the total reached "
            f"{rule.min_cases:g} cases, and the model needs {MIN_OBSERVATIONS}. Give a longer "
            "period, or lower min_cases (--min-cases)."
        )
    if (idle := shown & (stock < 1)).any():
        notes.append(
            f"On {checks.counted(idle.sum(), 'day')} from {calendar.label(series.dates[idle][0])} "
            "under one known case was infectious: R_t says little there."
        )
    rate = np.where(masked, np.nan, (implied_r - 1) / rule.infectious_days)
    return Growth(series.dates[shown], rate[shown], stock[shown], series.cases[shown], tuple(notes))


def _masks(series: CaseSeries, implied_r: np.ndarray, cleaning: bool) -> dict[str, np.ndarray]:
    """The days whose growth is not used, by reason."""
    masks = {
        "without a daily count (interpolated in the stock)": ~series.reported | (series.days > 1)
    }
    if cleaning:
        negative = series.cases < 0
        after = np.append(False, negative[:-1])
        masks["with or after a negative count (which adds zero to the stock)"] = negative | after
        masks["implying R >= 10, or R >= 5 on at most 25 cases"] = (implied_r >= 10) | (
            (implied_r >= 5) & (series.cases <= 25)
        )
    masks["after an empty stock"] = ~(np.abs(implied_r) < 1e12)
    return masks


def _first_day(series: CaseSeries, min_cases: float) -> int:
    totals = series.running_totals()
    reached = np.flatnonzero((totals >= min_cases) & (totals > 0))
    if not len(reached):
        raise TooFewDataError(
            f"{series.name} has too few cases: {totals.max():g} in total, and min_cases is "
            f"{min_cases:g}. Lower min_cases (--min-cases), or use the renewal model."
        )
    return int(reached[0])


def _stock(
    series: CaseSeries, inflow: np.ndarray, first: int, rule: StockRule
) -> tuple[np.ndarray, list[str]]:
    """The stock on each day from ``first`` on, with a note on how it was started."""
    survival = 1 - 1 / rule.infectious_days
    notes = []
    if rule.starting_stock is not None:
        origin, size = 0, rule.starting_stock
    elif estimate := _stock_under_way(series, inflow, survival):
        origin, size = 0, estimate
        notes.append(
            f"The series begins mid-epidemic, so the stock on {calendar.label(series.dates[0])} "
            f"was set to {size:,.0f} from the trend of the first two weeks (starting_stock, "
            "--starting-stock, overrides it)."
        )
    else:
        origin, size = first, series.running_totals()[first]
    stock = np.full(len(series), np.nan)
    stock[origin] = size
    for day, new in enumerate(inflow[origin + 1 :].tolist(), origin + 1):
        stock[day] = size = survival * size + new
        if size < 0:
            raise InputError(
                f"The negative count on {calendar.label(series.dates[day])} makes the infected "
                "stock negative. Leave cleaning on, or exclude that date."
            )
    return stock, notes


def _stock_under_way(series: CaseSeries, inflow: np.ndarray, survival: float) -> float | None:
    """The first day's stock, had the opening trend held before it; None for a young outbreak."""
    opening = series.opening_total or 0
    week = inflow[:7]
    if opening + week[1:].sum() + (0 if opening else week[0]) < 20 and not (week > 0).all():
        return None
    # The first count is left out: it often holds everything that came before.
    span = min(7, (len(inflow) - 1) // 2)
    early, late = inflow[1 : 1 + span].sum(), inflow[1 + span : 1 + 2 * span].sum()
    if early <= 0 or late <= 0:
        return None
    # The stock cannot fall faster than by recovery; the floor is the decline at R = 0.1.
    ratio = max((late / early) ** (1 / span), 0.1 + 0.9 * survival)
    first_count = early / (ratio ** np.arange(1, span + 1)).sum()
    estimate = first_count / (1 - survival / ratio)
    # A running total of this size is a young outbreak's whole history, as the paper assumes.
    return None if 1.5 * first_count < opening <= estimate else estimate
