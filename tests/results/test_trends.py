"""Trends, growth rates and infections, and the bands of any level."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import bayesrt
from bayesrt import ConvergenceWarning, InputError, bands, describe, fit_rt, trends
from bayesrt.distributions import parse_interval
from bayesrt.results.trends import category
from benchmarks import trend_calls
from tests.support import dated, regions_table, short_run

RENEWAL = {"model": "renewal", "generation_time": "gamma:5,3", "sampler": "laplace"}
CONTRACT = "region date trend prob_above_1 rt lower_95 upper_95 growth_rate doubling_days"


def exponential(rate, days=42):
    return dated(np.random.default_rng(1).poisson(20_000 * np.exp(rate * np.arange(days))))


@pytest.fixture(scope="module", params=[{}, RENEWAL], ids=["local-level", "renewal"])
def growing(request):
    return fit_rt(exponential(0.05), horizon=7, seed=1, **request.param)


@pytest.mark.parametrize(
    ("probability", "expected"),
    [
        (0.901, "growing"),
        (0.9, "likely growing"),
        (0.751, "likely growing"),
        (0.75, "not changing"),
        (0.251, "not changing"),
        (0.25, "likely declining"),
        (0.101, "likely declining"),
        (0.1, "declining"),
        (0, "declining"),
        (np.nan, "not estimable"),
    ],
)
def test_the_categories_are_the_cdcs(probability, expected):
    assert category(probability) == expected


def test_steady_growth_is_recovered(growing):
    table = trends(growing)
    assert list(table)[:10] == [*CONTRACT.split(), "halving_days"]
    row, last = table.iloc[0], bands(growing).iloc[-1]
    assert (row["trend"], row["date"], row["rt"]) == ("growing", last["date"], last["median"])
    assert row["growth_lower_95"] < 0.05 < row["growth_upper_95"]
    assert row["doubling_lower_95"] < np.log(2) / 0.05 < row["doubling_upper_95"]
    assert row["doubling_days"] == pytest.approx(np.log(2) / row["growth_rate"])
    assert np.isnan(row["halving_days"])
    assert row["last_week"] == exponential(0.05)[-7:].sum()
    text = describe(growing)
    assert "growing. Infections change by +" in text and "and so double in" in text
    assert ("use the renewal model" in text) == (growing.attrs["model"] == "local-level")


def test_decline_has_a_time_to_halve():
    row = trends(fit_rt(exponential(-0.04), seed=1, **RENEWAL)).iloc[0]
    assert row["trend"] == "declining" and np.isnan(row["doubling_days"])
    assert row["halving_lower_95"] < np.log(2) / 0.04 < row["halving_upper_95"]


def test_growth_that_may_be_zero_has_no_longest_time():
    idata = fit_rt(dated(np.full(42, 50)), seed=1, **RENEWAL)
    row = trends(idata).iloc[0]
    assert row["trend"] == "not changing"
    assert row["doubling_upper_95"] == row["halving_upper_95"] == np.inf
    assert row["doubling_lower_95"] == pytest.approx(np.log(2) / row["growth_upper_95"])
    assert row["halving_lower_95"] == pytest.approx(-np.log(2) / row["growth_lower_95"])
    assert "they take at least" in describe(idata)


def test_the_growth_rate_solves_the_euler_lotka_equation():
    idata = fit_rt(exponential(0.05), seed=1, chains=1, draws=1001, **RENEWAL)
    weights = parse_interval("", "gamma:5,3").generation_weights()
    days = np.arange(len(weights))
    rt, growth = (bands(idata, variable=name).iloc[-1] for name in ("rt", "growth_rate"))
    for name in ("lower_95", "median", "upper_95"):
        root = optimize.brentq(lambda r, n=name: rt[n] * weights @ np.exp(-r * days) - 1, -1, 1)
        assert growth[name] == pytest.approx(root, abs=1e-4)
    assert growth["prob_above_0"] == rt["prob_above_1"]


@pytest.mark.parametrize("kind", ["smoothed", "forecast"])
def test_without_a_delay_infections_are_the_expected_cases(growing, kind):
    table = bands(growing, kind, variable="infections").iloc[-1 if kind == "smoothed" else 0]
    day = (table["date"] - pd.Timestamp("2024-01-01")).days
    assert table["lower_95"] < 20_000 * np.exp(0.05 * day) < table["upper_95"]
    # The widest is the renewal forecast, whose ratio is 1.50 with a Monte Carlo error of 0.012.
    assert table["upper_95"] < 1.56 * table["lower_95"]


def test_any_levels(growing):
    table = bands(growing, levels=(90, 50))
    limits = ["lower_90", "lower_50", "upper_50", "upper_90"]
    assert [name for name in table if name.startswith(("lower", "upper"))] == limits
    expected = growing.posterior["rt"].quantile([0.05, 0.25, 0.75, 0.95], ["chain", "draw"])
    np.testing.assert_allclose(table[limits].T, expected, rtol=1e-6)
    cases = bands(growing, "forecast", variable="cases", levels=99.5)
    expected = growing.predictions["cases"].quantile(0.9975, ["chain", "draw"])
    np.testing.assert_allclose(cases["upper_99.5"], expected)


@pytest.mark.parametrize("levels", [0.95, 100, [], "wide"])
def test_bad_levels_are_refused(levels, demo_fit):
    with pytest.raises(InputError, match="levels"):
        bands(demo_fit, levels=levels)


def test_the_last_week_ends_with_the_estimates(jhu):
    with pytest.warns(bayesrt.DataWarning):
        row = trends(fit_rt(jhu, region="Cameroon", end="2021-01-31", seed=1)).iloc[0]
    counts = jhu[jhu["region"] == "Cameroon"].set_index("date")["cases"]
    assert row["date"] < pd.Timestamp("2021-01-31")
    assert 0 < row["last_week"] <= counts[: row["date"]][-14:].sum()


def test_an_unconverged_fit_says_so():
    with pytest.warns(ConvergenceWarning):
        idata = fit_rt(exponential(0.05), draws=10, seed=1)
    with pytest.warns(ConvergenceWarning, match="trend is not to be relied on"):
        assert trends(idata)["status"][0] == "unconverged"


@pytest.mark.slow
@short_run
def test_a_batch_has_a_row_for_every_region_and_period(tmp_path):
    cases = pd.concat([regions_table(["01", "B"]), regions_table(["Tiny"], days=4)])
    options = {"workers": 1, "progress": False, "keep_posteriors": True, "draws": 200, "seed": 1}
    with pytest.warns(bayesrt.DataWarning, match="Tiny"):
        batch = bayesrt.fit_regions(cases, tmp_path, infectious_days=[5, 7], **options)
    table = trends(tmp_path)
    assert len(table) == 6 and set(table["trend"][table["region"] == "Tiny"]) == {"not estimable"}
    numbers = ["prob_above_1", "rt", "growth_rate", "growth_upper_95", "last_week"]
    own = trends(batch, infectious_days=5).set_index("region").loc[["01"], numbers]
    np.testing.assert_allclose(own, trends(batch.posterior("01", 5))[numbers], rtol=1e-5)
    # A folder from an earlier release has only the table of R_t to go by.
    manifest = json.loads((tmp_path / "batch.json").read_text())
    del manifest["settings"]["has_trends"]
    (tmp_path / "batch.json").write_text(json.dumps(manifest))
    (tmp_path / "trends.csv").write_text("my,own\n")
    np.testing.assert_allclose(trends(tmp_path)[numbers], table[numbers], rtol=1e-3, atol=1e-5)


@pytest.mark.slow
def test_pooled_regions_have_their_own_trends():
    parts = {"Up": exponential(0.05), "Down": exponential(-0.05), "Tiny": dated([1])}
    cases = pd.concat(parts, names=["region", "date"]).rename("cases").reset_index()
    with pytest.warns(bayesrt.DataWarning, match="Tiny"):
        idata = bayesrt.fit_pooled(cases, generation_time="gamma:5,3", sampler="laplace", seed=1)
    table = trends(idata).set_index("region")
    assert table["trend"].to_dict() == {
        "Down": "declining",
        "Up": "growing",
        "Tiny": "not estimable",
    }
    for variable in ("growth_rate", "infections"):
        last = bands(idata, variable=variable, levels=99).groupby("region").last().loc["Up"]
        truth = 0.05 if variable == "growth_rate" else 20_000 * np.exp(0.05 * 41)
        assert last["lower_99"] < truth < last["upper_99"]
    assert "Trends of 2 regions: 1 growing, 1 declining." in describe(idata)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_calls_on_the_european_hubs_series(shared):
    table = trend_calls.calls(*trend_calls.as_published(shared), **trend_calls.RENEWAL)
    found = trend_calls.summary(table)
    assert found["firm and right"] >= 0.92 and found["no call"] <= 0.25
