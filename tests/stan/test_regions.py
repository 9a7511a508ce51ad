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


@pytest.mark.parametrize("arrivals", [0, 3])
def test_regional_logs_multiply_the_shared_rt_exactly(arrivals):
    """Where renewed_regions takes in imported infections, they are among the sources."""
    shared, switch = np.cumsum(0.1 + 0.05 * normals(len(WEIGHTS) + 12)), np.arange(12) >= 5
    imported = np.full((len(shared), 2), 1.0 * arrivals)
    logs = call(
        "regional_logs",
        shared=shared,
        own=0 * imported,
        first=np.full(2, shared[0]),
        marks=np.eye(len(shared))[:, [0, 0]],
        covariates=np.r_[switch, 0 * switch][:, None] * 1.0,
        effects=np.full((1, 2), -0.7),
        generation=WEIGHTS,
        imported=imported,
        imports_renewed=int(arrivals > 0),
        n=12,
    )

    def log_rt(one, arriving):
        return one[-12:] - np.log(np.convolve(np.exp(one) + arriving, WEIGHTS, "valid")[-12:])

    for region, effect in enumerate([-0.7 * switch, 0]):
        found = log_rt(np.asarray(logs)[:, region], arrivals) - log_rt(shared, arrivals)
        np.testing.assert_allclose(found, effect, atol=1e-10)


def test_starting_at():
    logs = normals(5, 2)
    moved = call("starting_at", logs=logs, first=np.array([3.0, 7]), marks=np.eye(5)[:, [0, 3]])
    np.testing.assert_allclose(moved, logs - [logs[0, 0], logs[3, 1]] + [3, 7])


def test_with_common_noise():
    expected, places = np.array([[1.0, 3], [2, 4]]), np.array([2, 3, 1, 3])
    found = call("with_common_noise", due=expected, noise=np.log([10, 100]), places=places)
    np.testing.assert_allclose(found, [[10, 3], [200, 400]])


def test_fair_walks_lpdf_has_lognormal_steps_with_a_mean_of_one():
    values, sds = normals(4), np.array([0.2, 0.5, 1, 2])
    steps = stats.lognorm(sds, scale=1 / stats.lognorm(sds).mean())
    wanted = steps.logpdf(np.exp(np.diff(values, prepend=0))).sum() + values[-1]
    assert call(
        "fair_walks_lpdf", values=np.c_[values, values], sds=np.c_[sds, sds]
    ) == pytest.approx(2 * wanted)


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


def regions_ahead(rules, departure_sds, usual="rep_matrix(0, 3, 2)"):
    """The log R_t of three regions on three days, in which a typical one's rises by 0.1 a day."""
    typical = running.vector([*np.exp(0.1 * np.arange(4)), *[1e6] * 4])
    expression = (
        "to_vector(regions_ahead_rng(rep_matrix(1e6, 2, 3), rep_matrix(0, 5, 3), [0, 1]', "
        f"[1, 0.5, 1], {typical}, [[0, 0, 0.1], [0, 0, 0], [0, 0, 0.2]], {usual}, {rules}, "
        f"{departure_sds}, 0, rep_vector(1e30, 3)))"
    )
    return np.log(running.draws(FILES, expression, 18).reshape(-1, 3, 6)[..., :3])


def test_regions_ahead_rng_follows_the_typical_region_while_departures_fade():
    found = regions_ahead(f"[[{np.log(2)}, 0, 0], [0, 0, 0]]", "zeros_vector(3)")[0]
    departures = found - [0.1, 0.2, 0.3]
    np.testing.assert_allclose(departures[:2], [[0] * 3, np.log(0.5) / [2, 4, 8]], atol=1e-9)
    assert departures[2, 0] == pytest.approx(0.1)


def test_regions_ahead_rng_gives_each_region_its_own_drift():
    logs = regions_ahead("[[1e-6, 0.05, 0], [0, 0, 0]]", "[0, 0, 100]'")[..., 2]
    error, daily = Z / np.sqrt(len(logs)), np.sqrt(0.05**2 / 2 + np.array([0, 0, 0.1**2]))
    np.testing.assert_allclose(logs.std(axis=0), daily * np.sqrt(3), error / np.sqrt(2))
    assert abs(np.corrcoef(logs[:, :2].T)[0, 1]) < error


def test_regions_ahead_rng_pulls_a_region_towards_its_usual_share():
    rules, usual = f"[[{np.log(2)}, 0, 0.2], [0, 0, 0]]", "[[1, -1], [0, -1], [0, 0]]"
    first_day = regions_ahead(rules, "zeros_vector(3)", usual)[0, :2, 0]
    np.testing.assert_allclose(first_day - 0.1, [-0.2 + 0.2 * 2 ** -np.exp(0.2), np.log(0.5) / 2])


def test_typical_region_is_the_weighted_geometric_mean():
    arguments = {"infections": np.array([[1e4, 1e8], [0, 0]]), "weights": np.array([0.75, 0.25])}
    found = running.function("typical_region", *FILES)(**arguments)
    np.testing.assert_allclose(found, [1e5, 0], rtol=1e-5, atol=1e-8)


def test_step_weights_are_the_powers_of_the_momentum_over_the_variance():
    found = running.function("step_weights", "nested")(
        free_momentum=0.0, log_volatility=np.log(0.5)
    )
    np.testing.assert_allclose(found, [4, 2, 1])


def test_lasting_moves_gives_the_normal_after_its_prior_has_tightened():
    """With information 3 and a prior precision that goes from 1 to 5, the mean halves."""
    arguments = {"changes": np.array([4.0, 0, 0]), "directions": np.array([[0.5]])}
    arguments |= {"precisions": np.array([[0.25, 0, 0]]), "pulls": np.array([[0.5 * 2, 0, 0]])}
    found = running.function("lasting_moves", "nested")(standardised=np.ones(1), **arguments)
    np.testing.assert_allclose(found, [-1 + 8**-0.5, -np.log(2) / 2])


def test_own_moves_gives_that_normal_given_the_shared():
    """The same, where a shared move of 1 explains 1 of the data: the mean is 3 (8/3 - 1) / 8."""
    found = running.function("own_moves", "nested")(
        standardised=np.ones((1, 1)),
        shared=np.ones(1),
        tightening=np.array([[5.0]]),
        blurring=np.ones((1, 1)),
        ends=np.array([0, 1]),
        maps=np.array([[[0.5 * 3, 0.5]]]),
        held=np.array([[0.25]]),
        pulls=np.array([[0.5 * 2]]),
    )
    np.testing.assert_allclose(found, [5 / 8 - 2 + 8**-0.5, -np.log(2) / 2])
