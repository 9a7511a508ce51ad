"""The ways in which publishers turn an outbreak's daily cases into the counts of a file."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.errors import InputError
from bayesrt.seeds import generator, resolve_seed
from bayesrt.simulation.outbreak import daily_values

_RHYTHM = np.array([0.45, 0.8, 1.45, 1.4, 1.25, 1.0, 0.65])  # Monday to Sunday
_FEWEST_DAYS = 28

Rng = np.random.Generator


def publish(outbreak: pd.DataFrame, kind: str, *, seed: int | None = None) -> pd.DataFrame:
    """Publish a simulated outbreak as a surveillance system might.

    Parameters
    ----------
    outbreak : DataFrame
        From any simulator, with at least 28 days.
    kind : str
        ``"rhythm"``: a drifting day-of-week pattern, from 0.45 to 1.45 of the mean.
        ``"weekly"``: one report a week, and zeros between.
        ``"weekdays"``: zeros at weekends, and their cases on Monday.
        ``"irregular"``: about three reports a week, on any days.
        ``"switch"``: daily at first, and weekly later.
        ``"holiday"``: five days with 80% held back, and released over the next two.
        ``"backlog"``: 8 to 25 days' worth of old cases, added on one day.
        ``"withdrawn"``: 3 to 6 days' worth entered twice and taken back two days later, or one
        running total that is too high or too low.
        ``"late"``: a zero on the last day, or on the last 5 to 14.
    seed : int, optional

    Returns
    -------
    DataFrame
        A copy with the published ``cases``, and the original ones as ``true_cases``.
    """
    checks.choice("kind", kind, list(KINDS))
    if not isinstance(outbreak, pd.DataFrame) or not {"date", "cases"} <= set(outbreak):
        raise InputError("outbreak must be a table of dates and cases, as simulators return.")
    cases = daily_values("cases", outbreak["cases"])
    if len(cases) < _FEWEST_DAYS:
        raise InputError(f"outbreak has {len(cases)} days, and publish needs {_FEWEST_DAYS}.")
    rng = generator(resolve_seed(seed), "publish", kind)
    people = np.floor(cases + rng.random(len(cases))).astype(np.int64)
    published = KINDS[kind](people, calendar.weekdays(pd.Index(outbreak["date"])), rng)
    return outbreak.assign(cases=published, true_cases=cases)


def _rhythm(cases: np.ndarray, weekdays: np.ndarray, rng: Rng) -> np.ndarray:
    """Cases are thinned or added to by chance, so that Poisson counts stay about Poisson."""
    strength = 0.85 + 0.15 * np.sin(2 * np.pi * (np.arange(len(cases)) / 730 + rng.random()))
    share = 1 + strength * (_RHYTHM[weekdays] - 1)
    return rng.binomial(cases, share.clip(max=1)) + rng.poisson(cases * (share - 1).clip(0))


def _on(days: np.ndarray, cases: np.ndarray) -> np.ndarray:
    """Each of these days reports all cases since the one before."""
    published = np.zeros_like(cases)
    published[days] = np.diff(np.cumsum(cases)[days], prepend=0)
    return published


def _weekly(cases: np.ndarray, weekdays: np.ndarray, rng: Rng) -> np.ndarray:
    return _on(weekdays == rng.integers(7), cases)


def _weekdays(cases: np.ndarray, weekdays: np.ndarray, rng: Rng) -> np.ndarray:
    return _on(weekdays < 5, cases)


def _irregular(cases: np.ndarray, weekdays: np.ndarray, rng: Rng) -> np.ndarray:
    return _on(rng.random(len(cases)) < 3 / 7, cases)


def _switch(cases: np.ndarray, weekdays: np.ndarray, rng: Rng) -> np.ndarray:
    daily = np.arange(len(cases)) < _some_day(cases, rng)
    return _on(daily | (weekdays == rng.integers(7)), cases)


def _holiday(cases: np.ndarray, weekdays: np.ndarray, rng: Rng) -> np.ndarray:
    day = _some_day(cases, rng)
    held = rng.binomial(cases[day : day + 5], 0.8)
    total = int(np.sum(held))
    first = int(rng.binomial(total, 0.5))
    return _changed(cases, day, [*-held, first, total - first])


def _backlog(cases: np.ndarray, weekdays: np.ndarray, rng: Rng) -> np.ndarray:
    day = _some_day(cases, rng)
    return _changed(cases, day, [_worth(cases, day, rng.uniform(8, 25))])


def _withdrawn(cases: np.ndarray, weekdays: np.ndarray, rng: Rng) -> np.ndarray:
    day, form = _some_day(cases, rng), rng.integers(3)
    if form == 0:
        twice = _worth(cases, day, rng.uniform(3, 6))
        return _changed(cases, day, [twice, 0, -twice])
    slip = round(cases[: day + 1].sum() * rng.uniform(0.1, 0.9)) * (1 if form == 1 else -1)
    return _changed(cases, day, [slip, -slip])


def _late(cases: np.ndarray, weekdays: np.ndarray, rng: Rng) -> np.ndarray:
    days = 1 if rng.random() < 0.5 else int(rng.integers(5, 15))
    return _changed(cases, len(cases) - days, list(-cases[-days:]))


def _some_day(cases: np.ndarray, rng: Rng) -> int:
    return int(rng.integers(len(cases) // 4, 3 * len(cases) // 4))


def _worth(cases: np.ndarray, day: int, days: float) -> int:
    return round(days * cases[day - 3 : day + 4].mean())


def _changed(cases: np.ndarray, day: int, changes: list[int]) -> np.ndarray:
    return cases + np.pad(changes, (day, len(cases) - day - len(changes)))


KINDS: dict[str, Callable[[np.ndarray, np.ndarray, Rng], np.ndarray]] = {
    "rhythm": _rhythm,
    "weekly": _weekly,
    "weekdays": _weekdays,
    "irregular": _irregular,
    "switch": _switch,
    "holiday": _holiday,
    "backlog": _backlog,
    "withdrawn": _withdrawn,
    "late": _late,
}
