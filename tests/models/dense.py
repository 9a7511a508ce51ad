"""The local-level posterior by dense covariance matrices: no filter, and no code of the package."""

import numpy as np


def weekday_covariance(spans):
    """Effects that sum to zero, with a prior sd of 10 noise sds for each contrast.

    Each observation has their mean over an odd number of days around it.
    """
    days = np.arange(len(spans))
    means = (np.abs(days[:, None] - days) <= spans[:, None] // 2) / spans[:, None]
    return means @ (100 * ((days[:, None] % 7 == days % 7) - 1 / 7)) @ means.T


def dense_posterior(growth, priors, size, rng, weekday=False, infectious_days=7, spans=None):
    """Independent unconstrained draws of (precision, signal_to_noise, rt)."""
    seen = ~np.isnan(growth)
    length = len(growth)
    steps = np.minimum.outer(np.arange(1, length + 1), np.arange(1, length + 1))
    spans = np.ones(length) if spans is None else np.maximum(spans, 1)
    noise = (np.diag(1 / spans) + weekday * weekday_covariance(spans))[np.ix_(seen, seen)]
    start, ratio_prior = priors.initial_growth, priors.signal_to_noise
    gaps = growth[seen] - start.mean

    # Cells of signal_to_noise ** shape, in which the prior is nearly flat, by log precision.
    shape = min(ratio_prior.shape, 0.25)
    units = np.linspace(0, (60 / ratio_prior.rate) ** shape, 1501)
    ratios = ((units[1:] + units[:-1]) / 2) ** (1 / shape)
    log_precisions = np.linspace(-4, 14, 1801)
    precisions = np.exp(log_precisions)
    log_mass = np.empty((len(ratios), len(precisions)))
    for row, ratio in enumerate(ratios):
        scaled = noise + ratio * steps[np.ix_(seen, seen)]
        solved = np.linalg.solve(scaled, np.column_stack([gaps, np.ones(len(gaps))]))
        spread = 1 + start.sd**2 * precisions * solved[:, 1].sum()
        squares = precisions * (gaps @ solved[:, 0])
        squares -= (start.sd * precisions * solved[:, 0].sum()) ** 2 / spread
        log_det = np.linalg.slogdet(scaled)[1] - len(gaps) * log_precisions + np.log(spread)
        log_mass[row] = -(log_det + squares) / 2 - ratio_prior.rate * ratio
        log_mass[row] += (ratio_prior.shape - shape) * np.log(ratio)
    log_mass += priors.precision.shape * log_precisions - priors.precision.rate * precisions
    mass = np.exp(log_mass - log_mass.max())
    rows, columns = np.divmod(
        rng.choice(mass.size, size, p=(mass / mass.sum()).ravel()), len(precisions)
    )
    ratio = (units[rows] + units[1] * rng.random(size)) ** (1 / shape)
    precision = precisions[columns] * np.exp(0.01 * (rng.random(size) - 0.5))

    # A draw from the prior, moved by the regression on its own errors, is a posterior draw.
    levels = []
    for part in np.array_split(np.arange(size), 1 + size // 5000):
        noise_var = 1 / precision[part, None]
        step_var = ratio[part, None] * noise_var
        level = rng.normal(start.mean, start.sd, (len(part), 1))
        level = level + np.sqrt(step_var) * rng.normal(size=(len(part), length)).cumsum(axis=1)
        errors = rng.normal(size=(len(part), len(gaps))) @ np.linalg.cholesky(noise).T
        cross = start.sd**2 + step_var[..., None] * steps[:, seen]
        total = cross[:, seen] + noise_var[..., None] * noise
        surprise = growth[seen] - level[:, seen] - np.sqrt(noise_var) * errors
        levels.append(level + (cross @ np.linalg.solve(total, surprise[..., None]))[..., 0])
    return {
        "precision": precision,
        "signal_to_noise": ratio,
        "rt": 1 + infectious_days * np.concatenate(levels),
    }


def nonnegative(draws):
    kept = draws["rt"].min(axis=1) >= 0
    return {name: values[kept] for name, values in draws.items()}
