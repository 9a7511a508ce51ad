"""Numbers that look like new cases and are not: people who are ill now, and overlapping sums."""

from __future__ import annotations

import re

import numpy as np

from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.series.spans import Counts
from bayesrt.errors import InputError

_WINDOW = re.compile(
    r"(?<!\d)(3|5|7|10|14|21|28|30|seven|sieben|siete)[\W_]*(?:d(?![b-z])|day|dma|tage|jour|j\b|"
    r"dia|giorn|dagen|日|天|일)"
)
_MOVING = frozenset(["rolling", "moving", "gleitend", "glissant", "movil", "movel", "trailing"])
_AVERAGE = frozenset(
    re.split(
        " ",
        "average avg avg7 mean smoothed ma ma7 dma moyenne media promedio mittel mittelwert "
        "durchschnitt gemiddelde",
    )
)


def inspect(regions: list[Counts], header: str, sure: bool, notes: list[str]) -> None:
    """Refuse what the header says is no new cases, or only warn if the user is ``sure``."""
    words = vocabulary.words(header)
    spans = np.concatenate([counts.spans[~np.isnan(counts.cases)] for counts in regions[:50]])
    span = np.median(spans) if len(spans) else 1
    finding = None
    if (
        words & vocabulary.PREVALENT or words == {"totale", "positivi"}
    ) and not words & vocabulary.NEW:
        finding = (
            f"{header!r} seems to count the people who are ill on each day (prevalence), and not "
            "new cases. Each is then counted on many days, so R_t is late and too near 1."
        )
    elif _window(header) > span or (words & _MOVING and span < 7):
        finding = (
            f"{header!r} seems to hold overlapping sums or averages of several days, and not each "
            "day's new cases. R_t from them is late, and its bands are too narrow."
        )
        sure = sure or bool(words & (_AVERAGE | {"weekly"}))
    elif span >= 7 and _is_by_day(header, span):
        notes.append(
            f"{header!r} is named like a daily average or a shorter period, but each value was "
            f"taken as the total of its {span:.0f} days. R_t hardly depends on that, but counts "
            f"and forecasts are then too low. Multiply a daily average by {span:.0f} first, or "
            'fit it with kind="rate" (--kind rate).'
        )
    if finding and not sure:
        raise InputError(
            f"{finding} Use a column of new cases or running totals, or give --incident to go on."
        )
    largest = sorted(regions, key=lambda counts: -np.nansum(counts.cases))[:5]
    if finding:
        notes.append(finding)
    elif span == 1 and 2 * sum(_too_smooth(counts.cases) for counts in largest) > len(largest):
        notes.append(
            "The counts vary less from day to day than new cases can. If they are overlapping "
            "sums, moving averages or active cases, R_t is late and its bands are too narrow."
        )


def _is_by_day(header: str, span: float) -> bool:
    """Whether a header says that a number is for less than the days between the rows."""
    words = vocabulary.words(header)
    average = (words & _AVERAGE and len(words) > 1) or re.search(r"\d ?d?ma\b", header.casefold())
    return bool(
        average or "daily" in words or words >= {"per", "day"} or 0 < _window(header) < span - 3
    )


def _window(header: str) -> int:
    """The days that a header says each number covers."""
    words = vocabulary.words(header)
    if words & {"deaths", "death", "within"} and words & {"28", "30", "deaths28"}:
        return 0  # deaths within 28 days of a test
    if found := _WINDOW.search(header.casefold()):
        return int(found[1]) if found[1].isdigit() else 7
    if "weekly" in words or ("week" in words and words & {"last", "past", "previous"}):
        return 7
    return 0


def _too_smooth(cases: np.ndarray) -> bool:
    """Whether whole counts bend far less than Poisson counts, or undo each bend a week later."""
    bends = np.diff(cases, 2) / np.sqrt(6 * np.maximum(cases[1:-1], 1))
    known = ~np.isnan(bends) & (cases[1:-1] >= 20)
    # A curve without any noise is the output of a model. Its user knows that, and needs no warning.
    if known.sum() < 25 or np.nanmedian(np.abs(np.diff(cases, 4))) <= 3 or np.nansum(cases % 1):
        return False
    if np.median(np.abs(bends[known])) < 0.67 * min(0.6, np.exp(-4.5 / np.sqrt(known.sum()))):
        return True
    signs = np.sign(np.where(known, bends, 0))
    echo = (signs[7:] * signs[:-7]).sum() / known.sum()
    return bool(echo < -max(0.2, 5 / np.sqrt(known.sum())))
