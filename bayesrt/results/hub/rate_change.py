"""FluSight's categories of change in the rate of admissions. Its tasks.json only names them."""

from __future__ import annotations

import numpy as np

from bayesrt.data.locations import PER

TARGET = "wk flu hosp rate change"
OF = "wk inc flu hosp"  # the target whose change it is
BASELINE = -1  # the horizon of the week that the others are compared with
CATEGORIES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]
# By horizon, the change for 100,000 residents below which it is stable, and from which it is large.
LIMITS = {0: (0.3, 1.7), 1: (0.5, 3.0), 2: (0.7, 4.0), 3: (1.0, 5.0)}
_FEWEST = 10  # a change of fewer admissions is always stable
_STEPS = 10_000


def probabilities(changes: np.ndarray, horizon: int, population: float) -> np.ndarray:
    """Those of `CATEGORIES`, from draws of the change in admissions."""
    stable, large = LIMITS[horizon]
    rates = np.abs(changes) * PER / population
    sizes = np.select([(rates < stable) | (np.abs(changes) < _FEWEST), rates < large], [0, 1], 2)
    counts = np.bincount(2 + sizes * np.sign(changes).astype(int), minlength=len(CATEGORIES))
    # The running sum is rounded, so that the probabilities add up to 1 as they are written.
    steps = np.round(_STEPS * counts.cumsum() / counts.sum())
    return np.diff(steps, prepend=0) / _STEPS
