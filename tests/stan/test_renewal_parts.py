"""Each function of the delay, the observation, the steps and the bounds, alone."""

import numpy as np
import pytest
from scipy import special, stats

from tests.stan.running import draws, function


@pytest.mark.parametrize(("lags", "n"), [(1, 5), (2, 1), (4, 8), (4, 9), (23, 7), (23, 100)])
def test_delayed_is_a_convolution(lags, n):
    values, weights = np.arange(1.0, n + lags + 3) ** 2, np.linspace(1, 0.2, lags)
    found = function("delayed", "delay")(values=values, weights=weights, n=n)
    np.testing.assert_allclose(found, np.convolve(values, weights, "valid")[-n:])


def test_weekday_effects_average_one_and_keep_their_ratios():
    effects, contrasts = function("weekday_effects", "observation"), np.eye(7)[:, :2]
    found = effects(contrasts=contrasts, values=np.log([3.0, 0.5]))
    np.testing.assert_allclose(found, np.array([3, 0.5, 1, 1, 1, 1, 1]) * 7 / 8.5)
    np.testing.assert_array_equal(effects(contrasts=np.zeros((7, 0)), values=np.zeros(0)), 1)


def test_report_totals_add_up_their_own_days():
    weights, places = np.array([[1, 0], [1, 0.5]]), np.array([1, 3, 1, 4])
    totals = function("report_totals", "observation")
    found = totals(daily=np.array([10.0, 20, 30, 40]), weights=weights, places=places)
    np.testing.assert_allclose(found, [10, 50])


@pytest.mark.parametrize("overdispersion", [1e-3, 0.2, 2.0])
def test_count_log_likelihoods_are_negative_binomial(overdispersion):
    counts, means = np.array([0, 7, 3e9]), np.array([0.4, 9, 3.001e9])
    found = function("count_log_likelihoods", "observation")(
        counts=counts,
        means=means,
        overdispersion=overdispersion,
        spans=np.array([1.0, 7]),
        span_of=np.array([1, 2, 1]),
    )
    sizes = np.array([1, 7, 1]) / overdispersion**2
    expected = stats.nbinom(sizes, sizes / (sizes + means)).logpmf(counts)
    np.testing.assert_allclose(found - special.gammaln(counts + 1), expected, atol=1e-4)


def test_heavy_tailed_lpdf_is_the_hyperbolic_secant():
    steps = np.array([-400, -2, 0, 0.3, 15])
    found = function("heavy_tailed_lpdf", "steps")(steps=steps, anchors=np.zeros(0))
    assert found == pytest.approx(stats.hypsecant.logpdf(steps).sum())


@pytest.mark.parametrize("anchor", [-20.0, 8.0])
def test_with_anchors_a_large_step_is_pulled_as_hard_as_without(anchor):
    density = function("heavy_tailed_lpdf", "steps")
    low, high = (
        density(steps=np.array([anchor + nudge]), anchors=np.array([anchor]))
        for nudge in (-0.5, 0.5)
    )
    assert high - low == pytest.approx(-np.tanh(anchor), rel=0.03)


def test_heavy_tailed_rng_draws_from_that_density():
    found = draws(["steps"], "heavy_tailed_rng(3)", 3)
    assert stats.kstest(found.ravel(), "hypsecant").pvalue > 1e-3


def test_random_walk_lpdf_has_the_covariance_of_a_walk():
    values, sds = np.array([0.3, -1, 2]), np.array([0.5, 1, 3])
    covariance = np.minimum.outer(*[np.cumsum(sds**2)] * 2)
    found = function("random_walk_lpdf", "steps")(values=values, sds=sds)
    assert found == pytest.approx(stats.multivariate_normal(cov=covariance).logpdf(values))


def test_normal_scores_rng_is_normal():
    assert stats.kstest(draws(["steps"], "normal_scores_rng(3)", 3).ravel(), "norm").pvalue > 1e-3


def test_bounded_stays_within_its_bounds():
    low, high = (function("bounded", "bounds")(free=np.full(4, x), noise_sd=0.7) for x in (-6, 6))
    assert 0 < low.min() < low.max() < 0.01 and high[0] < 1 < high[1:].min()


def test_bounded_log_slope_is_the_sum_of_the_log_slopes():
    bounded, gaps = function("bounded", "bounds"), []
    for free in np.random.default_rng(1).normal(0, 2, (5, 4)):
        slopes = bounded(free=free + 1e-5, noise_sd=0.7) - bounded(free=free - 1e-5, noise_sd=0.7)
        gaps.append(function("bounded_log_slope", "bounds")(free=free) - np.log(slopes).sum())
    assert np.ptp(gaps) < 1e-5
