"""What the reports at each delay depend on, as the columns of the program's designs."""

from __future__ import annotations

import math

import numpy as np
import scipy
from scipy import sparse

from bayesrt.data.arrivals.cells import Cells, delay_edges, releases
from bayesrt.data.arrivals.triangle import Triangle
from bayesrt.models.local_level.problem import WEEKDAY_CONTRASTS
from bayesrt.priors import NowcastPriors

_INTERACTION = 0.5  # the prior sd of a weekday's further effect on prompt reports, over its usual
_CALENDAR = 3  # the drift with the day of report, over that with the date of the cases
# By period, in steps: between the knots of those two drifts, and for their correlation to fade.
_PACES = {1: (7, 14, 63), 7: (2, 3, 9)}


def usual_pattern(triangle: Triangle, priors: NowcastPriors) -> np.ndarray:
    """Effects on the log weights, whose rows are each delay for one weekday after another."""
    delays = np.arange(triangle.longest + 1)
    knots = np.unique(np.minimum(delay_edges(triangle), triangle.longest))
    rises = priors.delay_shape.sd * np.tri(len(knots), k=-1)[:, :-1]
    shape = scipy.interpolate.CubicSpline(np.log1p(knots), rises, bc_type="natural")(
        np.log1p(delays)
    )
    if triangle.period > 1:
        return shape
    day, delay = np.divmod(np.arange(7 * len(delays)), len(delays))
    of_date, of_report = (
        priors.weekday.sd * WEEKDAY_CONTRASTS[days % 7] for days in (day, day + delay)
    )
    soon = 1 / (1 + delay[:, None])
    prompt = np.hstack([of_date * soon, of_report * np.sqrt(soon)])
    return np.hstack([shape[delay], of_report, _INTERACTION * prompt])


def drifts(triangle: Triangle, cells: Cells) -> np.ndarray:
    """Effects on each cell's log count: the mean of those on its delays.

    The share of prompt reports drifts with the date of the cases. The late ones drift with the day
    of report, as an office falls behind or catches up, which moves many dates' counts together.
    """
    dates = len(triangle.days)
    within = cells.within(triangle.longest)
    weights = within / within.sum(axis=1, keepdims=True)
    lateness = np.r_[0, triangle.rough_shares[:-1]]
    report_knots, date_knots, memory = _PACES[triangle.period]
    by_date = _wandering(dates, dates - 1, date_knots, memory)[cells.dates]
    by_report = _wandering(dates + triangle.longest, triangle.now, report_knots, memory)
    late = _by_step(cells, weights * lateness, len(by_report)) @ by_report
    return np.hstack([by_date * (weights @ (1 - lateness) ** 3)[:, None], _CALENDAR * late])


def revisions(triangle: Triangle, cells: Cells) -> np.ndarray:
    """In place of `drifts`, where counts are nearly whole at first: an effect for each release.

    Revisions come in lumps, as when one hospital catches up. A large one says nothing of the next.
    """
    released = releases(triangle)
    within = cells.within(triangle.longest) & (cells.starts > 0)[:, None]
    within &= released[triangle.steps[cells.dates]]
    weights = within / np.maximum(within.sum(axis=1, keepdims=True), 1)
    return _CALENDAR * _by_step(cells, weights, len(released)).toarray()


def _by_step(cells: Cells, weights: np.ndarray, steps: int) -> sparse.csr_array:
    """From weights by cell and delay, those by cell and step of the report."""
    rows, delays = np.nonzero(weights)
    places = rows, cells.dates[rows] + delays
    return sparse.csr_array((weights[rows, delays], places), (len(weights), steps))


def _wandering(steps: int, knot: int, apart: int, memory: int) -> np.ndarray:
    """An autoregression with sd 1, joined by straight lines, as the effects of its innovations."""
    places = np.arange(-math.ceil(knot / apart), math.ceil((steps - 1 - knot) / apart) + 1)
    knots = knot + apart * places
    root = np.linalg.cholesky(np.exp(-np.abs(knots - knots[:, None]) / memory))
    return np.array([np.interp(np.arange(steps), knots, column) for column in root.T]).T
