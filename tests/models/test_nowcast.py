import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrt
from bayesrt import InputError
from bayesrt.data.arrivals.cells import to_cells
from bayesrt.data.arrivals.reader import one_region
from bayesrt.data.arrivals.triangle import to_triangle
from bayesrt.models.nowcast import limits
from bayesrt.models.nowcast.handover import with_completeness
from bayesrt.models.nowcast.problem import Problem
from bayesrt.priors import NowcastPriors
from tests.models import late
from tests.support import ROOT, Z, short_run

AS_OF = pd.Timestamp("2024-02-29")  # day 60, a Thursday
FLAT = late.reports(np.full(60, 400))
QUICK = {"as_of": AS_OF, "max_delay": 9, "draws": 250, "seed": 1}


def triangle(reports, as_of=AS_OF, max_delay=9):
    return to_triangle(one_region(reports)[0].known_on(as_of), max_delay)


def notes(idata):
    return " ".join(json.loads(idata.attrs["notes"]))


def score(idata, truth, days=7):
    """The true total of the last days, in sds from the nowcast's."""
    cases = idata.posterior["cases"][..., -days:]
    sums = cases.sum("date").values
    return (truth[cases["date"].values].sum() - sums.mean()) / sums.std()


@pytest.fixture(scope="module")
def flat():
    return bayesrt.nowcast(FLAT, **QUICK)


def test_the_default_max_delay_takes_in_99_in_100():
    chances = stats.geom.pmf(np.arange(1, 40), 0.3)
    growing = late.reports(1e4 * np.exp(0.1 * np.arange(60)), chances=chances)
    assert triangle(growing, max_delay=None).max_delay == stats.geom.ppf(0.99, 0.3) - 1


def test_a_day_without_a_release_joins_the_next_cell():
    shut = late.postponed(FLAT, lambda days: days.dt.day_of_week >= 5)
    found = triangle(shut, "2024-02-25", 12)  # a Sunday
    past, to_come = to_cells(found)
    for cells in (past, to_come):
        assert set((cells.dates + cells.stops - 1) % 7) == {0, 1, 2, 3, 4}
    np.testing.assert_array_equal(np.bincount(past.dates, past.cases, 56), found.so_far)
    assert list(to_come.starts[to_come.runs(np.array([53, 54, 55]))[0]]) == [1, 0, 0]


def test_weeks_without_a_release_are_no_weeks_without_cases():
    found = triangle(
        late.postponed(FLAT, lambda days: days.dt.day_of_year % 20 > 0), "2024-02-26", 25
    )
    past, to_come = to_cells(found)
    assert set(past.dates + past.stops) == {20, 40} and set(to_come.dates) >= set(range(40, 57))


def test_settled_dates_stand_and_the_rest_have_poisson_noise_at_least(flat):
    cases, so_far = flat.posterior["cases"], late.totals(FLAT[FLAT["report_date"] <= AS_OF])
    assert cases.dims == ("chain", "draw", "date") and cases.dtype.kind == "i"
    assert (cases[..., :-9] == so_far.values[:-9]).all() and (cases >= so_far.values).all()
    to_come = 400 * (1 - late.CHANCES.cumsum())[:9][::-1]
    draws = cases.values.reshape(-1, 60)[:, -9:] - so_far.values[-9:]
    assert (np.abs(draws.mean(axis=0) - to_come) < 2 * draws.std(axis=0)).all()
    ratios = draws.var(axis=0) / draws.mean(axis=0)
    assert 1 - Z * np.sqrt(2 / len(draws)) < ratios.min() and ratios.max() < 4
    assert bayesrt.diagnose(flat).converged and bayesrt.diagnose(flat).fits is None


def test_later_reports_change_nothing(flat):
    later = FLAT["report_date"] > AS_OF
    options = {**QUICK, "as_of": None}
    assert (
        bayesrt.nowcast(FLAT[~later], **options).posterior["cases"].equals(flat.posterior["cases"])
    )


def test_tables_text_plot_and_file(flat, tmp_path):
    daily, weekly = bayesrt.bands(flat), bayesrt.bands(flat, by="week")
    sums = flat.posterior["cases"].rolling(date=7).sum()[..., 6:]
    np.testing.assert_allclose(weekly["upper_95"], sums.quantile(0.975, ["chain", "draw"]))
    assert list(weekly["reported"]) == list(daily["reported"].rolling(7).sum()[6:])
    assert f"7 days to 2024-02-29: {weekly['reported'].iloc[-1]:,} so far" in bayesrt.describe(flat)
    line = bayesrt.plot_cases(flat).lines[0]
    np.testing.assert_array_equal(line.get_ydata(), daily["median"][-10:])
    bayesrt.save(flat, tmp_path / "posterior.nc")
    assert bayesrt.bands(bayesrt.load(tmp_path)).equals(daily)
    with pytest.raises(InputError, match="holds no R_t"):
        bayesrt.plot_rt(flat)


