"""R_t from counts that are not all in, and from delays that are not known exactly."""

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import InputError, simulation
from bayesrt.distributions import moments, parse_interval
from bayesrt.models.renewal import drawing, uncertain
from bayesrt.results.mixing import rhat_and_ess, within_fits
from tests.models import late
from tests.support import ROOT, Z, short_run

AS_OF = "2024-02-29"
FLAT = late.reports(np.full(60, 400))
KNOWN = FLAT[FLAT["report_date"] <= AS_OF]
QUICK = {"generation_time": "gamma:5,2", "sampler": "laplace", "draws": 250, "seed": 1}


def last(idata):
    return bayesrt.bands(idata).iloc[-1]


def widths(idata):
    return bayesrt.bands(idata).eval("upper_95 - lower_95").to_numpy()


@pytest.fixture(scope="module")
def flat():
    return bayesrt.fit_rt(KNOWN, horizon=7, **QUICK)


def test_a_flat_epidemic_shows_no_decline(flat):
    assert last(flat)["lower_95"] < 1 < last(flat)["upper_95"] and last(flat)["provisional"]
    assert last(bayesrt.fit_rt(late.totals(KNOWN), model="renewal", **QUICK))["upper_95"] < 1
    ahead = bayesrt.bands(flat, "forecast", variable="cases")
    assert (ahead["lower_95"] < 400).all() and (ahead["upper_95"] > 400).all()
    assert bayesrt.diagnose(flat).fits and flat.attrs["as_of"] == AS_OF
    assert "Nowcast median" in bayesrt.plot_cases(flat).get_legend_handles_labels()[1]


@pytest.mark.slow
def test_the_nowcasts_doubt_widens_the_band():
    nowcast = bayesrt.nowcast(late.reports(np.full(60, 5000)), as_of=AS_OF, draws=250, seed=1)
    medians = bayesrt.bands(nowcast).set_index("date")["median"].round()
    carried, lost = (bayesrt.fit_rt(one, model="renewal", **QUICK) for one in (nowcast, medians))
    assert np.log(widths(carried)[-1] / widths(lost)[-1]) > Z * np.sqrt(2 / 1000)


@pytest.mark.slow
def test_a_stored_nowcast_and_later_reports(tmp_path, flat):
    cut = bayesrt.fit_rt(FLAT, as_of=AS_OF, horizon=7, **QUICK)
    assert cut.posterior["rt"].equals(flat.posterior["rt"])
    bayesrt.save(bayesrt.nowcast(KNOWN, seed=2), tmp_path / "posterior.nc")
    stored = bayesrt.load(tmp_path)
    found = last(bayesrt.fit_rt(stored, **QUICK))["mean"]
    assert abs(found - last(flat)["mean"]) < Z * widths(flat)[-1] / 4 * np.sqrt(2 / 1000)
    level = bayesrt.fit_rt(stored, nonnegative="clip", seed=1)
    assert level.attrs["model"] == "local-level" and "cannot carry" in bayesrt.describe(level)
    assert str(last(level)["date"]) < "2024-02-26" and last(level)["upper_95"] > 1
    for options in ({"as_of": AS_OF}, {"truncation": "gamma:3,2"}):
        with pytest.raises(InputError, match="cannot be used with"):
            bayesrt.fit_rt(stored, **options)


def test_a_nowcast_that_did_not_converge_spoils_the_fit():
    nowcast = bayesrt.load(ROOT / "tests/formats/v1/nowcast.nc")  # it has 20 draws
    with pytest.warns(bayesrt.ConvergenceWarning, match="its nowcast did not converge .ESS"):
        bayesrt.fit_rt(nowcast, **{**QUICK, "draws": 400})


@short_run
def test_a_second_date_that_shows_no_delay_is_passed_over():
    cases = late.totals(FLAT).reset_index()
    idata = bayesrt.fit_rt(cases.assign(report_date=cases["date"]), draws=10, seed=1)
    assert idata.attrs["model"] == "local-level"
    with pytest.raises(InputError, match="No column says when"):
        bayesrt.fit_rt(cases, as_of=AS_OF)


