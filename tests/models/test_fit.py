import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrt
from bayesrt import ConvergenceWarning, DataWarning, InputError, bands, fit_rt
from tests.support import Z, dated

FLAT = np.full(60, 1000.0)


@pytest.mark.parametrize("infectious_days", [5, 7])
@pytest.mark.parametrize(
    ("first", "ratio"), [(1000, 1), (1000, 1.05), (12, 1.05), (9000, 0.95), (200, 1.3)]
)
def test_steady_growth_gives_its_rt_from_the_first_day(first, ratio, infectious_days):
    cases = dated(np.round(first * ratio ** np.arange(50)))
    table = bands(fit_rt(cases, infectious_days=infectious_days, seed=1))
    assert np.abs(table["mean"] - (1 + infectious_days * (ratio - 1))).max() < 0.05


def test_start_uses_the_days_before_it():
    cases = dated(np.r_[np.full(20, 9000), 9000 * 0.9 ** np.arange(1, 41)].round())
    whole, late = fit_rt(cases, seed=1), fit_rt(cases, start="2024-02-01", end="2024-02-20", seed=1)
    assert list(bands(late)["date"]) == list(pd.date_range("2024-02-01", "2024-02-20"))
    stock = late.constant_data["stock"]
    np.testing.assert_allclose(stock, whole.constant_data["stock"].sel(date=stock["date"]))


def test_the_seed_alone_decides_the_draws():
    first = fit_rt(FLAT, seed=3, cores=1)
    np.testing.assert_array_equal(
        first.posterior["rt"], fit_rt(FLAT, seed=3, cores=2).posterior["rt"]
    )
    assert not np.array_equal(first.posterior["rt"], fit_rt(FLAT, seed=4).posterior["rt"])
    unseeded = fit_rt(FLAT)
    again = fit_rt(FLAT, seed=unseeded.attrs["seed"])
    np.testing.assert_array_equal(unseeded.posterior["rt"], again.posterior["rt"])


def test_the_result_records_its_settings(demo_fit):
    assert demo_fit.posterior["rt"].dims == ("chain", "draw", "date")
    attrs = demo_fit.attrs
    assert (attrs["engine"], attrs["seed"], attrs["infectious_days"]) == ("stanli", 1, 7)
    assert (attrs["format_version"], attrs["bayesrt_version"]) == (1, bayesrt.__version__)
    assert json.loads(attrs["priors"])["precision"] == {"shape": 0.17985, "rate": 0.00099}


def test_a_weekday_term_finds_the_weekend_and_narrows_the_band():
    rng = np.random.default_rng(2)
    cases = dated(rng.poisson(2000 * np.resize([1.2, 1.2, 1.2, 1.1, 1.1, 0.7, 0.5], 84)))
    plain, weekly = fit_rt(cases, weekday=False, seed=1), fit_rt(cases, weekday=True, seed=1)
    effects = weekly.posterior["weekday_effect"].mean(["chain", "draw"]).to_series()
    assert list(effects.nsmallest(2).index) == ["Sun", "Sat"]
    assert weekly.posterior["rt"].std() < plain.posterior["rt"].std()
    assert weekly.posterior["precision"].mean() > 10 * plain.posterior["precision"].mean()


def test_imported_cases_are_not_locally_caused():
    """At a steady state with half the cases imported, each case causes half a case."""
    table = pd.DataFrame({"date": dated(FLAT).index, "cases": FLAT, "imported": FLAT / 2})
    assert np.abs(bands(fit_rt(table, seed=1))["mean"] - 0.5).max() < 0.05


def test_a_projection_is_the_random_walk_carried_on():
    idata = fit_rt(dated(FLAT), horizon=10, future="project", nonnegative="clip", seed=1)
    posterior, ahead = idata.posterior, idata.predictions
    assert list(ahead["date"].values) == list(pd.date_range("2024-03-01", periods=10))
    sd = 7 * np.sqrt(10 * posterior["signal_to_noise"] / posterior["precision"]).values.ravel()
    moved = (ahead["rt"][..., -1].values - posterior["rt"][..., -1].values).ravel()
    assert stats.kstest((moved / sd)[sd > 1e-12], "norm").pvalue > 1e-3
    tomorrow = ahead["cases"][..., 0]
    assert abs(tomorrow.mean() - 1000) < Z * tomorrow.std() / np.sqrt(tomorrow.size) + 1


def test_clip_cuts_the_bands_and_not_the_draws():
    cases = np.r_[np.random.default_rng(1).poisson(40, 25), np.zeros(25)]
    clipped = fit_rt(cases, reporting="as-given", nonnegative="clip", seed=1)
    assert clipped.posterior["rt"].min() < 0
    assert bands(clipped)["lower_95"].min() == 0
    assert fit_rt(cases, reporting="as-given", seed=1).posterior["rt"].min() >= 0


def test_changes_to_the_data_and_short_runs_are_warned_of():
    cases = dated(FLAT)
    cases["2024-01-20"] = -5
    with pytest.warns(DataWarning, match="negative count.*2024-01-20, 2024-01-21"):
        fit_rt(cases, reporting="as-given", seed=1)
    with pytest.warns(ConvergenceWarning, match="ESS"), pytest.warns(DataWarning):
        fit_rt(FLAT, draws=20, seed=1)


@pytest.mark.parametrize(
    ("cases", "options", "cause"),
    [
        (np.zeros(50), {}, "every count is zero"),
        ([500, 600, 700], {}, "too few days"),
        (np.ones(50), {}, "50 in total, and min_cases is 100"),
        ([500] * 20 + ["many"], {}, "not a number"),
        ([500] * 20 + [np.inf], {}, "not a number"),
        (FLAT, {"infectious_days": 0}, "infectious_days"),
        (FLAT, {"sampler": "gibbs"}, "sampler must be one of"),
        (FLAT, {"engine": "pystan"}, "engine must be one of"),
        (FLAT, {"draws": 2.5}, "draws must be a whole number"),
        (FLAT, {"seed": -1}, "seed"),
        (FLAT, {"priors": "nowhere.toml"}, "nowhere.toml"),
        (dated(FLAT), {"end": "06/05/2024"}, "year-month-day"),
        (dated(FLAT), {"end": "2023-05-06"}, "the data run from 2024-01-01"),
    ],
)
def test_bad_input_names_its_cause(cases, options, cause):
    with pytest.raises(InputError, match=cause):
        fit_rt(cases, **options)
