"""The local-level model's pointwise log-likelihood, and what ArviZ makes of it."""

from dataclasses import replace

import arviz
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from bayesrt import fit_rt
from bayesrt.data.reader import one_series
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.stock import StockRule, growth_of
from tests.support import Z, dated, short_run

# Of ArviZ's own use of pandas and xarray.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def simulated(days, infectious_days=7, seed=1):
    """Counts from the model itself."""
    rng, stock, cases = np.random.default_rng(seed), 1e6, []
    for rate in np.cumsum(rng.normal(0, 0.002, days)) + rng.normal(0, 0.015, days):
        cases.append(round(stock * (rate + 1 / infectious_days)))
        stock += cases[-1] - stock / infectious_days
    return dated(cases)


def fit(cases, **options):
    return fit_rt(cases, **{"reporting": "as-given", "starting_stock": 1e6, "seed": 1, **options})


@short_run
def test_scores_and_replicates_are_the_conditionals_of_the_joint_normal():
    cases = simulated(30)
    cases.iloc[[10, 11]] = np.nan
    idata = fit(cases, weekday=True, chains=1, draws=300, infectious_days=5)
    growth, posterior = idata.observed_data["growth"], idata.posterior.isel(chain=0)
    days = posterior.indexes["date"].get_indexer(growth["date"].values) + 1
    assert len(days) == 27
    effects = posterior["weekday_effect"].sel(weekday=growth["date"].dt.strftime("%a")).values
    stock = idata.constant_data["stock"].shift(date=1, fill_value=1e6).sel(date=growth["date"])
    scores = []
    for draw, effect in enumerate(effects):
        precision, ratio = (float(posterior[n][draw]) for n in ("precision", "signal_to_noise"))
        covariance = 0.25 + (ratio * np.minimum.outer(days, days) + np.eye(27)) / precision
        root = np.linalg.cholesky(covariance)
        sds = np.diag(root)
        means = growth.values - sds * np.linalg.solve(root, growth.values - effect - 0.35)
        counts = stats.norm(stock * (means + 1 / 5), stock * sds)
        np.testing.assert_allclose(
            idata.log_likelihood["growth"][0, draw],
            counts.logpdf(cases[growth["date"].values]),
            atol=1e-6,
        )
        scores.append((idata.posterior_predictive["growth"].values[0, draw] - means) / sds)
    assert stats.kstest(np.array(scores)[:, 1:].ravel(), "norm").pvalue > 1e-3


@pytest.mark.parametrize("infectious_days", [1, 3, 10])
def test_the_jacobian_is_that_of_the_counts(infectious_days):
    """With totals of several days, the first begun before the start, shares and imported cases."""
    table = pd.DataFrame({"date": dated(range(30)).index, "imported": 40})
    series = one_series(table.assign(cases=np.round(300 * 1.1 ** np.arange(30))), None)[0]
    reports = Reports.untouched(series).merged([(3, 6), (10, 11), (15, 21)])
    reports = replace(reports, share=np.resize([1.3, 1.2, 1.1, 1.1, 1, 0.7, 0.6], 30))
    rule = StockRule(infectious_days, starting_stock=300 * infectious_days)

    def rates(end, more):
        cases = reports.series.cases + more * (np.arange(30) == end)
        changed = replace(reports, series=replace(reports.series, cases=cases))
        growth = growth_of(changed, rule, "2024-01-06")
        return growth.rate[growth.observed]

    ends = reports.ends[reports.ends >= 5]
    jacobian = np.transpose([rates(end, 0.5) - rates(end, -0.5) for end in ends])
    assert not np.triu(jacobian, 1).any()
    growth = growth_of(reports, rule, "2024-01-06")
    np.testing.assert_allclose(growth.slopes[growth.observed], np.diag(jacobian), rtol=1e-4)


@pytest.mark.parametrize("infectious_days", [4, 12])
def test_loo_scores_the_last_count_as_a_forecast_without_it_does(infectious_days):
    cases, options = simulated(40), {"infectious_days": infectious_days, "nonnegative": "clip"}
    loo = arviz.loo(fit(cases, **options), pointwise=True)
    earlier = fit(cases[:-1], **options)
    posterior, stock = earlier.posterior, float(earlier.constant_data["stock"][-1])
    sd = stock * np.sqrt((1 + posterior["signal_to_noise"]) / posterior["precision"])
    logs = stats.norm.logpdf(cases.iloc[-1], stock * posterior["rt"][..., -1] / infectious_days, sd)
    error = np.sqrt(2 / logs.size) * stats.variation(np.exp(logs), axis=None)
    pointwise = loo.elpd_i if hasattr(loo, "elpd_i") else loo.loo_i
    expected = special.logsumexp(logs) - np.log(logs.size)
    assert float(pointwise[-1]) == pytest.approx(expected, abs=Z * error)


def test_loo_is_reliable_and_calibrated_on_the_models_own_data():
    idata = fit(simulated(300))
    assert arviz.loo(idata, pointwise=True).pareto_k.max() < 0.7
    old = arviz.__version__.startswith("0.")
    pit = arviz.loo_pit(idata, y="growth") if old else arviz.loo_pit(idata)["growth"]
    assert stats.kstest(np.asarray(pit), "uniform").pvalue > 1e-3


def test_compare_prefers_the_infectious_period_behind_the_counts():
    """On the scale of growth, a longer period would win merely for its smaller noise."""
    fits = {
        str(days): fit(simulated(300, 4), infectious_days=days, starting_stock=days * 2.5e5)
        for days in (2, 4, 14)
    }
    assert arviz.compare(fits).index[0] == "4"