def test_a_stored_nowcast_of_format_1_opens():
    stored = bayesrt.load(ROOT / "tests/formats/v1/nowcast.nc")
    assert bayesrt.bands(stored).iloc[-1][["reported", "median"]].tolist() == [6, 32.5]
    series = with_completeness(stored)
    assert series.cases[-1] == 6 and series.completeness.share[-1] < 0.3


def test_counts_that_are_all_in():
    reports = late.reports(np.full(30, 400))
    reports.loc[len(reports)] = [late.FIRST, AS_OF, 1]
    idata = bayesrt.nowcast(reports, max_delay=9, draws=10)
    assert list(bayesrt.bands(idata)["lower_95"]) == list(late.totals(reports[:-1]))
    assert bayesrt.diagnose(idata).converged and "1 case reported later" in notes(idata)


@pytest.mark.parametrize(
    ("reports", "options", "words"),
    [
        (FLAT, {"as_of": "2023-01-01"}, "no cases as of 2023-01-01"),
        (FLAT, {"as_of": "2025-01-01"}, "the last report is of 2024-03-09"),
        (FLAT, {"as_of": "2024-01-02"}, "a nowcast needs 3"),
        (FLAT, {"max_delay": 0}, "max_delay must be"),
        (FLAT, {"sampler": "gibbs"}, "sampler must be"),
        (FLAT, {"priors": "renewal"}, "does not use"),
        (late.totals(FLAT).reset_index().assign(report_date=AS_OF), {}, "one release"),
        (late.reports(np.full(20, 50), step=7), {"max_delay": 3}, "at least 7"),
        (pd.concat([FLAT.assign(region=name) for name in "AB"]), {}, "2 regions"),
    ],
)
def test_errors(reports, options, words):
    with pytest.raises(InputError, match=words):
        bayesrt.nowcast(reports, **options)


def test_a_long_max_delay_costs_no_more_than_the_delays_seen():
    found = triangle(late.reports(np.full(500, 400)), "2025-05-01", 365)
    assert found.longest == 60 and "though max_delay is 365" in found.notes[0]


def test_a_nowcast_that_is_too_large_is_refused_with_a_max_delay_that_is_not():
    reports = late.reports(np.full(450, 3000), chances=np.r_[0.9, np.full(365, 0.1 / 365)])
    with pytest.raises(InputError, match="most work") as refusal:
        bayesrt.nowcast(reports, as_of="2025-03-25", max_delay=365)
    advised = int(re.search(r"of (\d+) days or less", str(refusal.value))[1])
    limits.check_work(Problem.of(triangle(reports, "2025-03-25", advised), NowcastPriors.load()))
    assert advised >= 180


@pytest.mark.parametrize(
    ("means", "young"),
    [
        (np.exp(0.12 * np.arange(22)), True),
        (np.r_[1, np.zeros(60), np.exp(0.15 * np.arange(18))], True),
        (np.full(12, 400), True),
        (np.full(60, 1.5), False),
        (np.full(60, 400), False),
        (5 * np.exp(0.1 * np.arange(60)), False),
    ],
)
def test_only_a_young_outbreak_is_called_too_early(means, young):
    found = triangle(late.reports(means), late.FIRST + pd.Timedelta(days=len(means) - 1), None)
    assert ("TOO EARLY" in " ".join(Problem.of(found, NowcastPriors.load()).notes())) == young


@pytest.mark.slow
def test_r_t_from_the_young_mers_line_list_is_warned_of(shared):
    file = shared / "data/outbreaks/mers_korea_2015_cases.csv"
    options = {"generation_time": "gamma:12.6,2.8", "sampler": "laplace", "seed": 1}
    with pytest.warns(bayesrt.DataWarning, match="TOO EARLY FOR A RELIABLE NOWCAST"):
        idata = bayesrt.fit_rt(file, as_of="2015-06-10", **options)
    assert "TOO EARLY" in bayesrt.describe(idata)


