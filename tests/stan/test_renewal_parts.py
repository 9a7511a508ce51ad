"""Each function of the delay, the observation and the steps, alone."""

import numpy as np
import pytest
from scipy import special, stats

from tests.stan.running import draws, function


@pytest.mark.parametrize(("lags", "n"), [(1, 5), (2, 1), (4, 8), (4, 9), (23, 7), (23, 100)])
def test_delayed_is_a_convolution(lags, n):
    values, weights = np.arange(1.0, n + lags + 3) ** 2, np.linspace(1, 0.2, lags)
    found = function("delayed", "delay")(values=values, weights=weights, n=n)
    np.testing.assert_allclose(found, np.convolve(values, weights, "valid")[-n:])


def test_due_by_stream_gives_each_signal_its_delay_and_its_imported_infections():
    local, imported = np.arange(1.0, 11).reshape(5, 2), np.full((6, 2), 100.0)
    weights = np.array([[0.2, 0.8], [1, 0]])
    found = function("due_by_stream", "delay")(
        local=local,
        imported=imported,
        weights=weights,
        lags=np.array([2, 1]),
        sees_imported=np.array([0, 1]),
        n=3,
    )
    np.testing.assert_allclose(found, np.c_[0.2 * local[2:] + 0.8 * local[1:-1], local[2:] + 100])


def test_weekday_patterns_take_each_streams_own_values():
    rng = np.random.default_rng(1)
    contrasts, values, places = rng.normal(size=(2, 7, 2)), rng.normal(size=3), [[3, 1], [2, 1]]
    wanted = np.exp(np.einsum("sdk,sk->ds", contrasts, values[np.array(places) - 1]))
    patterns = function("weekday_patterns", "observation")
    found = patterns(contrasts=contrasts, values=values, places=np.array(places))
    np.testing.assert_allclose(found, wanted / wanted.mean(axis=0))


def test_weekday_effects_average_one_and_keep_their_ratios():
    effects, contrasts = function("weekday_effects", "observation"), np.eye(7)[:, :2]
    found = effects(contrasts=contrasts, values=np.log([3.0, 0.5]))
    np.testing.assert_allclose(found, np.array([3, 0.5, 1, 1, 1, 1, 1]) * 7 / 8.5)
    np.testing.assert_array_equal(effects(contrasts=np.zeros((7, 0)), values=np.zeros(0)), 1)


def test_weighted_sums_add_up_their_own_days():
    weights, places = np.array([[1, 0], [1, 0.5]]), np.array([1, 3, 1, 4])
    totals = function("weighted_sums", "observation")
    found = totals(values=np.array([10.0, 20, 30, 40]), weights=weights, places=places)
    np.testing.assert_allclose(found, [10, 50])


@pytest.mark.parametrize("overdispersion", [1e-3, 0.2, 2.0])
@pytest.mark.parametrize("samples", [0, 1])
def test_each_observation_has_the_law_and_the_noise_of_its_stream(overdispersion, samples):
    counts, means = np.array([0, 7, 3e9]), np.array([0.4, 9, 3.001e9])
    found = function("observation_log_likelihoods", "observation")(
        means=np.r_[means, np.full(samples, 5.0)],
        noise=np.array([0.4, overdispersion]),
        counts=counts,
        spans=np.array([1.0, 7]),
        span_stream=np.array([2, 2]),
        span_of=np.array([1, 2, 1]),
        log_loads=np.ones(samples),
        sample_stream=np.ones(samples, int),
        noise_ratios=np.full(samples, 0.5),
        freedom=np.full(samples, 9.5),
        n_below=0,
    )
    found, of_samples = np.split(np.asarray(found), [3])
    np.testing.assert_allclose(of_samples, stats.t(9.5, np.log(5), 0.2).logpdf(np.ones(samples)))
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


def test_standard_normals_rng_is_normal():
    assert (
        stats.kstest(draws(["steps"], "standard_normals_rng(3)", 3).ravel(), "norm").pvalue > 1e-3
    )
