"""What has changed since an earlier run, from Python and from the commands."""

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import DataWarning, InputError, trends
from tests.hub_check import assert_accepted
from tests.support import dated, run, short_run

pytestmark = short_run


def cases(days, revised=1.0):
    """Simulated. North turns from growth to decline on day 35, and South keeps growing."""
    time = np.arange(days)
    means = {"North": np.minimum(0.05 * time, 1.7 - 0.1 * (time - 34)), "South": 0.05 * time}
    parts = {name: dated(np.round(5000 * np.exp(mean))) for name, mean in means.items()}
    parts["South"].iloc[28:] *= revised
    return pd.concat(parts, names=["region", "date"]).round().rename("cases").reset_index()


def fitted(table, **options):
    options = {"draws": 200, "seed": 1, **options}
    return [bayesrt.fit_rt(own, **options) for _, own in table.groupby("region")]


@pytest.fixture(scope="module")
def before():
    return fitted(cases(35))


def test_the_category_rt_and_revisions(before):
    now = fitted(cases(42, revised=1.1))
    table = trends(now, previous=before).set_index("region")
    assert list(table.loc["North", ["previous_trend", "trend"]]) == ["growing", "declining"]
    np.testing.assert_allclose(table["previous_rt"], trends(before)["rt"])
    np.testing.assert_allclose(table["revision"], [0, 0.1], atol=1e-4)
    assert list(table["revised_reports"]) == [0, 7]
    then = bayesrt.bands(now[0]).set_index("date")["median"]["2024-02-04"]
    assert table["revised_rt"]["North"] == then


def test_runs_that_do_not_compare(before):
    with pytest.raises(InputError, match="previous run is later"):
        trends(fitted(cases(30)), previous=before)
    with pytest.raises(InputError, match="none of these regions"):
        trends(before[0], previous=before[1])
    with pytest.warns(DataWarning, match="(?s)That alone changes R_t.*Only the previous.*South"):
        trends(fitted(cases(35), infectious_days=5)[0], previous=before)


@pytest.mark.slow
def test_a_folder_can_be_its_own_previous_run(tmp_path):
    file, out = tmp_path / "cases.csv", tmp_path / "out"
    flags = ["batch", file, "--out", out, "--workers", 1, "--seed", 1]
    cases(35).to_csv(file, index=False)
    assert "Trends of 2 regions: 2 growing." in run(*flags)
    run("report", out, "--out", out / "report.html")
    cases(42, revised=1.1).to_csv(file, index=False)
    said = run(*flags, "--previous", out)
    assert "North: from growing to declining" in said and "South (+10%)" in said
    cases(35).to_csv(file, index=False)
    assert "previous run is later" in run(*flags, "--previous", out, status=2)
    run(*flags)
    assert not (out / "report.html").exists()
    (out / "report.html").write_text("<p>My own</p>")
    assert "bayesrt did not write it" in run(*flags, "--report", status=2)


@pytest.mark.slow
def test_the_weekly_job_on_flusight(shared, tmp_path):
    season, tasks = shared / "hubs/seasons/flusight_2024_25", shared / "hubs/flusight/tasks.json"
    flags = ["pooled", season / "weekly_changes.csv", "--release-column", "reference_date"]
    flags += ["--locations", season / "locations.csv", "--tasks", tasks, "--report", "--seed", 1]
    flags += ["--generation-time", "gamma:3.2,1.8", "--sampler", "laplace", "--draws", 250]
    flags += [f"--region={code}" for code in ("06", "24", "48", "50")]
    run(*flags, "--as-of", "2025-01-04", "--out", tmp_path / "first")
    said = run(
        *flags,
        "--as-of",
        "2025-01-11",
        "--out",
        tmp_path / "second",
        "--previous",
        tmp_path / "first",
    )
    assert "Maryland (+41%)" in said
    assert "Vermont" in (tmp_path / "second/report.html").read_text("utf-8")
    found = pd.read_csv(tmp_path / "second/trends.csv", dtype=str)
    assert list(found["region"]) == ["06", "24", "48", "50"] and set(found["date"]) == {
        "2025-01-04"
    }
    sizes = pd.read_csv(season / "locations.csv", dtype={"location": str}).set_index("location")
    table = assert_accepted(tmp_path / "second/submission.csv", tasks, sizes["population"])
    assert set(table["reference_date"].astype(str)) == {"2025-01-11"}
    assert len(table) == 4 * (5 * 23 + 5 * 100 + 4 * 5)
    # The last week of data is still to be revised, so it is submitted with a band.
    last = table.query("horizon == -1 and location == '06' and output_type == 'quantile'")["value"]
    assert last.min() < last.max()
    again = ["report", tmp_path / "second", "--previous", tmp_path / "first"]
    assert "Maryland (+41%)" in run(*again, "--out", tmp_path / "page.html")
