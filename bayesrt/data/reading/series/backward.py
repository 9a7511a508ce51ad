"""Where cases without a date are likely to belong, by the delays of those reported with them.

Counted back from a day of report, delays are shorter while cases grow and longer while they fall.
The cases with a date that were reported at about the same time show just those delays.
"""

from __future__ import annotations

import numpy as np

# The delays are judged from the reports of the last week, or from as many as hold so many cases.
# Those weigh as much as this number of a report's own cases.
_ENOUGH = 100
_GOLDEN = (5**0.5 - 1) / 2


def backward_weights(reports: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """By report and delay, the cases of evidence for that delay: a Dirichlet's parameters.

    ``counts`` holds the cases with a date, in a row for each of the ascending days ``reports``.
    Later reports are used only where no earlier one has a case, so that a cut at ``as_of`` changes
    nothing.
    """
    running = np.pad(counts.cumsum(axis=0), ((1, 0), (0, 0)))
    totals, rows = running.sum(axis=1), np.arange(len(reports))
    enough = np.searchsorted(totals, totals[1:] - _ENOUGH, "right") - 1
    firsts = np.minimum(enough, np.searchsorted(reports, reports - 6)).clip(0)
    # The first release may hold the whole history, so it serves only where there is nothing else.
    opening = int((totals[1:] > 0).argmax())
    firsts = np.where(totals[1:] > totals[opening + 1], firsts.clip(opening + 1), 0)
    lately = running[np.maximum(rows, opening) + 1] - running[firsts]
    return counts + _ENOUGH * lately / np.maximum(lately.sum(axis=1, keepdims=True), 1)


def apportioned(totals: np.ndarray, weights: np.ndarray, reports: np.ndarray) -> np.ndarray:
    """Each total in whole cases, in proportion to its row of weights; none if they are all 0.

    The rounding differs from one day of report to the next, so that rare delays get their share.
    """
    running = weights.cumsum(axis=1)
    shares = running / np.maximum(running[:, -1:], 1e-300)
    offsets = 0.001 + 0.998 * (reports * _GOLDEN % 1)
    whole = np.floor(shares * totals[:, None] + offsets[:, None])
    return np.diff(whole, axis=1, prepend=0).astype(np.int64)
