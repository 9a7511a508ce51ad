"""Signals on the command line, and in a batch."""

import numpy as np
import pandas as pd
import pytest

import bayesrt
from tests.support import dated, run

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayesrt.DataWarning")]
QUICK = ["--generation-time", "gamma:5.2,2.8", "--sampler", "laplace", "--seed", 1]
DEATHS = ["--signal", "deaths --cases-column died --cumulative --delay gamma:9,3"]


@pytest.fixture
def file(tmp_path):
    """Simulated flat epidemics with growing tests. One region has no deaths."""
    rng, tables = np.random.default_rng(1), []
    for region, deaths in (("=North", 20), ("South", 0)):
        tests = np.round(1000 * 1.03 ** np.arange(50)).astype(int)
        columns = {"cases": rng.binomial(tests, 0.1), "tests": tests}
        columns["died"] = rng.poisson(deaths, 50).cumsum()
        tables.append(pd.DataFrame({"region": region, "date": dated(tests).index, **columns}))
    pd.concat(tables).to_csv(tmp_path / "counts.csv", index=False)
    water = tables[0][::2].assign(copies=rng.lognormal(5, 0.2, 25))
    water[["region", "date", "copies"]].to_csv(tmp_path / "the water.csv", index=False)
    return tmp_path / "counts.csv"


def test_fit_with_tests_deaths_and_wastewater(file):
    water = ["--signal", f"sewage --kind concentration --file '{file.parent}/the water.csv'"]
    flags = ["--region", "=North", "--tests-column", "tests", *DEATHS, *water, *QUICK]
    said = run(
        "fit", file, *flags, "--hub", "wk inc death", "--hub-signal", "deaths", "--out", file.parent
    )
    assert "3 signals" in said and "NOT CONVERGED" not in said and "DOES NOT FIT" not in said
    rt = pd.read_csv(file.parent / "rt.csv")
    assert ((rt["lower_95"] < 1) & (rt["upper_95"] > 1) & (rt["median"] < 1.06)).all()
    assert set(pd.read_csv(file.parent / "signals.csv")["signal"]) == {"cases", "deaths", "sewage"}
    submitted = pd.read_csv(file.parent / "submission.csv").query("output_type_id == 0.5")
    assert submitted["value"].between(110, 170).all()


def test_wastewater_alone_reaches_the_dashboard(file):
    text = (file.parent / "the water.csv").read_text()
    flags = ["--kind", "concentration", "--horizon", 7, *QUICK, "--out", file.parent]
    assert "Forecast concentration" in run("fit", "-", *flags, stdin=text)
    run("report", file.parent, "--out", file.parent / "page.html")
    assert "=North" in (file.parent / "page.html").read_text(encoding="utf-8")


def test_a_batch_goes_on_without_a_signal_and_refits_only_what_changed(file):
    out = file.parent / "out"
    flags = [
        "--tests-column",
        "tests",
        *DEATHS,
        *QUICK,
        "--horizon",
        7,
        "--workers",
        1,
        "--out",
        out,
    ]
    assert "2 ok" in run("batch", file, *flags)
    batch = bayesrt.load_batch(out)
    assert "'deaths' was left out" in batch.diagnostics["notes"][1]
    assert set(batch.ratios["region"]) == {"=North"}
    assert batch.forecast_signal_weeks.groupby("region")["signal"].nunique().tolist() == [2, 1]
    parts = sorted((out / "parts").glob("*.json"))
    before = [part.stat().st_mtime_ns for part in parts]
    table = pd.read_csv(file)
    table.loc[10, "tests"] += 1
    table.to_csv(file, index=False)
    run("batch", file, *flags)
    assert [part.stat().st_mtime_ns == old for part, old in zip(parts, before, strict=True)] == [
        False,
        True,
    ]
    run(
        "batch",
        file,
        "--cases-column",
        "cases",
        "--model",
        "renewal",
        *QUICK,
        "--workers",
        1,
        "--out",
        out,
    )
    assert not (out / "signals.csv").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--drift"], "Nothing anchors"),
        (["--signal", "died --dealy gamma:9,3"], "--dealy"),
        (["--signal", "died --delay 'gamma"], "quotation"),
        (["--signal", "dead"], "no column 'dead'"),
        (["--signal", "died"], "--cumulative"),
        (["--flow-column", "tests"], "flow_column cannot be used with counts"),
        (["--tests-column", "tests", "--max-delay", 5], "--report-column"),
    ],
)
def test_bad_flags_are_named(file, flags, cause):
    assert cause in run(
        "fit", file, "--region", "=North", *flags, "--out", file.parent / "o", status=2
    )
