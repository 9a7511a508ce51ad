"""Signals against a known truth, against EpiSewer, and against the European hub."""

import numpy as np
import pandas as pd
import pytest

import bayesrt
from benchmarks import hubs, outbreaks, real_signals, signals

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayesrt.DataWarning")]


@pytest.mark.long
def test_admissions_undo_a_fall_in_testing():
    rows = []
    for seed, shape in enumerate(["wave", "decline", "flat"] * 2, 100):
        table = signals.observed(shape, seed)
        fits = signals.fits(table, sampler="laplace")
        fall = np.log(signals.fall_in_testing(fits["both"]) / 0.2)
        assert abs(fall.mean()) < 3.5 * fall.std() < 0.5
        rows += [{"fit": n, **outbreaks.scores(bayesrt.bands(f), table)} for n, f in fits.items()]
    means = pd.DataFrame(rows).groupby("fit").mean()
    assert means["error"]["both"] <= means["error"]["cases"] / 4
    assert means["error"]["wastewater"] <= 0.04
    assert (means["coverage"][["both", "wastewater"]] >= 0.9).all()


def test_zurich_agrees_with_episewer_and_covers_the_samples_left_out(shared):
    found = real_signals.zurich(shared, "nuts")
    assert found["converged"] and found["in its band"] >= 0.9 and found["covered"] >= 0.85


@pytest.mark.long
def test_a_year_of_italy_converges(shared):
    assert bayesrt.diagnose(real_signals.italy(shared, 2021)).converged


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::bayesrt.ConvergenceWarning")
def test_cases_improve_the_forecast_of_deaths(shared):
    teams = real_signals.death_forecasts(shared)
    targets = teams["ensemble"]  # all, since a few large ones decide a sample's score
    both = real_signals.deaths(shared, targets, True, real_signals.TO_DEATH)
    alone = real_signals.deaths(shared, targets, False, None)
    for team in ("baseline", "EpiNow2"):
        assert (hubs.summary(both, teams[team])[["natural", "log"]] < 1).all()
    # On the natural scale deaths alone are a little better; docs/benchmarks.md has that miss.
    assert hubs.summary(both, alone)["log"] < 1
    # Targets of one release share its waves, so standard errors are those between releases.
    ours, baseline = (
        hubs.scored(table).groupby("release")[["log", "covered_95"]].mean()
        for table in (both, teams["baseline"])
    )
    gains = baseline["log"] - ours["log"]
    assert gains.mean() > 3 * gains.sem()
    assert ours["covered_95"].mean() > 0.95 - 3 * ours["covered_95"].sem()
