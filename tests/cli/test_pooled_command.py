"""``bayesrt pooled``."""

import inspect

import pandas as pd
import pytest
import typer
import xarray as xr

import bayesrt
from bayesrt.cli import app
from bayesrt.models import memory
from bayesrt.models.pooled import blocks
from bayesrt.results import shelf, storage
from bayesrt.results.container import groups_of
from tests.folders import size_limit
from tests.support import regions_table, run

NAMES = ["=1+1", "NA", "<b>Zürich"]
QUICK = ["--generation-time", "gamma:4,2", "--sampler", "laplace", "--draws", 250, "--seed", 1]


@pytest.fixture
def cases(tmp_path):
    table = pd.concat([regions_table(NAMES, days=21), regions_table(["Few"], days=2)])
    table.to_csv(tmp_path / "cases.csv", index=False)
    return tmp_path / "cases.csv"


def test_each_option_has_a_flag():
    flags = {parameter.name for parameter in typer.main.get_command(app).commands["pooled"].params}
    assert set(inspect.signature(bayesrt.fit_pooled).parameters) - flags == {"cases"}


@pytest.mark.slow
def test_its_folder_opens_as_a_batch_and_a_rerun_leaves_nothing_stale(cases, tmp_path):
    out, dates = tmp_path / "out", ["2024-01-08", "2024-01-14", "never"]
    pd.DataFrame({"region": NAMES, "=<i>Masks": dates}).to_csv(tmp_path / "m.csv", index=False)
    flags = ["--measures", tmp_path / "m.csv", "--lag", 1, "--hub", "x", "--keep-posteriors"]
    said = run("pooled", cases, *flags, *QUICK, "--out", out)
    assert "An effect is an association" in said and "3 ok, 0 unconverged, 1 skipped" in said
    batch, whole = bayesrt.load_batch(out), bayesrt.load(out)
    assert list(batch.diagnostics["region"]) == [*NAMES, "Few"]
    assert list(batch.rt["median"]) == pytest.approx(list(bayesrt.bands(whole)["median"]), rel=1e-5)
    assert batch.effects[["covariate", "region", "lag"]].values.tolist() == [["=<i>Masks", "", 1]]
    assert (out / "effects.csv").read_text("utf-8").splitlines()[1].startswith("'=")
    assert batch.posterior("NA").posterior["rt"].dims == ("chain", "draw", "date")
    assert pd.read_csv(out / "submission.csv", keep_default_na=False)["location"].nunique() == 3
    run("report", out, "--out", tmp_path / "page.html")
    assert "=&lt;i&gt;Masks: R_t changes by" in (tmp_path / "page.html").read_text("utf-8")
    assert "holds a pooled fit" in run("batch", cases, "--out", out, status=2)

    run("pooled", cases, "--region", "NA", *QUICK, "--out", out)
    assert set(bayesrt.load_batch(out).rt["region"]) == {"NA"}
    assert not any(
        (out / name).exists()
        for name in ("effects.csv", "effects.png", "posterior.nc", "forecast.csv")
    )


@pytest.mark.slow
def test_draws_on_disk_give_the_numbers_of_fit_pooled(cases, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK", 20_000)
    options = {"generation_time": "gamma:4,2", "sampler": "laplace", "draws": 250, "seed": 1}
    with pytest.warns(bayesrt.DataWarning):
        idata = bayesrt.fit_pooled(cases, horizon=7, **options)
    monkeypatch.setattr(memory, "_FEW", 0)
    monkeypatch.setattr(shelf, "_PIECE", 5000)
    out, flags = tmp_path / "out", [*QUICK, "--horizon", 7, "--keep-posteriors"]
    run("pooled", cases, *flags, "--out", out)
    stored = groups_of(bayesrt.load(out))
    for name, group in groups_of(idata).items():
        xr.testing.assert_equal(stored[name], group)
    # No draw of a forecast repeats that of another block.
    steps = stored["predictions"]["rt"][..., 0, -1] / stored["posterior"]["rt"][..., 0, -1]
    assert len(set(steps.values.ravel())) == 1000

    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    with size_limit(100_000):
        said = run("pooled", cases, *flags, "--out", out, status=1)
    assert f"Cannot write a temporary file of draws in {out}" in said
    assert before == {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}

    monkeypatch.setattr(
        storage, "machine_memory", lambda: (out / "posterior.nc").stat().st_size / 2
    )
    run("report", out / "posterior.nc", "--out", tmp_path / "page.html")
    one = groups_of(bayesrt.load_batch(out).posterior("NA"))
    for name, group in groups_of(bayesrt.select(idata, region="NA")).items():
        xr.testing.assert_equal(one[name], group)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--measure", "Masks"], "--measure takes NAME=VALUE"),
        (["--measure", "Masks=2024-01-09", "--lag", "Masks=a"], "--lag takes a whole number"),
        (["--covariates", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_flags_leave_no_folder(cases, tmp_path, flags, words):
    assert words in run("pooled", cases, *flags, "--out", tmp_path / "out", status=2)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_french_departments(shared, tmp_path):
    flags = ["--cases-column", "incid_hosp", "--out", tmp_path]
    run("pooled", shared / "data/wild/france_spf_hospital.csv", *flags, *QUICK)
    table = bayesrt.load_batch(tmp_path).rt
    assert table["region"].nunique() == 101 and {"01", "2A"} <= set(table["region"])
    assert table["median"].between(0.5, 2).all()
    # The first count holds earlier days, which leaves the start in doubt. NUTS goes down to 0.2.
    assert table["lower_95"].median() > 0.5 and table["lower_95"].min() > 0.05
