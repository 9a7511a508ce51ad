"""``bayesrt variants``, and what is done with the result that it stores."""

import arviz as az
import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt.results.folders.kinds import VARIANTS
from bayesrt.simulation.variants import variant_samples
from tests.support import run

pytestmark = pytest.mark.slow
SMALL = ("--generation-time", "gamma:5,2", "--chains", 2, "--draws", 100, "--seed", 1)
NAMES = {"v0": "_old", "v1": "=$new^$"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With a wide file that has the cases beside the samples, and a run on it."""
    folder, rng = tmp_path_factory.mktemp("variants"), np.random.default_rng(1)
    counts = variant_samples([0.08], rng, regions=2, weeks=6, period=1).replace({"variant": NAMES})
    wide = counts.pivot(index=["region", "date"], columns="variant", values="count")
    wide.assign(cases=rng.poisson(400, len(wide))).to_csv(path := folder / "samples.csv")
    flags = "--cases", path, "--horizon", 14, "--sampler", "laplace", "--reference", "_old"
    said = run("variants", path, *flags, *SMALL, "--out", folder / "out")
    (folder / "said.txt").write_text(said)
    return folder


def test_every_file_is_written_and_agrees_with_the_stored_result(folder):
    out, said = folder / "out", (folder / "said.txt").read_text()
    assert all((out / name).exists() for name in VARIANTS.names)
    result = bayesrt.load(out)
    assert bayesrt.describe(result) in said and "cannot tell higher transmissibility" in said
    shares = pd.read_csv(out / "variant_shares.csv")
    assert not shares["variant"].str.startswith("=").any()
    drawn = result.predictions["share"].median(["chain", "draw"]).values.ravel()
    np.testing.assert_allclose(shares["median"][shares["forecast"]], drawn, 1e-5)


def test_bands_have_each_variable(folder):
    result = bayesrt.load(folder / "out")
    rt = bayesrt.bands(result, levels=50).set_index(["region", "date", "variant"])
    draws = result.posterior["rt"].sel(region="region 2", date="2021-01-20", variant="_old")
    assert rt["upper_50"]["region 2", "2021-01-20", "_old"] == pytest.approx(
        np.quantile(draws, 0.75)
    )
    weeks = bayesrt.bands(result, "forecast", variable="cases", by="week")
    assert weeks["mean"].sum() == pytest.approx(result.predictions["cases"].sum().item() / 200)
    assert list(bayesrt.bands(result, variable="advantage")["region"]) == [
        "",
        "region 1",
        "region 2",
    ]
    with pytest.raises(bayesrt.InputError, match='needs kind="forecast"'):
        bayesrt.bands(result, variable="cases")


def test_the_plot_has_the_data_and_names_as_text(folder):
    result = bayesrt.load(folder / "out")
    figure = bayesrt.plot_variants(result, regions="region 2")
    counts = result.observed_data["count"].values[result.observed_data["region"] == "region 2"]
    dots = figure.axes[0].collections[-1].get_offsets()[:, 1]
    np.testing.assert_allclose(dots, counts[:, 1] / counts.sum(axis=1))
    names = [text.get_text().strip() for text in figure.legends[0].get_texts()]
    assert names == ["_old", r"=\$new^\$", "Forecast"]


@pytest.mark.filterwarnings("ignore")
def test_arviz_takes_the_result(folder):
    result = bayesrt.load(folder / "out")
    summary = az.summary(result, var_names=["overdispersion", "timing_sd"])
    assert np.isfinite(summary["r_hat"].astype(float)).all()
    assert np.isfinite(az.loo(result, pointwise=True).pareto_k).all()


@pytest.mark.parametrize("function", [bayesrt.trends, bayesrt.plot_rt, bayesrt.hub_table])
def test_what_needs_one_rt_says_so(folder, function):
    with pytest.raises(bayesrt.InputError, match="not the result of fit_variants"):
        function(bayesrt.load(folder / "out"))


def test_a_rerun_without_cases_leaves_no_stale_rt(folder, tmp_path):
    path, flags = (
        folder / "samples.csv",
        ("--region", "region 1", *SMALL, "--out", tmp_path / "out"),
    )
    run("fit", path, "--sampler", "laplace", *flags[:-1], tmp_path / "fit")
    run("variants", path, "--cases", tmp_path / "fit/posterior.nc", *flags)
    assert (tmp_path / "out/variant_rt.csv").exists()
    own = "--own-generation-time", f"{NAMES['v1']}=gamma:3,1"
    assert "needs --reference" in run("variants", path, *own, *flags, status=2)
    assert "gamma:3,1 for =$new^$" in run("variants", path, *own, "--reference", "_old", *flags)
    assert not list((tmp_path / "out").glob("variant_rt.*"))
