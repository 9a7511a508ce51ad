"""What is left of an outbreak when only some cases are detected."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrt.errors import InputError
from bayesrt.seeds import generator, resolve_seed
from bayesrt.simulation.outbreak import daily_values


def under_detect(
    outbreak: pd.DataFrame,
    detection: float | Sequence[float] | np.ndarray,
    *,
    seed: int | None = None,
) -> pd.DataFrame:
    """Detect each case of a simulated outbreak by chance.

    Parameters
    ----------
    outbreak : DataFrame
        From any simulator.
    detection : float or array
        The chance that a case is detected; one value, or one for each day.
    seed : int, optional

    Returns
    -------
    DataFrame
        A copy with whole numbers of detected ``cases``, and the original ones as ``true_cases``.
    """
    if not isinstance(outbreak, pd.DataFrame) or "cases" not in outbreak:
        raise InputError("outbreak must be a table with a column of cases, as simulators return.")
    cases = daily_values("cases", outbreak["cases"])
    rng = generator(resolve_seed(seed), "detection")
    people = np.floor(cases + rng.random(len(cases))).astype(np.int64)
    detected = rng.binomial(people, daily_values("detection", detection, len(cases), 1))
    return outbreak.assign(cases=detected, true_cases=cases)
