import numpy as np
import pytest
from scipy import stats

import bayesrt
from bayesrt.analysis.backtesting import ALPHAS, score
from tests.support import dated


@pytest.mark.parametrize("observed", [-3, 0.4, 2])
def test_the_score_is_the_mean_pinball_loss(observed):
    draws = stats.norm.ppf(np.linspace(0, 1, 200_001)[1:-1])
    levels = np.r_[ALPHAS / 2, 0.5, 1 - ALPHAS / 2]
    gaps = observed - stats.norm.ppf(levels)
    found = score(draws, observed)
    assert found["wis"] == pytest.approx(
        2 * np.maximum(levels * gaps, (levels - 1) * gaps).mean(), rel=1e-3
    )
    assert (found["covered_50"], found["covered_95"]) == (
        abs(observed) < 0.674,
        abs(observed) < 1.96,
    )


@pytest.mark.parametrize("model", ["local-level", "renewal"])
def test_forecasts_never_see_what_they_are_scored_on(model):
    cases = dated(np.random.default_rng(1).poisson(500, 40))
    cases.iloc[35:] *= 3
    table = bayesrt.backtest(cases, origins=2, horizon=5, model=model, seed=1)
    assert list(table["date"]) == list(cases.index[30:])
    assert list(table["observed"]) == list(cases[30:])
    assert list(table["covered_95"][5:]) == [False] * 5
    assert table["median"].between(400, 600).all()


def test_weekly_totals_are_scored_as_totals():
    weeks = dated(np.random.default_rng(1).poisson(100, 70)).resample("W").sum()
    table = bayesrt.backtest(weeks, origins=["2024-02-27"], horizon=14, seed=1)
    assert list(table["days_ahead"]) == [7, 14]
    assert table["median"].between(600, 800).all()
