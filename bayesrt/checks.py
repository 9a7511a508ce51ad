"""Checks of single arguments, with messages that name the argument."""

from __future__ import annotations

import difflib
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, SupportsInt

from bayesrt.errors import InputError


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """``value`` as a finite float between ``low`` and ``high``, both included."""
    exact = _exact(value)
    if not abs(exact) <= sys.float_info.max:
        raise InputError(f"{name} must be a finite number, not {shown(value)}.")
    if not low <= exact <= high:
        limits = f"at least {low:,}" if high == math.inf else f"between {low:,} and {high:,}"
        raise InputError(f"{name} must be {limits}, not {value}.")
    return float(exact)


def _exact(value: object) -> float:
    """NaN for what is no number. An integer stays one: a float rounds it beyond 2**53."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    return int(value) if isinstance(value, Integral) else float(value)


def positive(name: str, value: object) -> float:
    """``value`` as a finite float above zero."""
    checked = number(name, value)
    if checked <= 0:
        raise InputError(f"{name} must be above 0, not {value}.")
    return checked


def whole(name: str, value: object, low: float = 0, high: float = math.inf) -> int:
    """``value`` as an int between ``low`` and ``high``, both included."""
    if number(name, value, low, high) % 1:
        raise InputError(f"{name} must be a whole number, not {value}.")
    return int(value)  # type: ignore[call-overload]


def choice(name: str, value: object, choices: Sequence[str]) -> str:
    """``value``, if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {quoted(choices)}, not {shown(value)}.")
    return value


def shown(value: object) -> str:
    """A user's value for a message: text in quotes, and a NumPy number as a plain one."""
    return repr(str(value)) if isinstance(value, str) else str(value)


def listed(items: Iterable[object], most: int = 8, text: Callable[[object], str] = str) -> str:
    """Items as ``text`` writes them, joined for a message and cut short after ``most``."""
    items = list(items)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(text, items[:most])) + rest


def quoted(items: Iterable[object], most: int = 12) -> str:
    """Like `listed`, with each item in quotes."""
    return listed((repr(str(item)[:60]) for item in items), most)


def counted(count: SupportsInt, noun: str) -> str:
    """``1 day`` or ``2 days``."""
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"


def find_name(what: str, wanted: str, names: Iterable[str]) -> str:
    """The name that equals ``wanted`` but for case and padding; else an error with the nearest."""
    known = list(names)
    if wanted in known:
        return wanted
    folded = {folded_name(name): name for name in known}
    key = folded_name(wanted)
    if key in folded:
        return folded[key]
    near = difflib.get_close_matches(key, folded, n=3, cutoff=0.6)
    near += [name for name in folded if key and key in name and name not in near][:3]
    if near:
        hint = f"The nearest: {quoted(folded[name] for name in near)}."
    else:
        hint = f"There are: {quoted(known)}."
    raise InputError(f"There is no {what} {wanted!r}. {hint}")


def folded_name(name: object) -> str:
    """A name without its letter case, its padding, or the curl of its apostrophes."""
    return " ".join(str(name).split()).casefold().replace("\u2019", "'").replace("\u2013", "-")


def format_version(place: str, found: object, newest: int) -> None:
    """Refuse a stored file whose format this release does not know."""
    if found not in range(1, newest + 1):
        raise InputError(
            f"{place} has format version {found}, and this bayesrt reads up to {newest}. "
            "Upgrade bayesrt to open it."
        )


def unused(context: str, **options: object) -> None:
    """Refuse, by name, the options that were given although they have no meaning here."""
    if given := [name for name, value in options.items() if value is not None]:
        raise InputError(f"{listed(given)} cannot be used {context}. Leave out one or the other.")


def several(name: str, values: object) -> list[float]:
    """One number or many, as a list without repeats."""
    given = (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
    if not given:
        raise InputError(f"{name} is empty. Give at least one number.")
    return list(dict.fromkeys(number(name, value) for value in given))


def with_defaults(function: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """A function's keyword options but ``region``: those given, and its defaults for the rest."""
    defaults = {name: value for name, value in function.__kwdefaults__.items() if name != "region"}
    if unknown := set(options) - set(defaults):
        raise InputError(f"{function.__name__} has no option {quoted(sorted(unknown))}.")
    return defaults | {name: value for name, value in options.items() if value is not None}
