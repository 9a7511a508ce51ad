"""Pooled results whose regions have signals, nowcasts and prior draws."""

import json
import warnings

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesrt
from bayesrt import InputError, Signal
from bayesrt.results import pooled
from bayesrt.results.container import groups_of, new_result, settings_of
from bayesrt.results.forecasts import forecast_tables
from bayesrt.results.outputs import pooled_settings, tabulate
from bayesrt.results.signals import signal_tables
from tests.models import late
from tests.support import dated, short_run

pytestmark = [short_run, pytest.mark.filterwarnings("ignore::bayesrt.errors.FitWarning")]
QUICK = {"generation_time": "gamma:4,2", "sampler": "laplace", "chains": 2, "draws": 50}
OWN_FACTS = ["signals", "notes", "misfits", "weekday_misfit", "signals_disagree", "as_of"]
OWN_FACTS += ["max_delay", "nowcast_problems", "poorly_approximated"]
SUNDAY = "2023-12-31"  # so that weekly reports end on Saturday, as the weeks of daily ones do
GROWTH = np.exp(0.02 * np.arange(56))


def quietly(cases, seed, **options):
    with warnings.catch_warnings():
        for category in (bayesrt.ConvergenceWarning, bayesrt.FitWarning):
            warnings.simplefilter("ignore", category)
        return bayesrt.fit_rt(cases, seed=seed, **QUICK, **options)


def named(region, values):
    return pd.DataFrame({"region": region, "date": values.index, "cases": values.values})


def with_signals():
    """The regions differ in their dates, their signals, their periods and their options."""
    rng = np.random.default_rng(1)

    def counts(level):
        return dated(rng.poisson(level * GROWTH), SUNDAY)

    def weekly(level):
        return counts(level).rolling(7).sum()[6::7]

    tests = np.round(5000 * rng.lognormal(0, 0.2, 56))
    water = dated(300 * GROWTH * rng.lognormal(0, 0.2, 56), SUNDAY)[::2]
    water = Signal(water, kind="concentration", delay="gamma:5,3", detection_limit=300)
    given = {
        "West": (
            Signal(named("West", counts(200)[5:]), drift=True),
            {"admissions": Signal(counts(30)[5:], delay="gamma:8,3")},
        ),
        "East": (
            Signal(named("East", counts(0.1 * tests)), tests=tests, weekday=True),
            {"water": water, "admissions": Signal(weekly(20), delay="gamma:8,3", drift=True)},
        ),
        "North": (Signal(named("North", weekly(90)[:-1])), {"water": water}),
        "South": (Signal(named("South", counts(0.05 * tests)[:45]), tests=tests[:45]), {}),
    }
    return {
        region: quietly(first, seed, signals=further, horizon=0 if region == "South" else 14)
        for seed, (region, (first, further)) in enumerate(given.items())
    }


def with_nowcasts():
    def reports(region, days):
        return late.reports(np.full(days, 200.0), seed=days).assign(region=region)

    options = {"model": "renewal", "prior_draws": 20, "horizon": 7}
    complete = named("C", dated(np.random.default_rng(1).poisson(100, 30)))
    return {
        "A": quietly(reports("A", 45), 1, as_of="2024-02-14", **options),
        "B": quietly(reports("B", 40), 2, as_of="2024-02-09", **options),
        "C": quietly(complete, 3, **options),
    }


def own_groups(idata):
    """Those of a separate fit. A pooled result keeps no attributes of the ``reports`` group.

    Its log prior is that of all regions together, and is not joined from theirs.
    """
    groups = groups_of(idata)
    groups.pop("log_prior", None)
    for name in {"posterior", "reports"} & set(groups):
        groups[name] = groups[name].drop_attrs()
    return groups


def pool(fits, groups=None, **changed_facts):
    """Separate fits, laid out as if they had been made together."""
    facts = {}
    for region, idata in fits.items():
        settings = settings_of(idata)
        facts[region] = {key: settings[key] for key in OWN_FACTS if key in settings}
        for key in {"signals", "notes", "misfits"} & set(settings):
            facts[region][key] = json.loads(settings[key])
        facts[region]["period"] = int(idata.constant_data["days"].max())
        facts[region] |= changed_facts.get(region, {})
    whole = pooled.joined(groups or {region: own_groups(one) for region, one in fits.items()})
    for name in {"posterior", "prior"} & set(whole):
        rt = whole[name]["rt"]
        whole[name] = whole[name].assign(shared_rt=rt.mean("region"), departure_sd=rt.std("date"))
    fullest = max(fits, key=lambda region: len(facts[region].get("signals", ())))
    settings = {**settings_of(fits[fullest]), "model": "pooled", "region": ""}
    return new_result(whole, settings | pooled.records(facts, ["A note on all."]))


@pytest.fixture(scope="module")
def fits():
    return with_signals()


