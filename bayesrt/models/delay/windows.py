"""The posterior of intervals whose two events each lie in a window of days."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.arrivals.intervals import Intervals
from bayesrt.errors import InputError, TooFewDataError
from bayesrt.models.delay.problem import Rows

_LEAST, _FEW = 3, 10  # intervals
_MOST_NEGATIVE = -100  # days, beyond which a date must be mistyped
# From this share of serial intervals of 0 days or less, infection before onset is not rare.
_NOTABLE = 0.02


@dataclass(frozen=True, eq=False)
class Windows:
    """A row for each kind of case, and a column for each of the ``gaps`` between two dates.

    ``seen`` counts the pairs of days in a case's two windows that are so far apart, and
    ``visible`` the days of its first window from which such a gap could be in the data. The rest
    is as in `Problem`.
    """

    gaps: np.ndarray
    seen: np.ndarray
    visible: np.ndarray
    cases: np.ndarray
    mean: float
    longest: int
    facts: dict[str, Any]
    notes: list[str]

    def rows(self) -> Rows:
        """A row for what was seen, and one with a negative count for what was visible."""
        # What is visible is a sum of few running totals, which keeps the rows short.
        totals = -np.diff(self.visible, axis=1, append=0)
        both = np.block([[self.seen, 0 * self.seen], [0 * totals, totals]])
        weights, kinds = np.unique(both, axis=0, return_inverse=True)
        places = np.argsort(weights == 0, axis=1, kind="stable")[:, : (weights > 0).sum(1).max()]
        reach = int(-self.gaps[0])
        weights = np.take_along_axis(weights, places, axis=1)
        rows_of = kinds.reshape(2, -1)
        return Rows(len(self.gaps) - reach, reach, weights, places, self.cases, rows_of, self.mean)

    def _shared(self, daily: np.ndarray, weights: np.ndarray) -> np.ndarray:
        chances = daily + 1e-200
        return chances * (self.cases / (chances @ weights.T) @ weights)

    def expected(self, daily: np.ndarray) -> np.ndarray:
        """The cases at each of the ``gaps``, for each row of daily chances."""
        return self._shared(daily, self.visible)

    def histogram(self, daily: np.ndarray) -> pd.DataFrame:
        """Cases by gap, as seen and as implied. One within bounds is shared as the fit has it."""
        found = {
            "daily": daily,
            "cases": self._shared(daily, self.seen),
            "fitted": self.expected(daily),
        }
        return pd.DataFrame(found, pd.Index(self.gaps, name="delay"))


def to_windows(given: Intervals, as_of: calendar.Day | None, max_delay: int) -> Windows:
    """From the intervals that had ended by ``as_of``, with a note on whatever is left out."""
    notes = list(given.notes)
    if given.dated is None:
        checks.unused("with intervals that have no dates", as_of=as_of)
    dated = bool(given.dated)
    last = given.last_day if as_of is None else calendar.parse_day("as_of", as_of, dated)
    label = "" if last is None else calendar.label(calendar.day(last, dated))
    end = np.inf if last is None else last
    first, second = given.first, given.second.copy()
    second[1] = np.minimum(second[1], end)
    kept = given.cases > 0
    for reason, out in {
        "with a missing value": np.isnan(first + second).any(axis=0),
        f"not yet known on {label}": np.maximum(first[0], second[0]) > end,
        f"of over {max_delay} days. The fit allows for that cut": second[0] - first[1] > max_delay,
    }.items():
        if count := given.cases[kept & out].sum():
            notes.append(f"Left out {checks.counted(count, 'interval')} {reason}.")
        kept &= ~out
    first, second, cases = first[:, kept], second[:, kept], given.cases[kept]
    if (total := cases.sum()) < _LEAST:
        raise TooFewDataError(
            f"The data hold {checks.counted(total, 'interval')}, and a fit needs {_LEAST}. "
            f"{' '.join([*notes, 'Use a published distribution, such as gamma:5.2,2.8.'])}"
        )
    highs = second[1] - first[0]
    floor = -np.inf if highs.min() < 0 else 0
    middles = (np.maximum(second[0] - first[1], floor) + np.minimum(highs, max_delay)) / 2
    mean = float(np.average(middles, weights=cases))
    if highs.min() < _MOST_NEGATIVE:
        raise InputError(f"One interval is {highs.min():g} days. Correct it, or leave it blank.")
    if mean <= 0:
        raise InputError(
            f"The intervals have a mean of {mean:.2g} days, and that of a delay or a generation "
            "time is above 0. Check that the two events, or infector and infectee, are not swapped."
        )
    if last is not None and as_of is None and given.serial:
        notes.append(
            f"The list was taken to end on {label}, its last date, which hides the longer "
            "intervals of recent cases. If no case has come since, give a later as_of (--as-of)."
        )
    if total < _FEW:
        notes.append(f"With only {total:g} intervals, the estimates lean on the priors.")
    reach = 0
    if negative := cases[highs < 0].sum():
        sd = np.sqrt(np.average((middles - mean) ** 2, weights=cases))
        reach = int(max(4 * sd, sd - highs.min())) + 7
        notes.append(
            f"Kept {checks.counted(negative, 'negative interval')}, by adding normal noise to the "
            "family. The mean and sd are those of the sum, which is the interval itself."
        )
    # A cut far beyond every interval is as good as none. Few intervals leave more doubt how far.
    cut = min(int((3 + 30 / total) * middles.max()) + 28, max_delay)
    gaps = np.arange(-reach, cut + reach + 2)
    rows = _whole_days(first, second, cases, np.minimum(end - first[1], cut))
    low, before, after, limit = (rows[name].to_numpy()[:, None] for name in rows.columns[:4])
    steps = np.minimum(gaps - low + 1, low + before + after - 1 - gaps)
    seen = steps.clip(0, np.minimum(before, after)) * (gaps <= cut)
    visible = (limit + before - gaps).clip(0, before) * (gaps <= cut)
    facts = {
        "region": given.region,
        "as_of": label,
        "cases": round(total),
        "interval": "serial interval" if given.serial else given.what,
        "caution": _caution(cases[highs <= 0].sum() / total) if given.serial or negative else "",
        "source": given.how,
    }
    possible = seen.any(axis=1)
    cases = rows["cases"].to_numpy()[possible]
    longest = int(min(end - first.min(), max_delay))
    return Windows(gaps, seen[possible], visible[possible], cases, mean, longest, facts, notes)


def _whole_days(
    first: np.ndarray, second: np.ndarray, cases: np.ndarray, limits: np.ndarray
) -> pd.DataFrame:
    """Each kind's least gap, the days in its windows, and its limit from the first one's end.

    An interval of 2.3 days counts as 0.7 cases of 2 days and 0.3 of 3, as dates would show it.
    """
    before, after = (np.round(window[1] - window[0]) + 1 for window in (first, second))
    low, part = np.divmod(second.mean(axis=0) - first.mean(axis=0) - (before + after) / 2 + 1, 1)
    rows = pd.DataFrame({"low": low, "before": before, "after": after, "limit": np.ceil(limits)})
    split = [rows.assign(cases=cases * (1 - part)), rows.assign(low=low + 1, cases=cases * part)]
    return pd.concat(split).query("cases > 0").groupby(list(rows), as_index=False).sum()


def _caution(share: float) -> str:
    if share < _NOTABLE:
        return ""
    return (
        f"Of the fitted intervals, {share:.0%} were zero or negative. Such a serial interval is a "
        "poor stand-in for a generation time or a delay, because cases infect before their onset. "
        "Its sd is likely above the generation time's, which makes R too low, and so nearer 1 "
        "while cases grow."
    )
