"""Pooled fits against a known truth, against NUTS, and on real files."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrt
from bayesrt.models.pooled import shapes
from benchmarks import hubs, pooled_hub, pooling
from benchmarks.papers import tracking_r
from tests.support import short_run

pytestmark = pytest.mark.filterwarnings("ignore::bayesrt.DataWarning")


@pytest.mark.slow
@short_run
def test_small_regions_gain_and_a_large_one_goes_its_own_way():
    table = pooling.compared(pooling.wave(21, large=True), 1)
    small, large = table.drop("Large").mean(), table.loc["Large"]
    assert small["error"] <= 0.7 * small["alone"] and small["coverage"] >= 0.9
    assert large["error"] <= 1.3 * large["alone"]


@pytest.mark.slow
@pytest.mark.parametrize(("quick", "days"), [(True, 15), (False, 30)])
@short_run
def test_the_pace_of_departures_is_learned(quick, days):
    """From departures that are drawn from either prior."""
    scores = np.random.default_rng(1).normal(size=(90, 6))
    rts = np.exp(0.15 * np.linalg.solve(shapes.departure_root(np.arange(90), quick), scores))
    table = pd.concat(pooling.region(f"R{n}", rt, 2000, n) for n, rt in enumerate(rts.T))
    idata = bayesrt.fit_pooled(pooling.counts(table), seed=1, draws=150, **pooling.QUICK)
    assert (idata.posterior["departure_days"] == days).all()


@pytest.mark.slow
@short_run
def test_noise_that_all_regions_share_is_not_taken_for_transmission():
    """R_t is 1 throughout, and each date's reports are off by a common 20%."""
    rng, dates = np.random.default_rng(1), pd.date_range("2024-01-01", periods=35)
    counts = rng.poisson(200 * rng.lognormal(0, 0.2, (35, 1)), (35, 12))
    table = pd.DataFrame(counts, dates.rename("date")).melt(
        var_name="region", value_name="cases", ignore_index=False
    )
    options = {**pooling.QUICK, "delay": "gamma:6,3", "reporting": "as-given", "draws": 150}
    idata = bayesrt.fit_pooled(table.reset_index(), seed=1, **options)
    logs, noise = np.log(idata.posterior["rt"].values), idata.posterior["common_noise"]
    at_once = stats.norm.isf(0.025 / len(dates))  # a 95% band for all the days together
    assert (abs(logs.mean(axis=(0, 1))) < at_once * logs.std(axis=(0, 1))).all()
    assert abs(noise.mean() - 0.2) < 4.5 * noise.std() < 0.2


@cache
def staggered(effect):
    """Thirty estimates. In posterior sds, their ``error`` should be standard normal."""
    found = pd.DataFrame(
        pooling.effect_found(seed, effect, 100, draws=150) for seed in range(201, 231)
    )
    sds = found["width"] / (2 * stats.norm.ppf(0.975))
    return found.assign(error=(found["median"] - effect) / sds)


@pytest.mark.long
@short_run
@pytest.mark.parametrize("effect", [-0.3, 0])
def test_a_staggered_measure(effect):
    found = staggered(effect)
    assert found["covered"].sum() >= stats.binom.ppf(1e-3, 30, 0.95)
    if effect:
        assert found["excludes_zero"].all()
    # A bias moves the errors' mean, and bands that are too wide shrink the sum of their squares.
    assert abs(found["error"].mean()) < stats.norm.isf(1e-3) / np.sqrt(30)
    assert (found["error"] ** 2).sum() > stats.chi2.ppf(1e-3, 30)


_TOO_NARROW = pytest.mark.xfail(
    reason="A known limit, which docs/benchmarks.md gives", raises=AssertionError, strict=True
)


@pytest.mark.long
@short_run
@pytest.mark.parametrize("effect", [pytest.param(-0.3, marks=_TOO_NARROW), 0])
def test_the_band_of_an_effect_is_wide_enough(effect):
    assert (staggered(effect)["error"] ** 2).sum() < stats.chi2.isf(1e-3, 30)


@pytest.mark.long
def test_the_samplers_agree():
    truth, measure = pooling.staggered(1, -0.3)
    options = {**pooling.QUICK, "covariates": measure, "seed": 1}
    quick, exact = (
        bayesrt.fit_pooled(pooling.counts(truth), **options | {"sampler": sampler}).posterior
        for sampler in ("laplace", "nuts")
    )
    for name in ("rt", "effect"):
        lower, upper = quick[name].quantile([0.025, 0.975], ["chain", "draw"])
        assert 0.9 < ((exact[name] > lower) & (exact[name] < upper)).mean() < 0.99


@pytest.mark.long
def test_europe_converges(shared):
    idata = tracking_r.pooled_fit(shared / "data", list(tracking_r.PRINTED))
    assert bayesrt.diagnose(idata).converged and idata.posterior.sizes["region"] == 14


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::bayesrt.ConvergenceWarning")
def test_flusight_is_forecast_better_together(shared):
    submitted = pooled_hub.HUB.submitted(shared)
    ensemble = submitted[submitted["model"].str.endswith("ensemble")]
    together = pooled_hub.forecasts(shared, ensemble, draws=150)
    alone = hubs.forecasts(pooled_hub.HUB, shared, ensemble, sampler="laplace", draws=150)
    assert (hubs.summary(together, alone)[["natural", "log"]] < 1).all()
