"""`Signal`: one observed series, as the user describes it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.distributions import Interval, parse_interval
from bayesrt.errors import InputError

COUNTS, RATE, CONCENTRATION = "counts", "rate", "concentration"
KINDS = [COUNTS, RATE, CONCENTRATION]
MOST_SIGNALS = 12
# `fit_rt` takes these for its first signal.
_OWN_OPTIONS = ("delay", "truncation", "weekday", "tests", "coverage")
_TAKEN = {"rt", "ratio", "infections", "chain", "draw", "date", "period_end", "signal"}


@dataclass(frozen=True, eq=False)
class Signal:
    """One observed series of an epidemic, for any fit of R_t or a backtest.

    Parameters
    ----------
    values : DataFrame, Series, array or path
        Counts, as from `read_cases` or `read_reports`, or the result of `nowcast`. Or rates, as
        from `read_cases`. Or concentrations, as from `read_samples`; NaN is a day without a sample.
    kind : {"counts", "rate", "concentration"}, default "counts"
        Rates are proportions, rates per resident or averages, and concentrations are of
        wastewater. Both may be in any unit, and are forecast in it.
    delay : distribution or list of them, optional
        From infection to the count's date. For wastewater, the shedding profile by day since
        infection. Several are added up.
    drift : bool, default False
        Whether the share of infections that it sees may change, smoothly. One signal must not.
    tests : DataFrame, Series, array or str, optional
        Counts only. The new tests behind them, or the header of that column in ``values``.
    coverage : DataFrame, Series, array or str, optional
        Counts only. The share, percentage or number of hospitals that reported each, or the header
        of that column in ``values``. A forecast is at the last week's coverage.
    truncation, weekday : optional
        Counts and rates. As in `fit_rt`.
    flow, detection_limit : Series, array, str or float, optional
        Concentrations only: by date, by row, as a header in ``values``, or one for all. By default
        a column of that name is used. A value at or under its limit counts as below it.
    name : str, optional
        What results call the first argument of `fit_rt`; by default ``"cases"``, ``"rate"`` or
        ``"concentration"``. Of plain counts alone, only plots and the page use it.
    """

    values: Any = field(repr=False)
    _: KW_ONLY
    kind: str = COUNTS
    delay: Any = None
    drift: bool = False
    tests: Any = field(default=None, repr=False)
    coverage: Any = field(default=None, repr=False)
    truncation: Any = None
    weekday: bool | None = None
    flow: Any = field(default=None, repr=False)
    detection_limit: Any = field(default=None, repr=False)
    name: str | None = None

    def __post_init__(self) -> None:
        of_samples = {"flow": self.flow, "detection_limit": self.detection_limit}
        of_counts = {"tests": self.tests, "coverage": self.coverage}
        if checks.choice("kind", self.kind, KINDS) == CONCENTRATION:
            others = {**of_counts, "truncation": self.truncation, "weekday": self.weekday}
            checks.unused("with concentrations", **others)
        elif self.kind == RATE:
            checks.unused("with rates", **of_samples)
            checks.unused("with rates, which have their denominator already", **of_counts)
        else:
            checks.unused("with counts", **of_samples)
        if self.tests is not None:
            checks.unused("with tests, which fall with it already", coverage=self.coverage)
        if not isinstance(self.drift, bool | np.bool_):
            raise InputError(f"drift must be True or False, not {self.drift!r}.")
        for name in ("delay", "truncation"):
            object.__setattr__(self, name, parse_delays(name, getattr(self, name)) or None)

    def without_data(self) -> Signal:
        """Its options alone. ``tests`` and ``coverage`` are True if it had them."""
        tests, coverage = (None if one is None else True for one in (self.tests, self.coverage))
        return replace(
            self, values=None, flow=None, detection_limit=None, tests=tests, coverage=coverage
        )


class Signals(dict[str, Signal]):
    """The signals of one fit by name, the first argument of `fit_rt` first.

    Plain counts are always called "cases" here. Any name that the user gave them is the ``title``.
    """

    title: str | None = None

    @property
    def plain(self) -> bool:
        """Whether there is only one, of counts without tests or drift."""
        first, *others = self.values()
        return not others and first.kind == COUNTS and not first.drift and first.tests is None


def parse_delays(name: str, value: Any) -> list[Interval]:
    """One distribution or a chain of them. A flat list of numbers is one set of weights."""
    if value is None:
        return []
    chained = isinstance(value, list | tuple) and not any(isinstance(part, Real) for part in value)
    return [parse_interval(name, part) for part in (value if chained else [value])]


def recorded(signals: Mapping[str, Signal]) -> dict[str, Any]:
    """What a result records of them. Its own delay and truncation are those of the first."""
    each = {
        name: {
            "kind": signal.kind,
            "delay": " + ".join(map(str, signal.delay or ())),
            "drift": bool(signal.drift),
            "tests": signal.tests is not None,
            "truncation": " + ".join(map(str, signal.truncation or ())),
            "weekday": signal.weekday,
        }
        for name, signal in signals.items()
    }
    first = next(iter(each.values()))
    return {"signals": each, "delay": first["delay"], "truncation": first["truncation"]}


def named_signals(cases: Any, options: Mapping[str, Any]) -> tuple[Signals, dict[str, Any]]:
    """The signals among the arguments of `fit_rt`, and its options with those of the first."""
    more = options.get("signals", {})
    if not (isinstance(more, Mapping) and all(isinstance(one, Signal) for one in more.values())):
        raise InputError(
            'signals must name each Signal: {"deaths": bayesrt.Signal(deaths, delay="gamma:19,8")}.'
        )
    first = cases if isinstance(cases, Signal) else Signal(cases)
    given = {name: options[name] for name in _OWN_OPTIONS if name in options}
    stated = {name: value for name, value in given.items() if getattr(first, name) is not None}
    checks.unused("with a Signal that states it too", **stated)
    first = replace(first, **given)
    options = dict(options)
    for name in _OWN_OPTIONS:
        if getattr(first, name) is not None:
            options[name] = getattr(first, name)
    if isinstance(cases, Signal):
        options.setdefault("model", "renewal")
    if not more and Signals(cases=first).plain:
        plain = Signals(cases=replace(first, name="cases"))
        plain.title = first.name
        return plain, options
    signals = _named(first, dict(more))
    if all(signal.drift for signal in signals.values()):
        raise InputError(unanchored(signals))
    return signals, options


def _named(first: Signal, more: dict[Any, Signal]) -> Signals:
    names = ["cases" if first.kind == COUNTS else first.kind]
    if isinstance(first.values, pd.Series) and not _fault(first.values.name):
        names.append(str(first.values.name))
    own = first.name or next((name for name in names if name not in more), "first")
    if own in more:
        raise InputError(f"Two signals are named {own!r}. Rename one.")
    signals = {own: first, **more}
    if len(signals) > MOST_SIGNALS:
        raise InputError(f"A fit takes {MOST_SIGNALS} signals at most, not {len(signals)}.")
    derived = {x for n in signals for x in (f"daily_{n}", f"{n}_date", f"{n}_period_end")}
    for name, signal in signals.items():
        if fault := _fault(name, derived):
            raise InputError(f"A signal cannot be named {name!r}: {fault}. Rename it.")
        if signal.name not in (None, name):
            raise InputError(f"The signal {name!r} has the name {signal.name!r} too. Give it one.")
    return Signals({name: replace(signal, name=name) for name, signal in signals.items()})


def _fault(name: Any, derived: Collection[str] = ()) -> str:
    """Why netCDF or a result cannot hold a variable of this name, if so."""
    if not (isinstance(name, str) and name[:1].isalnum() and len(name) <= 60):
        return "a name is text of up to 60 letters that starts with a letter or a digit"
    if "/" in name or not name.isprintable() or name != name.strip():
        return "a name has no slash, line break or final space"
    if name in _TAKEN or name in derived:
        return "results use it for something else"
    return ""


def unanchored(names: Iterable[str]) -> str:
    """Why a fit is refused in which every signal drifts."""
    return (
        f"Nothing anchors the trend: every signal has drift ({checks.quoted(names)}), so a "
        "change in the share of infections that is seen cannot be told from a change in R_t. "
        "Add a signal whose share is steady, such as admissions or wastewater, or leave out "
        "drift (--drift) for one."
    )
