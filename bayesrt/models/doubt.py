"""Last days whose counts may be the publisher's doing, or may be real."""

from __future__ import annotations

import numpy as np

CHANCE_REAL = 0.1  # enough for the 95% band to reach that reading, and not the 65% band
_MOST_RISE = 2  # a backlog can be any size, and would otherwise carry the mean away


def doubt_factors(
    doubt: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """By draw and day, what to multiply R_t by so that a tenth of the draws believe the counts.

    The models are fitted without those counts. Were they real, R_t would differ from its course
    as they differ from what was expected, which is the ratio in ``doubt``.
    """
    believed = rng.random((*shape, 1)) < CHANCE_REAL
    return np.where(believed, np.minimum(np.nan_to_num(doubt, nan=1), _MOST_RISE), 1)
