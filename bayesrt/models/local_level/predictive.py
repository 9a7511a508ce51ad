"""What follows from local-level draws: replicated data and the pointwise likelihood."""

from __future__ import annotations

from functools import partial

import numpy as np
import xarray as xr
from scipy import special

from bayesrt.engines.base import Arrays
from bayesrt.models.local_level.problem import Problem
from bayesrt.models.sampling import Sampling
from bayesrt.results.container import Groups, draws_dataset
from bayesrt.seeds import generator
from bayesrt.threads import side_by_side

_BLOCK = 8  # days at a time, which keeps the work in the processor's cache
LIKELIHOOD = (
    "Density of each report's count of local cases given the reports before it, with the level "
    "integrated out by the Kalman filter. It compares with other local-level fits of the same "
    "reports on the same dates, whatever their infectious_days, and not with the renewal model."
)


def checking_groups(problem: Problem, draws: Arrays, sampling: Sampling) -> Groups:
    """The posterior_predictive and log_likelihood groups, on the days with a growth rate.

    Both are one step ahead, as ArviZ's LOO-PIT weights the one by the other. A report's stock holds
    the earlier counts, so only in this order are the scores those of the counts themselves.
    """
    growth, days = problem.growth, np.flatnonzero(problem.growth.observed)
    noise_sd, rng = draws["precision"] ** -0.5, generator(sampling.seed, "predictive")
    offsets = np.log(growth.slopes / np.sqrt(2 * np.pi))[days, None, None]
    # To save memory, the means and variances are overwritten by what follows from them.
    replicated, density = _one_step_ahead(problem, draws, days)
    # The first report has only the vague prior before it, which would swamp a predictive check. It
    # is replicated around its fitted level.
    first = replicated[0] - problem.priors.initial_growth.mean
    first += problem.level(draws["rt"][..., days[0]])
    first += rng.normal(0, noise_sd / np.sqrt(growth.weights[days[0]]))

    def finish(rows: slice, rng: np.random.Generator) -> None:
        sd = np.sqrt(density[rows]) * noise_sd
        errors = (growth.rate[days[rows], None, None] - replicated[rows]) / sd
        density[rows] = offsets[rows] - np.log(sd) - 0.5 * errors**2
        replicated[rows] += sd * rng.standard_normal(sd.shape)

    blocks = [slice(row, row + _BLOCK) for row in range(0, len(days), _BLOCK)]
    pairs = zip(blocks, rng.spawn(len(blocks)), strict=True)
    side_by_side([partial(finish, *pair) for pair in pairs], sampling.engine.cores)
    replicated[0] = first

    def labelled(values: np.ndarray) -> xr.Dataset:
        return draws_dataset({"growth": np.moveaxis(values, 0, -1)}, date=growth.dates[days])

    return {
        "posterior_predictive": labelled(replicated),
        "log_likelihood": labelled(density).assign_attrs(description=LIKELIHOOD),
    }


def _one_step_ahead(
    problem: Problem, draws: Arrays, days: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The Kalman filter's prediction of each of these days' growth, for all draws at once.

    That is its mean, and its variance in units of the noise's.
    """
    growth, start, design = problem.growth, problem.priors.initial_growth, problem.design()
    precision, step_var = draws["precision"], draws["signal_to_noise"]
    means, variances = (np.empty((len(days), *precision.shape)) for _ in range(2))
    level, level_var = np.full_like(precision, start.mean), start.sd**2 * precision
    for row, (day, steps) in enumerate(zip(days, np.diff(days, prepend=-1), strict=True)):
        own_var = 1 / growth.weights[day]
        level_var += step_var if steps == 1 else steps * step_var
        means[row] = level + draws["effects"] @ design[day] if problem.weekday else level
        gain = level_var / np.add(level_var, own_var, out=variances[row])
        level += gain * (growth.rate[day] - means[row])
        level_var = gain * own_var
    return means, variances


def positive_normal(
    mean: np.ndarray, sd: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Normal draws given that they are not negative, and the log probability of that."""
    log_mass = special.log_ndtr(mean / np.maximum(sd, 1e-100))
    scores = special.ndtri_exp(log_mass - rng.standard_exponential(mean.shape))
    return np.maximum(mean - sd * scores, 0), log_mass
