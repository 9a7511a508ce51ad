import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt.results.folders.kinds import OUTBREAK
from benchmarks.small_outbreaks import simulate
from tests.support import run

SMALL = ("--chains", 1, "--draws", 50, "--seed", 1)


def estimates(folder):
    return pd.read_csv(folder / "outbreak.csv", index_col="quantity")


@pytest.mark.slow
def test_the_mers_files_give_an_answer(shared, tmp_path):
    cases, pairs = (shared / f"data/outbreaks/mers_korea_2015_{n}.csv" for n in ("cases", "pairs"))
    said = run(
        "outbreak", cases, "--pairs", pairs, "--max-incubation", 14, "--seed", 1, "--out", tmp_path
    )
    assert said.count("several possible infectors") == 1 and "NOT CONVERGED" not in said
    assert (
        "Put 27 cases with no date" in said
        and "WHO's rule, twice 14 days, gives 2015-07-13" in said
    )
    assert (tmp_path / "outbreak.txt").read_text() in said
    found = estimates(tmp_path)
    assert (
        found["lower_95"]["serial_interval_mean"] < 14.5 < found["upper_95"]["serial_interval_mean"]
    )
    assert found["upper_95"]["dispersion"] < 0.2
    written = pd.read_csv(tmp_path / "outbreak_end.csv")["prob_over"]
    again = bayesrt.outbreak_end(bayesrt.load(tmp_path))["prob_over"]
    np.testing.assert_allclose(written, again, 1e-5)


@pytest.mark.slow
def test_every_file_is_written_and_a_rerun_leaves_none_stale(tmp_path):
    """The list gives deaths as an outcome with its date, which the recovered have too."""
    rng, out = np.random.default_rng(1), tmp_path / "out"
    cases = simulate(rng, 0.6, 1, introduced=range(30))
    died = rng.random(len(cases)) < 0.4
    cases["outcome"] = np.where(died, "Death", "Recover")
    cases["date_of_outcome"] = cases["date"] + rng.poisson(np.where(died, 5, 20))
    run("outbreak", "-", "--as-of", 200, "--out", out, *SMALL, stdin=cases.to_csv(index=False))
    assert all((out / name).is_file() for name in OUTBREAK.names)
    found = estimates(out)["median"]
    assert found["naive_fatality"] == pytest.approx(died.mean(), 1e-5)
    assert abs(found["death_delay_mean"] - 5) < 2
    cases[["date"]].to_csv(tmp_path / "dates.csv", index=False)
    fixed = ("--generation-time", "gamma:8,4", "--r", "0.9,0.5", "--changes", 20, "--horizon", 0)
    said = run("outbreak", tmp_path / "dates.csv", *fixed, "--out", out, *SMALL)
    assert "R from day 20: fixed at 0.5." in said and "taken to end on" in said
    assert len(list(out.glob("[!.]*"))) == 7


@pytest.mark.slow
def test_daily_cases_and_deaths_give_the_fatality(shared, tmp_path):
    flags = ("--as-of", "1976-09-23", "--generation-time", "gamma:15.3,9.3", "--out", tmp_path)
    file = shared / "data/outbreaks/ebola_1976.csv"
    run("outbreak", file, *flags, "--death-delay", "gamma:7.99,5.16", *SMALL)
    found = estimates(tmp_path)["median"]
    assert 0.87 < found["fatality"] < 0.98 and round(found["naive_fatality"], 2) == 0.47


def test_without_pairs_it_asks_for_the_serial_interval(tmp_path):
    said = run(
        "outbreak", "-", "--out", tmp_path / "out", stdin="id,onset\n1,2024-05-01\n", status=2
    )
    assert "--generation-time" in said and not (tmp_path / "out").exists()
