"""R_t around the day on which a measure began (Arroyo-Marioli et al. 2021, section 3.3)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrt import checks
from bayesrt.analysis.panel import Panel
from bayesrt.errors import TooFewDataError, warn_about_data
from bayesrt.results.bands import QUANTILES

_FEW_REGIONS = 10


def event_study(
    rt: Any,
    dates: Any,
    measure: str,
    *,
    before: int = 7,
    after: int = 21,
    infectious_days: float | None = None,
    column: str = "mean",
) -> pd.DataFrame:
    """The mean of R_t by day since a measure, over the regions that have the whole window.

    It shows an association, not an effect. Smoothed estimates also blur a change over both sides
    of its date, and without a ``delay`` they show it late.

    Parameters
    ----------
    rt : Batch, path, list of results or DataFrame
        A batch or its folder, results of `fit_rt`, or a table with ``region, date, mean``.
    dates : path or DataFrame
        ``region, measure, date``, or a column of dates for each measure. Empty means never.
    measure : str
    before, after : int, default 7 and 21
        The window, in days.
    infectious_days : float, optional
        Which fits to use, where a batch has several.
    column : str, default "mean"
        The column of ``rt`` to average, such as ``mobility`` in a `mobility_index`.

    Returns
    -------
    DataFrame
        ``measure, day, regions, mean, se``, and normal 65% and 95% confidence bands. The error is
        the robust (HC2) one of a mean over regions.
    """
    days = np.arange(
        -checks.whole("before", before, 0, 3650), checks.whole("after", after, 0, 3650) + 1
    )
    panel = Panel.read(rt, infectious_days, column)
    name, starts = next(iter(panel.starts(dates, measure).items()))
    table = panel.table.assign(day=panel.table["day"] - panel.table["region"].map(starts))
    inside = table[table["day"].between(days[0], days[-1])]
    paths = (
        inside.pivot(index="region", columns="day", values="value").reindex(columns=days).dropna()
    )
    if len(paths) < 2:
        raise TooFewDataError(
            f"The event study of {name} needs two regions with estimates from {before} days before "
            f"it to {after} after, and has {len(paths)}. Shorten the window (--before, --after)."
        )
    if lacking := sorted(set(panel.regions) - set(paths.index)):
        panel.notes.append(
            f"{name}: left out for want of the whole window: {checks.listed(lacking)}."
        )
    if len(paths) < _FEW_REGIONS:
        panel.notes.append(f"{name}: with only {len(paths)} regions, normal bands are too narrow.")
    warn_about_data(panel.notes)
    panel.warn_of_bad_fits(paths.index)
    mean, error = paths.mean().to_numpy(), paths.sem().to_numpy()
    bands = {key: mean + special.ndtri(p) * error for key, p in QUANTILES.items() if p != 0.5}
    return pd.DataFrame(
        {"measure": name, "day": days, "regions": len(paths), "mean": mean, "se": error, **bands}
    )
