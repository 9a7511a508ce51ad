"""What follows from a stream's draws: replicated counts and forecasts.

Counts are drawn here and not in Stan, whose generator stops at a billion.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse

from bayesrt.engines.base import Arrays
from bayesrt.models.renewal.observation.counted import Counted
from bayesrt.threads import side_by_side


def with_errors(counted: Counted, draws: Arrays) -> np.ndarray:
    """Each day's expected cases, times the draw's completeness over the usual one."""
    expected = draws["expected"][..., : counted.days]
    if "completeness_errors" not in draws:
        return expected
    slopes = (counted.sums > 0).T @ np.hstack(counted.error_slopes)
    return expected * np.exp(draws["completeness_errors"] @ slopes.T)


def replicated(
    counted: Counted, draws: Arrays, rng: np.random.Generator, cores: int = 1
) -> np.ndarray:
    """A count for each report, from each draw."""
    means = _applied(counted.sums, with_errors(counted, draws))
    return _counts(means, draws, counted.spans, rng, cores)


def forecast_counts(
    counted: Counted, draws: Arrays, first: int, fading: bool, rng: np.random.Generator
) -> np.ndarray:
    """Local cases on each day from the place ``first`` to the end of the forecast."""
    means = draws["expected"][..., first:] * counted.rhythm[first:]
    if fading:
        means = means * _last_excess(counted, draws)[..., None]
    return _counts(means, draws, np.ones(means.shape[-1]), rng)


def _last_excess(counted: Counted, draws: Arrays) -> np.ndarray:
    """The last week's reports over their fit, but for Poisson noise. In real data, that lasts.

    It is the posterior mean of the gamma factor that makes their total negative binomial.
    """
    ends = counted.ends
    recent = ends > ends[-1] - 7
    fitted = with_errors(counted, draws) @ (recent @ counted.sums)
    size = counted.spans[recent].sum() / draws["noise"] ** 2
    return ((size + counted.values[recent].sum()) / (size + fitted)).clip(0.5, 2)


def _applied(matrix: sparse.csr_array, values: np.ndarray) -> np.ndarray:
    if (np.diff(matrix.indptr) == 1).all():  # single days, for which this is far quicker
        return values.take(matrix.indices, -1) * matrix.data
    flat = values.reshape(-1, values.shape[-1])
    return np.ascontiguousarray((matrix @ flat.T).T).reshape(*values.shape[:-1], -1)


def _counts(
    means: np.ndarray, draws: Arrays, spans: np.ndarray, rng: np.random.Generator, cores: int = 1
) -> np.ndarray:
    """Negative binomial as in the program, in 64 bits."""
    counts = np.empty(means.shape, np.int64)

    def fill(chain: int, rng: np.random.Generator) -> None:
        # A few draws at a time, which keeps the work in the processor's cache.
        for first in range(0, means.shape[1], 100):
            part = chain, slice(first, first + 100)
            sizes = spans / draws["noise"][part][:, None] ** 2
            rates = rng.standard_gamma(sizes) / sizes * means[part]
            counts[part] = rng.poisson(np.minimum(rates, 1e18))

    side_by_side([partial(fill, *pair) for pair in enumerate(rng.spawn(len(means)))], cores)
    return counts
