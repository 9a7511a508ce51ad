"""Rank-normalised R-hat and effective sample size (Vehtari et al. 2021), vectorised.

ArviZ loops over variables, which on a year of R_t takes ten times as long as the fit.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, special

_BATCH = 16  # variables at a time, which keeps the work in the processor's cache


def rhat_and_ess(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R-hat, and the smaller of the bulk and tail ESS, of each variable.

    ``draws`` has shape (chain, draw, ...). One that is constant, or NaN, gives NaN.
    """
    chains, length = draws.shape[:2]
    half = length // 2
    size = 2 * chains * half
    scores = special.ndtri((np.arange(size) + 0.625) / (size + 0.25)).astype(np.float32)
    series = np.moveaxis(draws.reshape(chains, length, -1), -1, 0)
    found = []
    for first in range(0, len(series), _BATCH):
        part = series[first : first + _BATCH]
        halves = np.empty((len(part), 2 * chains, half))
        halves[:, :chains], halves[:, chains:] = part[..., :half], part[..., length - half :]
        with np.errstate(divide="ignore", invalid="ignore"):
            found.append(_of_halves(halves, scores))
    rhat, ess = np.concatenate(found, axis=1)
    return rhat, ess


def within_fits(draws: np.ndarray, fits: np.ndarray) -> np.ndarray:
    """Draws that were pooled from several fits, as their ranks within each one in turn.

    Differences between the fits would hide slow mixing within them. ``fits`` labels each draw.
    """
    parts = []
    for label in np.unique(fits):
        flat = draws[:, fits == label].reshape(-1, draws[0, 0].size)
        ranks = (flat.argsort(axis=0).argsort(axis=0) + 0.5) / len(flat)
        parts.append((ranks * (np.ptp(flat, axis=0) > 0)).reshape(len(draws), -1, flat.shape[1]))
    return np.hstack(parts)


def _of_halves(halves: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    shape, size = halves.shape, len(scores)
    flat = halves.reshape(-1, size)
    rows = size * np.arange(len(flat))[:, None]
    order = np.argsort(flat, axis=1) + rows
    ordered = flat.ravel()[order]
    median = (ordered[:, (size - 1) // 2] + ordered[:, size // 2]) / 2
    # Distances from the median form two sorted runs, which a stable sort only has to merge.
    outward = np.argsort(np.abs(ordered - median[:, None]), axis=1, kind="stable") + rows
    bulk, folded = np.empty((2, flat.size), np.float32)
    bulk[order] = scores
    folded[order.ravel()[outward]] = scores
    below = [flat <= ordered[:, [int(share * (size - 1))]] for share in (0.05, 0.95)]
    rhat = np.fmax(_rhat(bulk.reshape(shape)), _rhat(folded.reshape(shape)))
    sizes = [_ess(values.astype(np.float32).reshape(shape)) for values in (bulk, *below)]
    constant = ~(ordered[:, 0] < ordered[:, -1])
    return np.where(constant, np.nan, rhat), np.where(constant, np.nan, np.fmin.reduce(sizes))


def _rhat(values: np.ndarray) -> np.ndarray:
    length = values.shape[-1]
    within = values.var(axis=-1, ddof=1).mean(axis=-1)
    return np.sqrt((length - 1) / length + values.mean(axis=-1).var(axis=-1, ddof=1) / within)


def _ess(values: np.ndarray) -> np.ndarray:
    """Geyer's initial monotone sequence estimator, over the last two axes."""
    _, chains, length = values.shape
    means = values.mean(axis=-1, keepdims=True)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(values - means, padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariances = fft.irfft(power, padded)[:, : length - length % 2] / length
    within = covariances[:, :1] * length / (length - 1)
    correlations = 1 - (within - covariances) / (covariances[:, :1] + means.var(axis=1, ddof=1))
    correlations[:, 0] = 1
    pairs = np.minimum.accumulate(correlations[:, ::2] + correlations[:, 1::2], axis=1)
    time = 2 * np.maximum(pairs, 0).sum(axis=1) - 1
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))
