"""`nowcast`: from reports to each date's eventual count."""

from __future__ import annotations

from typing import Any

from bayesrt.data.calendar import Day
from bayesrt.models.job import nowcast_job, warned
from bayesrt.priors import PriorSource
from bayesrt.results.container import Result


def nowcast(
    reports: Any,
    *,
    region: str | None = None,
    as_of: Day | None = None,
    max_delay: int | None = None,
    priors: PriorSource | None = None,
    sampler: str | None = None,
    engine: str | None = None,
    chains: int = 4,
    draws: int = 1000,
    cores: int | None = None,
    seed: int | None = None,
) -> Result:
    """Estimate what each date's count will be once its late reports are in.

    Parameters
    ----------
    reports : DataFrame or path
        As from `read_reports`. Its cases without a date are spread back from their reports.
    region : str, optional
        The region, where the table holds several.
    as_of : date, optional
        Use only what had been reported by this day; by default the last ``report_date``.
    max_delay : int, optional
        A count is final after so many days. By default, once 99% of recent cases were in, but
        after 60 days or 26 weeks at most.
    priors : path or mapping, optional
        With the tables of ``priors/nowcast.toml``.
    sampler : {"laplace", "nuts"}, optional
        By default the quick approximation, or NUTS where a short run of that contradicts it.
    engine, chains, draws, cores, seed
        As in `fit_rt`.

    Returns
    -------
    InferenceData or DataTree
        With ``posterior["cases"]`` by chain, draw and date. Each draw is a whole series, so sums
        over dates have the right spread. `fit_rt` takes this result in place of cases.

    Warns
    -----
    DataWarning, ConvergenceWarning
        As `fit_rt` does.
    """
    options = {name: value for name, value in locals().items() if name not in ("reports", "region")}
    return warned(nowcast_job(reports, options, region, several=False).run())
