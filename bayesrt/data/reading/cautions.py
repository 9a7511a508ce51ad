"""What the user should hear about the counts that were read."""

from __future__ import annotations

import numpy as np

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading.meaning import Reports

LONG_ZERO_RUN = 14

_TEXTS = {
    "missing": "No count is known (and none was taken as zero; see --missing) for {}.",
    "zeroed": "Absent or empty counts were taken as zero for {}.",
    "opening": "The first running total holds earlier cases, so there is no count for {}.",
    "negative": "Downward corrections stay as negative counts, which the models skip, on {}.",
    "excluded": "Excluded as asked: {}.",
    "periods": "Totals over several days were kept as such, each dated by its last day: {}.",
    "fraction": "Count models refuse rates and other fractions, such as the values on {}.",
    "catch-up": (
        "Days without cases are followed by a catch-up every week, as on {}. They look like days "
        "without a report: use --weekday, or empty those cells and give --missing next."
    ),
    "zeros": (
        f"There are no cases for {LONG_ZERO_RUN} days or more from {{}}: there the estimate is "
        "mostly the prior."
    ),
}


class Cautions:
    """Collects findings region by region, and words one note for each kind."""

    def __init__(self, dated: bool, name_regions: bool) -> None:
        self._dated, self._name_regions = dated, name_regions
        self._found: dict[str, list[tuple[str, np.ndarray]]] = {kind: [] for kind in _TEXTS}

    def add(self, kind: str, region: str, numbers: np.ndarray) -> None:
        """Note the days on which something of this kind was found."""
        if len(numbers):
            self._found[kind].append((region, numbers))

    def limit_to(self, first: int, last: int) -> None:
        """Forget what was found outside these days."""
        earlier, self._found = self._found, {kind: [] for kind in _TEXTS}
        for kind, found in earlier.items():
            for region, numbers in found:
                self.add(kind, region, numbers[(numbers >= first) & (numbers <= last)])

    def inspect(self, region: str, reports: Reports) -> None:
        """Look for what can mislead a model."""
        numbers, cases = reports.numbers, reports.cases
        self.add("negative", region, numbers[cases < 0])
        self.add("periods", region, numbers[(reports.spans > 1) & ~np.isnan(cases)])
        self.add("fraction", region, numbers[np.abs(cases - np.round(cases)) > 1e-6])
        if (reports.spans == 1).all():
            self.add("catch-up", region, _catch_ups(numbers, cases))
        edges = np.flatnonzero(
            np.diff(np.r_[False, (cases == 0) & (np.nancumsum(cases) > 0), False])
        )
        firsts, lasts = edges[::2], edges[1::2] - 1
        lengths = numbers[lasts] - numbers[firsts] + reports.spans[firsts]
        self.add("zeros", region, numbers[firsts[lengths >= LONG_ZERO_RUN]])

    def notes(self) -> list[str]:
        """The findings, with the first few days of the first few regions."""
        notes = []
        for kind, found in self._found.items():
            if not found:
                continue
            most = 2 if kind in ("periods", "fraction", "catch-up") or len(found) > 1 else 12
            parts = [
                calendar.labels(calendar.from_numbers(numbers, self._dated), most)
                + f" in {region}" * self._name_regions
                for region, numbers in found[:4]
            ]
            rest = [f"and days in {checks.counted(len(found) - 4, 'more region')}"] * (
                len(found) > 4
            )
            notes.append(_TEXTS[kind].format("; ".join(parts + rest)))
        return notes


def _catch_ups(numbers: np.ndarray, cases: np.ndarray) -> np.ndarray:
    """High counts just after a blank day, if they keep to one weekday."""
    if len(cases) < 21:
        return numbers[:0]
    counts = np.nan_to_num(cases)
    weekly = np.convolve(counts, np.ones(7) / 7, "same")
    after_blank = np.r_[False, counts[:-1] == 0]
    days = numbers[after_blank & (weekly >= 5) & (counts > 1.6 * weekly)]
    tally = np.bincount(days % 7, minlength=7)
    return days[days % 7 == tally.argmax()] if tally.max() >= max(3, len(days) / 2) else days[:0]
