"""`fit_outbreak` and `outbreak_end`, against sums over every tree, simulation and Hart et al."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrt
from bayesrt import DataWarning, InputError
from bayesrt.results.container import groups_of, notes_of
from bayesrt.results.mixing import rhat_and_ess
from benchmarks import small_outbreaks
from tests.support import Z, short_run

pytestmark = pytest.mark.filterwarnings("ignore::bayesrt.errors.DataWarning")

WEIGHTS = np.array([0, 0.1, 0.3, 0.3, 0.2, 0.1])
DAYS = np.array([0, 2, 2, 4, 5, 7])
INFECTORS = [None, 0, None, None, 1, None]  # the first case is imported


def listed(days=DAYS, infectors=INFECTORS, **more):
    infectors = [None if one is None else f"c{one}" for one in infectors]
    ids = [f"c{place}" for place in range(len(days))]
    return pd.DataFrame({"id": ids, "date": days, "infector": infectors, **more})


def fit(cases=None, **options):
    options = {"generation_time": WEIGHTS, "as_of": 8, "seed": 1, "cores": 1, **options}
    return bayesrt.fit_outbreak(listed() if cases is None else cases, **options)


def quick(cases=None, **options):
    return fit(cases, chains=1, draws=20, **options)


def by_every_tree(day, r, k):
    """The likelihood of `listed` if no other case comes by a day. ``r`` is by case."""
    weights = np.pad(WEIGHTS, (0, 200))
    elapsed, total = weights.cumsum()[day - DAYS], 0
    choices = [range(case) if one is None else [one] for case, one in enumerate(INFECTORS)][1:]
    for tree in itertools.product(*choices):
        chance = weights[DAYS[1:] - DAYS[list(tree)]].prod()
        for count, mean, share in zip(np.bincount(tree, minlength=6), r, elapsed, strict=True):
            # Of all the offspring that a case has, these are the ones that have come by the day.
            seen = stats.nbinom.pmf(count, k, k / (k + mean * share))
            chance = chance * seen * np.prod(np.arange(1, count + 1)) / max(share, 1e-9) ** count
        total = total + chance
    return total


def test_the_posterior_and_the_end_are_those_of_a_sum_over_every_tree():
    scores = np.linspace(-4.5, 4.5, 46)
    r, k = np.meshgrid(np.exp(scores), np.exp(-0.5 + 1.5 * scores), indexing="ij")
    prior = np.outer(*[stats.norm.pdf(scores)] * 2)
    joint = {day: prior * by_every_tree(day, [r] * 6, k) for day in (7, 8, 10, 99)}
    result = fit()
    for name, grid in (("r", r), ("dispersion", k)):
        draws = np.log(result.posterior[name].values)
        error = draws.std() / np.sqrt(rhat_and_ess(draws)[1][0])
        assert abs(draws.mean() - np.average(np.log(grid), weights=joint[8])) < Z * error
    over = bayesrt.outbreak_end(result).set_index("date")["prob_over"]
    for day in (7, 8, 10):
        exact = joint[99].sum() / joint[day].sum()
        assert abs(over[day] - exact) < Z * np.sqrt(exact * (1 - exact) / 1000)
    assert over.index[0] == 7 and over.is_monotonic_increasing and over.iloc[-1] == 1


def test_r_changes_with_the_infectors_onset_and_the_forecast_agrees_with_the_end():
    result = fit(r=[2.5, 0.4], dispersion=0.3, changes=4, horizon=5)
    r = np.where(DAYS >= 4, 0.4, 2.5)
    exact = by_every_tree(99, r, 0.3) / by_every_tree(8, r, 0.3)
    over = bayesrt.outbreak_end(result).set_index("date")["prob_over"]
    none = float((result.predictions["cases"].sum("date") == 0).mean())
    assert [over[8], none] == pytest.approx([exact] * 2, abs=Z * np.sqrt(0.25 / 2000))
    assert bayesrt.bands(result)["median"].tolist() == pytest.approx([2.5] * 4 + [0.4] * 5)


def test_the_forecast_has_the_mean_of_every_later_generation():
    """One new case has r + r^2 + ... descendants."""
    result = fit(listed([0], [None]), r=0.5, dispersion=0.4, as_of=0, horizon=60)
    totals = result.predictions["cases"].sum("date").values
    assert abs(totals.mean() - 1) < Z * totals.std() / np.sqrt(2000)
    weeks = bayesrt.bands(result, "forecast", variable="cases", by="week")
    assert weeks["date"].tolist() == list(range(7, 57, 7))
    assert weeks["mean"].sum() == pytest.approx(
        result.predictions["cases"][..., :56].values.sum() / 4000
    )


def after_one_case(day, missed, waits, rng, size=20_000):
    """Of simulated outbreaks with no second case listed by a day, the share that is over."""
    owners, days = np.arange(size), np.zeros(size, int)
    noticed, goes_on = np.zeros((2, size), bool)
    while len(owners):
        counts = rng.negative_binomial(0.5, 0.5 / (0.5 + 1.5), len(owners))
        owners = owners.repeat(counts)
        days = days.repeat(counts) + rng.choice(len(WEIGHTS), len(owners), p=WEIGHTS)
        seen = rng.random(len(owners)) >= missed
        noticed[owners[seen & (days + rng.choice(len(waits), len(days), p=waits) <= day)]] = True
        goes_on[owners[seen | (days > day)]] = True
        owners, days = owners[days <= day], days[days <= day]
    return 1 - goes_on[~noticed].mean(), (~noticed).sum()


@short_run
@pytest.mark.parametrize(("missed", "waits"), [(0.5, [1]), (0, [0.2, 0.3, 0.5]), (0.3, [0.5, 0.5])])
def test_missed_and_late_cases_against_simulation(missed, waits):
    result = quick(listed([0], [None]), r=1.5, dispersion=0.5, truncation=waits, as_of=3)
    over = bayesrt.outbreak_end(result, missed=missed).set_index("date")["prob_over"]
    for day in (2, 5):
        share, count = after_one_case(day, missed, waits, np.random.default_rng(day))
        assert abs(over[day] - share) < Z * np.sqrt(share * (1 - share) / count)
    assert over[5] < 1  # which it would be with every case listed at once


@short_run
def test_a_missed_infector_may_still_infect():
    """A case at the limit of the generation time was more likely infected by a missed one."""
    options = {"r": 1, "dispersion": 0.2, "missed": 0.4, "chains": 1, "draws": 300}
    traced, untraced = (
        bayesrt.outbreak_end(fit(listed([0, 5], [None, one]), **options))["prob_over"][1]
        for one in (0, None)
    )
    assert untraced < traced - 0.05


def test_likati_is_as_hart_et_al_have_it(shared):
    found = small_outbreaks.likati(shared)
    assert (found["days"] == 75).all() and (found["gap"] < 0.02).all()
    assert ((found["ours"] - found["theirs"]).abs() <= 1).all()


@short_run
def test_daily_counts_and_dates_are_a_line_list_without_infectors():
    dates = pd.Timestamp("2024-05-01") + pd.to_timedelta(DAYS, "D")
    counts = pd.Series(np.bincount(DAYS), pd.date_range("2024-05-01", periods=8))
    fits = [quick(one, as_of="2024-05-09") for one in (counts, dates.to_frame(name="date"))]
    assert groups_of(fits[0])["posterior"].equals(groups_of(fits[1])["posterior"])


@short_run
def test_an_outbreak_before_1970_has_the_same_end():
    dates = pd.Timestamp("1861-11-01") + pd.to_timedelta(DAYS, "D")
    old, plain = map(bayesrt.outbreak_end, (quick(listed(dates), as_of="1861-11-09"), quick()))
    assert old["prob_over"].equals(plain["prob_over"])


@short_run
def test_later_cases_and_reports_are_not_seen():
    cases = listed(report_date=DAYS + np.array([0, 1, 0, 3, 0, 0]))
    early = quick(cases, as_of=6, truncation=[0.5, 0.5])
    alone = quick(cases.iloc[[0, 1, 2, 4]], as_of=6, truncation=[0.5, 0.5])
    assert groups_of(early)["posterior"].equals(groups_of(alone)["posterior"])
    assert "Left out 2 cases not yet known on day 6." in notes_of(early)


def test_one_case_alone_has_the_closed_form():
    result = fit(listed([3], [None]), r=2, dispersion=0.5, as_of=4, max_incubation=21)
    end = bayesrt.outbreak_end(result)
    elapsed = np.pad(WEIGHTS.cumsum(), (0, 37), "edge")
    np.testing.assert_allclose(end["prob_over"], ((0.5 + 2 * elapsed) / 2.5) ** 0.5)
    assert end.attrs == {"past_95": "day 7", "past_99": "day 8", "who_rule": "day 45"}
    assert "passes 95% on day 7 and 99% on day 8" in bayesrt.describe(result)


@short_run
@pytest.mark.parametrize(
    ("cases", "options", "note", "days"),
    [
        (listed([0], [None]), {}, "R rests largely on its prior", [0]),
        (listed([0, 2], [None, 9]), {}, "infectors are not in the list", [0, 2]),
        (listed([0, 8], [None, None]), {}, "day 8 can have been infected by no earlier", [0, 8]),
        (listed([0, None], [None, 0]), {}, "one generation after their infector", [0, 3]),
        (listed([None, 4], [None, 0]), {}, "one generation before those", [1, 4]),
        (listed([0, None], [None, None]), {}, "Left out 1 case with no date", [0]),
        (listed([0, None], [None] * 2, report_date=[2, 5]), {}, "2 days before their rep", [0, 3]),
        (listed([0, 2], [None, 0]), {"changes": 5}, "The change on day 5 was left out", [0, 2]),
        (listed([0, 8, 8], [None, 0, 0]), {}, "GENERATION TIME DOES NOT FIT", [0, 8, 8]),
        (listed([3, 2], [None, 0]), {"generation_time": "gamma:2,2"}, "no later than", [2, 3]),
    ],
)
def test_what_was_assumed_is_said(cases, options, note, days):
    with pytest.warns(DataWarning, match=note):
        result = quick(cases, **options)
    counts = groups_of(result)["observed_data"]["cases"].to_series()
    assert counts.index.repeat(counts).tolist() == days
    assert note in bayesrt.describe(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cases": listed([0, 2], [1, 0])}, "infect one another in a cycle"),
        ({"cases": listed([None, None], [None, 0])}, "No case has a date"),
        ({"as_of": -1}, "No case was known by day -1"),
        ({"as_of": 5000}, "Check both dates"),
        ({"r": 0}, "r must be above 0"),
        ({"r": [1, 2]}, "one for each period"),
        ({"dispersion": -1}, "dispersion must be"),
        ({"changes": [5, 3]}, "in order of date"),
        ({"missed": 30}, "missed must be between 0 and 0.9"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        quick(**options)


@short_run
def test_a_stored_result_gives_the_same_answers(tmp_path):
    dates = pd.Timestamp("2024-05-01") + pd.to_timedelta(DAYS, "D")
    options = {"as_of": "2024-05-10", "changes": "2024-05-05", "missed": 0.2}
    result = quick(listed(dates), generation_time="gamma:3+-0.3,1+-0.1", **options)
    bayesrt.save(result, tmp_path / "posterior.nc")
    loaded = bayesrt.load(tmp_path)
    assert bayesrt.describe(loaded) == bayesrt.describe(result)
    assert "R from 2024-05-05" in bayesrt.describe(loaded)
    for refused in (bayesrt.trends, bayesrt.plot_rt, bayesrt.plot_cases, bayesrt.plot_offspring):
        with pytest.raises(InputError):
            refused(loaded)


@short_run
def test_a_fit_of_r_t_with_too_few_cases_points_here():
    counts = np.pad([1, 0, 2, 3, 1, 2, 0, 1], (0, 35))
    result = bayesrt.fit_rt(
        counts, generation_time="gamma:3,1", sampler="laplace", draws=20, seed=1
    )
    assert "fit_outbreak (bayesrt outbreak)" in bayesrt.describe(result)
    with pytest.raises(InputError, match="holds no outbreak"):
        bayesrt.outbreak_end(result)


@short_run
@pytest.mark.long
@pytest.mark.parametrize("design", small_outbreaks.DESIGNS)
def test_simulation_based_calibration(design):
    ranks = small_outbreaks.ranks(300, **small_outbreaks.DESIGNS[design])
    for name in ranks:
        assert stats.kstest(ranks[name], "uniform").pvalue > 0.001, name


@short_run
@pytest.mark.long
@pytest.mark.parametrize("design", ["traced", "dates alone", "30% missed, and stated"])
def test_few_outbreaks_that_are_called_over_have_another_case(design):
    wrong = small_outbreaks.calls(400, **small_outbreaks.CALLS[design])
    assert stats.binom.sf(wrong.sum() - 1, len(wrong), 0.05) > 0.01
