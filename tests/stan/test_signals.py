"""Each function of the signals, alone."""

import numpy as np
import pytest
from scipy import special, stats

from tests.stan.running import function


def test_continued_share_undoes_share_surprises():
    knots, surprises = np.array([0.3, 0.5, 0.1]), np.array([0.2, -1, 0.05])
    longer = function("continued_share", "signals")(
        knots=knots, surprises=surprises, persistence=0.5
    )
    found = function("share_surprises", "signals")(knots=np.asarray(longer), persistence=0.5)
    np.testing.assert_allclose(found, [0.2, -0.5, *surprises])


def test_log_test_effects_are_powers_of_the_tests():
    logs = np.log([[4.0, 1], [1, 9]])
    found = function("log_test_effects", "signals")(log_tests=logs, lasting=1.5, daily=0.5)
    np.testing.assert_allclose(np.exp(found), [8, 3])


@pytest.mark.parametrize("below", [0, 2, 5])
def test_sample_log_likelihoods_are_students(below):
    logs, medians = np.array([1.0, 9, -3, 2, -20]), np.array([2.0, 30, 1, 5, 4])
    noise = np.array([0.3, 0.3, 1, 0.1, 0.2])
    found = function("sample_log_likelihoods", "signals")(
        log_loads=logs, medians=medians, noise=noise, n_below=below
    )
    law = stats.t(4, np.log(medians), noise)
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
