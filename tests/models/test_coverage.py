"""Counts from a changing share of the hospitals, of an epidemic whose R_t is always 1."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import InputError, Signal
from bayesrt.models.job import job_for
from bayesrt.models.outlook.history import History
from tests.support import run, short_run

pytestmark = [short_run, pytest.mark.filterwarnings("ignore::bayesrt.errors.DataWarning")]

TIMING = "gamma:3.2,1.8"
QUICK = {"generation_time": TIMING, "sampler": "laplace", "chains": 1, "draws": 400, "seed": 1}


def admissions(days=7, late=3, reports=20, seed=1):
    """The ``late`` last reports come from 45% of the hospitals, which admit 300 a day in all."""
    hospitals = np.where(np.arange(reports) < reports - late, 95.0, 45)
    dates = pd.date_range("2024-01-06", periods=reports, freq=f"{days}D")
    admitted = np.random.default_rng(seed).poisson(3 * days * hospitals)
    return pd.DataFrame({"date": dates, "admitted": admitted, "hospitals": hospitals})


def covered(cases, **options):
    stream = job_for(cases, options).panel.known_on(options.get("as_of")).streams[0]
    stream, notes = stream.as_counts(None, None)
    return stream.counts, " ".join(notes)


def assert_flat(idata):
    assert (bayesrt.bands(idata)["median"] - 1).abs().max() < 0.05


def test_every_form_gives_the_same_coverage():
    table = admissions()
    counts, hospitals = (table.set_index("date")[name] for name in ("admitted", "hospitals"))
    text = table.assign(hospitals=table["hospitals"].map("{:g}%".format)).to_csv(index=False)
    for cases, coverage in [
        (table, "hospitals"),
        (io.StringIO(text), "hospitals"),
        (counts, hospitals / 100),
        (counts, 3 * hospitals.to_numpy()),
        (counts, hospitals.resample("D").bfill()),
        (table[["date", "admitted"]], table["hospitals"]),
        (bayesrt.read_cases(counts), bayesrt.read_cases(table, cases_column="hospitals")),
    ]:
        series, _ = covered(cases, coverage=coverage)
        assert series.coverage[series.reported] == pytest.approx(hospitals / 95)
        assert series.cases[series.reported].tolist() == counts.tolist()


def test_counts_without_a_coverage_are_set_aside():
    table = admissions()
    table.loc[[4, 9], "hospitals"] = 0, np.nan
    series, notes = covered(table, coverage="hospitals")
    assert series.reported.sum() == 18
    assert "set aside: 2024-01-28 to 2024-02-03, 2024-03-03 to 2024-03-09" in notes


def test_a_coverage_that_the_counts_do_not_follow_is_named():
    table = admissions()
    assert "DO NOT FOLLOW" not in covered(table, coverage="hospitals")[1]
    corrected = table.assign(admitted=admissions(late=0)["admitted"])
    other_unit = table.assign(
        hospitals=table["hospitals"].where(table.index < 9, lambda x: x / 100)
    )
    for wrong in (corrected, other_unit):
        assert "DO NOT FOLLOW" in covered(wrong, coverage="hospitals")[1]


def test_the_history_of_a_forecast_is_at_one_coverage():
    history = History.of([covered(admissions(), coverage="hospitals")[0]], {})
    assert history.counts == pytest.approx(21 * 95, rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coverage": np.full(20, -5)}, "negative"),
        ({"coverage": np.zeros(20)}, "No count has a coverage"),
        ({"coverage": np.ones(3)}, "one number for each"),
        ({"coverage": admissions()["admitted"]}, "the counts themselves"),
        ({"coverage": "hospitals"}, r"keeps only the counts.*coverage=read_cases"),
        ({"coverage": np.ones(20), "tests": np.ones(20)}, "cannot be used with tests"),
        ({"coverage": np.ones(20), "model": "local-level"}, 'need model="renewal"'),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        bayesrt.fit_rt(bayesrt.read_cases(admissions()[["date", "admitted"]]), **options)


def releases():
    """Each release has its last week from 45% of the hospitals, and the next has it from 95%."""
    whole, parts = admissions(late=0).rename(columns={"admitted": "cases"}), []
    for last in range(12, 20):
        part = whole[: last + 1].assign(release=whole["date"][last] + pd.Timedelta(days=4))
        part.loc[last, ["cases", "hospitals"]] = whole["cases"][last] * 45 // 95, 45
        parts.append(part)
    return pd.concat(parts, ignore_index=True)


@pytest.mark.slow
def test_late_hospitals_are_allowed_for_once():
    options = {"coverage": "hospitals", "release_column": "release", "as_of": "2024-05-10"}
    assert_flat(bayesrt.fit_rt(releases(), **options, **QUICK))
    with pytest.raises(InputError, match="revise the coverage too"):
        job_for(releases(), {**options, "max_delay": 14})


@pytest.mark.slow
@pytest.mark.parametrize(("days", "late", "reports"), [(7, 1, 20), (1, 14, 56)])
def test_a_fall_in_coverage_is_no_decline(days, late, reports):
    found = bayesrt.fit_rt(
        admissions(days, late, reports), coverage="hospitals", horizon=7, **QUICK
    )
    assert_flat(found)
    ahead = bayesrt.bands(found, "forecast", variable="cases")
    assert ahead["median"][0] == pytest.approx(3 * days * 45, rel=0.1)
    assert found.posterior["infections"][..., -1].median() == pytest.approx(3 * 95, rel=0.1)
    assert "forecast is at the coverage of the last week" in bayesrt.describe(found)


@pytest.mark.slow
def test_a_nowcast_and_a_coverage_combine():
    table, rng = admissions(1, 10, 56), np.random.default_rng(2)
    parts = rng.multinomial(table["admitted"], [0.5, 0.3, 0.2])
    rows = [
        table[["date"]].assign(report_date=table["date"] + pd.Timedelta(days=n), cases=parts[:, n])
        for n in range(3)
    ]
    reports = bayesrt.read_reports(pd.concat(rows))
    coverage = table.set_index("date")["hospitals"]
    assert_flat(bayesrt.fit_rt(reports, coverage=coverage, as_of=table["date"].max(), **QUICK))


@pytest.mark.slow
def test_pooled_regions_have_their_own_coverage():
    table = pd.concat(admissions(late=n, seed=n).assign(region=f"R{n}") for n in (0, 2, 6))
    assert_flat(bayesrt.fit_pooled(Signal(table, coverage="hospitals"), **QUICK))


@pytest.mark.slow
def test_a_backtest_forecasts_at_the_coverage_of_its_origin():
    scores = bayesrt.backtest(admissions(late=2), coverage="hospitals", origins=2, **QUICK)
    assert scores["median"].tolist() == pytest.approx([21 * 95, 21 * 45], rel=0.1)


@pytest.mark.long
def test_the_flag_of_a_further_signal(tmp_path):
    table = admissions().assign(cases=admissions(late=0, seed=2)["admitted"])
    table.to_csv(tmp_path / "in.csv", index=False)
    run(
        *("fit", tmp_path / "in.csv", "--signal", "admitted --coverage-column hospitals"),
        *("--generation-time", TIMING, "--sampler", "laplace", "--chains", 1, "--draws", 400),
        *("--seed", 1, "--out", tmp_path / "out"),
    )
    found = bayesrt.load(tmp_path / "out/posterior.nc")
    assert_flat(found)
    assert bayesrt.diagnose(found).fits
