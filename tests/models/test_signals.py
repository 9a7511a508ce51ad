"""Several signals, tests and wastewater: the program, and what a result holds."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrt
from bayesrt import InputError, Signal
from bayesrt.engines import get_engine
from bayesrt.engines.base import program_source
from bayesrt.models.approximation import coordinates
from bayesrt.models.approximation.samplers import Posterior
from bayesrt.models.job import job_for
from bayesrt.models.renewal.observation.part import NO_OBSERVATIONS
from bayesrt.models.sampling import Sampling
from bayesrt.results.container import groups_of, notes_of
from tests.models import late
from tests.models.posed import posed
from tests.support import Z, assert_same_distribution, dated, regions_table

pytestmark = pytest.mark.filterwarnings("ignore::bayesrt.DataWarning")
TIMING = {"generation_time": "gamma:5.2,2.8", "seed": 1}
QUICK = {**TIMING, "sampler": "laplace", "chains": 2, "draws": 400}
DAYS = np.arange(70)
RATE = 0.02  # of growth; R_t is then 1.108
STEADY = np.exp(RATE * DAYS)


def signals():
    """Simulated steady growth: cases with tests, weekly admissions that end early, and samples."""
    rng = np.random.default_rng(1)
    tests = np.round(5000 * rng.lognormal(0, 0.2, 70))
    weeks = dated(rng.poisson(20 * STEADY)).rolling(7).sum()[9:66:7]
    flow = dated(rng.lognormal(10, 0.3, 70))
    water = dated(300 * STEADY * rng.lognormal(0, 0.2, 70)) * np.exp(10) / flow
    return {
        "cases": Signal(dated(rng.poisson(0.1 * tests * STEADY)), tests=tests, delay="gamma:4,2"),
        "hôpital 1": Signal(weeks, delay="gamma:8,3", drift=True),
        "water": Signal(
            water[::2], kind="concentration", delay="gamma:5,3", flow=flow, detection_limit=300
        ),
    }


def fit(given, **options):
    (_, first), *others = given.items()
    return bayesrt.fit_rt(first, signals=dict(others), **QUICK | options)


@pytest.fixture(scope="module")
def idata():
    with pytest.warns(bayesrt.DataWarning, match="water: .* below the limit"):
        return fit(signals(), horizon=14)


def problem_of(given):
    (_, first), *others = given.items()
    return posed(first, signals=dict(others), **TIMING)[0]


def test_parameters_beyond_the_reach_never_meet():
    long = dated(np.random.default_rng(2).poisson(50, 200))
    given = {
        "a": Signal(long, delay="gamma:12,3", drift=True),
        "b": Signal(long, delay="gamma:2,1"),
    }
    problem = problem_of(given)
    layout, size = problem.layout, len(problem.layout.start)
    points = layout.start + 1e-3 * np.eye(size + 1, size)
    program = get_engine("stanli").load("renewal", problem.stan_data() | coordinates.plain(layout))
    slopes = program.gradients(np.c_[points, np.ones((size + 1, sum(layout.steps.values())))])[1]
    local = np.concatenate([layout.at[name].ravel() for name in layout.times])
    meet = np.abs(slopes[:-1] - slopes[-1])[np.ix_(local, local)] > 1e-9
    times = np.concatenate([np.ravel(times) for times in layout.times.values()])
    apart = np.abs(times[:, None] - times)
    assert 0.4 * layout.reach < apart[meet].max() <= layout.reach < apart.max() / 2


@pytest.mark.slow
def test_without_data_the_signals_priors_come_back():
    problem, sampling = problem_of(signals()), Sampling.checked(None, 4, 1000, 1, None)
    data = problem.stan_data() | NO_OBSERVATIONS | {"growth_prior": np.array([0, 0.01])}
    data["log_volatility_prior"] = np.array([-8, 0.3])  # which keeps infections finite
    posterior = Posterior.of(program_source("renewal.stan"), data, problem.layout, sampling)
    names = ["stream_noise", "share_drift", "elasticity", "daily_elasticity"]
    draws = posterior.nuts(names, replace(problem.nuts(), warmup=300)).variables
    direct = sampling.run(sampling.engine.load("renewal_prior", data), names).variables
    normal = np.random.default_rng(1).normal(size=(6, 40_000))
    lasting = 0.8 + 0.25 * normal[4]
    expected = [*np.abs(0.3 * normal[:2]), np.exp(-1.2 + 0.7 * normal[2]), np.exp(-3.2 + normal[3])]
    expected = np.transpose([*expected, lasting, lasting + 0.2 * normal[5]])
    for found in (draws, direct):
        assert_same_distribution(np.concatenate([found[n] for n in names], axis=-1), expected)


def test_the_truth_is_found(idata):
    rt = idata.posterior["rt"].isel(date=35)
    assert abs(rt.mean() - 1.108) < Z * rt.std() < 0.1
    ratio = idata.posterior["ratio"].isel(date=35).sel(signal="hôpital 1")
    # Admissions come four days after the cases of the same infections.
    assert abs(ratio.mean() - 0.04 * np.exp(4 * RATE)) < Z * ratio.std() < 0.02
    daily = idata.posterior["daily_elasticity"]
    assert abs(daily.mean() - 1) < Z * daily.std() < 0.2
    assert bayesrt.diagnose(idata).converged and bayesrt.diagnose(idata).fits


def test_each_log_likelihood_is_that_of_its_fitted_values(idata):
    draw = idata.posterior.isel(chain=0, draw=0)
    found = {name: values[0, 0] for name, values in idata.log_likelihood.items()}
    for name, days in (("cases", 1), ("hôpital 1", 7)):
        seen, own = idata.observed_data[name].to_series(), draw.sel(signal=name)
        mean = own["fitted"].to_series().rolling(days).sum()[seen.index]
        size = days / float(own["noise"]) ** 2
        expected = stats.nbinom(size, size / (size + mean)).logpmf(seen)
        np.testing.assert_allclose(found[name], expected, atol=1e-5)
    seen, own = idata.observed_data["water"].to_series(), draw.sel(signal="water")
    law = stats.t(4, np.log(own["fitted"].to_series()[seen.index]), float(own["noise"]))
    expected = np.where(
        seen == 300, law.logcdf(np.log(seen)), law.logpdf(np.log(seen)) - np.log(seen)
    )
    assert 0 < (seen == 300).sum() < 10
    np.testing.assert_allclose(found["water"], expected, atol=1e-8)


def test_each_forecast_keeps_its_own_periods(idata):
    weeks = bayesrt.bands(idata, "forecast", variable="hôpital 1")
    last = signals()["hôpital 1"].values.index[-1]
    assert list((weeks["date"] - last).dt.days) == [7, 14, 21] and set(weeks["days"]) == {7}
    due = 20 * np.exp(RATE * np.arange(66, 73)).sum()  # four of its days precede the forecast
    assert 0.85 * due < weeks["median"][0] < 1.15 * due
    water = bayesrt.bands(idata, "forecast", variable="water").iloc[0]
    assert water["lower_65"] < 300 * np.exp(RATE * 70) < water["upper_65"]
    table = bayesrt.hub_table(idata, signal="hôpital 1", location="01")
    assert table.query("output_type_id == 0.5")["value"].iloc[-1] == weeks["median"][2]


def test_fitted_totals_stand_beside_their_reports(idata):
    table = bayesrt.bands(idata, variable="hôpital 1")
    assert list(table["observed"]) == list(signals()["hôpital 1"].values)
    np.testing.assert_allclose(table["fitted"], table["median"], rtol=0.03)


def test_a_result_is_stored_whole_and_drawn(idata, tmp_path):
    bayesrt.save(idata, tmp_path / "posterior.nc")
    again = bayesrt.load(tmp_path)
    assert all(group.equals(groups_of(again)[name]) for name, group in groups_of(idata).items())
    assert bayesrt.describe(again) == bayesrt.describe(idata)
    panels = bayesrt.plot_cases(again).figure.axes
    assert [ax.get_ylabel() for ax in panels] == ["Cases a day", "hôpital 1 a day", "water"]
    assert len(bayesrt.plot_cases(again, signal="water").figure.axes) == 1


@pytest.mark.slow
def test_the_order_of_the_signals_does_not_matter(idata):
    given = signals()
    other = fit({"water": replace(given.pop("water"), name="water"), **given})
    for name in ("rt", "infections"):
        first, second = (np.log(one.posterior[name].isel(date=35)) for one in (idata, other))
        assert abs(first.mean() - second.mean()) < Z * first.std() * np.sqrt(2 / 800)


@pytest.mark.parametrize("tests", [None, np.full(70, 800)])
def test_one_plain_signal_and_constant_tests_change_nothing(tests):
    cases = signals()["cases"].values
    plain = bayesrt.fit_rt(cases, model="renewal", delay="gamma:4,2", **QUICK)
    other = bayesrt.fit_rt(Signal(cases, delay="gamma:4,2", tests=tests), **QUICK)
    assert plain.posterior["rt"].equals(other.posterior["rt"])


def test_growing_tests_are_no_epidemic():
    tests = np.round(2000 * 1.04**DAYS).astype(int)
    cases = np.random.default_rng(1).binomial(tests, 0.05)
    table = pd.DataFrame({"date": dated(tests).index, "cases": cases, "tests": tests})
    band = bayesrt.bands(bayesrt.fit_rt(table, tests="tests", **QUICK))
    assert ((band["lower_95"] < 1) & (band["median"] < 1.1) & (band["upper_95"] > 1)).all()


def test_counts_without_their_tests_are_set_aside():
    first = signals()["cases"]
    tests = pd.Series(first.tests, first.values.index).mask(np.isin(DAYS, [20, 21]))
    idata = fit({"cases": replace(first, tests=tests)})
    assert idata.observed_data["cases"].size == 68
    assert any("set aside: 2024-01-21 to 2024-01-22" in note for note in notes_of(idata))


def test_outliers_and_non_detects_do_not_bend_rt():
    water = dated(1000 * np.exp(-0.03 * DAYS) * np.random.default_rng(1).lognormal(0, 0.2, 70))
    water.iloc[30] *= 200
    idata = fit({"water": Signal(water, kind="concentration", detection_limit=200)})
    rt = idata.posterior["rt"].isel(date=[25, 30, 35, 55])
    assert (abs(rt.mean(["chain", "draw"]) - 0.853) < Z * rt.std(["chain", "draw"])).all()
    assert float(rt.std(["chain", "draw"]).max()) < 0.07 and bayesrt.diagnose(idata).fits
    assert any("little weight: 2024-01-31" in note for note in notes_of(idata))


@pytest.mark.slow
def test_signals_that_disagree_are_named_and_drift_mends_it():
    rng = np.random.default_rng(1)
    cases = dated(rng.poisson(2000 * np.interp(DAYS, [25, 45], [1, 0.5])))
    given = {"cases": Signal(cases), "deaths": Signal(dated(rng.poisson(60, 70)))}
    with pytest.warns(
        bayesrt.FitWarning, match=r"cases and deaths disagree.* [12]\.\d times.*drift"
    ):
        fit(given)
    assert bayesrt.diagnose(fit(given | {"cases": Signal(cases, drift=True)})).fits


def test_imported_cases_lower_rt_and_are_seen_by_the_other_signals():
    rng = np.random.default_rng(1)
    local, imported = rng.poisson(600, 70), rng.poisson(200, 70)
    table = pd.DataFrame(
        {"date": dated(local).index, "cases": local + imported, "imported": imported}
    )
    idata = fit({"cases": Signal(table), "deaths": Signal(dated(rng.poisson(80, 70)))})
    middle = idata.posterior.isel(date=35).mean(["chain", "draw"])
    assert float(middle["rt"]) == pytest.approx(0.75, abs=0.02)
    assert float(middle["ratio"][1]) == pytest.approx(0.1, rel=Z / np.sqrt(80 * 70))


@pytest.mark.slow
def test_a_nowcast_and_an_uncertain_delay_serve_in_a_signal():
    reports = late.reports(np.full(70, 300))
    other = Signal(dated(np.random.default_rng(1).poisson(30, 50)), delay="gamma:8+-1,3")
    nowcast = bayesrt.nowcast(reports, as_of="2024-03-10", seed=1)
    idata = fit({"cases": Signal(nowcast), "deaths": other}, draws=650)
    last = idata.posterior["rt"].isel(date=-1)
    assert abs(last.mean() - 1) < 3 * last.std() < 0.2
    assert idata.posterior["delay_mean"].std(["chain", "draw"]).values == pytest.approx(
        [0, 1], abs=0.1
    )


def test_the_first_signal_gives_way_to_one_named_cases():
    deaths = dated(np.random.default_rng(1).poisson(30, 70)).rename("deaths")
    idata = fit({"": Signal(deaths), "cases": Signal(signals()["cases"].values, drift=True)})
    assert list(idata.observed_data) == ["deaths", "cases"]


def test_each_signal_gives_the_region_that_was_asked_for():
    table = regions_table(["A", "B"])
    other = io.StringIO(table.assign(region=table["region"].str.lower()).to_csv(index=False))
    panel = job_for(table, {"signals": {"deaths": Signal(other)}}, "B").panel
    for stream in panel.streams:
        assert list(stream.counts.cases) == list(table["cases"][table["region"] == "B"])
    assert len(panel.streams) == 2


FLAT = dated(np.full(30, 50))


@pytest.mark.parametrize(
    ("first", "options", "cause"),
    [
        (Signal(FLAT, drift=True), {}, "Nothing anchors the trend"),
        (Signal(FLAT, drift=True), {"signals": {"b": Signal(FLAT, drift=True)}}, "'cases', 'b'"),
        (FLAT, {"signals": {"b": FLAT}}, "must name each Signal"),
        (FLAT, {"signals": {"rt": Signal(FLAT)}}, "cannot be named 'rt'"),
        (FLAT, {"signals": {"a/b": Signal(FLAT)}}, "no slash"),
        (FLAT, {"signals": {"daily_cases": Signal(FLAT)}}, "something else"),
        (FLAT, {"signals": {"b": Signal(FLAT.to_numpy())}}, "only day numbers"),
        (FLAT, {"signals": {"b": Signal(FLAT / 7)}}, "In the signal 'b'.*not a whole number"),
        (FLAT, {"signals": {"b": Signal(FLAT[:3])}}, "In the signal 'b'.*too few"),
        (FLAT, {"signals": {"b": Signal(FLAT)}, "model": "local-level"}, 'model="renewal"'),
        (Signal(FLAT, delay="gamma:3,1"), {"delay": "gamma:4,1"}, "states it too"),
        (FLAT, {"tests": [1, 2]}, "each of the 30 rows"),
        (FLAT, {"tests": dated(np.arange(30), "2020-01-01")}, "No count has a number of tests"),
        (Signal(0 * FLAT, kind="concentration"), {}, "0 above the limit"),
        (
            Signal(FLAT, kind="concentration"),
            {"horizon": 7, "population": 1e6},
            "needs a signal of",
        ),
    ],
)
def test_bad_signals_are_refused_with_the_cause(first, options, cause):
    with pytest.raises(InputError, match=cause):
        bayesrt.fit_rt(first, **QUICK, **options)


@pytest.mark.parametrize(
    "options",
    [{"kind": "sewage"}, {"flow": 1}, {"kind": "concentration", "tests": FLAT}, {"drift": "no"}],
)
def test_an_option_of_the_other_kind_is_refused_at_once(options):
    with pytest.raises(InputError, match=list(options)[-1]):
        Signal(FLAT, **options)
