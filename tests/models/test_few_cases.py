"""R_t is not estimable where too few are infectious, and an outbreak that has ended stays over."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrt
from bayesrt import Signal
from bayesrt.models.estimable import KnownCases
from bayesrt.models.few_cases import further_cases
from bayesrt.results.bands import STATISTICS
from benchmarks import few_cases
from tests.support import Z, dated, run

# A simulated outbreak whose last case is on 2024-02-13, and then six weeks of zeros.
WAVE = np.round(12 * np.exp(-(((np.arange(44) - 21.5) / 12.5) ** 2)))
ENDED = dated(np.r_[WAVE, np.zeros(42)])
STEADY = dated(np.random.default_rng(1).poisson(20, len(ENDED)))
QUICK = {"generation_time": "gamma:5.2,2.8", "sampler": "laplace", "horizon": 14, "seed": 1}
QUICK |= {"draws": 250}


def two_regions():
    both = pd.concat({"Ended": ENDED, "Steady": STEADY}, names=["region", "date"])
    return both.rename("cases").reset_index()


def known(local, generation=(0, 0.5, 0.3, 0.2), delay=(1,)):
    local = np.array(local, float)
    return KnownCases(
        pd.RangeIndex(len(local)), local, 0 * local, np.array(generation), np.array(delay)
    )


def assert_over(idata, name="cases"):
    table = bayesrt.bands(idata)
    blank = table[~table["estimable"]]
    assert blank[STATISTICS].isna().all(axis=None) and blank["date"].iloc[-1] == ENDED.index[-1]
    assert table["estimable"][table["date"].between("2024-01-10", "2024-02-05")].all()
    assert table[table["estimable"]][STATISTICS].notna().all(axis=None)
    last = table["date"][table["estimable"]].iloc[-1]
    assert last < pd.Timestamp("2024-03-12")
    text = bayesrt.describe(idata)
    assert "not estimable" in text and f"last date with an estimate is {last:%Y-%m-%d}" in text
    assert bayesrt.bands(idata, "forecast")[STATISTICS].isna().all(axis=None)
    assert np.isfinite(idata.posterior["rt"]).all()
    assert (idata.predictions[name].values.sum(axis=-1) == 0).mean() >= 0.95


@pytest.mark.parametrize(
    "options",
    [{}, {"delay": "gamma:6,3"}, {"truncation": "gamma:2,1"}, {"future": "project"}],
    ids=str,
)
def test_an_outbreak_that_has_ended(options):
    idata = bayesrt.fit_rt(ENDED, model="renewal", **QUICK, **options)
    assert_over(idata)
    assert (idata.predictions["infections"].sum("date") == 0).mean() >= 0.95


def test_a_small_outbreak_may_end_abruptly_where_a_large_one_is_a_feed_that_stopped():
    shape = np.r_[np.random.default_rng(1).poisson(4, 44) + 1, np.zeros(42)]
    small, large = (bayesrt.fit_rt(dated(shape * n), model="renewal", **QUICK) for n in (1, 50))
    assert_over(small)
    assert "begin rather suddenly" in bayesrt.describe(small)
    assert "Reports stop on 2024-02-13" in bayesrt.describe(large)


@pytest.mark.slow
def test_in_a_line_list_with_dates_of_report():
    onsets = ENDED.index.repeat(ENDED.astype(int))
    waits = pd.to_timedelta(np.random.default_rng(1).poisson(3, len(onsets)), "D")
    cases = pd.DataFrame({"date": onsets, "report_date": onsets + waits, "cases": 1})
    cases.loc[len(cases)] = [ENDED.index[-1], ENDED.index[-1], 0]  # nothing since
    cases = cases.groupby(["date", "report_date"], as_index=False).sum()
    assert_over(bayesrt.fit_rt(cases, as_of=ENDED.index[-1], **QUICK))


def test_in_weekly_totals():
    assert_over(bayesrt.fit_rt(ENDED.rolling(7).sum()[8::7], **QUICK))


@pytest.mark.slow
def test_in_the_local_level_model():
    idata = bayesrt.fit_rt(ENDED, min_cases=10, horizon=14, seed=1)
    assert_over(idata)


def test_with_signals():
    admissions = Signal((ENDED / 4).round(), delay="gamma:3,2")
    idata = bayesrt.fit_rt(ENDED, signals={"admissions": admissions}, **QUICK)
    assert_over(idata)
    assert_over(idata, "admissions")


@pytest.mark.slow
def test_wastewater_tells_r_t_until_it_shows_nothing_for_four_weeks():
    noise = np.random.default_rng(1).lognormal(0, 0.2, len(ENDED))
    water = Signal((100 * ENDED * noise)[1::2], kind="concentration", detection_limit=50)
    table = bayesrt.bands(bayesrt.fit_rt(water, **QUICK))
    assert list(table["estimable"]) == list(table["date"] < "2024-03-12")
    steady = Signal(100 * STEADY[1::2], kind="concentration", drift=True)
    idata = bayesrt.fit_rt(ENDED, signals={"water": steady}, **QUICK)
    assert bayesrt.bands(idata)["estimable"].all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrt.ConvergenceWarning")  # the regions are far apart
def test_in_one_of_the_pooled_regions():
    idata = bayesrt.fit_pooled(two_regions(), **QUICK)
    last = bayesrt.bands(idata).groupby("region").tail(1)
    assert list(last["estimable"]) == [False, True]
    assert "Ended: R_t on 2024-03-26: not estimable" in bayesrt.describe(idata)
    none = (idata.predictions["cases"].sum("date") == 0).mean(["chain", "draw"])
    assert none[0] >= 0.95 and none[1] == 0
    ended = bayesrt.plot_rt(idata).lines[0].get_ydata()
    assert np.isnan(ended[-1]) and np.isfinite(ended[20])


@pytest.mark.slow
def test_in_the_files_of_a_batch_and_of_a_fit(tmp_path):
    options = {"model": "renewal", "workers": 1, "progress": False, **QUICK}
    batch = bayesrt.fit_regions(two_regions(), tmp_path / "batch", **options)
    for table in (batch.rt, batch.forecast):
        last = table.groupby("region").tail(1)
        assert list(last["estimable"]) == list(last["median"].notna()) == [False, True]
    two_regions().to_csv(tmp_path / "cases.csv", index=False)
    flags = ["--region", "Ended", "--model", "renewal", "--sampler", "laplace", "--seed", 1]
    assert "not estimable" in run("fit", tmp_path / "cases.csv", *flags, "--out", tmp_path / "fit")
    last_line = (tmp_path / "fit/rt.csv").read_text().splitlines()[-1]
    assert last_line == "Ended,2024-03-26,,,,,,,,False,False"
    assert not bayesrt.bands(bayesrt.load(tmp_path / "fit"))["estimable"].iloc[-1]
    bayesrt.write_report(tmp_path / "fit/rt.csv", tmp_path / "report.html")


def test_the_plot_and_the_phases_leave_those_days_out():
    idata = bayesrt.fit_rt(ENDED, model="renewal", **QUICK)
    ax = bayesrt.plot_rt(idata)
    assert "Not estimable" in [text.get_text() for text in ax.get_legend().get_texts()]
    assert np.isnan(ax.lines[0].get_ydata()[-14:]).all()
    phases = {"Wave": ("2024-01-10", "2024-02-05"), "After": ("2024-03-13", "2024-03-26")}
    table = bayesrt.analysis.compare_phases(idata, ENDED, phases).table
    assert list(table["days"]) == [27, 0] and list(table["rt"].isna()) == [False, True]


def test_the_headline_is_the_median():
    idata = bayesrt.fit_rt(dated([1, 0, 2, 1, 1, 3, 2, 2]), model="renewal", **QUICK)
    last = bayesrt.bands(idata).iloc[-1]
    assert last["mean"] > last["median"] + 0.05
    assert f"R_t on 2024-01-08: {last['median']:.2f} (" in bayesrt.describe(idata)


def test_small_rates_are_not_taken_for_few_cases():
    idata = bayesrt.fit_rt(STEADY / 1000, min_cases=0.001, seed=1)
    assert bayesrt.bands(idata)["estimable"].all()


def test_the_infectious_are_counted_by_what_is_left_of_their_generation_time():
    cases = known([0] * 7 + [3] + [0] * 12)
    expected = [0] * 7 + [3] * 8 + [1.5, 0.6, 0, 0, 0]
    np.testing.assert_allclose(cases.infectious, expected, atol=1e-12)
    assert list(np.flatnonzero(cases.estimable())) == list(range(7, 15))
    delayed = known(cases.local, delay=(0, 0, 1))
    assert list(np.flatnonzero(delayed.estimable())) == list(range(5, 13))


def test_the_chance_of_no_further_case_is_that_of_a_branching_process():
    """A lone case has used half its infectiousness, and R has a gamma posterior."""
    cases, _ = further_cases(known([0] * 30 + [1, 0]), 20, (4, 5000), np.random.default_rng(1))
    chance = stats.nbinom.pmf(0, 0.5, (0.5 + 0.5) / (0.5 + 0.5 + 0.5))
    error = np.sqrt(chance * (1 - chance) / 20_000)
    assert abs((cases.sum(axis=-1) == 0).mean() - chance) < Z * error


def test_mers_in_korea(shared):
    onsets = pd.read_csv(shared / "data/outbreaks/mers_korea_2015_cases.csv", parse_dates=["onset"])
    cases = onsets["onset"].value_counts().reindex(pd.date_range("2015-05-11", "2015-08-14"))
    options = QUICK | {"generation_time": "gamma:12.6,2.8", "horizon": 28}
    idata = bayesrt.fit_rt(cases.fillna(0), model="renewal", **options)
    assert "R_t on 2015-08-14: not estimable" in bayesrt.describe(idata)
    assert (idata.predictions["cases"].sum("date") == 0).mean() >= 0.95


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrt.ConvergenceWarning")  # Laplace, among mostly zeros
@pytest.mark.long
def test_simulated_outbreaks_stay_over_and_rare_cases_are_covered():
    ended = few_cases.over(3)
    assert not ended["estimable"].any()
    # Where a month without a case has been followed by more before, another month proves little.
    assert (ended["no further case"][ended["longest gap"] < 30] >= 0.95).all()
    rare = few_cases.going_on(16, rates=(0.1, 0.2))
    assert not rare["estimable"].all()
    assert rare["covered"].sum() >= stats.binom.ppf(1e-3, len(rare), 0.95)
    # The bands do not cover by being wide: four weeks have six cases on average, or fewer.
    assert rare["upper limit"][~rare["estimable"]].median() < 20
