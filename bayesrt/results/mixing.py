"""Rank-normalised R-hat and effective sample size (Vehtari et al. 2021), vectorised.

ArviZ loops over variables, which on a year of R_t takes ten times as long as the fit.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, special


def rhat_and_ess(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R-hat, and the smaller of the bulk and tail ESS, of each variable.

    ``draws`` has shape (chain, draw, ...). A constant variable gives NaN.
    """
    chains, length = draws.shape[:2]
    half = length // 2
    series = np.moveaxis(draws.reshape(chains, length, -1), -1, 0)
    flat = np.concatenate([series[..., :half], series[..., length - half :]], axis=1)
    shape = flat.shape
    flat = flat.reshape(len(flat), -1)
    size = flat.shape[1]
    scores = special.ndtri((np.arange(size) + 0.625) / (size + 0.25)).astype(np.float32)

    bulk, ordered = _normal_scores(flat, scores)
    median = (ordered[:, (size - 1) // 2] + ordered[:, size // 2]) / 2
    folded, _ = _normal_scores(np.abs(flat - median[:, None]), scores)
    below = [flat <= ordered[:, [int(share * (size - 1))]] for share in (0.05, 0.95)]
    with np.errstate(divide="ignore", invalid="ignore"):
        rhat = np.fmax(_rhat(bulk.reshape(shape)), _rhat(folded.reshape(shape)))
        sizes = [_ess(values.astype(np.float32).reshape(shape)) for values in (bulk, *below)]
    constant = ordered[:, 0] == ordered[:, -1]
    return np.where(constant, np.nan, rhat), np.where(constant, np.nan, np.fmin.reduce(sizes))


def _normal_scores(flat: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's values replaced by the normal scores of their ranks, and the sorted rows."""
    order = np.argsort(flat, axis=1) + flat.shape[1] * np.arange(len(flat))[:, None]
    ranked = np.empty(flat.size, np.float32)
    ranked[order] = scores
    return ranked.reshape(flat.shape), flat.ravel()[order]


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
