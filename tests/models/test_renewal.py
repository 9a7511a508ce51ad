import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrt
from bayesrt import DataWarning, InputError, bands, fit_rt, simulation
from bayesrt.distributions import Gamma
from bayesrt.models.job import job_for
from tests.support import ENGINES, Z, dated, run, short_run

GENERATION = "gamma:5.2,2.8"
WEIGHTS = Gamma(5.2, 2.8).daily(1)
STEP = np.repeat([1.4, 0.8], 30)


def fit(cases, **options):
    return fit_rt(
        cases, **{"model": "renewal", "generation_time": GENERATION, "seed": 1, **options}
    )


def covers(idata, truth):
    """Whether the truth is within Z posterior sds on every day."""
    rt = idata.posterior["rt"]
    return bool((abs(rt.mean(["chain", "draw"]) - truth) < Z * rt.std(["chain", "draw"])).all())


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("rate", [-0.04, 0.06])
def test_steady_growth_gives_the_euler_lotka_value_from_the_first_day(rate, engine):
    idata = fit(np.round(5000 * np.exp(rate * np.arange(40))), delay="gamma:6,3", engine=engine)
    expected = 1 / (WEIGHTS @ np.exp(-rate * np.arange(len(WEIGHTS))))
    assert np.abs(bands(idata)["median"] - expected).max() < 0.01
    median = idata.posterior.median(["chain", "draw"])
    np.testing.assert_allclose(median["growth_rate"], rate, atol=0.002)
    np.testing.assert_allclose(median["doubling_time"], np.log(2) / rate, rtol=0.05)
    delay = Gamma(6, 3).daily()
    lead = 1 / (delay @ np.exp(-rate * np.arange(len(delay))))
    assert median["infections"][0] == pytest.approx(5000 * lead, rel=0.02)


@pytest.mark.slow
def test_the_default_generation_time_reduces_to_the_local_level_model():
    with pytest.warns(DataWarning, match="geometric one of 7 infectious days"):
        idata = fit(np.round(1000 * 1.05 ** np.arange(40)), generation_time=None)
    assert np.abs(bands(idata)["median"] - 1.35).max() < 0.01


@pytest.mark.parametrize("sampler", ["laplace", pytest.param("nuts", marks=pytest.mark.slow)])
class TestKnownAnswers:
    """Each of these was once far off."""

    def test_a_first_count_that_holds_earlier_cases(self, sampler):
        cases = np.r_[2400, np.random.default_rng(1).poisson(400, 50)]
        with pytest.warns(DataWarning, match=r"first count \(day 1\) is far above"):
            idata = fit(cases, sampler=sampler)
        assert np.abs(bands(idata)["median"] - 1).max() < 0.08
        assert bayesrt.diagnose(idata).converged

    def test_a_wide_generation_time(self, sampler):
        cases = np.round(50 * np.exp(0.2 * np.arange(30)))
        idata = fit(cases, generation_time="gamma:3.96,4.75", sampler=sampler)
        expected = (1 + 0.2 * 4.75**2 / 3.96) ** ((3.96 / 4.75) ** 2)
        assert np.abs(bands(idata)["median"] - expected).max() < 0.02

    @pytest.mark.parametrize("alike", [True, False])
    def test_imports_beside_a_weekday_pattern(self, alike, sampler):
        rng, pattern = np.random.default_rng(1), np.resize([1.6, 1.4, 1.2, 1.2, 1, 0.4, 0.2], 56)
        local, imported = rng.poisson(300 * pattern), rng.poisson(300 * pattern**alike)
        table = pd.DataFrame({"date": dated(local).index, "cases": local + imported})
        idata = fit(table.assign(imported=imported), sampler=sampler)
        assert np.abs(bands(idata)["median"] - 0.5).max() < 0.04

    def test_a_step_among_thousands_of_cases(self, sampler):
        truth = np.repeat([1.6, 0.8], [26, 24])
        cases = simulation.renewal(truth, GENERATION, initial=800, branching=True, seed=1)
        idata = fit(cases, sampler=sampler)
        assert np.abs(bands(idata)["median"] - truth).max() < 0.08