@pytest.fixture(scope="module")
def whole(fits):
    return pool(fits)


def assert_same_groups(taken, groups):
    found = own_groups(taken)
    assert list(found.keys() ^ groups.keys()) == []
    for name, group in groups.items():
        own = found[name].drop_vars(["departure_sd"], errors="ignore")
        xr.testing.assert_identical(own, group)
        assert dict(own.dtypes) == dict(group.dtypes), name


def test_the_layout(whole):
    assert list(whole.posterior["signal"].values) == ["cases", "water", "admissions"]
    assert whole.posterior["fitted"].dims == ("chain", "draw", "region", "signal", "date")
    assert whole.posterior["fitted"].sel(region="West", signal="water").isnull().all()
    assert whole.observed_data["cases"].dims == ("report",)
    water = whole.observed_data["water"]
    assert set(water.coords) == {"water_report", "water_region", "water_date"}
    assert set(water["water_region"].values) == {"East", "North"}


def test_a_region_comes_out_as_it_went_in(fits, whole, tmp_path):
    bayesrt.save(whole, tmp_path / "posterior.nc")
    for result in (whole, bayesrt.load(tmp_path)):
        for region, idata in fits.items():
            taken = pooled.of_region(result, region)
            assert_same_groups(taken, own_groups(idata))
            assert settings_of(taken)["signals"] == settings_of(idata)["signals"]


def test_prior_draws_and_a_nowcast_beside_signals(fits, tmp_path):
    nowcast = xr.Dataset(
        {name: ("date", [7, 7]) for name in ("days", "reported")}
        | dict.fromkeys(["mean", "median", "lower_95", "lower_65"], ("date", [600.0, 650.0]))
        | dict.fromkeys(["upper_65", "upper_95"], ("date", [700.0, 750.0])),
        {"date": fits["North"].observed_data["date"].values[-2:]},
    )
    groups = {region: own_groups(idata) for region, idata in fits.items()}
    for own in groups.values():
        for prior, source in (("prior", "posterior"), ("prior_predictive", "posterior_predictive")):
            own[prior] = own[source].isel(chain=[0], draw=slice(20))
    groups["North"]["nowcast"] = nowcast
    groups["East"]["nowcast"] = nowcast.assign_coords(date=nowcast["date"] - pd.Timedelta(days=3))
    bayesrt.save(pool(fits, groups), tmp_path / "posterior.nc")
    stored = bayesrt.load(tmp_path)
    for region, own in groups.items():
        assert_same_groups(pooled.of_region(stored, region), own)
    panels = bayesrt.plot_cases(stored, region="East").figure.axes
    drawn = ["Nowcast median" in ax.get_legend_handles_labels()[1] for ax in panels]
    assert drawn == [True, False, False]


def test_prior_draws_and_nowcasts_of_plain_cases(tmp_path):
    fits = with_nowcasts()
    bayesrt.save(pool(fits), tmp_path / "posterior.nc")
    stored = bayesrt.load(tmp_path)
    assert stored.prior["rt"].sizes["draw"] != stored.posterior["rt"].sizes["draw"]
    for region, idata in fits.items():
        found, given = own_groups(pooled.of_region(stored, region)), own_groups(idata)
        assert found.keys() == given.keys() and ("nowcast" in found) == (region != "C")
        for name, group in given.items():
            xr.testing.assert_equal(found[name][list(group)], group)
    assert "Nowcast median" in bayesrt.plot_cases(stored, region="B").get_legend_handles_labels()[1]


@pytest.mark.filterwarnings("ignore")  # ArviZ's advice on so few draws
@pytest.mark.parametrize("signal", ["cases", "admissions", "water"])
def test_loo_covers_every_report_of_a_signal(fits, whole, signal):
    sizes = [one.observed_data[signal].size for one in fits.values() if signal in one.observed_data]
    pareto_k = az.loo(whole, var_name=signal, pointwise=True).pareto_k
    assert pareto_k.size == sum(sizes) and np.isfinite(pareto_k).all()


@pytest.mark.parametrize(
    ("kind", "variable", "by", "regions"),
    [
        ("smoothed", "rt", None, ["West", "East", "North", "South"]),
        ("smoothed", "cases", None, ["West", "East", "North", "South"]),
        ("smoothed", "water", None, ["East", "North"]),
        ("smoothed", "ratio", None, ["West", "East", "North"]),
        ("forecast", "rt", None, ["West", "East", "North"]),
        ("forecast", "cases", None, ["West", "East", "North"]),
        ("forecast", "cases", "day", ["West", "East", "North"]),
        ("forecast", "admissions", None, ["West", "East"]),
        ("forecast", "admissions", "week", ["West", "East"]),
        ("forecast", "water", None, ["East", "North"]),
    ],
)
def test_bands_are_those_of_the_regions_that_have_them(fits, whole, kind, variable, by, regions):
    each = [bayesrt.bands(fits[region], kind, variable=variable, by=by) for region in regions]
    found = bayesrt.bands(whole, kind, variable=variable, by=by)
    pd.testing.assert_frame_equal(found, pd.concat(each, ignore_index=True))


