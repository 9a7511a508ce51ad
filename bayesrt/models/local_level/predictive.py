"""What follows from local-level draws: replicated data and the pointwise likelihood."""

from __future__ import annotations

import numpy as np
import xarray as xr
from scipy import special

from bayesrt.engines.base import Arrays
from bayesrt.models.local_level.problem import Problem
from bayesrt.results.container import Groups, draws_dataset

LIKELIHOOD = (
    "Density of each report's count of local cases given the reports before it, with the level "
    "integrated out by the Kalman filter. It compares with other local-level fits of the same "
    "reports on the same dates, whatever their infectious_days, and not with the renewal model."
)


def checking_groups(problem: Problem, draws: Arrays, rng: np.random.Generator) -> Groups:
    """The posterior_predictive and log_likelihood groups, on the days with a growth rate.

    Both are one step ahead, as ArviZ's LOO-PIT weights the one by the other. A report's stock holds
    the earlier counts, so only in this order are the scores those of the counts themselves.
    """
    growth, start = problem.growth, problem.priors.initial_growth
    precision, step_var = draws["precision"], draws["signal_to_noise"]
    noise_sd = precision**-0.5
    days, design = np.flatnonzero(growth.observed), problem.design()
    offsets = np.log(growth.slopes[days] / np.sqrt(2 * np.pi))
    replicated = rng.standard_normal((len(days), *precision.shape))
    density = np.empty_like(replicated)
    # The Kalman filter, for all draws at once. Its variances are in units of the noise's, and it
    # works in place, because on a year's data this loop is a fifth of the whole fit.
    level, level_var = np.full_like(precision, start.mean), start.sd**2 * precision
    for row, (day, steps) in enumerate(zip(days, np.diff(days, prepend=-1), strict=True)):
        own_var = 1 / growth.weights[day]
        level_var += step_var if steps == 1 else steps * step_var
        total = level_var + own_var
        sd = np.sqrt(total) * noise_sd
        centre = level + draws["effects"] @ design[day] if problem.weekday else level
        if row:
            replicated[row] *= sd
            replicated[row] += centre
        else:
            # The first report has only the vague prior before it, which would swamp a predictive
            # check. It is replicated around its fitted level.
            replicated[row] *= np.sqrt(own_var) * noise_sd
            replicated[row] += centre - level + problem.level(draws["rt"][..., day])
        error, gain = growth.rate[day] - centre, level_var / total
        np.subtract(offsets[row], np.log(sd), out=density[row])
        density[row] -= 0.5 * np.square(error / sd)
        level += gain * error
        np.multiply(gain, own_var, out=level_var)

    def labelled(values: np.ndarray) -> xr.Dataset:
        return draws_dataset({"growth": np.moveaxis(values, 0, -1)}, date=growth.dates[days])

    return {
        "posterior_predictive": labelled(replicated),
        "log_likelihood": labelled(density).assign_attrs(description=LIKELIHOOD),
    }


def positive_normal(
    mean: np.ndarray, sd: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Normal draws given that they are not negative, and the log probability of that."""
    log_mass = special.log_ndtr(mean / np.maximum(sd, 1e-100))
    scores = special.ndtri_exp(log_mass - rng.standard_exponential(mean.shape))
    return np.maximum(mean - sd * scores, 0), log_mass
