"""`Signal`: one observed series, as the user describes it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.errors import InputError
from bayesrt.models.renewal.inputs import parse_delays

COUNTS, CONCENTRATION = "counts", "concentration"
MOST_SIGNALS = 12
_OWN_OPTIONS = ("delay", "truncation", "weekday", "tests")  # that `fit_rt` takes for its first
_TAKEN = {"rt", "ratio", "infections", "chain", "draw", "date", "period_end", "signal"}


@dataclass(frozen=True, eq=False)
class Signal:
    """One observed series of an epidemic, for `fit_rt` or `fit_regions`.

    Parameters
    ----------
    values : DataFrame, Series, array or path
        Counts, as from `read_cases`, or the result of `nowcast`. Or concentrations, as from
        `read_samples`; NaN is a day without a sample.
    kind : {"counts", "concentration"}, default "counts"
        Concentrations are of wastewater, in any unit.
    delay : distribution or list of them, optional
        From infection to the count's date. For wastewater, the shedding profile by day since
        infection. Several are added up.
    drift : bool, default False
        Whether the share of infections that it sees may change, smoothly. One signal must not.
    tests : DataFrame, Series, array or str, optional
        Counts only. The new tests behind them, or the header of that column in ``values``.
    truncation, weekday : optional
        Counts only. As in `fit_rt`.
    flow, detection_limit : Series, array, str or float, optional
        Concentrations only: by date, by row, as a header in ``values``, or one for all. By default
        a column of that name is used. A value at or under its limit counts as below it.
    name : str, optional
        What results call the first argument of `fit_rt`, unless it is plain counts alone. By
        default ``"cases"`` or ``"concentration"``.
    """

    values: Any = field(repr=False)
    _: KW_ONLY
    kind: str = COUNTS
    delay: Any = None
    drift: bool = False
    tests: Any = field(default=None, repr=False)
    truncation: Any = None
    weekday: bool | None = None
    flow: Any = field(default=None, repr=False)
    detection_limit: Any = field(default=None, repr=False)
    name: str | None = None

    def __post_init__(self) -> None:
        if checks.choice("kind", self.kind, [COUNTS, CONCENTRATION]) == COUNTS:
            checks.unused("with counts", flow=self.flow, detection_limit=self.detection_limit)
        else:
            others = {"tests": self.tests, "truncation": self.truncation, "weekday": self.weekday}
            checks.unused("with concentrations", **others)
        if not isinstance(self.drift, bool | np.bool_):
            raise InputError(f"drift must be True or False, not {self.drift!r}.")
        for name in ("delay", "truncation"):
            object.__setattr__(self, name, parse_delays(name, getattr(self, name)) or None)

    @property
    def _is_plain(self) -> bool:
        return self.kind == COUNTS and not self.drift and self.tests is None


class Signals(dict[str, Signal]):
    """The signals of one fit by name, the first argument of `fit_rt` first."""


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


def options_of(signal: Signal) -> dict[str, Any]:
    """The options of the renewal model that it states."""
    return {
        name: getattr(signal, name)
        for name in _OWN_OPTIONS[:3]
        if getattr(signal, name) is not None
    }


def sorted_out(cases: Any, options: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The data and the other options of `fit_rt`.

    The data are plain cases, or else `Signals`, which hold their own options.
    """
    rest = dict(options)
    more = rest.pop("signals", None)
    if more is not None and not (
        isinstance(more, Mapping) and all(isinstance(one, Signal) for one in more.values())
    ):
        raise InputError(
            'signals must name each Signal: {"deaths": bayesrt.Signal(deaths, delay="gamma:19,8")}.'
        )
    if not isinstance(cases, Signal) and not more and rest.get("tests") is None:
        rest.pop("tests", None)
        return cases, rest
    if rest.get("model") not in (None, "renewal"):
        raise InputError('Signals and tests need model="renewal". Leave out model (--model).')
    rest["model"] = "renewal"
    first = cases if isinstance(cases, Signal) else Signal(cases)
    given = {name: v for name in _OWN_OPTIONS if (v := rest.pop(name, None)) is not None}
    stated = {name: v for name, v in given.items() if getattr(first, name) is not None}
    checks.unused("with a Signal that states it too", **stated)
    first = replace(first, **given)
    if first._is_plain and not more:
        return first.values, rest | options_of(first)
    foreign = {name: rest.get(name) for name in ("as_of", "max_delay", "program")}
    checks.unused("with signals or tests", **foreign, prior_draws=rest.get("prior_draws") or None)
    signals = _named(first, dict(more or {}))
    require_anchor(signals)
    return signals, rest


def _named(first: Signal, more: dict[Any, Signal]) -> Signals:
    usual = "cases" if first.kind == COUNTS else CONCENTRATION
    label = first.values.name if isinstance(first.values, pd.Series) else None
    names = [usual, *[str(label)] * (not _fault(label))]
    own = first.name or next((name for name in names if name not in more), "first")
    if own in more:
        raise InputError(f"Two signals are named {own!r}. Rename one.")
    signals = Signals({own: first, **more})
    if len(signals) > MOST_SIGNALS:
        raise InputError(f"A fit takes {MOST_SIGNALS} signals at most, not {len(signals)}.")
    for name, signal in signals.items():
        derived = any(name in (f"daily_{x}", f"{x}_date", f"{x}_period_end") for x in signals)
        if fault := _fault(name) or "results use it for something else" * derived:
            raise InputError(f"A signal cannot be named {name!r}: {fault}. Rename it.")
        if signal.name not in (None, name):
            raise InputError(f"The signal {name!r} has the name {signal.name!r} too. Give it one.")
    return signals


def _fault(name: Any) -> str:
    """Why netCDF or a result cannot hold a variable of this name, if so."""
    if not (isinstance(name, str) and name[:1].isalnum() and len(name) <= 60):
        return "a name is text of up to 60 letters that starts with a letter or a digit"
    if "/" in name or not name.isprintable() or name != name.strip():
        return "a name has no slash, line break or final space"
    return "results use it for something else" * (name in _TAKEN)


def require_anchor(signals: Mapping[str, Signal]) -> None:
    """Refuse a set in which every signal drifts."""
    if all(signal.drift for signal in signals.values()):
        raise InputError(
            f"Nothing anchors the trend: every signal has drift ({checks.quoted(signals)}), so a "
            "change in the share of infections that is seen cannot be told from a change in R_t. "
            "Add a signal whose share is steady, such as admissions or wastewater, or leave out "
            "drift (--drift) for one."
        )
