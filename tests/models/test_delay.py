import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrt
from bayesrt import InputError
from bayesrt.data.arrivals.pairs import to_pairs
from bayesrt.data.arrivals.reader import one_region
from bayesrt.distributions import parse_interval
from benchmarks.delays import DAYS, MEAN, line_list
from tests.models import late
from tests.support import ROOT, Z, assert_same_distribution, short_run

PAIRS = line_list("gamma", 300, 1, 1)


@pytest.fixture(scope="module")
def fitted():
    return bayesrt.fit_delay(PAIRS, draws=500, seed=1)


def test_against_a_grid_with_the_closed_form(fitted):
    logs = np.meshgrid(np.linspace(1.4, 2.3, 200), np.linspace(-1.1, -0.3, 120))
    mean, variation = np.exp(logs).reshape(2, -1, 1)
    days, shape = np.arange(DAYS + 1), variation**-2
    scaled = days * shape / mean
    integral = days * special.gammainc(shape, scaled) - mean * special.gammainc(shape + 1, scaled)
    below = np.diff(integral)
    delays = np.bincount((PAIRS["report_date"] - PAIRS["date"]).dt.days)
    ages = np.bincount((PAIRS["report_date"].max() - PAIRS["date"]).dt.days)
    density = np.log(np.diff(below, prepend=0)[:, : len(delays)]) @ delays
    density -= np.log(below[:, : len(ages)]) @ ages
    density += (stats.norm.logpdf(logs[0], 1.8, 1) + stats.norm.logpdf(logs[1], -0.5, 0.7)).ravel()
    chosen = np.random.default_rng(1).choice(len(density), 20_000, p=special.softmax(density))
    draws = np.stack([fitted.posterior["mean"], fitted.posterior["sd"]], axis=-1)
    assert_same_distribution(draws, np.c_[mean, mean * variation][chosen])


def test_the_result_serves_as_a_distribution(fitted, tmp_path):
    bayesrt.save(fitted, tmp_path / "posterior.nc")
    delay, draws = parse_interval("delay", bayesrt.load(tmp_path)), fitted.posterior
    assert delay.mean == pytest.approx(float(draws["mean"].median()), rel=0.01)
    assert (
        delay.sd_se == pytest.approx(float(draws["sd"].std()), rel=0.05) and delay.correlation > 0.3
    )
    assert str(delay) in bayesrt.describe(fitted) and parse_interval("", str(delay)) == delay
    assert bayesrt.diagnose(fitted).converged and bayesrt.diagnose(fitted).fits
    bars = bayesrt.plot_delay(fitted).patches
    assert sum(bar.get_height() for bar in bars) == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("role", ["delay", "truncation", "generation_time"])
@short_run
def test_in_a_fit_of_rt(fitted, role):
    options = {"model": "renewal", "sampler": "laplace", "draws": 50, "seed": 1}
    cases, text = bayesrt.demo_cases()[:40], fitted.attrs["distribution"]
    first, second = (bayesrt.fit_rt(cases, **{role: one}, **options) for one in (fitted, text))
    assert first.attrs[role] == text and first.posterior["rt"].equals(second.posterior["rt"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "period"), [("gamma", 1), ("lognormal", 1), ("weibull", 1), ("gamma", 7)]
)
def test_growth_and_whole_weeks_leave_no_bias(family, period):
    table = line_list(family, 40_000, period, 1)
    found = bayesrt.fit_delay(table, family=family, draws=250, seed=1).posterior
    assert (table["report_date"] - table["date"]).dt.days.mean() < MEAN - 0.7
    for name, truth in (("mean", MEAN), ("sd", 3)):
        assert abs(found[name].mean() - truth) < Z * found[name].std() < 0.25


@pytest.mark.slow
def test_weekly_releases_that_begin_with_a_history():
    outbreak = late.totals(late.reports(np.full(90, 200))).reset_index().assign(region="")
    reports = bayesrt.simulation.report_late(outbreak, "gamma:6,3", seed=1).drop(columns="region")
    reports = late.postponed(
        reports, lambda days: (days.dt.day_of_week != 2) | (days < "2024-02-15")
    )
    found = bayesrt.fit_delay(reports, as_of="2024-03-22", draws=250, seed=1).posterior["mean"]
    assert abs(found.mean() - 6) < Z * found.std() < 0.3


@pytest.mark.slow
@short_run
def test_a_wrong_shape_is_called_out():
    twice = late.reports(np.full(40, 50), chances=np.array([0, 0.5, 0, 0, 0, 0, 0, 0, 0.5]))
    with pytest.warns(bayesrt.FitWarning, match="of the delays were up to"):
        bayesrt.fit_delay(twice, draws=100, seed=1)


def test_a_stored_delay_of_format_1_opens():
    stored = bayesrt.load(ROOT / "tests/formats/v1/delay.nc")
    assert parse_interval("delay", stored) == bayesrt.Gamma(2.854, 2.649, 0.11, 0.15, 0.79)
    assert bayesrt.plot_delay(stored).patches


def test_a_correction_takes_back_the_latest_cases():
    reports = late.table(np.array([[1, 0, 0, 0], [5, 3, 2, -4], [6, -7, 2, 0]]))
    pairs = to_pairs(one_region(reports)[0], 365)
    assert pairs.table.groupby("delay")["cases"].sum().to_dict() == {0: 6, 1: 1, 2: 1}
    assert "took back 11 cases" in pairs.notes[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [({"family": "normal"}, "family must be"), ({"as_of": "2024-01-09"}, "a delay needs 5")],
)
def test_errors(options, words):
    with pytest.raises(InputError, match=words):
        bayesrt.fit_delay(
            pd.concat([PAIRS, late.table(np.ones((1, 2), int))[["date", "report_date"]]]), **options
        )


def test_another_result_is_no_distribution(demo_fit):
    with pytest.raises(InputError, match="result of fit_delay"):
        parse_interval("delay", demo_fit)


def test_a_file_that_is_no_saved_delay_is_refused(tmp_path):
    (tmp_path / "text.nc").write_text("gamma:5,3")
    bayesrt.save(bayesrt.fit_r0(growth_rate=0.2, seed=1), tmp_path / "r0.nc")
    causes = {"text.nc": "not a saved result", "none.nc": "does not exist", "r0.nc": "another fit"}
    for name, cause in causes.items():
        with pytest.raises(bayesrt.InputError, match=cause):
            bayesrt.Signal([1, 2, 3], delay=tmp_path / name)
