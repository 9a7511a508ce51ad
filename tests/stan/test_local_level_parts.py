"""Each function of the recursions and the weekday term, and those that draw or summarise a path."""

import numpy as np
import pytest
from scipy import linalg, stats

from tests.stan.running import draws, function, vector
from tests.support import Z

DAYS = 20
_RNG = np.random.default_rng(1)
GROWTH, WEIGHTS = _RNG.normal(0.1, 0.1, DAYS), _RNG.uniform(0.5, 2, DAYS)
DESIGN = _RNG.normal(size=(DAYS, 2))
NOISE, STEP, MEAN, SD, SCALE = 0.01, 0.002, 0.3, 0.5, 1.5
WALK = np.minimum.outer(*[np.arange(1, DAYS + 1)] * 2)
LEVELS = SD**2 + STEP * WALK
PLAIN = LEVELS + np.diag(NOISE / WEIGHTS)


def test_in_blocks_fills_rows_of_sixteen():
    found = function("in_blocks", "recursions")(values=np.arange(1.0, 19))
    np.testing.assert_array_equal(found, np.r_[1:19, np.zeros(14)].reshape(2, 16))


def test_linear_recursion_matches_a_loop():
    expected = [0.7]
    for slope, shift in zip(WEIGHTS, GROWTH, strict=True):
        expected.append(slope * expected[-1] + shift)
    found = function("linear_recursion", "recursions")(slopes=WEIGHTS, shifts=GROWTH, start=0.7)
    np.testing.assert_allclose(found, expected[1:])


def test_variance_recursion_matches_a_loop():
    expected = [0.7]
    for information in WEIGHTS:
        expected.append(1 / (1 / (expected[-1] + 0.2) + information))
    recursion = function("variance_recursion", "recursions")
    np.testing.assert_allclose(
        recursion(information=WEIGHTS, step_var=0.2, start=0.7), expected[1:]
    )


def test_level_path_rng_draws_from_the_dense_posterior():
    arguments = f"{vector(GROWTH)}, {vector(WEIGHTS)}, {NOISE}, {STEP}, {MEAN}, {SD}"
    paths = draws(["recursions", "kalman"], f"level_path_rng({arguments})", DAYS)
    gains = np.linalg.solve(PLAIN, LEVELS).T
    root = np.linalg.cholesky(LEVELS - gains @ LEVELS)
    scores = linalg.solve_triangular(root, (paths - MEAN - gains @ (GROWTH - MEAN)).T, lower=True)
    assert np.abs(scores.mean(axis=1)).max() < Z / np.sqrt(len(paths))
    assert stats.kstest(scores.ravel(), "norm").pvalue > 1e-3


PRECISION = DESIGN.T @ np.linalg.solve(PLAIN, DESIGN) + np.eye(2) / (SCALE**2 * NOISE)
EQUATIONS = np.c_[PRECISION, DESIGN.T @ np.linalg.solve(PLAIN, GROWTH - MEAN)]


def test_effect_equations_are_those_of_generalised_least_squares():
    model = {"noise_var": NOISE, "step_var": STEP, "start_mean": MEAN, "start_sd": SD}
    found = function("effect_equations", "weekday")(
        growth=GROWTH, weights=WEIGHTS, design=DESIGN, effect_scale=SCALE, **model
    )
    np.testing.assert_allclose(found, EQUATIONS)


def test_effect_factor():
    found = function("effect_factor", "weekday")(equations=EQUATIONS)
    np.testing.assert_allclose(found, np.linalg.cholesky(PRECISION))


def test_effect_log_likelihood_is_what_the_effects_add():
    with_effects, without = (
        stats.multivariate_normal(cov=covariance).logpdf(GROWTH - MEAN)
        for covariance in (PLAIN + SCALE**2 * NOISE * DESIGN @ DESIGN.T, PLAIN)
    )
    added = function("effect_log_likelihood", "weekday")
    found = added(equations=EQUATIONS, effect_scale=SCALE, noise_var=NOISE)
    assert found == pytest.approx(with_effects - without)


def test_effects_from_scores_have_the_posterior_mean_and_covariance():
    effects = function("effects_from_scores", "weekday")
    mean, *moved = (effects(equations=EQUATIONS, scores=row) for row in np.eye(3)[:, 1:])
    np.testing.assert_allclose(PRECISION @ mean, EQUATIONS[:, 2])
    np.testing.assert_allclose((moved - mean).T @ (moved - mean), np.linalg.inv(PRECISION))


def test_likelihood_summaries_match_dense_algebra():
    found = function("likelihood_summaries", "quadrature")(
        ratios=np.array([0.2]), growth=GROWTH, weights=WEIGHTS, design=DESIGN, effect_scale=SCALE
    )[0]
    covariance = 0.2 * WALK + np.diag(1 / WEIGHTS) + SCALE**2 * DESIGN @ DESIGN.T
    pulls = np.linalg.solve(covariance, np.ones(DAYS))
    level = pulls @ GROWTH / pulls.sum()
    squares = (GROWTH - level) @ np.linalg.solve(covariance, GROWTH - level)
    log_det = np.linalg.slogdet(covariance)[1] + np.log(pulls.sum()) - 4 * np.log(SCALE)
    np.testing.assert_allclose(found, [log_det, squares, level, 1 / pulls.sum()])


def test_log_error_inflation_is_that_of_the_steady_filter():
    predicted = linalg.solve_discrete_are([[1]], [[1]], [[0.3]], [[1]])[0, 0]
    found = function("log_error_inflation", "long_tail")(log_ratio=np.log(0.3))
    assert found == pytest.approx(np.log1p(predicted))
