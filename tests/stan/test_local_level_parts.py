"""Each function of the weekday term, and those that draw or summarise a path."""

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


def test_handed_on_shares_out_the_second_row():
    pairs, before, after = np.array([[1.0, 2], [10, 20]]), np.array([0.1, 0.2]), np.array([0.5, 0])
    found = function("handed_on", "level_path")(pairs=pairs, before=before, after=after)
    np.testing.assert_allclose(found, [1 + 1, 2 + 4 + 5])


def walk_moments(precisions, pulls, link):
    """The mean and the covariance, exactly, as the walk is linear in its normals."""
    walk, size = function("walk_from_normals", "level_path"), len(pulls) + len(pulls).bit_length()
    mean, *moved = (
        walk(precisions=precisions, pulls=pulls, link=link, normals=normals)
        for normals in np.vstack([np.zeros(size), np.eye(size)])
    )
    return mean, (moved - mean).T @ (moved - mean)


@pytest.mark.parametrize("days", [1, 2, 3, 4, 5, 8, 9, 14, 17])
def test_walk_from_normals_has_the_moments_of_the_dense_posterior(days):
    precisions = np.where(np.arange(days) % 4 == 2, 0, WEIGHTS[:days])
    steps = np.diff(np.eye(days), axis=0)
    expected = np.linalg.inv(np.diag(precisions) + 3 * steps.T @ steps)
    mean, covariance = walk_moments(precisions, precisions * GROWTH[:days], 3.0)
    np.testing.assert_allclose(mean, expected @ (precisions * GROWTH[:days]))
    np.testing.assert_allclose(covariance, expected, atol=1e-12)


def test_a_walk_without_steps_is_the_weighted_mean():
    mean, covariance = walk_moments(WEIGHTS, WEIGHTS * GROWTH, 1e200)
    np.testing.assert_allclose(mean, np.average(GROWTH, weights=WEIGHTS))
    np.testing.assert_allclose(covariance, 1 / WEIGHTS.sum())


def test_level_path_rng_draws_from_the_dense_posterior():
    arguments = f"{vector(GROWTH)}, {vector(WEIGHTS)}, {NOISE}, {STEP}, {MEAN}, {SD}, 5"
    paths = draws(["level_path"], f"level_path_rng({arguments})", DAYS)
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
    log_det += np.log(WEIGHTS[:-1]).sum()  # the constant that is left out
    np.testing.assert_allclose(found, [log_det, squares, level, 1 / pulls.sum()])


def test_log_error_inflation_is_that_of_the_steady_filter():
    predicted = linalg.solve_discrete_are([[1]], [[1]], [[0.3]], [[1]])[0, 0]
    found = function("log_error_inflation", "long_tail")(log_ratio=np.log(0.3))
    assert found == pytest.approx(np.log1p(predicted))
