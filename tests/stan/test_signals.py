"""Each function of the signals, alone."""

import numpy as np
import pytest
from scipy import special, stats

from tests.stan.running import draws, function

FILES = ["delay", "steps", "transmission", "shares"]


def call(name, **arguments):
    return function(name, *FILES)(**arguments)


def test_continued_share_undoes_share_surprises():
    knots, surprises = np.array([0.3, 0.5, 0.1]), np.array([0.2, -1, 0.05])
    longer = np.asarray(call("continued_share", knots=knots, surprises=surprises, persistence=0.5))
    both = np.c_[longer, longer]
    found = call("share_surprises", knots=both, persistence=0.5, scales=np.array([1.0, 2]))
    np.testing.assert_allclose(found, np.outer([1, 0.5], [0.2, -0.5, *surprises]).ravel())


def test_continued_shares_rng_takes_heavy_tailed_steps_of_each_streams_scale():
    found = draws(FILES, "to_vector(continued_shares_rng([[0, 0], [1, 0]], 0.5, [1, 3]', 1))", 6)
    np.testing.assert_array_equal(found[0, [0, 1, 3, 4]], [0, 1, 0, 0])
    assert stats.kstest(np.r_[found[:, 2] - 1.5, found[:, 5] / 3], "hypsecant").pvalue > 1e-3


def test_stream_shares_drift_only_where_they_may():
    # With this shape, each day is one knot.
    arguments = {"knots": np.array([[0.0], [1], [2]]), "shape": np.ones((1, 1)), "n": 3}
    found = call("stream_shares", levels=np.array([-1.0, 3]), drifting=np.array([2]), **arguments)
    np.testing.assert_allclose(np.log(found), [[-1, 3], [-1, 4], [-1, 5]])


def test_with_tests_multiplies_by_powers_of_the_tests():
    found = call(
        "with_tests",
        cases=np.ones((2, 2)),
        lasting=np.array([1.5]),
        daily=np.array([0.5]),
        log_tests=np.log([[[4.0, 1], [1, 9], [5, 5]]]),
        tested=np.array([2]),
    )
    np.testing.assert_allclose(found, [[1, 8], [1, 3]])


@pytest.mark.parametrize("below", [0, 2, 5])
def test_sample_log_likelihoods_are_students(below):
    logs, medians = np.array([1.0, 9, -3, 2, -20]), np.array([2.0, 30, 1, 5, 4])
    noise = np.array([0.3, 0.3, 1, 0.1, 0.2])
    freedom = np.where(np.arange(5) < 5 - below, [4, 7.5, 120, 4, 9], 4.0)
    found = function("sample_log_likelihoods", "observation")(
        log_loads=logs, medians=medians, noise=noise, freedom=freedom, n_below=below
    )
    law = stats.t(freedom, np.log(medians), noise)
    expected = np.where(np.arange(5) < 5 - below, law.logpdf(logs), law.logcdf(logs))
    np.testing.assert_allclose(found, expected, atol=1e-8)


def test_negative_binomial_logs_give_each_count_its_size():
    counts, means, sizes = np.array([0.0, 7, 40]), np.array([0.4, 9, 30]), np.array([2.0, 50])
    found = function("negative_binomial_logs", "observation")(
        counts=counts, means=means, distinct_sizes=sizes, size_of=np.array([2, 1, 2])
    )
    own = sizes[[1, 0, 1]]
    expected = stats.nbinom(own, own / (own + means)).logpmf(counts)
    np.testing.assert_allclose(found - special.gammaln(counts + 1), expected)