def weekends_off(seed):
    return late.postponed(
        late.reports(np.full(60, 300), seed), lambda days: days.dt.day_of_week >= 5
    )


def holiday(seed):
    return late.postponed(late.reports(np.full(60, 300), seed), lambda days: days == AS_OF)


def wednesdays(seed):
    return late.postponed(
        late.reports(np.full(60, 300), seed), lambda days: days.dt.day_of_week != 2
    )


def taken_back(seed):
    rng = np.random.default_rng(seed)
    added = rng.poisson(300 * late.CHANCES, (60, 10))
    return late.table(np.c_[added, -rng.binomial(added.sum(axis=1), 0.2)])


def slowing(seed):
    chances = stats.poisson.pmf(np.arange(16), np.linspace(2, 4, 60)[:, None])
    return late.reports(np.full(60, 300), seed, chances)


def late_start(seed):
    return late.reports(np.full(60, 300), seed).query("report_date >= '2024-02-05'")


SETTINGS = {
    "growing": lambda seed: late.reports(5 * np.exp(0.08 * np.arange(60)), seed),
    "sparse": lambda seed: late.reports(np.full(60, 1.5), seed),
    **{f.__name__: f for f in (weekends_off, holiday, wednesdays, taken_back, slowing, late_start)},
}


@pytest.mark.slow
@pytest.mark.parametrize("setting", SETTINGS)
def test_the_last_weeks_band_holds_the_truth_and_is_of_use(setting):
    scores = []
    for seed in range(4):
        reports = SETTINGS[setting](seed)
        idata = bayesrt.nowcast(reports, **{**QUICK, "max_delay": 15})
        scores.append(score(idata, late.totals(reports)))
        week = bayesrt.bands(idata, by="week").iloc[-1]
        assert week["upper_95"] - week["lower_95"] < 0.4 * week["median"] + 25
    assert np.square(scores).sum() < stats.chi2.isf(1e-3, len(scores)), scores


@pytest.mark.slow
def test_weekly_counts():
    reports = late.reports(300 * np.exp(np.sin(np.arange(50) / 5)), step=7)
    idata = bayesrt.nowcast(reports, as_of="2024-12-09", max_delay=63, seed=1)
    assert idata.posterior["date"][-1] == np.datetime64("2024-12-09")
    assert abs(score(idata, late.totals(reports), 3)) < Z
    assert set(bayesrt.bands(idata)["days"]) == {7} and bayesrt.plot_cases(idata)


@pytest.mark.slow
def test_the_samplers_agree(flat):
    exact = bayesrt.nowcast(FLAT, **{**QUICK, "draws": 500}, sampler="nuts")
    assert bayesrt.diagnose(exact).converged and "sample_stats" in exact
    quick, slow = (one.posterior["cases"][..., -7:].sum("date").values for one in (flat, exact))
    # Each has 400 effective draws or more.
    assert abs(quick.mean() - slow.mean()) < Z * slow.std() * np.sqrt(2 / 400)
    assert abs(np.log(quick.std() / slow.std())) < Z * np.sqrt(1 / 400)


@pytest.mark.slow
@short_run
def test_a_poor_approximation_gives_way_to_nuts_unless_it_was_asked_for(monkeypatch):
    where = "bayesrt.models.approximation.samplers.Posterior.disagreements"
    monkeypatch.setattr(where, lambda *_: np.arange(9) == 8)
    assert bayesrt.nowcast(FLAT, **{**QUICK, "draws": 20}).attrs["sampler"] == "nuts"
    with pytest.warns(bayesrt.ConvergenceWarning, match="poor .2024-02-29"):
        bayesrt.nowcast(FLAT, **QUICK, sampler="laplace")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "every"), [("mpox by diagnosis", 5), ("dengue", 8)])
def test_real_nowcasts_halve_the_error(shared, name, every):
    from benchmarks.line_lists import outcomes

    table = outcomes(shared, name, every)
    assert table["error"].mean() < table["error so far"].mean() / 2 and table["converged"].all()


@pytest.mark.long
def test_the_german_hub(shared):
    from benchmarks import nowcast_hub as hub

    submitted = pd.read_csv(shared / "hubs/germany/nowcasts.csv", parse_dates=hub.TARGET)
    ensemble = submitted[submitted["model"] == "ensemble"]
    ours = hub.scores(hub.nowcasts(hub.triangle(shared).query("region == '00+'"), ensemble))
    assert ours["WIS"] < 1.25 * hub.scores(ensemble)["WIS"] and ours["covered_95"] >= 0.85
