"""What the user should hear about the counts that were read."""

from __future__ import annotations

import numpy as np

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading.series.spans import Counts

_TEXTS = {
    "missing": "No count is known (and none was taken as zero; see --missing) for {}.",
    "zeroed": "Absent or empty counts were taken as zero for {}.",
    "opening": "The first running total holds earlier cases, so there is no count for {}.",
    "negative": "Downward corrections stay as negative counts on {}.",
    "capped": "The imported cases were cut to lie between none and all of the cases on {}.",
    "excluded": "Excluded as asked: {}.",
    "periods": "Totals over several days were kept as such, each dated by its last day: {}.",
    "fraction": (
        "There are rates and other fractions, as on {}. Fit them as "
        'Signal(values, kind="rate") (--kind rate). The local-level model takes daily ones as they '
        "are, with min_cases in their units, and a moving average then makes R_t late."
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

    def inspect(self, region: str, counts: Counts) -> None:
        """Look for what can mislead a model."""
        numbers, cases = counts.numbers, counts.cases
        self.add("negative", region, numbers[cases < 0])
        self.add("periods", region, numbers[(counts.spans > 1) & ~np.isnan(cases)])
        self.add("fraction", region, numbers[np.abs(cases - np.round(cases)) > 1e-6])

    def notes(self) -> list[str]:
        """The findings, with the first few days of the first few regions."""
        notes = []
        for kind, found in self._found.items():
            if not found:
                continue
            most = 2 if kind in ("periods", "fraction") or len(found) > 1 else 12
            parts = []
            for region, numbers in found[:4]:
                days = calendar.labels(calendar.from_numbers(numbers, self._dated), most)
                parts.append(f"{days} in {region}" if self._name_regions else days)
            if len(found) > 4:
                parts.append(f"and days in {checks.counted(len(found) - 4, 'more region')}")
            notes.append(_TEXTS[kind].format("; ".join(parts)))
        return notes
