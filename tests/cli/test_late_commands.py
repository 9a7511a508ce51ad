"""The commands and the batches for cases with two dates."""

import numpy as np
import pandas as pd
import pytest

import bayesrt
from tests.models import late
from tests.support import run

pytestmark = pytest.mark.slow
QUICK = ["--draws", 250, "--seed", 1]
RT = ["--generation-time", "gamma:9,5", "--sampler", "laplace", *QUICK]


@pytest.mark.parametrize(
    ("name", "flags", "as_of", "start"),
    [
        ("mpox_nyc_2022", ["--date-column", "dx_date"], "2022-08-24", "2022-07-08"),
        ("dengue_puerto_rico_counts", [], "2007-09-09", "2006-09-01"),
    ],
)
def test_from_a_real_file_to_rt(shared, tmp_path, name, flags, as_of, start):
    file = shared / f"data/linelist/{name}.csv"
    flags = [*flags, "--as-of", as_of]
    assert "in the end (95% interval" in run("nowcast", file, *flags, *QUICK, "--out", tmp_path)
    week = pd.read_csv(tmp_path / "nowcast_weeks.csv").iloc[-1]
    assert week["date"] == as_of and week["reported"] < week["lower_95"]
    assert "holds a nowcast" in run("fit", file, *flags, "--out", tmp_path, status=2)
    for source in ([file, *flags], [tmp_path / "posterior.nc"]):
        output = run("fit", *source, *RT, "--start", start, "--out", tmp_path / "rt")
        assert f"R_t on {as_of}" in output and f"nowcast as of {as_of}" in output


def test_delay(shared, tmp_path):
    file = shared / "data/linelist/mpox_nyc_2022.csv"
    flags = ["--date-column", "onset_date", "--report-column", "dx_date", "--family", "lognormal"]
    output = run("delay", file, *flags, *QUICK, "--out", tmp_path)
    assert "54 cases reported before their date" in output and "time: lognormal:" in output
    assert list(pd.read_csv(tmp_path / "delay.csv")["quantity"]) == ["mean", "sd"]
    assert (tmp_path / "delay.png").read_bytes().startswith(b"\x89PNG")


def test_many_regions(tmp_path):
    sizes = {"=A": np.full(40, 50), "B": np.full(40, 200), "Empty": np.zeros(40)}
    reports = pd.concat(late.reports(means).assign(region=name) for name, means in sizes.items())
    reports.to_csv(tmp_path / "reports.csv", index=False)
    flags = [tmp_path / "reports.csv", "--as-of", "2024-02-09", "--no-progress"]
    output = run("nowcast", *flags, *QUICK, "--keep-posteriors", "--out", tmp_path / "now")
    assert "2 ok, 0 unconverged, 1 skipped" in output
    batch = bayesrt.load_batch(tmp_path / "now")
    ours = batch.nowcast.query("region == 'B'")
    np.testing.assert_allclose(ours["median"], bayesrt.bands(batch.posterior("B"))["median"])
    assert set(batch.nowcast_weeks["region"]) == {"=A", "B"}

    options = {"as_of": "2024-02-09", "draws": 250, "progress": False}
    alone = bayesrt.nowcast_regions(reports, regions=["B"], seed=1, **options)
    assert list(alone.nowcast["mean"]) == list(ours["mean"])
    seconds = batch.diagnostics["seconds"]
    assert (
        bayesrt.nowcast_regions(reports, batch.folder, **options)
        .diagnostics["seconds"]
        .equals(seconds)
    )

    assert "holds a batch of nowcasts" in run("batch", *flags, "--out", batch.folder, status=2)
    assert "holds nowcasts" in run("report", batch.folder, "--out", tmp_path / "x.html", status=2)
    assert "2 ok" in run("batch", *flags, *RT, "--out", tmp_path / "rt")
    ends = bayesrt.load_batch(tmp_path / "rt").rt.groupby("region").last()
    assert (ends["lower_95"] < 1).all() and (ends["upper_95"] > 1).all()
