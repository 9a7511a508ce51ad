"""The renewal model on simulated outbreaks with a known R_t, and on real data."""

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt.models.approximation import long_steps
from bayesrt.results.container import settings_of
from benchmarks import outbreaks, published, reporting
from benchmarks.scoreboard import score_all

pytestmark = pytest.mark.slow

MOST_RELATIVE_ERROR = {"clean": 0.85, "low": 0.45, "surveillance": 0.55, "branching": 0.80}


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::bayesrt.ConvergenceWarning")  # it counts those that converge
def test_the_scoreboard(shared):
    table = pd.read_csv(shared / "scoreboard/outbreaks.csv", parse_dates=["date"])
    found = score_all(table, ["renewal", "Cori", "renewal, weekly"])
    means = found.groupby(["method", "condition"]).mean(numeric_only=True)
    ours, baseline = means.loc["renewal"], means.loc["Cori"]
    for condition, most in MOST_RELATIVE_ERROR.items():
        assert ours["error"][condition] <= most * baseline["error"][condition]
    # Days of one outbreak are not independent, so the standard error is that between outbreaks.
    error = found[found["method"] == "renewal"].groupby("condition")["coverage"].sem()
    assert ours["coverage"].between(0.9, 0.99 + 3 * error).all(), (ours, error)
    assert (ours["interval_score"] < ours["halved"]).all(), ours
    assert (ours["interval_score"] < baseline["interval_score"]).all()
    assert ours["converged"].mean() >= 0.95
    assert means["error"]["renewal, weekly", "surveillance"] <= 2 * ours["error"]["surveillance"]


@pytest.mark.long
def test_outbreaks_from_our_own_simulator():
    found = score_all(outbreaks.outbreaks(1), ["renewal", "Cori"])
    means = found.groupby(["method", "condition"]).mean(numeric_only=True)
    for score in ("error", "interval_score"):
        assert (means.loc["renewal", score] < means.loc["Cori", score]).all()
    assert 0.9 <= means.loc["renewal", "coverage"].mean() <= 0.99


@pytest.mark.parametrize(
    ("condition", "shape", "accept"),
    [("branching", "flat", 0.99), ("clean", "step", long_steps.LEAST_ACCEPTANCE)],
)
def test_steady_growth_beside_chance_is_sampled_in_small_steps(condition, shape, accept):
    """In steps of the usual size, the first of these has a divergence."""
    cases = outbreaks.outbreak(condition, shape, 3006)[["date", "cases"]]
    timing = {"generation_time": outbreaks.GENERATION_TIME}
    idata = bayesrt.fit_rt(cases, model="renewal", seed=1, **timing)
    assert bayesrt.diagnose(idata).converged
    assert settings_of(idata)["target_accept"] == accept


def test_the_laplace_approximation_on_the_scoreboard(shared):
    table = pd.read_csv(shared / "scoreboard/outbreaks.csv", parse_dates=["date"])
    found = score_all(table, ["renewal, Laplace", "Cori"])
    means = found.groupby(["method", "condition"]).mean(numeric_only=True)
    ours, baseline = means.loc["renewal, Laplace"], means.loc["Cori"]
    for condition, most in MOST_RELATIVE_ERROR.items():
        assert ours["error"][condition] <= most * baseline["error"][condition]
    assert (ours["coverage"] >= 0.88).all() and ours["converged"].mean() >= 0.9


@pytest.mark.long
def test_the_published_outbreaks(shared):
    scores = published.scores(shared, sampler="laplace")
    assert (published.ratios(shared, scores) < 1).all() and scores["coverage"].mean() >= 0.88
    # The best of the published methods on the two steps among thousands of cases.
    steps = scores["score"]["sars", "poisson"]
    assert steps[1] < 0.37 and steps[3] < 0.24


@pytest.mark.parametrize("level", reporting.LEVELS)
@pytest.mark.long
def test_waves_in_each_kind_are_as_accurate_as_clean_ones(level):
    table = reporting.nine_kinds(level, range(4), model="renewal", sampler="laplace", draws=250)
    clean, allowed = table.loc["clean"], np.where(table.index == "holiday", 0.04, 0.02)
    assert (table["error"] <= clean["error"] + allowed).all()
    assert (table["worst_day"] <= clean["worst_day"] + 0.15).all()
    assert (table["coverage"] >= 0.85).all()


@pytest.mark.parametrize("region", ["Italy", "Korea, South", "Vietnam", "Laos"])
def test_from_the_first_case(jhu, region):
    options = {"generation_time": "gamma:5.2,2.8", "delay": "gamma:6,3", "end": "2020-07-01"}
    idata = bayesrt.fit_rt(jhu, region=region, model="renewal", seed=1, **options)
    assert bayesrt.diagnose(idata).converged
    if region in ("Italy", "Korea, South"):
        assert "almost no known infections" in idata.attrs["notes"]


SEASON = {"cases_column": "ILITOTAL", "start": "2017-10-01", "end": "2018-09-30"}
NATION = {"region": "Deutschland", "where": {"Altersgruppe": "00+"}}


@pytest.mark.parametrize(
    ("file", "reading", "generation_time", "rising", "falling"),
    [
        ("zika_girardot_2015.csv", {}, "gamma:16,3", "2015-11-05", "2016-01-15"),
        ("cdc_ilinet_weekly.csv", SEASON, "gamma:3,1.5", "2017-12-15", "2018-02-25"),
    ],
)
def test_wild_files(shared, file, reading, generation_time, rising, falling):
    cases = bayesrt.read_cases(shared / "data/wild" / file, **reading)
    idata = bayesrt.fit_rt(cases, model="renewal", generation_time=generation_time, seed=1)
    assert bayesrt.diagnose(idata).converged
    table = bayesrt.bands(idata).set_index("date")
    assert table["lower_95"][rising] > 1 > table["upper_95"][falling]


def german_influenza(shared, **options):
    cases = bayesrt.read_cases(shared / "data/wild/rki_influenza_weekly.tsv", **NATION)
    idata = bayesrt.fit_rt(cases, model="renewal", generation_time="gamma:3,1.5", seed=1, **options)
    return bayesrt.bands(idata).set_index("date"), bayesrt.diagnose(idata).converged


@pytest.mark.long
def test_a_season_of_german_influenza(shared):
    table, converged = german_influenza(shared, start="2022-07-04")
    assert converged and table["lower_95"]["2022-11-15"] > 1


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::bayesrt.ConvergenceWarning")
def test_german_influenza_through_its_collapse(shared):
    table, converged = german_influenza(shared)
    assert table["lower_95"]["2022-11-15"] > 1 > table["upper_95"]["2020-04-05"]
    if not converged:
        pytest.xfail("It does not converge: a known limit, which docs/models.md gives")


@pytest.mark.parametrize("region", ["Germany", "Spain", "Sweden"])
def test_the_second_wave_in_europe(jhu, region):
    options = {"generation_time": "gamma:5.2,2.8", "delay": "gamma:6,3", "start": "2020-08-18"}
    idata = bayesrt.fit_rt(jhu, region=region, model="renewal", seed=1, **options)
    table = bayesrt.bands(idata).set_index("date")
    assert bayesrt.diagnose(idata).converged
    assert table["lower_95"]["2020-10-12"] > 1 > table["median"]["2021-01-25"]
    assert table["median"].between(0.5, 1.8).all()
