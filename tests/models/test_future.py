"""What a forecast assumes, in both models."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import InputError, NormalPrior, bands, fit_rt
from benchmarks import hubs
from tests.support import dated, regions_table, short_run

MODELS = {
    "local-level": {"infectious_days": 5},
    "renewal": {"model": "renewal", "generation_time": "gamma:5,3", "sampler": "laplace"},
}
GROWING = dated(np.round(1000 * np.exp(0.1 * np.arange(30))))
both = pytest.mark.parametrize("model", MODELS)


def fit(model, cases=GROWING, **options):
    return fit_rt(cases, **{"horizon": 28, "draws": 250, "seed": 1, **MODELS[model], **options})


@both
def test_hold_keeps_each_draws_rt_and_so_its_growth(model):
    idata = fit(model, future="hold")
    ahead = idata.predictions
    np.testing.assert_allclose(ahead["rt"].values / idata.posterior["rt"].values[..., -1:], 1)
    true = GROWING.iloc[-1] * np.exp(0.1 * 28)
    assert float(ahead["cases"][..., -1].median()) == pytest.approx(true, rel=0.03)


@both
def test_by_default_growth_fades_and_no_quantile_explodes(model):
    idata = fit(model, horizon=120)
    rt, cases = bands(idata, "forecast"), bands(idata, "forecast", variable="cases")
    assert rt["median"][0] > 1.3 and abs(rt["median"].iloc[-1] - 1) < 0.1
    assert cases["median"][6] > 1.3 * GROWING.iloc[-1]
    assert cases["upper_95"].max() < 30 * GROWING.iloc[-1]  # held, it would grow 160,000-fold
    assert "fades" in bayesrt.describe(idata)


@both
def test_the_priors_set_the_half_life_and_leave_the_past_alone(model):
    kind = bayesrt.RenewalPriors if model == "renewal" else bayesrt.LocalLevelPriors
    none = NormalPrior(-20, 0.1)
    exact = {"log_half_life": NormalPrior(np.log(2), 1e-6), "log_feedback": none, "log_drift": none}
    falling = dated(GROWING.values[::-1])
    idata = fit(model, falling, priors=replace(kind.load(), **exact), horizon=10)  # 2 generations
    last = idata.posterior["rt"].values[..., -1]
    np.testing.assert_allclose(idata.predictions["rt"][..., -1], np.sqrt(last), rtol=1e-4)
    np.testing.assert_array_equal(last, fit(model, falling, horizon=0).posterior["rt"][..., -1])


def test_a_priors_file_may_state_the_forecasts_or_not(tmp_path):
    plain = bayesrt.RenewalPriors.load()
    for priors in (plain, replace(plain, log_drift=NormalPrior(-3, 0.2))):
        priors.save(tmp_path / "priors.toml")
        assert bayesrt.RenewalPriors.load(tmp_path / "priors.toml") == priors
    assert "log_drift" not in plain.to_dict()


@both
def test_a_population_is_used_up(model):
    left = 200_000
    idata = fit(model, future="hold", population=GROWING.sum() + left, horizon=60)
    ahead = idata.predictions
    infected = ahead["infections" if model == "renewal" else "cases"].cumsum("date").values
    assert 0.5 * left < infected[..., -1].min() and infected.max() < 1.01 * left
    shares = ahead["rt"].values[..., 1:] / idata.posterior["rt"].values[..., -1:]
    np.testing.assert_allclose(shares, 1 - infected[..., :-1] / left, atol=0.01)


def test_noise_adds_no_growth_to_a_local_level_forecast():
    cases = dated(np.random.default_rng(1).negative_binomial(0.7, 0.7 / 1000.7, 60))
    idata = fit("local-level", cases, future="hold", horizon=1, reporting="as-given", draws=4000)
    due = idata.predictions["rt"].values / 5 * float(idata.constant_data["stock"][-1])
    gaps = (idata.predictions["cases"].values - due).ravel()
    assert abs(gaps.mean()) < 4.5 * gaps.std() / np.sqrt(len(gaps))


def test_the_last_weeks_excess_lasts_in_a_forecast_that_fades():
    weeks = pd.Series(
        np.resize([5000, 7000], 21), pd.date_range("2024-01-06", periods=21, freq="7D")
    )
    for cases in (weeks, weeks[:-1]):
        idata = fit("renewal", cases, horizon=7)
        ahead = idata.predictions
        excess = float(
            (ahead["cases"].sum("period_end") / ahead["infections"].sum("date")).median()
        )
        fitted = float(idata.posterior["infections"][..., -7:].sum("date").median())
        assert excess == pytest.approx(cases.iloc[-1] / fitted, rel=0.03) != 1


@short_run
def test_each_region_has_its_own_population(tmp_path):
    cases = regions_table(["01", "B", "C"])
    (tmp_path / "sizes.csv").write_text("name,location,Population\nOne,01,9e6\nTwo,B,10\n")
    options = {"population": tmp_path / "sizes.csv", "horizon": 3, "keep_posteriors": True}
    batch = bayesrt.fit_regions(cases, **options, workers=1, progress=False, draws=100, seed=1)
    assert batch.posterior("01").attrs["population"] == 9e6
    reasons = batch.diagnostics["reason"]
    assert "leaves nobody" in reasons[1] and "no population for the region 'C'" in reasons[2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"future": "latest"}, "future must be one of 'fade', 'hold', 'project'"),
        ({"future": "hold", "horizon": 0}, "future cannot be used without a horizon"),
        ({"population": 1e9, "horizon": 0}, "population cannot be used without"),
        ({"population": 500}, "leaves nobody"),
        ({"population": -1}, "population must be between"),
        ({"population": "8,3 million"}, "a number such as"),
        ({"population": {"": float("nan")}}, "must be a finite number"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        fit("local-level", **options)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::bayesrt.ConvergenceWarning")  # of a few among hundreds of fits
@pytest.mark.parametrize("name", hubs.HUBS)
def test_the_hubs_targets(name, shared):
    hub = hubs.HUBS[name]
    teams = hub.submitted(shared)
    ensemble = teams[teams["model"].str.endswith("ensemble")]
    found = hubs.summary(hubs.forecasts(hub, shared, ensemble, sampler="laplace"), ensemble)
    assert (found[["natural", "log"]] <= np.array(hub.targets)).all(), found
    assert found["covered_95"] >= 0.88
