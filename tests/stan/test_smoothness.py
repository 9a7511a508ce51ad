"""Each function of smoothness.stan, alone."""

import numpy as np
import pytest

from tests.stan import running

GRADUAL, STEPS = 0.8, 12


def call(name, **arguments):
    return running.function(name, "delay", "transmission", "smoothness")(**arguments)


def changes_by_surprise(smooth, volatility, steady):
    """What each standardised surprise (columns) adds to each change in the growth rate (rows)."""
    persistence = call("persistence_of", smooth=smooth, momentum=0.3, gradual=GRADUAL)
    known = {"smooth": smooth, "persistence": persistence, "n": STEPS}
    scales = call("surprise_scales", volatility=volatility, steady=steady, **known)
    start = {"level": 2.0, "growth": 0.1, "knot_days": 3, "persistence": persistence}
    trends = [call("trend_from", surprises=row, **start) for row in np.diag(scales)]
    return np.diff(trends, 2).T / 3


def test_abrupt_changes_fade_by_the_momentum():
    lags = np.subtract.outer(np.arange(STEPS), np.arange(STEPS))
    expected = np.tril(0.02 * 0.3 ** np.abs(lags))
    np.testing.assert_allclose(changes_by_surprise(0, 0.02, 0.01), expected, atol=1e-12)


@pytest.mark.parametrize(("steady", "scale"), [(0.0, 0.03), (0.04, 0.03 * 3 / 5)])
def test_smooth_changes_are_stationary_with_the_correlation_of_a_double_root(steady, scale):
    root = changes_by_surprise(1, 0.03, steady)
    lags = np.abs(np.subtract.outer(np.arange(STEPS), np.arange(STEPS)))
    correlation = (1 + lags * (1 - GRADUAL**2) / (1 + GRADUAL**2)) * GRADUAL**lags
    np.testing.assert_allclose(root @ root.T, scale**2 * correlation, atol=1e-12)


def test_trend_surprises_undo_trend_from():
    surprises = np.random.default_rng(1).normal(size=STEPS)
    options = {"knot_days": 3, "persistence": np.array([0.9, -0.5])}
    trend = call("trend_from", level=2.0, growth=0.1, surprises=surprises, **options)
    np.testing.assert_allclose(trend[:2], [2, 2.3])
    found = call("trend_surprises", trend=trend, **options)
    np.testing.assert_allclose(found, surprises, atol=1e-10)
