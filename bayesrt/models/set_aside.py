"""Last counts that were set aside, though they may be real and not the publisher's doing.

This is no part of a Stan program, because the fit has not seen those counts: nothing in the
likelihood could tell the two readings apart, so each keeps its prior probability.
"""

from __future__ import annotations

import numpy as np

PROBABILITY_REAL = 0.1  # enough for the 95% band to reach that reading, and not the 65% band
_MOST_RISE = 2  # a backlog can be any size, and would otherwise carry the mean away


def belief_factors(
    ratios: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """By draw and day, what to multiply R_t by so that a tenth of the draws believe the counts.

    Were they real, R_t would differ from its course as they differ from what was expected. That is
    each day's value in ``ratios``, which is NaN on the other days.
    """
    believed = rng.random((*shape, 1)) < PROBABILITY_REAL
    return np.where(believed, np.minimum(np.nan_to_num(ratios, nan=1), _MOST_RISE), 1)
