"""Each function of weekly.stan, against daily steps."""

import numpy as np

from tests.stan import running
from tests.support import Z


def week_of(fading, stiffness, drift):
    function = running.function("week_of_fading", "weekly")
    return function(fading=fading, stiffness=stiffness, drift=drift)


def test_week_of_fading_moves_the_mean_as_seven_days_do():
    week, level, growth = week_of(0.4, 0.0, 0.0), 0, 0.3
    for _ in range(7):
        growth = -0.1 + (growth + 0.1) * np.exp(-0.4 / 7)
        level += growth / 7
    np.testing.assert_allclose([week[:2] @ [0.3, -0.1], -0.1 + 0.4 * week[2]], [level, growth])


def test_errors_a_week_later_are_those_of_simulated_days():
    rng, count, before = np.random.default_rng(1), 100_000, np.array([0.04, 0.01, 0.02])
    level, growth = rng.multivariate_normal([0, 0], before[[[0, 1], [1, 2]]], count).T
    for _ in range(7):
        growth = growth * np.exp(-0.4 / 7) - 0.3 / 7 * level + rng.normal(0, 0.2 / 7**0.5, count)
        level = level + growth / 7
    function = running.function("errors_a_week_later", "weekly")
    found = function(errors=before[:, None], week=week_of(0.4, 0.3, 0.2)).ravel()
    products = np.array([level**2, level * growth, growth**2])
    assert (abs(found - products.mean(axis=1)) < Z * products.std(axis=1) / count**0.5).all()


def test_mean_push_is_the_feedback_of_faded_on_either_side_of_the_rise():
    arguments = {"log_rises": np.log([2, 0.5, 1]), "sds": np.log([1, 1, 2])}
    found = running.function("mean_push", "weekly")(**arguments)
    np.testing.assert_allclose(found, [1, -0.5 / 3, (1 - 0.5 / 3) / 2])
