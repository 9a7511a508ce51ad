"""What a user must hear about a renewal fit's own result."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrt.data.reporting.notes import stretches

_HIGH_RT = 3
_FEW_INFECTIOUS = 30  # cases a day


def sudden_appearances(rt: np.ndarray, infections: np.ndarray, estimable: pd.Series) -> list[str]:
    """A note if R_t is high where it rests on few known cases: under its own square, or 30.

    Both arrays are by draw and day, and the infections are the local ones. Days that are not
    ``estimable`` have a note of their own.
    """
    median, infectious = np.median(rt, axis=0), np.median(infections / rt, axis=0)
    days = (median > _HIGH_RT) & (infectious < np.minimum(median**2, _FEW_INFECTIOUS))
    days &= estimable.to_numpy()
    if not days.any():
        return []
    dates = stretches(estimable.index, days)
    return [
        f"Cases appear from almost no known infections ({dates}), so R_t reaches "
        f"{median[days].max():.1f} there. That overstates transmission if their sources were "
        "imported or never counted, or if testing had just begun. Mark the imported cases "
        "(--imported-column), or start later (--start)."
    ]
