"""From new cases to the infected stock and its daily growth rate (Arroyo-Marioli et al. 2021)."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reporting.notes import notes_on
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.series import CaseSeries, bridged
from bayesrt.errors import InputError, TooFewDataError

MIN_OBSERVATIONS = 7
_FEWEST_REPORTS = 3
# A report is used only if it is expected to hold this share of an average day's cases. Scaling up a
# smaller one would mostly scale up noise.
_LEAST_SHARE = 0.2
# An assumed starting stock below this share of the stock has a negligible effect on R_t.
_NEGLIGIBLE = 0.01
# For an outbreak that is under way, the starting stock is estimated from the trend of so many first
# days.
OPENING_DAYS = 14


@dataclass(frozen=True, eq=False)
class Growth:
    """The observations of the local-level model.

    A report gives one growth rate, the mean over its days, on the middle one of them.

    Attributes
    ----------
    rate : ndarray
        NaN on the days without an observation.
    stock, earlier_stock : ndarray
        On each day and on the day before, in the counts of an average weekday.
    cases : ndarray
        As published.
    weights : ndarray
        Each observation's precision, relative to that of an average day; 0 without one.
    spans : ndarray
        The days that each observation covers; 0 without one.
    slopes : ndarray
        How much each rate rises with one more local case in its report; NaN without one.
    """

    dates: pd.Index
    rate: np.ndarray
    stock: np.ndarray
    earlier_stock: np.ndarray
    cases: np.ndarray
    weights: np.ndarray
    spans: np.ndarray
    slopes: np.ndarray
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    @classmethod
    def daily(cls, dates: pd.Index, rate: np.ndarray) -> Growth:
        """Bare growth rates, each of one day."""
        unknown, seen = np.full(len(rate), np.nan), ~np.isnan(rate)
        return cls(dates, rate, unknown, unknown, unknown, seen * 1.0, seen.astype(int), unknown)

    @property
    def observed(self) -> np.ndarray:
        """Which days have a growth rate."""
        return ~np.isnan(self.rate)

    @property
    def used(self) -> np.ndarray:
        """Which days an observation covers."""
        used = self.observed
        for middle in np.flatnonzero(self.spans > 1).tolist():
            used[self.days_of(middle)] = True
        return used

    def days_of(self, middle: int) -> slice:
        """The days of the observation at this place."""
        first = middle - (self.spans[middle] - 1) // 2
        return slice(first, first + self.spans[middle])

    def first(self, days: int) -> Growth:
        """So many days from the start."""
        return Growth(self.dates[:days], *(part[:days] for part in self._arrays()))

    def extended(self, days: int) -> Growth:
        """With so many more days, of which nothing is known."""
        more = Growth.daily(calendar.following(self.dates, days), np.full(days, np.nan))
        pairs = zip(self._arrays(), more._arrays(), strict=True)
        return Growth(self.dates.append(more.dates), *map(np.concatenate, pairs))

    def _arrays(self) -> tuple[np.ndarray, ...]:
        stocks = self.stock, self.earlier_stock
        return self.rate, *stocks, self.cases, self.weights, self.spans, self.slopes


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


def require_daily(series: CaseSeries) -> None:
    """Refuse a series that was published as totals over longer periods."""
    series.require_cases()
    if not series.is_daily:
        raise InputError(
            f"{series.name} is not daily, and the local-level model needs daily counts. "
            "Use the renewal model (--model renewal)."
        )


def growth_of(reports: Reports, rule: StockRule, start: Day | None = None) -> Growth:
    """The growth of the stock from the day after the total reaches ``min_cases``.

    Days before ``start`` build up the stock, and are then left out.
    """
    require_daily(reports.published)
    growth = growth_so_far(reports, rule, start)
    usable, count = int(growth.used.sum()), int(growth.observed.sum())
    if usable < MIN_OBSERVATIONS or count < _FEWEST_REPORTS:
        found, needed = f"{usable} usable", f"{MIN_OBSERVATIONS}"
        if usable > count:
            found += f", in {checks.counted(count, 'report')},"
            needed += f" in {_FEWEST_REPORTS} reports"
        raise TooFewDataError(
            f"{reports.series.name} has too few days: {found} after the total reached "
            f"{rule.min_cases:g} cases, and the model needs {needed}. Give a longer "
            "period, or lower min_cases (--min-cases)."
        )
    return growth


def growth_so_far(
    reports: Reports, rule: StockRule, start: Day | None = None, opening: Reports | None = None
) -> Growth:
    """`growth_of`, however few days that gives. ``opening`` may lend it its first two weeks."""
    series, days = reports.series, rule.infectious_days
    places = np.arange(len(series))
    inflow = _inflow(reports, rule)
    first = max(_first_day(series, rule.min_cases), reports.first_day)
    if opening is None or opening.first_day != reports.first_day:
        opening = reports
    origin, size, notes = _opening(opening, rule) or (first, series.running_totals()[first], [])
    stock = _stock(reports, inflow, origin, size, 1 - 1 / days)

    shown = (places > first) & (places <= reports.last_day)
    if start is not None:
        shown &= calendar.within(series.dates, start, None)
    # An estimated start needs no note where it has faded by the first estimate, as in a young
    # outbreak that takes weeks to reach min_cases.
    eve = max(int(shown.argmax()) - 1, origin)
    assumed = abs(size - series.running_totals()[origin]) * (1 - 1 / days) ** (eve - origin)
    if assumed < _NEGLIGIBLE * stock[eve]:
        notes = []
    # What happened over four infectious periods before the start has all but left the stock.
    since = 0 if start is None else int(shown.argmax() - 4 * days)
    notes = [*notes_on(reports, since, int(shown.argmax())), *notes]
    # Imported cases join the stock, but the stock did not cause them.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ends = reports.ends
        local = np.where(reports.counts > 0, 1 - series.imported[ends] / series.cases[ends], 1)
        caused = np.where(shown, inflow * reports.by_day(local), 0)
        before = np.where(shown, np.roll(stock, 1), 0)
        implied_r = days * reports.totals(caused) / reports.totals(before)
    spans = reports.totals(shown * 1.0).astype(int)
    kept = (spans > 0) & (reports.trust[ends] > 0)
    unknown = shown & ~reports.published.covered & ~series.covered
    skipped = {"without a daily count (interpolated in the stock)": np.flatnonzero(unknown)}
    for reason, found in _beyond_the_model(implied_r, series.cases[ends], rule.cleaning).items():
        skipped[reason], kept = ends[found & kept], kept & ~found
    notes += [
        f"Skipped {checks.counted(len(found), 'day')} {reason}: "
        f"{calendar.labels(series.dates[found])}."
        for reason, found in skipped.items()
        if len(found)
    ]
    if (idle := shown & (stock < 1)).any():
        notes.append(
            f"On {checks.counted(idle.sum(), 'day')} from {calendar.label(series.dates[idle][0])} "
            "under one known case was infectious: R_t says little there."
        )
    middles = (ends - spans // 2)[kept]
    rate, weights, lengths = np.full(len(series), np.nan), np.zeros(len(series)), 0 * places
    rate[middles] = (implied_r[kept] - 1) / days
    weights[middles] = reports.totals(reports.share * reports.trust * shown)[kept]
    lengths[middles] = spans[kept]
    slopes = np.full(len(series), np.nan)
    slopes[middles] = _slopes(reports, stock, origin, local, 1 - 1 / days)[kept]
    parts = rate, stock, before, reports.published.cases, weights, lengths, slopes
    return Growth(series.dates[shown], *(part[shown] for part in parts), notes=tuple(notes))


def _slopes(
    reports: Reports, stock: np.ndarray, origin: int, local: np.ndarray, survival: float
) -> np.ndarray:
    """The derivative of each report's growth rate by its local cases, given the earlier reports."""
    places, firsts = np.arange(len(stock)), np.maximum(reports.starts, origin + 1)
    before = np.where(places > origin, np.roll(stock, 1), 0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        summed = reports.totals(before)
        # In a report of several days, the earlier days' cases also add to the stock by which the
        # later days' are divided.
        lag = reports.totals(before * (places - reports.by_day(firsts))) / summed
        gain = stock[reports.ends] / before[reports.ends]
        swell = np.where(lag > 0, lag * (1 - survival / gain), 0)
        direct = (reports.ends + 1 - firsts) / (reports.exposures * summed)
        return direct * (1 - local * swell / (1 + swell))


def _beyond_the_model(
    implied_r: np.ndarray, cases: np.ndarray, cleaning: bool
) -> dict[str, np.ndarray]:
    """The reports whose growth is far outside what Gaussian noise can hold, by reason."""
    jumps = (implied_r >= 10) | ((implied_r >= 5) & (cases <= 25))
    return {
        "implying R >= 10, or R >= 5 on at most 25 cases": jumps & cleaning,
        "after an empty stock": ~(np.abs(implied_r) < 1e12),
    }


def _first_day(series: CaseSeries, min_cases: float) -> int:
    totals = series.running_totals()
    reached = np.flatnonzero((totals >= min_cases) & (totals > 0))
    if not len(reached):
        raise TooFewDataError(
            f"{series.name} has too few cases: {totals.max():g} in total, and min_cases is "
            f"{min_cases:g}. Lower min_cases (--min-cases), or use the renewal model."
        )
    return int(reached[0])


def _inflow(reports: Reports, rule: StockRule) -> np.ndarray:
    """Each day's new cases, as an average weekday would report them, with gaps bridged."""
    rates = reports.series.cases[reports.ends] / reports.exposures
    telling = reports.exposures >= min(_LEAST_SHARE, reports.exposures.max())
    counts = reports.by_day(np.where(telling, rates, np.nan))
    return bridged(np.maximum(counts, 0) if rule.cleaning else counts)


def _opening(reports: Reports, rule: StockRule) -> tuple[int, float, list[str]] | None:
    """Where the stock starts, its size there and any note; None for a young outbreak."""
    if rule.starting_stock is not None:
        return 0, rule.starting_stock, []
    origin = reports.first_day
    series = reports.series.part(origin, reports.last_day)
    survival = 1 - 1 / rule.infectious_days
    if size := _stock_under_way(series, _inflow(reports, rule)[origin:][: len(series)], survival):
        note = (
            f"The series begins mid-epidemic, so the stock on {calendar.label(series.dates[0])} "
            f"was set to {size:,.0f} from the trend of the first two weeks (starting_stock, "
            "--starting-stock, overrides it)."
        )
        return origin, size, [note]
    return None


def _stock(
    reports: Reports, inflow: np.ndarray, origin: int, size: float, survival: float
) -> np.ndarray:
    """The stock on each day from ``origin`` on.

    A trusted report's cases are laid over its days in ``inflow`` as one constant R_t would.
    """
    stock = np.full(len(inflow), np.nan)
    stock[origin] = size
    several = (reports.spans > 1) & (reports.trust[reports.ends] > 0) & (reports.ends > origin)
    firsts = np.maximum(reports.starts[several], origin + 1)
    stops = dict(zip(firsts.tolist(), (reports.ends[several] + 1).tolist(), strict=True))
    values = inflow.tolist()
    for day in range(origin + 1, len(values)):
        if (stop := stops.get(day)) and size > 0 and values[day] > 0:
            values[day:stop] = _at_constant_rt(values[day], stop - day, size, survival)
        stock[day] = size = survival * size + values[day]
        if size < 0:
            raise InputError(
                f"The negative count on {calendar.label(reports.series.dates[day])} makes the "
                "infected stock negative. Leave cleaning on, or exclude that date."
            )
    inflow[:] = values
    return stock


def _at_constant_rt(mean: float, days: int, stock: float, survival: float) -> list[float]:
    """Daily cases with this mean, each the same multiple of the stock on the day before."""
    lags = np.arange(days)

    def log_shape(log_per_case: float) -> np.ndarray:
        return log_per_case + lags * np.log(survival + np.exp(log_per_case))

    # The log total is convex and increasing in the log multiple, so Newton's steps descend to it.
    guess = target = np.log(mean * days) - np.log(stock)
    for _ in range(50):
        logs = log_shape(guess)
        shape = np.exp(logs - logs.max())
        excess = logs.max() + np.log(shape.sum()) - target
        if excess < 1e-9:
            break
        guess -= excess / (1 + shape @ lags / shape.sum() / (1 + survival * np.exp(-guess)))
    return (shape * mean / shape.mean()).tolist()


def _stock_under_way(series: CaseSeries, inflow: np.ndarray, survival: float) -> float | None:
    """The first day's stock, had the opening trend held before it; None for a young outbreak."""
    opening = series.opening_total or 0
    week = inflow[:7]
    if opening + week[1:].sum() + (0 if opening else week[0]) < 20 and not (week > 0).all():
        return None
    # The first count is left out: it often holds everything that came before.
    span = min(OPENING_DAYS, len(inflow) - 1) // 2
    early, late = inflow[1 : 1 + span].sum(), inflow[1 + span : 1 + 2 * span].sum()
    if early <= 0 or late <= 0:
        return None
    # The stock cannot fall faster than by recovery; the floor is the decline at R = 0.1.
    ratio = max((late / early) ** (1 / span), 0.1 + 0.9 * survival)
    first_count = early / (ratio ** np.arange(1, span + 1)).sum()
    estimate = first_count / (1 - survival / ratio)
    # A running total of this size is a young outbreak's whole history, as the paper assumes.
    return None if 1.5 * first_count < opening <= estimate else estimate
