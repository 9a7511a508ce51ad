"""Each function of regions.stan and nested.stan, alone."""

import numpy as np
import pytest
from scipy import stats

from bayesrt.distributions import Gamma
from tests.stan import running
from tests.support import Z

FILES = ["delay", "observation", "steps", "transmission", "future", "regions"]
WEIGHTS = Gamma(4, 3).generation_weights()  # with a weight on day 0


def call(name, **arguments):
    return running.function(name, *FILES)(**arguments)


def normals(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def test_each_delayed_keeps_the_regions_apart():
    values, weights = np.exp(normals(9, 3)) * [1, 1e12, 1], np.array([0.2, 0.5, 0.3])
    wanted = np.column_stack([np.convolve(column, weights, "valid")[-5:] for column in values.T])
    np.testing.assert_allclose(call("each_delayed", values=values, weights=weights, n=5), wanted)


def test_covariate_terms():
    values, effects = normals(3, 4, 2), normals(2, 3)  # by region, day and covariate
    found = call("covariate_terms", covariates=values.reshape(12, 2), effects=effects, n_days=4)
    np.testing.assert_allclose(found, np.einsum("rdk,kr->dr", values, effects))


def test_affected_multiplies_the_shared_rt_exactly():
    shared, switch = np.cumsum(0.1 + 0.05 * normals(len(WEIGHTS) + 12)), np.arange(12) >= 5
    covariates, effects = np.r_[switch, 0 * switch][:, None] * 1.0, np.full((1, 2), -0.7)
    logs = call(
        "affected", shared=shared, covariates=covariates, effects=effects, generation=WEIGHTS, n=12
    )

    def log_rt(one):
        return one[-12:] - np.log(np.convolve(np.exp(one), WEIGHTS, "valid")[-12:])

    np.testing.assert_allclose(log_rt(logs[:, 0]) - log_rt(shared), -0.7 * switch, atol=1e-10)
    np.testing.assert_allclose(logs[:, 1], shared)


def test_starting_at():
    logs = normals(5, 2)
    moved = call("starting_at", logs=logs, first=np.array([3.0, 7]), marks=np.eye(5)[:, [0, 3]])
    np.testing.assert_allclose(moved, logs - [logs[0, 0], logs[3, 1]] + [3, 7])


def test_weekly_patterns():
    contrasts, values = normals(2, 7, 3), normals(3, 2)
    wanted = np.exp(np.einsum("rdk,kr->dr", contrasts, values))
    found = call("weekly_patterns", contrasts=contrasts, values=values)
    np.testing.assert_allclose(found, wanted / wanted.mean(axis=0))


def test_with_common_noise():
    expected, places = np.array([[1.0, 3], [2, 4]]), np.array([2, 3, 1, 3])
    found = call("with_common_noise", expected=expected, noise=np.log([10, 100]), places=places)
    np.testing.assert_allclose(found, [10, 200, 3, 400])


def test_fair_walk_lpdf_has_lognormal_steps_with_a_mean_of_one():
    values, sds = normals(4), np.array([0.2, 0.5, 1, 2])
    steps = stats.lognorm(sds, scale=1 / stats.lognorm(sds).mean())
    wanted = steps.logpdf(np.exp(np.diff(values, prepend=0))).sum() + values[-1]
    assert call("fair_walk_lpdf", values=values, sds=sds) == pytest.approx(wanted)


def test_departures_lpdf_is_a_multivariate_normal():
    root, values = np.tril(normals(4, 4)) + 3 * np.eye(4), normals(4, 2)
    gaps = []
    for log_sds in ([0.0, 0.0], [-1.0, 0.5]):
        pairs = zip(values.T, np.exp(log_sds), strict=True)
        normal = stats.multivariate_normal
        wanted = sum(normal(cov=sd**2 * np.linalg.inv(root.T @ root)).logpdf(x) for x, sd in pairs)
        gaps.append(
            call("departures_lpdf", values=values, root=root, log_sds=np.array(log_sds)) - wanted
        )
    assert gaps[0] == pytest.approx(gaps[1])


def test_regions_ahead_rng_shares_its_drift_and_adds_each_regions_own_changes():
    expression = (
        "to_vector(regions_ahead_rng(rep_matrix(1e6, 2, 3), rep_matrix(0, 5, 3), [0, 1]', "
        "[1, 2, 1], [[0, 0.1, 0], [0, 0, 0], [0, 0.2, 0]], [0, 0, 0.75]', 0, 0, 0, 0, "
        "[[0, 0, 0.05], [0, 0, 0]], 0, 3, rep_vector(1e30, 3)))"
    )
    logs = np.log(running.draws(FILES, expression, 18).reshape(-1, 3, 6)[..., :3])
    np.testing.assert_allclose(logs[:, 1] - logs[:, 0] - np.log(2) - [0.1, 0.1, 0.3], 0, atol=1e-9)
    error = Z / np.sqrt(len(logs))
    np.testing.assert_allclose(logs[..., 2].std(axis=0), 0.05 * np.sqrt(3), error / np.sqrt(2))
    assert np.corrcoef(logs[:, ::2, 2].T)[0, 1] == pytest.approx(0.5, abs=0.75 * error)


def test_lasting_moves_gives_the_normal_after_its_prior_has_tightened():
    """With information 3 and a prior precision that goes from 1 to 5, the mean halves."""
    arguments = {"changes": np.array([4.0, 0, 0]), "directions": np.array([[0.5]])}
    arguments |= {"precisions": np.array([[0.25, 0, 0]]), "pulls": np.array([[0.5 * 2, 0, 0]])}
    found = running.function("lasting_moves", "nested")(scores=np.ones(1), **arguments)
    np.testing.assert_allclose(found, [-1 + 8**-0.5, -np.log(2) / 2])


def test_own_moves_gives_that_normal_given_the_shared():
    """The same, where a shared move of 1 explains 1 of the data: the mean is 3 (8/3 - 1) / 8."""
    found = running.function("own_moves", "nested")(
        scores=np.ones((1, 1)),
        shared=np.ones(1),
        tightening=np.array([[5.0]]),
        noisier=np.zeros(1),
        ends=np.array([0, 1]),
        maps=np.array([[[0.5 * 3, 0.5]]]),
        held=np.array([[0.25]]),
        noisy=np.zeros((1, 1)),
        pulls=np.array([[0.5 * 2]]),
    )
    np.testing.assert_allclose(found, [5 / 8 - 2 + 8**-0.5, -np.log(2) / 2])
