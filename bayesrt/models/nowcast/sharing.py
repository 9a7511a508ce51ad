"""Reporting delays that regions share in part, so that a small region borrows its nowcast.

The regions' total is nowcast first. Each region's delays then have the total's as their prior mean.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.arrivals.triangle import to_triangle
from bayesrt.data.series import CaseSeries, Completeness
from bayesrt.errors import TooFewDataError
from bayesrt.models.nowcast import limits
from bayesrt.models.nowcast.drawing import draw
from bayesrt.models.nowcast.problem import Borrowed, Problem
from bayesrt.models.sampling import Sampling
from bayesrt.priors import NowcastPriors

_COMMON_ERRORS = 4  # the main directions of the total's error, which hold nearly all its variance


@dataclass(frozen=True, eq=False)
class SharedDelays:
    """What the total's reports say of the delays.

    ``errors`` has a row for each date that is still open. Each column is how one standard normal
    error would move the log of the share that is in.
    """

    borrowed: Borrowed
    max_delay: int
    errors: pd.DataFrame
    period: int

    @property
    def longest(self) -> int:
        """The last delay, in steps."""
        return self.borrowed.drift.shape[1] - 1

    def with_common_errors(self, series: CaseSeries) -> CaseSeries:
        """A region's nowcast takes the total's as exact, whose error is the same in all of them.

        Were that taken as each region's own, the pooled fit would average it away.
        """
        if (own := series.completeness) is None:
            return series
        # Each day of a week has the error of the date on which that week ends.
        errors = self.errors.reindex(series.dates)
        if self.period > 1:
            errors = errors.bfill(limit=self.period - 1)
        common = errors.fillna(0).to_numpy()
        known = Completeness(own.share, np.c_[common, own.slopes], common.shape[1])
        return replace(series, completeness=known)


def shared_delays(
    regions: Sequence[Additions], max_delay: int | None, sampling: Sampling
) -> SharedDelays | None:
    """None where not even the total has anything to nowcast."""
    try:
        triangle = to_triangle(Additions.total(regions), max_delay)
        if triangle.is_complete:
            return None
        problem = Problem.of(triangle, NowcastPriors.load())
    except TooFewDataError:
        return None
    limits.check_work(problem)
    draws = draw(problem, sampling, None, ["share", "pattern", "drifts"])[0].variables
    borrowed = problem.to_lend(*(draws[name].mean(axis=(0, 1)) for name in ("pattern", "drifts")))
    logs = np.log(draws["share"].reshape(-1, len(problem.open_dates)).clip(1e-6))
    _, sizes, directions = np.linalg.svd(logs - logs.mean(axis=0), full_matrices=False)
    errors = (directions.T * sizes / np.sqrt(len(logs)))[:, :_COMMON_ERRORS]
    dates = problem.triangle.dates[problem.open_dates]
    return SharedDelays(borrowed, triangle.max_delay, pd.DataFrame(errors, dates), triangle.period)
