"""Each function of transmission.stan, alone."""

import numpy as np
import pytest
from scipy import optimize

from bayesrt.distributions import Gamma
from bayesrt.models.renewal.knots import Knots
from tests.stan import running

FILES = ["delay", "transmission"]
WEIGHTS = Gamma(5.2, 2.8).generation_weights()


def call(name, **arguments):
    return running.function(name, *FILES)(**arguments)


def test_differences():
    np.testing.assert_array_equal(call("differences", values=np.array([1.0, 4, 2])), [3, -2])


def test_growth_surprises_leave_out_what_momentum_explains():
    # Daily growth is 0.1, 0.3, 0.4 and 0.1, so it changes by 0.2, 0.1 and -0.3.
    trend = np.cumsum([5, 0.3, 0.9, 1.2, 0.3])
    found = call("growth_surprises", trend=trend, knot_days=3, momentum=0.5)
    np.testing.assert_allclose(found, [0.2, 0, -0.35], atol=1e-12)


def test_continued_trend_undoes_growth_surprises():
    trend, options = np.array([1.0, 2, 2.5, 4]), {"knot_days": 7, "momentum": 0.6}
    longer = call("continued_trend", trend=trend, surprises=np.array([0.1, -0.2, 0]), **options)
    np.testing.assert_array_equal(longer[:4], trend)
    found = call("growth_surprises", trend=longer, **options)[-3:]
    np.testing.assert_allclose(found, [0.1, -0.2, 0], atol=1e-12)


def test_noise_at_knots_joins_the_values_by_lines():
    found = call("noise_at_knots", values=np.array([3.0, -3, 6]), apart=3, n=8)
    np.testing.assert_allclose(found, np.interp(range(8), [-1, 2, 5, 8], [0, 3, -3, 6]), atol=1e-12)


def daily_logs(knots, values, days):
    return call("daily_logs", knots=values, shape=knots.shape, n_earlier=knots.earlier, n_days=days)


@pytest.mark.parametrize(("apart", "steady"), [(1, 0), (3, 20), (3, 22), (7, 5)])
def test_daily_logs_grow_steadily_from_before_the_first_knot(apart, steady):
    knots = Knots(apart, steady, WEIGHTS)
    found = daily_logs(knots, 2 + 0.1 * knots.places(knots.count(30)), steady + 30)
    np.testing.assert_allclose(np.diff(found), 0.1)
    # Infections answer at once, so they lead the spline by a few days, whatever the history.
    other = Knots(apart, steady + 11, WEIGHTS)
    longer = daily_logs(other, 2 + 0.1 * knots.places(knots.count(30)), steady + 41)
    np.testing.assert_allclose(longer[11:], found)


def test_a_bend_in_daily_logs_is_a_step_in_rt():
    knots = Knots(1, len(WEIGHTS) - 1, WEIGHTS)
    bent = 0.02 * np.maximum(knots.places(knots.count(40)) - 10, 0)
    infections = np.exp(daily_logs(knots, bent, knots.steady + 40))
    rt = infections[knots.steady :] / np.convolve(infections, WEIGHTS, "valid")
    settled = 1 / (WEIGHTS @ np.exp(-0.02 * np.arange(len(WEIGHTS))))
    np.testing.assert_allclose(rt, np.where(np.arange(40) > 10, settled, 1), atol=0.005)


def test_process_noise_scale_is_the_noise_unless_that_is_small():
    assert call("process_noise_scale", noise=0.0, noise_sd=0.5) == pytest.approx(0.1)
    assert call("process_noise_scale", noise=2.0, noise_sd=0.5) == pytest.approx(2, rel=0.002)


def test_above_floor_lpdf_is_flat_above_and_normal_below():
    above, below = (
        call("above_floor_lpdf", path=np.array([level]), floor_level=-5.0) for level in (5, -25.0)
    )
    assert (above, below) == pytest.approx((0, -(20**2) / 2), abs=1e-6)


def test_daily_infections_are_both_paths_within_what_numbers_hold():
    # With this shape, each day is one knot.
    knots = {"trend": np.array([0.0, 1, 2]), "path": np.array([-900.0, 2, 900])}
    found = call("daily_infections", **knots, shape=np.ones((1, 1)), n_earlier=0, n_days=3)
    np.testing.assert_allclose(np.log(found), [[0, -300], [1, 2], [2, 35]])


def test_reproduction_numbers_solve_euler_lotka_and_count_imports_as_sources():
    lags = np.arange(len(WEIGHTS))
    rate = optimize.brentq(lambda r: 1.8 * WEIGHTS @ np.exp(-r * lags) - 1, 0, 1)
    trend = np.exp(rate * np.arange(50))
    arguments = {"local": np.c_[trend, 3 * trend], "generation": WEIGHTS, "n": 10}
    np.testing.assert_allclose(call("reproduction_numbers", imported=0 * trend, **arguments), 1.8)
    np.testing.assert_allclose(call("reproduction_numbers", imported=3 * trend, **arguments), 0.9)
