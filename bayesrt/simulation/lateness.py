"""Simulated dates of report."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrt.distributions import Distribution, IntervalSource, parse_interval
from bayesrt.errors import InputError
from bayesrt.seeds import generator, resolve_seed


def report_late(
    outbreak: pd.DataFrame, delay: IntervalSource, *, seed: int | None = None
) -> pd.DataFrame:
    """Give each case of a simulated outbreak a date of report.

    Parameters
    ----------
    outbreak : DataFrame
        With ``region``, ``date`` and daily ``cases``, as from `renewal`.
    delay : distribution
        From a case, at any time of its day, to its report.
    seed : int, optional

    Returns
    -------
    DataFrame
        As from `read_reports`, with the reports after the last date too.
    """
    interval = parse_interval("delay", delay)
    weights = (
        interval.generation_weights() if isinstance(interval, Distribution) else interval.daily()
    )
    cases = outbreak["cases"].to_numpy(float)
    if not ((cases >= 0) & (cases % 1 == 0)).all():
        raise InputError("The cases must be whole numbers, with none negative or missing.")
    added = generator(resolve_seed(seed), "late").multinomial(cases.astype(np.int64), weights)
    rows, delays = np.nonzero(added)
    table = outbreak[["region", "date"]].iloc[rows].reset_index(drop=True)
    later = pd.to_timedelta(delays, "D") if table["date"].dtype.kind == "M" else delays
    return table.assign(report_date=table["date"] + later, cases=added[rows, delays])
