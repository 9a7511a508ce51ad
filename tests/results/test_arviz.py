"""The usual functions of whichever ArviZ is installed, on each kind of result."""

import arviz as az
import numpy as np
import pytest

import bayesrt
from bayesrt.results.container import groups_of
from tests.support import ROOT

OLD = az.__version__.startswith("0.")
CASES = bayesrt.demo_cases().set_index("date")["cases"]
DRAWS = {"chains": 2, "draws": 100, "seed": 1}
RT = {"prior_draws": 100, "horizon": 7, **DRAWS}
RENEWAL = {"model": "renewal", "generation_time": "gamma:7,6.5", **RT}
KINDS = {
    "carter-kohn": lambda: bayesrt.fit_rt(CASES[:35], **RT),
    "nuts": lambda: bayesrt.fit_rt(CASES[:35].values, sampler="nuts", weekday=True, **RT),
    "daily": lambda: bayesrt.fit_rt(CASES[:20], **RENEWAL),
    "weekly": lambda: bayesrt.fit_rt(CASES[:42].resample("W").sum() // 10, **RENEWAL),
    "r0": lambda: bayesrt.fit_r0(bayesrt.simulation.demo_regions()[0], end="2024-01-14", **DRAWS),
}

# ArviZ's own deprecations and its advice on these short runs are not ours to fail on.
pytestmark = pytest.mark.filterwarnings("ignore")


def check_the_draws(idata, names):
    assert np.isfinite(az.summary(idata)["r_hat"].astype(float)).all()
    dist = az.plot_posterior if OLD else az.plot_dist
    for plot in (az.plot_trace, az.plot_rank, az.plot_forest, az.plot_ess, az.plot_pair, dist):
        plot(idata, var_names=names)
    if "sample_stats" in groups_of(idata):
        az.plot_energy(idata)


def check_the_predictions(idata, names):
    (observed,) = idata.observed_data.data_vars
    assert np.isfinite(az.loo(idata, pointwise=True).pareto_k).all()
    if OLD:
        az.plot_ppc(idata, num_pp_samples=5)
        az.plot_ppc(idata, group="prior", kind="cumulative", num_pp_samples=5)
        az.plot_loo_pit(idata, y=observed)
        az.plot_dist_comparison(idata, var_names=names)
        return
    az.plot_ppc_dist(idata, num_samples=5)
    az.plot_ppc_dist(idata, group="prior_predictive", kind="ecdf", num_samples=5)
    az.plot_loo_pit(idata)
    az.plot_prior_posterior(idata, var_names=names)
    if observed == "cases":
        az.plot_ppc_rootogram(idata)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_diagnostics_run_on_a_stored_result(kind, tmp_path):
    bayesrt.save(KINDS[kind](), tmp_path / "posterior.nc")
    idata = bayesrt.load(tmp_path)
    names = [name for name, values in idata.posterior.data_vars.items() if values.ndim == 2][:2]
    check_the_draws(idata, names)
    if kind != "r0":
        check_the_predictions(idata, names)


def test_diagnostics_run_on_a_fresh_result():
    idata, names = KINDS["carter-kohn"](), ["precision", "signal_to_noise"]
    check_the_draws(idata, names)
    check_the_predictions(idata, names)


def test_counts_are_integers_in_new_results_and_in_old_files():
    for idata in (KINDS["weekly"](), bayesrt.load(ROOT / "tests/formats/v1/renewal.nc")):
        for group in ("observed_data", "posterior_predictive", "predictions"):
            assert idata[group]["cases"].dtype == np.int64