def test_a_wave_of_imports_passes_through_the_delay():
    days = np.arange(-30, 70)
    imported, local = 100 + 900 * np.exp(-(((days - 25) / 6) ** 2) / 2), np.full(100, 100.0)
    for day in range(30, 100):
        local[day] = 0.5 * (local + imported)[day - np.arange(len(WEIGHTS))] @ WEIGHTS
    weights = Gamma(8, 4).daily()
    seen = [
        np.convolve(np.pad(x, (30, 0), "edge"), weights)[60:130].round() for x in (local, imported)
    ]
    table = pd.DataFrame({"date": dated(seen[0]).index, "cases": sum(seen), "imported": seen[1]})
    idata = fit(table, delay="gamma:8,4", sampler="laplace")
    # Moved back by the median delay alone, they leave an error of 0.09.
    assert np.abs(bands(idata)["median"][:60] - 0.5).max() < 0.04


def test_cases_from_almost_no_known_infections_get_a_note():
    cases = np.r_[1, np.zeros(20), 15, 40, 80, 130, np.full(15, 200)]
    with pytest.warns(DataWarning, match=r"appear from almost no known infections \(day .*--start"):
        fit(cases, sampler="laplace")
    steady = fit(np.round(200 * np.exp(0.3 * np.arange(20))), sampler="laplace")
    assert bands(steady)["median"].min() > 3 and "almost no" not in steady.attrs["notes"]


@pytest.mark.parametrize(
    ("noise", "level", "delay", "days"),
    [(0, 2000, None, 1), (0.2, 2000, None, 3), (0, 30, None, 3), (0, 2000, "gamma:4,2", 3)],
)
@short_run
def test_knots_are_daily_only_where_a_day_can_show_a_step(noise, level, delay, days):
    cases = simulation.renewal(np.ones(60), GENERATION, initial=level, overdispersion=noise, seed=1)
    assert fit(cases, delay=delay, sampler="laplace", draws=10).attrs["knot_days"] == days


@pytest.fixture(scope="module")
def surveillance():
    pattern = [1.3, 1.2, 1.1, 1.1, 1, 0.7, 0.6]
    options = {"initial": 300, "weekday": pattern, "overdispersion": 0.1, "seed": 2}
    cases = simulation.renewal(STEP, GENERATION, delay="gamma:8,4", **options)
    return cases, fit(cases, delay=["gamma:5,3", Gamma(3, 7**0.5)], horizon=7, prior_draws=50)


def test_a_step_is_dated_by_infection(surveillance):
    table = bands(surveillance[1])
    assert abs((table["median"] < 1.1).argmax() - 30) <= 2
    assert table["provisional"].sum() == 13
    assert "last 13 days are provisional" in bayesrt.describe(surveillance[1])
    assert "Provisional" in bayesrt.plot_rt(surveillance[1]).get_legend_handles_labels()[1]
    effects = surveillance[1].posterior["weekday_effect"]
    error = effects.mean(["chain", "draw"]) - np.array([1.3, 1.2, 1.1, 1.1, 1, 0.7, 0.6])
    assert (abs(error) < Z * effects.std(["chain", "draw"])).all()


@pytest.mark.slow
def test_weekly_totals_are_accumulated_alike_everywhere():
    daily = simulation.renewal(np.full(70, 1.1), GENERATION, initial=400, seed=3)
    weeks = daily.set_index("date")["cases"].resample("W").sum()
    with pytest.warns(DataWarning, match="not daily, so the renewal model"):
        bayesrt.fit_rt(weeks[:8], seed=1)
    idata = fit(weeks[:8], model=None, horizon=10)
    assert covers(idata, 1.1)
    posterior = idata.posterior
    means = posterior["infections"].coarsen(date=7).sum().values
    sizes = 7 / posterior["overdispersion"].values[..., None] ** 2
    counts = stats.nbinom(sizes, sizes / (sizes + means))
    np.testing.assert_allclose(idata.log_likelihood["cases"], counts.logpmf(weeks[:8]), atol=1e-4)
    scores = (idata.posterior_predictive["cases"].values - means) / counts.std()
    assert abs(scores.mean()) < Z / np.sqrt(scores.size)
    assert scores.var() == pytest.approx(1, abs=Z * np.sqrt(2 / scores.size))
    ahead = idata.predictions["cases"]
    assert list(ahead["period_end"].values) == list(weeks.index[8:])
    assert (
        abs(ahead.mean(["chain", "draw"]) - weeks[8:].values) < Z * ahead.std(["chain", "draw"])
    ).all()
    with pytest.raises(InputError, match="needs daily counts"):
        fit_rt(weeks, model="local-level")


@pytest.mark.slow
def test_truncation_is_no_decline():
    cases = np.r_[np.full(37, 1000), 900, 600, 200]
    assert covers(fit(cases, truncation=[0.2, 0.4, 0.3, 0.1]), 1)
    assert not covers(fit(cases, truncation=[0.6, 0.3, 0.1]), 1)


