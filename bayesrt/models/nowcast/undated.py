"""Cases without a date in a nowcast: what its program is told of them, and their draws by date.

They are missing at random, given the day of report. The likelihood of the cases and delays is then
the same whatever share of each release has no date, so that share is taken as it was observed.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.data.arrivals.cells import Cells, publishable
from bayesrt.data.arrivals.triangle import Triangle
from bayesrt.data.reading.series.backward import backward_weights

_MOST_SHARE = 0.999  # of a release without a date, so that some cases are due in every cell
_IMPUTATIONS = (
    200  # distinct ones of the dates before the program's, so that a long history is quick
)


@dataclass(frozen=True, eq=False)
class Parts:
    """What each past cell gets at each of its delays, in the releases that have undated cases.

    ``releases`` are places in ``dated`` and ``undated``, which are those releases' counts.
    """

    cells: np.ndarray
    dates: np.ndarray
    delays: np.ndarray
    releases: np.ndarray
    dated: np.ndarray
    undated: np.ndarray

    @classmethod
    def of(cls, triangle: Triangle, past: Cells) -> Parts:
        cells, delays = np.nonzero(past.within(triangle.longest))
        dates = past.dates[cells]
        # What is due on a day without a release comes with the next one.
        steps = np.where(publishable(triangle), triangle.steps, triangle.steps.max())
        steps = np.minimum.accumulate(steps[:, ::-1], axis=1)[dates, triangle.longest - delays]
        dated = np.bincount(steps, triangle.added[dates, delays].clip(0))
        undated = np.bincount(steps, triangle.undated[dates, delays])
        kept = undated[steps] > 0
        used, releases = np.unique(steps[kept], return_inverse=True)
        return cls(cells[kept], dates[kept], delays[kept], releases, dated[used], undated[used])

    def stan_data(self, first_weights: np.ndarray, cells: int) -> dict[str, Any]:
        """``first_weights`` is the place of each date's first delay among the program's weights."""

        def runs(keys: np.ndarray, count: int) -> np.ndarray:
            return np.searchsorted(keys, np.arange(count) + np.array([[0], [1]])) + 1

        order = np.argsort(self.releases, kind="stable")
        shares = np.minimum(self.undated / (self.dated + self.undated), _MOST_SHARE)
        return {
            "n_undated": len(self.undated),
            "undated": self.undated.astype(np.int64),
            "n_mixed": int((self.dated > 0).sum()),
            "n_parts": len(self.cells),
            "part_cells": self.cells + 1,
            "part_dates": self.dates + 1,
            "part_delays": first_weights[self.dates] + self.delays,
            "part_undated": shares[self.releases],
            "by_release": order + 1,
            "by_cell": np.argsort(order) + 1,
            "release_parts": runs(self.releases[order], len(self.undated)),
            "cell_parts": runs(self.cells, cells),
            "date_parts": runs(self.dates, len(first_weights)),
        }


def spread_outside(
    triangle: Triangle, fitted: np.ndarray, shape: tuple[int, int], rng: np.random.Generator
) -> np.ndarray:
    """By chain, draw and date, the undated cases of the dates and delays that are not ``fitted``.

    Each release's are Dirichlet-multinomial, by the delays of the cases reported at about its time.
    """
    steps, delays = triangle.steps, np.arange(triangle.longest + 1)
    counts = np.zeros((steps.max() + 1, len(delays)))
    counts[steps, delays] = triangle.added.clip(0)
    weights = backward_weights(np.arange(len(counts)) * triangle.period, counts)[steps, delays]
    left = triangle.undated * ~fitted
    # A delay that the reader chose stays possible, though no case of this triangle shows it.
    weights = np.where((weights == 0) & (left > 0), 1, weights) * ~fitted
    cases = np.zeros((_IMPUTATIONS, len(triangle.days)), np.int64)
    totals = np.bincount(steps.ravel(), left.ravel())
    for step in np.flatnonzero(totals).tolist():
        dates = np.arange(max(step - triangle.longest, 0), min(step + 1, len(triangle.days)))
        dates = dates[weights[dates, step - dates] > 0]
        shares = rng.dirichlet(weights[dates, step - dates], _IMPUTATIONS)
        cases[:, dates] += rng.multinomial(int(totals[step]), shares)
    return cases[rng.integers(_IMPUTATIONS, size=shape)]


def whole_means(draws: np.ndarray) -> np.ndarray:
    """Each date's mean in whole cases, rounded so that sums over dates are kept."""
    return np.diff(draws.mean(axis=(0, 1)).cumsum().round(), prepend=0).astype(np.int64)


def notes_on(triangle: Triangle) -> list[str]:
    """What was assumed of them."""
    if not (cases := triangle.undated.sum()):
        return []
    share = cases / (cases + triangle.so_far.clip(0).sum())
    note = (
        f"The counts include {checks.counted(cases, 'case')} with no date ({share:.0%}), spread "
        "back from their dates of report. That assumes that they had the same delays as the other "
        "cases reported on the same day (missing at random)."
    )
    if rise := triangle.source.rising_share():
        note += f" {rise} That is allowed for."
    return [note]
