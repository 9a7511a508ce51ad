"""The check of a fit against its data, and everywhere that it shows."""

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import FitWarning, diagnose, fit_rt, simulation
from benchmarks.outbreaks import CONDITIONS, SHAPES, outbreak
from tests.support import dated, run, short_run

FLAT = simulation.renewal(np.ones(84), "gamma:7,6", initial=400, seed=1)[
    ["region", "date", "cases"]
]
AS_GIVEN = {"reporting": "as-given", "seed": 1}


def with_backlog():
    cases = FLAT.copy()
    cases.loc[50, "cases"] += 8000
    return cases


def test_a_failed_check_names_the_dates_and_the_cure(tmp_path):
    with pytest.warns(FitWarning, match="DOES NOT FIT THE DATA"):
        idata = fit_rt(with_backlog(), **AS_GIVEN)
    verdict = diagnose(idata)
    assert verdict.converged and verdict.fits is False
    first, last = verdict.misfit.split(" in ")[1].split(" (")[0].split(" to ")
    assert "2024-01-15" < first < "2024-02-20" < last and "--reporting auto" in verdict.misfit
    assert verdict.misfit in bayesrt.describe(idata)
    for plot in (bayesrt.plot_rt, bayesrt.plot_cases):
        assert plot(idata).get_title("left").startswith("DOES NOT FIT THE DATA")
    bayesrt.save(idata, tmp_path / "posterior.nc")
    assert diagnose(bayesrt.load(tmp_path)) == verdict


@pytest.mark.parametrize(
    ("options", "cure"),
    [({"reporting": "as-given"}, "--reporting auto"), ({"weekday": False}, "leaving out weekday")],
)
def test_an_ignored_rhythm_fails(options, cure):
    cases = simulation.publish(FLAT, "rhythm", seed=1)[["date", "cases"]]
    misfit = diagnose(fit_rt(cases, seed=1, **options)).misfit
    assert "day of the week" in misfit and cure in misfit
    assert diagnose(fit_rt(cases, weekday=True, **AS_GIVEN)).fits


@short_run
def test_the_renewal_model_is_checked_too():
    cases = simulation.publish(FLAT[:42], "rhythm", seed=1)[["date", "cases"]]
    assert diagnose(fit_rt(cases, model="renewal", weekday=False, draws=200, seed=1)).fits is False


def test_weekly_reports_taken_as_given_fail(shared, jhu):
    options = {"nonnegative": "clip", **AS_GIVEN}
    assert diagnose(fit_rt(jhu, region="Nicaragua", **options)).fits is False
    assert diagnose(fit_rt(shared / "faults/monday-reports.csv", **options)).fits is False


@pytest.mark.slow
@short_run
def test_clean_outbreaks_pass():
    kinds = [(c, s) for c in CONDITIONS if c != "surveillance" for s in SHAPES] * 5
    fits = [
        diagnose(fit_rt(outbreak(*kind, seed), draws=200, predictive=False, **AS_GIVEN)).fits
        for seed, kind in enumerate(kinds)
    ]
    assert np.mean(fits) >= 0.9


def test_the_batch_records_it(tmp_path):
    cases = pd.concat([with_backlog(), FLAT.assign(region="Clean"), FLAT[:3].assign(region="Tiny")])
    cases.to_csv(tmp_path / "cases.csv", index=False)
    flags = ["--reporting", "as-given", "--seed", 1, "--workers", 1, "--out", tmp_path / "all"]
    assert "does not fit the data: Simulated" in run("batch", tmp_path / "cases.csv", *flags)
    table = bayesrt.load_batch(tmp_path / "all").diagnostics.set_index("region")
    assert table["fits"].dropna().to_dict() == {"Simulated": False, "Clean": True}
    assert table["status"]["Simulated"] == "ok" and table["misfit"]["Clean"] == ""
    with pytest.warns(FitWarning, match="'Simulated'"):
        bayesrt.fit_regions(cases, tmp_path / "all", workers=1, progress=False, **AS_GIVEN)


def test_the_plot_of_cases_shows_reports_fit_and_what_was_set_aside():
    counts = with_backlog()["cases"].to_numpy(float)
    counts[20:23] = 0, 0, counts[20:23].sum()
    ax = bayesrt.plot_cases(fit_rt(dated(counts), horizon=5, seed=1))
    drawn = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    assert set(drawn) == {"Fitted", "Reports", "As published", "Set aside", "Forecast median"}
    np.testing.assert_allclose(drawn["Fitted"].get_ydata(), 400, rtol=0.15)
    np.testing.assert_allclose(drawn["Reports"].get_data().values[19:22], counts[22] / 3)
    assert f"{counts[50]:,.0f}" in [text.get_text() for text in ax.texts]
    assert ax.get_ylim()[1] < 2000


@pytest.mark.parametrize("model", ["local-level", "renewal"])
@short_run
def test_the_plot_of_cases_shows_the_zeros_after_the_last_report(model):
    cases = dated(np.r_[FLAT["cases"][:30], 0, 0, 0])
    ax = bayesrt.plot_cases(fit_rt(cases, model=model, horizon=5, draws=100, seed=1))
    drawn = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    assert list(drawn["Set aside"].get_ydata()) == [0, 0, 0]
    assert drawn["Forecast median"].get_xdata()[0] == drawn["Set aside"].get_xdata()[0]
