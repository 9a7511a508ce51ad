"""Files of format version 1, from simulated cases. Never regenerate them: users have the like."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt.results.container import groups_of

FOLDER = Path(__file__).with_name("v1")
SHARED = {"posterior", "constant_data"}
CHECKS = {"observed_data", "posterior_predictive", "log_likelihood", "predictions"}


@pytest.mark.parametrize(
    ("name", "variable", "mean", "groups"),
    [
        ("local_level", "rt", 1.751789472620653, {*CHECKS, "filtered", "prior"}),
        ("renewal", "rt", 1.4576123147860802, {*CHECKS, "sample_stats"}),
        ("r0", "r0", 1.685041496855984, {"sample_stats", "sensitivity"}),
    ],
)
def test_a_posterior_file(name, variable, mean, groups):
    idata = bayesrt.load(FOLDER / f"{name}.nc")
    assert set(groups_of(idata)) == SHARED | groups
    assert float(idata.posterior[variable].mean()) == pytest.approx(mean, rel=1e-12)
    assert "seed 1" in bayesrt.describe(idata)
    assert bayesrt.diagnose(idata).fits is None
    if variable == "rt":
        assert bayesrt.plot_cases(idata).has_data()
        assert bayesrt.bands(idata, "forecast")["date"].iloc[-1] == pd.Timestamp("2024-01-14")
        counts = bayesrt.bands(idata, "forecast", variable="cases", by="day")
        assert list(counts["median"]) == list(idata.predictions["cases"].median(["chain", "draw"]))
        assert "goes on changing" in bayesrt.describe(idata)
        reported = idata.constant_data["cases"].sel(date=slice("2024-01-07", None)).sum()
        week = bayesrt.bands(idata, "forecast", variable="cases", by="week")
        assert list(week["median"]) == pytest.approx([float(reported) + counts["median"][0]])
    assert (bayesrt.plot_rt if variable == "rt" else bayesrt.plot_r0)(idata).has_data()


def test_a_priors_file():
    priors = bayesrt.LocalLevelPriors.load(FOLDER / "priors.toml")
    assert priors.precision == bayesrt.GammaPrior(17.355106853221493, 0.012148088569413185)
    assert [row["region"] for row in priors.provenance["regions"]] == [f"Region {x}" for x in "ABC"]


def test_a_batch_folder(tmp_path):
    batch = bayesrt.load_batch(shutil.copytree(FOLDER / "batch", tmp_path / "batch"))
    statuses = batch.diagnostics.set_index("region")["status"].to_dict()
    assert statuses == {"=Zürich": "unconverged", "NA": "skipped"}
    assert (len(batch.rt), len(batch.cases_used), len(batch.forecast)) == (11, 11, 2)
    with pytest.raises(bayesrt.InputError, match="R_t only"):
        _ = batch.forecast_cases
    assert batch.rt["mean"].iloc[-1] == 1.73956
    assert bayesrt.bands(batch.posterior("=Zürich"))["mean"].iloc[-1] == pytest.approx(
        1.73956, abs=5e-6
    )
    bayesrt.write_report(batch, tmp_path / "report.html")
    assert "1.73956" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_result_with_signals():
    idata = bayesrt.load(FOLDER / "signals.nc")
    assert set(groups_of(idata)) == SHARED | CHECKS | {"signals"}
    assert float(idata.observed_data["water"][0]) == 2.1762339727640074
    assert bayesrt.bands(idata, variable="ratio")["mean"][0] == pytest.approx(0.026350907)
    assert len(bayesrt.bands(idata, "forecast", variable="water")) == 2
    assert "2 signals" in bayesrt.describe(idata)
    assert len(bayesrt.plot_cases(idata).figure.axes) == 2


def test_a_pooled_folder_with_its_posterior(tmp_path):
    batch = bayesrt.load_batch(shutil.copytree(FOLDER / "pooled", tmp_path / "pooled"))
    idata = bayesrt.load(batch.folder)
    assert set(groups_of(idata)) == SHARED | CHECKS | {"reports", "covariates"}
    for table in (batch.effects, bayesrt.bands(idata, variable="effect")):
        assert list(table["region"]) == ["", "A", "B"]
        assert table["mean"][0] == pytest.approx(-0.0378173, abs=1e-6)
    assert len(batch.rt) == len(bayesrt.bands(idata)) == 22 and len(batch.forecast) == 4
    assert len(bayesrt.bands(batch.posterior("A"))) == 10
    assert bayesrt.plot_cases(idata, region="B").has_data()
    bayesrt.write_report(batch, tmp_path / "report.html")
    assert "Masks: R_t changes by" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::bayesrt.errors.ConvergenceWarning")
@pytest.mark.parametrize(
    "name", ["local_level.nc", "renewal.nc", "signals.nc", "batch", "pooled", "fit-135a052"]
)
def test_stored_results_have_trends(name):
    table = bayesrt.trends(FOLDER / name).dropna(subset="rt")
    assert len(table) and (np.sign(table["growth_rate"]) == np.sign(table["rt"] - 1)).all()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_folder_without_draws_submits_its_quantiles(shared, tmp_path):
    folder = shutil.copytree(FOLDER / "pooled", tmp_path / "pooled")
    places = pd.DataFrame({"location": ["01", "02"], "location_name": ["A", "B"]})
    options = {"tasks": shared / "hubs/flusight/tasks.json", "locations": places}
    whole = bayesrt.hub_table(folder, **options).query("output_type == 'quantile' and horizon >= 0")
    (folder / "posterior.nc").unlink()
    with pytest.warns(bayesrt.DataWarning, match="no draws. Run the fit again"):
        table = bayesrt.hub_table(folder, **options)
    stored = bayesrt.hub_table(folder)["value"]
    for found in (table, whole):
        np.testing.assert_allclose(found["value"], stored, atol=1)
