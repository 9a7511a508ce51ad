"""How far the mean of each day's samples lies from the region, and how uncertain that is.

The region grows as its open sites do on average. So its curve is linked from day to day, and takes
no step when a site opens, closes, or changes its laboratory.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from bayesrt.models.sites.regression import (
    Design,
    Regression,
    inverse,
)

OPEN_DAYS = 14  # a site counts as open within so many days of one of its samples
_GROWTH_DAYS = 7  # over which an error's effect on growth is judged
_MOST_ERRORS = 16
_NEGLIGIBLE = 0.2  # of the sd that the samples' noise leaves in that growth
# An offset that no sample tells is left to the smoothness of R_t. This sd is wide enough for that.
_WIDEST = 2.0


def open_shares(design: Design, weights: np.ndarray) -> np.ndarray:
    """By site and sampled day, its share of the weight of the sites that are open."""
    shares = np.zeros((len(design.sites), len(design.days)))
    for row, site, weight in zip(shares, design.sites, weights, strict=True):
        before = np.searchsorted(site.days, design.days - OPEN_DAYS)
        row[np.searchsorted(site.days, design.days + OPEN_DAYS, "right") > before] = weight
    return shares / shares.sum(axis=0)


def offsets(
    regression: Regression, sample_shares: np.ndarray, site_shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By sampled day, the offset's mean and covariance, but for a constant.

    The covariance is what comparing sites on the same day leaves. It takes nothing from the
    smoothness of the region's curve, since the renewal model will use that itself.

    Parameters
    ----------
    sample_shares : ndarray
        Of each sample in its day's mean.
    site_shares : ndarray
        From `open_shares`.
    """
    design, sds, count = regression.design, regression.sds, len(regression.design.days)
    # All three are of the changes from each sampled day to the next, which involve few sites' days.
    mean, covariance = np.zeros(count), np.zeros((count, count))
    through_shared = np.zeros((count, design.size))
    for place, site in enumerate(design.sites):
        is_open = np.flatnonzero(site_shares[place])
        window = slice(max(is_open[0] - 1, 0), is_open[-1] + 2)
        days, own = design.days[window], design.day_of[site.rows] - window.start
        changes = _changes(len(days))
        on_day = sparse.csr_array(
            (np.ones(len(own)), (np.arange(len(own)), own)), (len(own), len(days))
        )
        of_samples = changes @ on_day.T * sample_shares[site.rows]
        of_departure = of_samples @ on_day - changes * site_shares[place, window, None]

        departure, scales = sum(sds.departure(place, days).values()), sum(site.scales(sds).values())
        with_departure, with_scales = of_departure @ departure, of_samples @ scales
        with_samples = with_departure[:, own] + with_scales
        mean[window] += with_samples @ regression.weights[site.rows]
        covariance[window, window] += (
            of_departure @ with_departure.T
            + of_samples @ with_scales.T
            - with_samples @ regression.precisions[place] @ with_samples.T
        )
        of_labs = of_samples @ (site.design * (site.columns >= count))
        mean[window] += of_labs @ regression.effects[site.columns]
        through_shared[window, site.columns] += of_labs - with_samples @ regression.gains[place]

    # Without the curve's prior, each day's level is as vague as the widest effect.
    vague = np.r_[np.full(count, design.effect_sds.max()), design.effect_sds]
    shared = inverse(regression.information + np.diag(vague**-2))
    covariance += through_shared @ shared @ through_shared.T
    return mean.cumsum(), covariance.cumsum(axis=0).cumsum(axis=1)


def _changes(count: int) -> sparse.csr_array:
    """From so many values to each less the one before. The first has no change."""
    diagonals = [np.r_[0, np.ones(count - 1)], -np.ones(count - 1)]
    return sparse.diags_array(diagonals, offsets=[0, -1], shape=(count, count), format="csr")


def main_errors(
    regression: Regression, covariance: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """The few standard normal errors (columns) of the offsets that most affect the growth rate.

    That rate is read from the smooth curve through daily means with these variances of noise.
    """
    days, curve = regression.design.days, regression.design.curve(regression.sds)
    rises = curve[np.searchsorted(days, days + _GROWTH_DAYS).clip(max=len(days) - 1)] - curve
    growth = rises[:-1] @ inverse(curve + np.diag(variances))
    growth /= np.sqrt(growth**2 @ variances)[:, None]
    with_offsets = growth @ covariance
    count = len(growth)
    largest = [max(count - _MOST_ERRORS, 0), count - 1]
    sizes, ways = linalg.eigh(with_offsets @ growth.T, subset_by_index=largest)
    kept = (sizes * (ways**2).max(axis=0) > _NEGLIGIBLE**2).nonzero()[0][::-1]
    errors = with_offsets.T @ ways[:, kept] / np.sqrt(sizes[kept])
    return errors * np.minimum(_WIDEST / np.ptp(errors, axis=0), 1)
