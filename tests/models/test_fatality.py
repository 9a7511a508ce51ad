import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrt
from bayesrt import DataWarning, FitWarning, Gamma, InputError
from bayesrt.data.line_list import read_line_list
from bayesrt.data.outcomes import has_deaths, read_outcomes
from bayesrt.data.reading.options import ReadOptions
from bayesrt.models.fatality import fit_fatality
from tests.support import assert_same_distribution, short_run

DELAY, UNCERTAIN = Gamma(8, 5), Gamma(8, 5, 1.2, 0.8)
NEW = [1, 0, 3, 2, 6, 4, 9, 5, 12, 8, 15, 9, 7, 11]
DIED = [0, 0, 0, 1, 0, 0, 1, 2, 0, 3, 1, 4, 2, 1]


def fit(cases, delay=DELAY, seed=1, **options):
    return fit_fatality(cases, delay=delay, cores=1, seed=seed, **options)


def daily(cases=NEW, deaths=DIED, step="D"):
    dates = pd.date_range("2024-01-07", periods=len(cases), freq=step)
    return pd.DataFrame({"date": dates, "cases": cases, "deaths": deaths})


def read(source, as_of=None, column=None, **options):
    return read_outcomes(source, ReadOptions(**options), as_of, column)


def delays_in_days(rng, delay, size):
    """Whole days between an onset at any time of day and a death. Each row has its own delay."""
    errors = np.array([delay.mean_se / delay.mean, delay.sd_se / delay.sd])[:, None, None]
    mean, sd = np.exp(errors * rng.normal(size=(2, size[0], 1))) * [[[delay.mean]], [[delay.sd]]]
    return (rng.random(size) + rng.gamma((mean / sd) ** 2, sd**2 / mean, size)).astype(int)


@pytest.mark.parametrize("delay", [DELAY, UNCERTAIN])
def test_against_simulated_outbreaks_with_as_many_deaths(delay):
    rng, ages = np.random.default_rng(0), np.repeat([12, 9, 5, 4, 1, 0], [2, 3, 4, 2, 3, 2])
    fatality = rng.random(60_000)
    fatal = rng.random((len(fatality), len(ages))) < fatality[:, None]
    deaths = (fatal & (delays_in_days(rng, delay, fatal.shape) <= ages)).sum(axis=1)
    idata = fit(daily(np.bincount(ages)[::-1], [0] * 11 + [2, 1]), delay)
    assert_same_distribution(idata.posterior["fatality"], fatality[deaths == 3])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "fatality", "delay"),
    [
        (10**6, 0, DELAY),
        (10**6, 1e-5, DELAY),
        (10**6, 0.999, DELAY),
        (10**6, 0.5, UNCERTAIN),
        (10**6, 0.01, UNCERTAIN),
        (10**6, 0.99, UNCERTAIN),
        (100, 0.9, DELAY),
        (25, 0.9, UNCERTAIN),
    ],
)
def test_many_cases_against_importance_sampling(size, fatality, delay):
    rng, cases = np.random.default_rng(0), (size * np.linspace(0.2, 1, 20)).astype(int)
    times = np.arange(20)[::-1, None] + np.linspace(0, 1, 41)[1::2]
    scores = rng.normal(size=(2000 if delay.uncertain else 1, 2))
    chances = [delay.at_scores(*pair).cdf(times).mean(axis=1) for pair in scores]
    # The package ends a delay at its 99.99% point, which millions of cases can tell.
    if not delay.uncertain:
        chances = [delay.generation_weights().cumsum()[19::-1]]
    ended = rng.binomial(cases, np.resize(chances, (2000, 20))).sum(axis=1)
    deaths = int(fatality * np.median(ended))
    ended = ended[ended >= deaths]
    picked = rng.choice(ended, len(ended), p=1 / (ended + 1) / (1 / (ended + 1)).sum())
    idata = fit(daily(cases, [0] * 19 + [deaths]), delay, cumulative=False)
    assert_same_distribution(idata.posterior["fatality"], rng.beta(deaths + 1, picked - deaths + 1))


@pytest.mark.parametrize(("deaths", "delay"), [(0, [1.0]), (92, [1.0]), (30, [0.0, 1.0])])
def test_a_fixed_delay_gives_a_beta_posterior(deaths, delay):
    ended = sum(NEW) - NEW[-1] * (len(delay) - 1)
    idata = fit(daily(deaths=[0] * 13 + [deaths]), delay)
    exact = np.random.default_rng(0).beta(deaths + 1, ended - deaths + 1, 20_000)
    assert_same_distribution(idata.posterior["fatality"], exact)


@pytest.mark.parametrize(
    ("scale", "delay"), [(1, "gamma:20,5"), (1, {30: 1}), (10**5, "gamma:20,5")]
)
def test_more_deaths_than_the_delay_allows_do_not_fit(scale, delay):
    with pytest.warns(FitWarning, match="more have died than the delay allows"):
        idata = fit(daily(np.multiply(NEW, scale), np.multiply(DIED, scale)), delay)
    assert bayesrt.diagnose(idata).fits is False


def test_totals_and_corrections_are_read_as_new_counts():
    totals = daily(np.cumsum(NEW), np.cumsum(DIED))
    for known in (
        read(totals, cumulative=True),
        read(totals.rename(columns={"cases": "cum_cases"})),
    ):
        assert (known.cases.tolist(), known.deaths) == (NEW, 15)
    late = read(totals[9:], cumulative=True)
    assert (late.cases.tolist(), late.deaths) == ([50, *NEW[10:]], 15)
    assert "first total" in " ".join(late.notes)
    corrected = read(daily([5, 4, 2, -3, 6], [0, 2, -1, 0, 1]))
    assert (corrected.cases.tolist(), corrected.deaths) == ([5, 3, 0, 0, 6], 2)


