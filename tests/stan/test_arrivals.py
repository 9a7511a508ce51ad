"""Each function of the nowcast and of the fitted delay, alone."""

import numpy as np
import pytest
from scipy import integrate, stats

from bayesrt import Gamma, Lognormal, Weibull
from bayesrt.models.delay.problem import NODES, WIDTHS
from tests.stan.running import function


def test_run_sums():
    found = function("run_sums", "arrivals")(
        values=np.array([1.0, 2, 4, 8]), starts=np.array([1, 2, 3]), stops=np.array([3, 2, 5])
    )
    np.testing.assert_allclose(found, [3, 0, 12])


def test_delay_shares_are_of_each_weekdays_own_total():
    found = function("delay_shares", "arrivals")(
        logs=np.log([1.0, 1, 2, 30, 10, 10]),
        n_delays=3,
        starts=np.array([1, 2, 4]),
        stops=np.array([2, 4, 6]),
    )
    np.testing.assert_allclose(found, [0.25, 0.75, 0.8], 1e-7)


def given_earlier(due, counts, noise, clustering):
    due, counts = np.array(due, float), np.array(counts, float)
    return function("given_earlier", "arrivals")(
        due=due,
        due_earlier=due.cumsum() - due,
        earlier=counts.cumsum() - counts,
        date_noise=noise,
        clustering=clustering,
    )


def test_arrivals_are_a_negative_binomial_total_shared_out_at_random():
    due, counts, size = np.array([4.0, 9, 0.5]), np.array([7.0, 5, 0]), 0.3**-2
    moments = given_earlier(due, counts, 0.3, 0.0)
    found = function("arrivals_lpdf", "arrivals")(counts=counts, moments=moments)
    total = stats.nbinom.logpmf(12, size, size / (size + due.sum()))
    shared = stats.multinomial.logpmf(counts, 12, due / due.sum())
    assert found - np.log(5040 * 120) == pytest.approx(total + shared)
    each = function("arrival_logs", "arrivals")(counts=counts, moments=moments)
    first = stats.nbinom.logpmf(7, size, size / (size + due[0]))
    assert each[0] - np.log(5040) == pytest.approx(first)


def test_clustered_cases_tell_as_much_as_fewer_single_ones():
    single, in_threes = (
        given_earlier([4, 9], [7, 0], 0.3, 0.0),
        given_earlier([12, 27], [21, 0], 0.3, 2.0),
    )
    np.testing.assert_allclose(in_threes[:, 0], 3 * single[:, 0])
    np.testing.assert_allclose(1 + in_threes[:, 1], 3 * (1 + single[:, 1]))


def test_dwindling_costs_only_delays_that_have_not():
    density = function("dwindling_lpdf", "arrivals")
    assert density(logs=np.tile(-np.arange(8.0), 7), n_delays=8) == pytest.approx(0, abs=1e-6)
    assert density(logs=np.zeros(8), n_delays=8) == pytest.approx(-(np.log1p(np.exp(4.5)) ** 2) / 2)


def test_as_far_as_in():
    scaled, totals = function("as_far_as_in", "observation"), np.array([10.0, 20])
    late = {"slopes": np.array([[1.0, 2]]), "places": np.array([1, 3]), "late_of": np.array([1, 2])}
    np.testing.assert_allclose(scaled(totals=totals, errors=np.log([2, 9, 0.5]), **late), [10, 10])
    none = {"slopes": np.zeros((0, 1)), "places": np.zeros(0, int), "late_of": np.ones(2, int)}
    np.testing.assert_array_equal(scaled(totals=totals, errors=np.zeros(0), **none), totals)


@pytest.mark.parametrize(("mean", "variation"), [(6.0, 0.5), (1.5, 1.5), (9.0, 0.1)])
@pytest.mark.parametrize(("family", "kind"), [(1, Gamma), (2, Weibull), (3, Lognormal)])
def test_days_apart_against_quadrature_of_the_distribution(family, kind, mean, variation):
    delay, days = {"family": family, "mean_days": mean, "variation": variation}, 40
    times = np.add.outer(np.arange(days), NODES).ravel()
    logs = function("interval_logs", "intervals")(log_times=np.log(times), **delay)
    found = function("days_apart", "intervals")(
        log_masses=logs + np.tile(np.log(WIDTHS), days), nodes=NODES
    )
    cdf = kind(mean, function("interval_sd", "intervals")(**delay)).cdf
    below = [
        integrate.quad(lambda time: cdf(np.array(time)), day, day + 1)[0] for day in range(days)
    ]
    np.testing.assert_allclose(found, np.diff(below, prepend=0) / cdf(np.array(days)), atol=1e-5)


def test_weibull_shape_is_exact_for_the_exponential():
    assert function("weibull_shape", "intervals")(variation=1.0) == 1