def test_bands_that_no_region_has_are_refused(whole):
    with pytest.raises(InputError, match="'cases', 'water', 'admissions', 'ratio'"):
        bayesrt.bands(whole, variable="deaths")
    with pytest.raises(InputError, match="belong to the local-level model"):
        bayesrt.bands(whole, "filtered")


def test_effects_beside_signals(whole):
    groups, rng = groups_of(whole), np.random.default_rng(1)
    names = {"covariate": ["masks"]}
    effect = xr.DataArray(rng.normal(-0.3, 0.01, (2, 50, 1)), names, ["chain", "draw", "covariate"])
    groups["posterior"] = groups["posterior"].assign(effect=effect)
    about = {"switch": True, "scale": 1.0, "lag": 0}
    groups["covariates"] = xr.Dataset({k: ("covariate", [v]) for k, v in about.items()}, names)
    table = bayesrt.bands(new_result(groups, settings_of(whole)), variable="effect")
    assert list(table["mean"]) == pytest.approx([float(effect.mean())])


def test_the_tables_of_a_batch(fits, whole):
    for region, idata in fits.items():
        taken = pooled.of_region(whole, region)
        for tables_of in (forecast_tables, signal_tables):
            found, expected = tables_of(taken), tables_of(idata)
            assert found.keys() == expected.keys()
            for name in expected:
                pd.testing.assert_frame_equal(found[name], expected[name])
        for place in (0, 2):
            pd.testing.assert_frame_equal(tabulate(taken)[place], tabulate(idata)[place])
    settings = pooled_settings(whole)
    assert list(settings["signals"]) == ["cases", "water", "admissions"]
    assert settings["notes"] == ["A note on all."] and "signals_disagree" not in settings


def test_the_summary_the_plots_and_the_page(fits, whole, tmp_path):
    text = bayesrt.describe(whole)
    assert text.startswith("4 regions, 2023-12-31 to 2024-02-24: pooled model, 3 signals")
    assert "admissions: delay gamma:8,3, drifting share." in text
    assert "The elasticity of cases" in bayesrt.describe(pooled.of_region(whole, "South"))
    assert "Shared path" in bayesrt.plot_rt(whole).get_legend_handles_labels()[1]
    for region, panels in {"West": 2, "East": 3, "North": 2, "South": 1}.items():
        assert len(bayesrt.plot_cases(whole, region=region).figure.axes) == panels
        assert f"{region}: pooled" in bayesrt.plot_rt(whole, region=region).get_title("left")
    with pytest.raises(InputError, match="There is no signal 'water'"):
        bayesrt.plot_cases(whole, region="West", signal="water")
    bayesrt.write_report(whole, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "3 signals" in page and all(f'"name":"{region}"' in page for region in fits)


def test_a_submission_names_the_regions_without_the_signal(fits, whole):
    with pytest.warns(bayesrt.DataWarning, match="Not in the submission.*'North', 'South'"):
        table = bayesrt.hub_table(whole, signal="admissions")
    east = table[table["location"] == "East"].reset_index(drop=True)
    pd.testing.assert_frame_equal(east, bayesrt.hub_table(fits["East"], signal="admissions"))
    assert set(bayesrt.hub_table(whole)["location"]) == {"West", "East", "North"}


def test_a_regions_problems_show_in_the_whole_and_in_no_other_region(fits):
    troubled = pool(
        fits,
        West={"nowcast_problems": "2 divergences"},
        East={"signals_disagree": True, "misfits": ["cases and water disagree"]},
        North={"signals_disagree": False, "misfits": ["R_t implies more cases"]},
    )
    verdict = bayesrt.diagnose(troubled)
    assert "its nowcast did not converge (West: 2 divergences)" in verdict.problems
    assert "East: cases and water disagree" in verdict.misfit and "drift=True" in verdict.misfit
    each = {region: bayesrt.diagnose(pooled.of_region(troubled, region)) for region in fits}
    assert "its nowcast did not converge (2 divergences)" in each["West"].problems
    assert "nowcast" not in str(each["East"]) and "drift=True" in each["East"].misfit
    assert each["North"].fits is False and "drift=True" not in each["North"].misfit


def test_a_signal_named_like_a_coordinate_is_refused(fits):
    observed = groups_of(fits["West"])["observed_data"]
    observed = observed.rename(admissions="region", admissions_date="region_date")
    with pytest.raises(InputError, match="cannot be named 'region'"):
        pooled.joined({"West": {"observed_data": observed}})
