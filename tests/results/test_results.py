import arviz
import numpy as np
import pytest
import xarray as xr
from scipy import signal

import bayesrt
from bayesrt.results.container import groups_of
from bayesrt.results.mixing import rhat_and_ess

OLD_ARVIZ = arviz.__version__.startswith("0.")


def test_the_container_is_arviz_own(demo_fit):
    assert type(demo_fit) is (arviz.InferenceData if OLD_ARVIZ else xr.DataTree)


def test_bands_are_the_quantiles_of_the_draws(demo_fit):
    table, draws = bayesrt.bands(demo_fit), demo_fit.posterior["rt"].values
    header = "region,date,mean,median,lower_95,lower_65,upper_65,upper_95,prob_above_1,estimable"
    assert ",".join(table) == header
    expected = np.quantile(draws, [0.5, 0.025, 0.175, 0.825, 0.975], axis=(0, 1))
    np.testing.assert_allclose(table.iloc[:, 3:8].T, expected)
    np.testing.assert_allclose(table["mean"], draws.mean(axis=(0, 1)))
    np.testing.assert_allclose(table["prob_above_1"], (draws > 1).mean(axis=(0, 1)))


@pytest.mark.parametrize("memory", [-0.3, 0, 0.9])
def test_rhat_and_ess_match_arviz(memory):
    draws = signal.lfilter(
        [1], [1, -memory], np.random.default_rng(1).standard_t(3, (4, 1001, 5)), axis=1
    )
    draws[0, :, 0] *= 2
    labelled = xr.Dataset({"x": (("chain", "draw", "item"), draws)})
    rhat, ess = rhat_and_ess(draws)
    np.testing.assert_allclose(rhat, arviz.rhat(labelled)["x"], atol=1e-4)
    tail = arviz.ess(labelled, method="tail", prob=(0.05, 0.95))["x"]
    # ArviZ adds one further even lag to the sum of autocorrelations.
    np.testing.assert_allclose(ess, np.minimum(arviz.ess(labelled)["x"], tail), rtol=0.05)


def test_a_stuck_chain_is_reported():
    idata = bayesrt.fit_rt(np.full(30, 500), seed=1)
    assert bayesrt.diagnose(idata).converged
    idata.posterior["rt"].values[0, :, 5] += 1
    assert "NOT CONVERGED: R-hat" in bayesrt.describe(idata)


def test_a_saved_result_comes_back_whole(demo_fit, tmp_path):
    bayesrt.save(demo_fit, tmp_path / "posterior.nc")
    loaded = bayesrt.load(tmp_path)
    assert type(loaded) is type(demo_fit)
    assert dict(loaded.attrs) == dict(demo_fit.attrs)
    for name, group in groups_of(demo_fit).items():
        xr.testing.assert_identical(groups_of(loaded)[name], group)
    assert "rt" in arviz.from_netcdf(tmp_path / "posterior.nc").posterior
    assert [path.name for path in tmp_path.iterdir()] == ["posterior.nc"]


def test_other_files_are_refused(tmp_path):
    path = tmp_path / "posterior.nc"
    with pytest.raises(bayesrt.InputError, match="no file"):
        bayesrt.load(path)
    path.write_text("region,date")
    with pytest.raises(bayesrt.InputError, match="not a posterior file"):
        bayesrt.load(path)
    xr.Dataset(attrs={"format_version": 99, "model": "local-level"}).to_netcdf(
        path, engine="h5netcdf"
    )
    with pytest.raises(bayesrt.InputError, match="Upgrade bayesrt"):
        bayesrt.load(path)