def test_weekly_onsets_are_spread_over_their_days():
    weekly = daily([14, 28, 21, 35], [1, 4, 9, 9], "7D")
    spread = daily(np.repeat([2, 4, 3], 7), [0] * 20 + [14])
    found, expected = fit(weekly, as_of="2024-01-24"), fit(spread)
    assert (found.attrs["as_of"], found.attrs["deaths"]) == ("2024-01-21", 14)
    assert found.attrs["known_outcomes"] == pytest.approx(expected.attrs["known_outcomes"])


def test_a_line_list_keeps_account_of_cases_without_a_date():
    text = (
        "id,onset,report,death_date\n1,2024-01-01,2024-01-02,2024-01-09\n2,,2024-01-04,2024-01-12\n"
        "3,2024-01-04,,2024-01-20\n4,,,2024-01-10\n5,2024-01-18,,\n"
    )
    for source in (io.StringIO(text), read_line_list(io.StringIO(text))):
        known = read(source, "2024-01-15")
        assert (known.ages.tolist(), known.cases.tolist(), known.deaths) == ([11, 14], [2, 1], 2)
        assert "Left out 1 case with no date, and 1 death among them." in known.notes
        assert "For 1 case with no onset, the report stands in." in known.notes
    assert has_deaths(io.StringIO(text))
    with pytest.warns(DataWarning, match="No case or death is assumed"):
        assert fit(read_line_list(io.StringIO(text)), as_of="2024-02-01").attrs["deaths"] == 3


def test_deaths_are_found_by_their_header():
    assert has_deaths(daily())
    assert read(daily().assign(total_deaths=np.cumsum(DIED), deaths_per_million=0.5)).deaths == 15
    assert read(daily().rename(columns={"deaths": "lost"}), column="lost").deaths == 15
    assert read(daily().drop(index=1), missing="zero").cases.tolist() == NEW
    assert read(daily(deaths=[*DIED[:-1], None]), "2024-01-19").deaths == 14
    assert not has_deaths(daily().drop(columns="deaths"))
    assert not has_deaths(read_line_list(daily()))


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (daily().drop(columns="deaths"), {}, "hold no deaths"),
        (daily().drop(columns="cases"), {}, "cases"),
        (pd.DataFrame({"id": [1, 2], "date": ["2024-01-01"] * 2}), {}, "hold no deaths"),
        (daily().assign(hospital_deaths=DIED), {}, "Choose the deaths"),
        (daily().drop(index=5), {}, "cases are unknown or not whole on 2024-01-12"),
        (daily(deaths=[*DIED[:-1], None]), {}, "deaths are unknown"),
        (daily(np.add(NEW, 0.5)), {}, "not whole"),
        (daily(DIED, NEW), {}, "92 deaths but only 15 cases"),
        (daily(), {"as_of": "2023-01-01"}, "later as_of"),
        (pd.concat([daily().assign(region=name) for name in "AB"]), {}, "with region"),
    ],
)
def test_bad_data_are_refused(source, options, message):
    with pytest.raises(InputError, match=message):
        fit(source, **options)


def test_the_result_is_stored_and_described(tmp_path):
    idata = fit(pd.concat([daily().assign(region="A"), daily(DIED).assign(region="B")]), region="A")
    bayesrt.save(idata, tmp_path / "posterior.nc")
    loaded = bayesrt.load(tmp_path)
    assert bayesrt.describe(loaded) == bayesrt.describe(idata)
    assert "Naive ratio: 16.3%, from 15 deaths among 92 cases." in bayesrt.describe(loaded)
    for function in (bayesrt.bands, bayesrt.trends, bayesrt.plot_rt, bayesrt.plot_cases):
        with pytest.raises(InputError, match="no R_t"):
            function(loaded)


def test_ebola_1976(shared):
    delay = Gamma(2.40 * 3.33, 2.40**0.5 * 3.33)
    idata = fit(shared / "data/outbreaks/ebola_1976.csv", delay, as_of="1976-09-23")
    assert round(idata.attrs["naive_ratio"], 2) == 0.47
    assert 0.87 < idata.posterior["fatality"].median() < 0.98


@pytest.mark.long
@short_run
@pytest.mark.filterwarnings("ignore::bayesrt.errors.FitWarning")
@pytest.mark.parametrize(("delay", "runs"), [(DELAY, 1000), (UNCERTAIN, 500)])
def test_calibration(delay, runs):
    rng, ranks, failed = np.random.default_rng(0), [], []
    for seed in range(runs):
        fatality, size = rng.random(), rng.choice([10, 100, 1000, 100_000])
        onsets = (30 * rng.random(size) ** 0.5).astype(int)
        died = (onsets + delays_in_days(rng, delay, (1, size))[0])[rng.random(size) < fatality]
        table = daily(np.bincount(onsets, minlength=30), np.bincount(died, minlength=30)[:30])
        idata = fit(table, delay, seed, cumulative=False, chains=1, draws=99)
        ranks.append(int((idata.posterior["fatality"].values < fatality).sum()))
        failed.append(bool(json.loads(idata.attrs["misfits"])))
    chance = stats.chisquare(np.bincount(np.array(ranks) // 10)).pvalue
    covered = (np.abs(np.array(ranks) - 49.5) < 45).mean()
    print(f"Uniformity {chance}, 90% coverage {covered}, failed checks {np.mean(failed)}")
    assert chance > 0.001
    assert np.mean(failed) < 0.02
