"""The usual functions of whichever ArviZ is installed, on each kind of result."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import special

import bayesrt
from bayesrt.results.container import groups_of
from tests.engines import kinds
from tests.models import late
from tests.support import ROOT

OLD = az.__version__.startswith("0.")
COMPONENTS = ["prior", "likelihood"]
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


def rates(**options):
    shares = bayesrt.Signal(kinds.counts(1) / 40_000, kind="rate")
    return bayesrt.fit_rt(shares, **kinds.RENEWAL, **options)


def delay(**options):
    reports = late.reports(np.full(14, 5))
    return bayesrt.fit_delay(reports, as_of=reports["date"].max(), **options)


def r0_of_regions(cores, **options):
    return bayesrt.fit_r0(bayesrt.simulation.demo_regions()[0], end="2024-01-14", **options)


def pooled_signals(**options):
    """One region begins later, and lacks the admissions."""

    def table(**regions):
        return pd.concat(regions, names=["region", "date"]).rename("cases").reset_index()

    cases = table(A=kinds.counts(1)[:16], B=kinds.counts(2)[3:16])
    signals = {"admissions": bayesrt.Signal(table(A=kinds.counts(3, 30)[:16]))}
    return bayesrt.fit_pooled(cases, signals=signals, weekday=False, **kinds.RENEWAL, **options)


def batch_region(cores, **options):
    cases = kinds.counts(1).rename("cases").rename_axis("date").reset_index()
    options |= {"keep_posteriors": True, "workers": 1, "progress": False}
    return bayesrt.fit_regions(cases.assign(region="A"), **options).posterior("A")


LAPLACE = {"sampler": "laplace"}
# Each with its options, and a variable of its posterior. The signals include sites and tests.
EVERY_KIND = {
    "local level": (kinds.local_level, {}, "precision"),
    "local level by NUTS": (kinds.local_level, {"sampler": "nuts"}, "precision"),
    "a batch's region": (batch_region, {}, "precision"),
    "renewal": (kinds.renewal, {}, "volatility"),
    "rates": (rates, LAPLACE, "volatility"),
    "signals": (kinds.signals, LAPLACE, "volatility"),
    "late reports": (kinds.late_reports, LAPLACE, "volatility"),
    "pooled with covariates": (kinds.pooled, LAPLACE, "common_noise"),
    "pooled signals": (pooled_signals, LAPLACE, "common_noise"),
    "nowcast": (kinds.nowcast, LAPLACE, "clustering"),
    "delay": (delay, {}, "mean"),
    "serial interval": (kinds.serial_interval, {}, "mean"),
    "offspring": (kinds.offspring, {}, "r"),
    "outbreak": (kinds.outbreak, {}, "dispersion"),
    "fatality": (kinds.fatality, {}, "fatality"),
    "variants": (kinds.variants, {}, "advantage_sd"),
    "r0": (kinds.r0, {}, "r0"),
    "r0 of regions": (r0_of_regions, {}, "r0"),
}


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_every_kind_of_result_goes_through_arviz(kind, tmp_path):
    fit, options, name = EVERY_KIND[kind]
    idata = fit(chains=2, draws=50, cores=1, seed=1, **options)
    assert_arviz_takes(idata, name)
    if "region" not in idata.observed_data.coords or "region" in idata.observed_data.dims:
        return
    bayesrt.save(bayesrt.select(idata, region="b"), tmp_path / "posterior.nc")
    own = bayesrt.load(tmp_path)
    assert_arviz_takes(own, name)
    (observed,) = own.observed_data.data_vars
    rows = idata.observed_data["region"].values == "B"
    np.testing.assert_array_equal(own.observed_data[observed], idata.observed_data[observed][rows])
    np.testing.assert_array_equal(
        own.log_likelihood[observed], idata.log_likelihood[observed][:, :, rows]
    )
    whole = bayesrt.bands(idata).query("region == 'B'").reset_index(drop=True)
    pd.testing.assert_frame_equal(bayesrt.bands(own), whole)
    assert bayesrt.describe(own).startswith("B, ")
    plots = [bayesrt.plot_variants] if kind == "variants" else [bayesrt.plot_rt, bayesrt.plot_cases]
    for plot in plots:
        assert has_drawn(plot, own)
    with pytest.raises(bayesrt.InputError, match="no region 'C'"):
        bayesrt.select(idata, region="C")


def assert_arviz_takes(idata, name):
    mean = az.summary(idata, var_names=[name], round_to="none")["mean"].item()
    assert mean == pytest.approx(idata.posterior[name].values.mean())
    assert has_drawn(az.plot_trace, idata, var_names=[name])
    assert has_drawn(az.plot_forest, idata, var_names=[name])
    if OLD:
        assert has_drawn(az.plot_ppc, idata, num_pp_samples=2)
    else:
        assert has_drawn(az.plot_ppc_dist, idata, num_samples=2)

    for signal, seen in idata.observed_data.data_vars.items():
        again = idata.posterior_predictive[signal]
        assert again.dims[2:] == seen.dims and again.shape[2:] == seen.shape
        inside = (again.min(["chain", "draw"]) <= seen) & (seen <= again.max(["chain", "draw"]))
        assert inside.mean() > 0.8
        # Leaving an observation out makes it less likely than it is under the whole posterior.
        logs = idata.log_likelihood[signal].values
        within = special.logsumexp(logs, axis=(0, 1), b=1 / logs[..., 0].size).sum()
        left_out = az.loo(idata, var_name=signal)
        assert -np.inf < (left_out.elpd_loo if OLD else left_out.elpd) < within

    if OLD:
        found = [az.psens(idata, component=one, var_names=[name]) for one in COMPONENTS]
    else:
        found = az.psense_summary(idata, var_names=[name], round_to=9)[COMPONENTS]
    assert np.isfinite(found).all(axis=None) and (np.asarray(found) > 0).all()


def has_drawn(plot, idata, **options):
    plot(idata, **options)
    drawn = any(ax.has_data() for ax in plt.gcf().axes)
    plt.close("all")
    return drawn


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
    if kind != "r0":  # it has no prior draws
        check_the_predictions(idata, names)


def test_diagnostics_run_on_a_fresh_result():
    idata, names = KINDS["carter-kohn"](), ["precision", "signal_to_noise"]
    check_the_draws(idata, names)
    check_the_predictions(idata, names)


def test_counts_are_integers_in_new_results_and_in_old_files():
    for idata in (KINDS["weekly"](), bayesrt.load(ROOT / "tests/formats/v1/renewal.nc")):
        for group in ("observed_data", "posterior_predictive", "predictions"):
            assert idata[group]["cases"].dtype == np.int64