@pytest.mark.slow
def test_imported_cases_are_not_locally_caused():
    table = pd.DataFrame({"date": dated(range(40)).index, "cases": 1000, "imported": 600})
    assert np.abs(bands(fit(table))["median"] - 0.4).max() < 0.01


@pytest.mark.slow
def test_an_uncertain_generation_time_widens_the_band():
    cases = np.round(2000 * np.exp(0.08 * np.arange(30)))
    rt = fit(cases, generation_time="gamma:5+-0.75,0.5").posterior["rt"][..., 15]
    # With so little spread, log R_t is the growth rate times the mean.
    assert float(np.log(rt).std()) == pytest.approx(0.08 * 0.75, rel=0.1)


@pytest.mark.slow
def test_blank_days_missing_days_and_corrections():
    cases = dated(np.resize([3000, 1000, 1000, 1000, 1000, 0, 0], 56))
    cases.iloc[[16, 24]] = np.nan, -50
    with pytest.warns(DataWarning, match=r"(?s)1 negative count: 2024-01-25.*16 zeros among high"):
        idata = fit(cases[1:], reporting="as-given")
    assert covers(idata, 1) and bayesrt.diagnose(idata).converged


@pytest.mark.parametrize("level", [0.3, 1e7])
@pytest.mark.slow
def test_counts_of_any_size(level):
    idata = fit(np.random.default_rng(1).poisson(level, 50), horizon=60)
    assert covers(idata, 1) and bayesrt.diagnose(idata).converged
    assert 0 <= idata.predictions["cases"].min() <= idata.predictions["cases"].max() < 2**63


@pytest.mark.parametrize(
    ("cases", "options", "cause"),
    [
        (np.full(30, 2.5), {}, "not a whole number"),
        (np.zeros(30), {}, "no cases"),
        ([4, 6, 5], {}, "too few days"),
        (np.full(30, 9), {"filtered": True, "min_cases": 5}, "does not take filtered, min_cases"),
        (np.full(30, 9), {"sampler": "carter-kohn"}, "sampler must be"),
        (np.full(30, 9), {"program": "absent.stan"}, "Cannot read the program absent.stan"),
        (np.full(30, 900), {"model": "local-level"}, "does not take generation_time"),
        (np.full(30, 9), {"infectious_days": 5}, "infectious_days cannot be used with"),
        (np.full(30, 9), {"generation_time": [0.5, 0.5]}, "start at day 0"),
        (np.full(30, 9), {"generation_time": "gamma:5"}, "mean and sd"),
        (np.full(30, 9), {"delay": "gamma:5+-1,2+-1,r=2"}, "correlation must be"),
        (np.full(30, 9), {"priors": "tracking-r"}, "this model does not use"),
    ],
)
def test_bad_input_names_its_cause(cases, options, cause):
    with pytest.raises(InputError, match=cause):
        fit(cases, **options)


@pytest.mark.slow
def test_the_commands(tmp_path):
    simulation.renewal(STEP[:25], GENERATION, seed=1).to_csv(tmp_path / "in.csv", index=False)
    flags = f"--model renewal --generation-time {GENERATION} --delay gamma:8,4".split()
    flags += ["--horizon", 3, "--seed", 1, "--sampler", "laplace"]
    assert "delay gamma:8,4" in run("fit", tmp_path / "in.csv", *flags, "--out", tmp_path / "one")
    assert "1 ok" in run("batch", tmp_path / "in.csv", *flags, "--out", tmp_path / "all")
    batch = bayesrt.load_batch(tmp_path / "all")
    assert list(batch.rt) == list(bands(bayesrt.load(tmp_path / "one")))
    assert len(batch.forecast) == 3


@pytest.mark.parametrize(
    ("options", "model"),
    [
        ({}, "local-level"),
        ({"infectious_days": 5, "weekday": True, "sampler": "nuts"}, "local-level"),
        ({"generation_time": GENERATION}, "renewal"),
        ({"delay": "gamma:3,2"}, "renewal"),
        ({"sampler": "laplace"}, "renewal"),
    ],
)
def test_an_option_that_only_one_model_has_selects_it(options, model):
    assert job_for(np.full(30, 200), options).settings.model.name == model


def test_options_of_both_models_are_refused():
    with pytest.raises(InputError, match="does not take generation_time"):
        fit_rt(np.full(30, 200), generation_time=GENERATION, min_cases=10)
