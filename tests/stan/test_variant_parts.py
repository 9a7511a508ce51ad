"""Each function for the shares of variants, alone."""

import numpy as np
from scipy import special

from tests.stan.running import function

LOGS = np.array([[0.0, 1, -2], [900, 0, 899]])
LEADERS = np.array([3, 2])


def test_row_shares_are_a_softmax_that_does_not_overflow():
    found = function("row_shares", "variants")(logs=LOGS, leaders=LEADERS)
    np.testing.assert_allclose(found, special.softmax(LOGS, axis=1))


def test_mean_shares_are_those_of_a_whole_week():
    growth = np.array([[0, 0.3, 0.1], [0, 0, -0.2]])
    found = function("mean_shares", "variants")(
        logs=LOGS, growth=growth, spreads=np.array([2.0, 2.0]), leaders=LEADERS
    )
    days = np.arange(-3, 4)[:, None, None]
    week = special.softmax(LOGS + days * growth, axis=-1).mean(axis=0)
    # The rule's error is the fourth derivative, at most 0.13 * 0.3**4, times (28 - 16) / 24.
    np.testing.assert_allclose(found, week, atol=6e-4)
    assert np.abs(special.softmax(LOGS, axis=1) - week).max() > 0.01