@short_run
def test_rates_with_two_dates_are_still_added_up():
    idata = bayesrt.fit_rt(KNOWN.assign(cases=KNOWN["cases"] / 3), draws=10, seed=1)
    assert idata.attrs["model"] == "local-level" and "not complete" in idata.attrs["notes"]


def test_what_takes_no_nowcast_gets_the_counts_so_far():
    reports = bayesrt.read_reports(KNOWN[KNOWN["date"] < KNOWN["report_date"]])
    with pytest.warns(bayesrt.DataWarning, match="last dates are not complete"):
        cases = bayesrt.read_cases(reports)
    assert list(cases["cases"]) == [*late.totals(reports), 0]


def test_cases_that_were_read_and_then_given_a_second_date():
    cases = bayesrt.read_cases(late.totals(FLAT))
    later = cases.assign(report_date=cases["date"] + np.timedelta64(2, "D"))
    assert bayesrt.read_cases(later).equals(cases)
    releases = pd.concat(
        later.assign(
            report_date=later["report_date"] + np.timedelta64(n, "D"), cases=cases["cases"] + more
        )
        for n, more in enumerate([0, 5, 5])
    )
    assert releases.attrs == cases.attrs
    assert bayesrt.read_reports(releases)["cases"].sum() == (cases["cases"] + 5).sum()


def test_the_possible_delays_have_the_errors_of_their_parts():
    parts = [parse_interval("delay", text) for text in ("gamma:5+-0.6,2", "lognormal:4+-0.8,2")]
    means = [moments(weights)[0] for weights in uncertain.possible_weights(parts)]
    # The errors are lognormal, which adds about se^2 / (2 mean) to each mean.
    assert (np.mean(means), np.std(means)) == pytest.approx((9.1, 1), abs=0.05)
    linked = [parse_interval("delay", "gamma:6+-0.1,3+-0.1,r=0.8")]
    pairs = np.array([moments(weights) for weights in uncertain.possible_weights(linked)])
    assert np.corrcoef(pairs.T)[0, 1] == pytest.approx(0.8, abs=0.03)


def test_pooling_hides_no_slow_chain():
    rng = np.random.default_rng(1)
    fits = rng.permutation(np.arange(1000) % 5)
    noise = rng.normal(size=(5, 4, 200))
    for parts, mixed in ((noise, True), (noise.cumsum(axis=-1) / 10, False)):
        each = [{"x": part + 10 * number} for number, part in enumerate(parts)]
        draws = drawing.shuffled(each, fits)["x"]
        assert (np.round(draws / 10) == fits).all()
        assert (rhat_and_ess(within_fits(draws, fits))[1] > 400) == mixed


@pytest.mark.slow
def test_an_uncertain_delay_blurs_a_change_by_its_error():
    truth = np.interp(np.arange(70), [25, 45], [1.3, 0.8])
    cases = simulation.renewal(truth, "gamma:5,2", initial=5000, delay="gamma:6,3", seed=1)
    exact, vague = (
        bayesrt.fit_rt(cases, model="renewal", delay=delay, **QUICK).posterior
        for delay in ("gamma:6,3", "gamma:6+-1.5,3")
    )
    added = np.sqrt(vague["rt"][..., 35].var() - exact["rt"][..., 35].var())
    assert added == pytest.approx(1.5 * 0.5 / 20, rel=0.2)  # the error times the slope
    assert float(vague["delay_mean"].std()) == pytest.approx(1.5, rel=0.1)


@pytest.mark.slow
def test_an_uncertain_truncation_covers_a_wrong_mean():
    outbreak = simulation.renewal(np.ones(60), "gamma:5,2", initial=5000, seed=1)
    reports = simulation.report_late(outbreak, "gamma:5,3", seed=1)
    cases = late.totals(reports[reports["report_date"] <= AS_OF])
    exact, vague = (
        bayesrt.bands(bayesrt.fit_rt(cases, model="renewal", truncation=delay, **QUICK))[-7:]
        for delay in ("gamma:4.3,3", "gamma:4.3+-0.7,3+-0.4")
    )
    assert (exact["upper_95"] < 1).any() and (vague["upper_95"] > 1).all()
