"""`fit_pooled` as a user meets it."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import simulation
from bayesrt.models.pooled import epidemics
from bayesrt.models.renewal import drawing
from bayesrt.results.container import notes_of
from tests.models.posed import posed
from tests.support import Z, regions_table

TIMING = {"generation_time": "gamma:4,2"}
QUICK = {**TIMING, "sampler": "laplace", "chains": 1, "draws": 1000, "seed": 1}
DATES = pd.date_range("2024-01-01", periods=42)
BEGINS = {"A": 12, "B": 19, "C": 26, "D": 42}
pytestmark = pytest.mark.filterwarnings("ignore::bayesrt.DataWarning")


def outbreaks(effect=-0.4):
    parts = []
    for seed, (name, day) in enumerate(BEGINS.items()):
        on = np.arange(42) >= day
        found = simulation.renewal(1.2 * np.exp(effect * on), **TIMING, initial=300, seed=seed)
        parts.append(found.assign(region=name, masks=on))
    return pd.concat(parts, ignore_index=True)


TRUTH = outbreaks()
CASES, MASKS = TRUTH[["region", "date", "cases"]], TRUTH[["region", "date", "masks"]]


@pytest.fixture(scope="module")
def ragged():
    """A begins late, B ends early, D is weekly, and E has too few days."""
    day = (CASES["date"] - DATES[0]).dt.days
    kept = CASES[~((CASES["region"] == "A") & (day < 6) | (CASES["region"] == "B") & (day > 36))]
    weekly = CASES[CASES["region"] == "D"].assign(cases=lambda t: t["cases"].rolling(7).sum())[6::7]
    few = CASES[:3].assign(region="E")
    table = pd.concat(
        [kept[kept["region"] != "D"].assign(days=1), weekly.assign(days=7), few.assign(days=1)]
    )
    with pytest.warns(bayesrt.DataWarning, match="E was left out: E has too few days"):
        return bayesrt.fit_pooled(table, covariates=MASKS, varying=True, horizon=7, **QUICK)


def test_the_layout(ragged):
    assert ragged.posterior["rt"].dims == ("chain", "draw", "region", "date")
    assert ragged.posterior["effect"].dims == ("chain", "draw", "covariate")
    table = bayesrt.bands(ragged)
    assert table.groupby("region").size().to_dict() == {"A": 36, "B": 37, "C": 42, "D": 42}
    assert not table.isna().any(axis=None)
    assert int(ragged.posterior["rt"][0, 0].isnull().sum()) == 11
    assert ragged.log_likelihood["cases"].shape == (1, 1000, 36 + 37 + 42 + 6)
    verdict = bayesrt.diagnose(ragged)
    assert verdict.fits and not verdict.poorly_approximated and verdict.max_rhat < 1.05


def test_rt_and_the_effect_are_found(ragged):
    both = bayesrt.bands(ragged).merge(TRUTH)
    assert both["true_rt"].between(both["lower_95"], both["upper_95"]).mean() > 0.9
    effects = bayesrt.bands(ragged, variable="effect")
    assert list(effects["region"]) == ["", "A", "B", "C", "D"]
    assert (effects["lower_95"] < -0.4).all() and (
        effects["upper_95"][:4].between(-0.4, -0.2)
    ).all()
    assert "masks: R_t changes by -3" in bayesrt.describe(ragged)
    assert "An effect is an association" in bayesrt.describe(ragged)


def test_each_forecast_runs_from_its_regions_last_day(ragged):
    counts = bayesrt.bands(ragged, "forecast", variable="cases").groupby("region")
    assert counts.size().to_dict() == {"A": 7, "B": 12, "C": 7, "D": 1}
    assert set(counts["date"].max()) == {pd.Timestamp("2024-02-18")}
    gap = counts.get_group("B").merge(CASES)
    assert len(gap) == 5 and gap["cases"].between(gap["lower_95"], gap["upper_95"]).all()


def test_it_is_stored_and_shown(ragged, tmp_path):
    bayesrt.save(ragged, tmp_path / "p.nc")
    again = bayesrt.load(tmp_path / "p.nc")
    for options in ({}, {"variable": "effect"}, {"kind": "forecast", "variable": "cases"}):
        pd.testing.assert_frame_equal(
            bayesrt.bands(again, **options), bayesrt.bands(ragged, **options)
        )
    assert len(bayesrt.plot_rt(again).lines) == 4 + 2
    assert bayesrt.plot_rt(again, region="b").get_title("left").startswith("B: pooled")
    assert bayesrt.plot_cases(again, region="D").has_data()
    assert "Associations" in bayesrt.plot_effects(again).get_title("left")
    with pytest.raises(bayesrt.InputError, match=r"4 regions.*Choose one"):
        bayesrt.plot_cases(again)
    bayesrt.write_report(again, tmp_path / "page.html")
    assert "masks: R_t changes by" in (tmp_path / "page.html").read_text("utf-8")


def test_a_lagged_number_has_its_effect_per_unit():
    rng, parts = np.random.default_rng(1), []
    for seed, name in enumerate("ABC"):
        heat = 20 + np.repeat(rng.normal(0, 4, 9), 5)
        rt = np.exp(0.03 * (heat[:42] - 20))
        found = simulation.renewal(rt, **TIMING, initial=1000, seed=seed)
        parts.append(found.assign(region=name, heat=heat[3:]))
    table = pd.concat(parts)
    heat = table[["region", "date", "heat"]]
    idata = bayesrt.fit_pooled(table[["region", "date", "cases"]], covariates=heat, lags=3, **QUICK)
    draws = idata.posterior["effect"].values
    assert abs(draws.mean() - 0.03) < 4.5 * draws.std() < 0.01


def test_one_region_with_a_breakpoint_and_a_planned_change():
    series = CASES[CASES["region"] == "B"].set_index("date")["cases"]
    plan = pd.DataFrame({"date": [DATES[0], DATES[19], "2024-02-15"], "masks": [0, 1, 0]})
    plan["date"] = pd.to_datetime(plan["date"])
    with pytest.warns(bayesrt.DataWarning, match="from the shared path, as there is one region"):
        idata = bayesrt.fit_pooled(series, covariates=plan, horizon=7, future="hold", **QUICK)
    effect = idata.posterior["effect"].values.ravel()
    assert abs(effect.mean() + 0.4) < 4.5 * effect.std() < 0.3
    ahead = np.log(idata.predictions["rt"].values[0, :, 0])
    np.testing.assert_allclose(np.diff(ahead), np.outer(-effect, [0, 0, 1, 0, 0, 0]), atol=1e-9)
    assert "departure_sd" not in idata.posterior and bayesrt.plot_rt(idata).has_data()


def test_an_effect_that_twelve_days_hardly_show_stays_within_its_prior():
    dates = {"Masks": {"A": "2024-01-06", "B": "2024-01-09"}}
    idata = bayesrt.fit_pooled(regions_table(["A", "B"], days=12)[2:], measures=dates, **QUICK)
    assert abs(idata.posterior["effect"]).max() < 4.5 * 0.5


def test_imported_cases_infect_others_and_are_not_credited_to_them():
    """Half of a steady count is imported, so each case infects half of one."""
    table = regions_table(["A", "B"], days=30).assign(cases=400, imported=[200] * 30 + [0] * 30)
    medians = bayesrt.bands(bayesrt.fit_pooled(table, **QUICK)).groupby("region")["median"].median()
    np.testing.assert_allclose(medians, [0.5, 1], atol=0.02)


def test_an_effect_multiplies_rt_where_imported_cases_keep_the_counts_up():
    """A measure halves R_t from 0.8, so local cases settle at a sixth of what they were."""
    generation, tables = np.array([0, 0.3, 0.5, 0.2]), []
    for name, begins in (("A", 15), ("B", 25)):
        local = [2000.0] * 3
        for day in range(40):
            local.append((0.4 if day >= begins else 0.8) * (500 + generation[:0:-1] @ local[-3:]))
        cases = 500 + np.random.default_rng(begins).poisson(local[3:])
        tables.append(regions_table([name]).assign(cases=cases, imported=500))
    measures = {"Masks": {"A": DATES[15], "B": DATES[25]}}
    options = {**QUICK, "generation_time": generation, "measures": measures}
    effect = bayesrt.fit_pooled(pd.concat(tables), **options).posterior["effect"]
    assert abs(effect.mean() - np.log(0.5)) < Z * effect.std() < 0.25


@pytest.mark.slow
def test_an_uncertain_generation_time_widens_the_effect():
    options = {**QUICK, "covariates": MASKS, "predictive": False}
    exact = bayesrt.fit_pooled(CASES, **options).posterior
    idata = bayesrt.fit_pooled(CASES, **options | {"generation_time": "gamma:4+-0.8,2"})
    loose = idata.posterior
    assert loose["effect"].std() > 2 * exact["effect"].std()
    assert (
        np.corrcoef(loose["effect"].values.ravel(), loose["generation_mean"].values.ravel())[0, 1]
        < -0.8
    )
    assert bayesrt.diagnose(idata).min_ess > 200


def design(cases=CASES, **options):
    """What a fit would be given, with its notes."""
    model, notes = posed(cases, pooled=True, **options, **QUICK)
    return model.design, " ".join(notes)


def test_every_way_to_give_a_switch_is_the_same(tmp_path):
    dates = {name: DATES[day] if day < 42 else None for name, day in BEGINS.items()}
    table = pd.DataFrame({"region": list(dates), "measure": "masks", "date": list(dates.values())})
    words = MASKS.assign(masks=MASKS["masks"].map({True: "Yes", False: "no"}))
    words[::-1].to_csv(tmp_path / "x.csv", sep=";", index=False)
    changes = MASKS[(MASKS["masks"] != MASKS["masks"].shift()) | (MASKS["date"] == DATES[0])]
    first, notes = design(covariates=MASKS)
    assert not notes and first.known.sum() == 30 + 23 + 16
    for options in (
        {"measures": {"masks": dates}},
        {"measures": table},
        {"covariates": tmp_path / "x.csv"},
        {"covariates": changes},
        {"covariates": MASKS.set_index(["region", "date"])},
    ):
        np.testing.assert_array_equal(design(**options)[0].values, first.values)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (
            {"all": lambda t: t["date"] > DATES[20]},
            "'all' from the shared path, as it changes alike",
        ),
        ({"twin": lambda t: 5 - 3 * t["masks"]}, "'masks', 'twin' from each other"),
        ({"urban": lambda t: t["region"] < "C"}, "'urban' from the regions' own departures"),
        ({"x": lambda t: np.sin(t.index).where(t.index != 3)}, "held at either end: A 2024-01-04."),
        ({"region": lambda t: t["region"].where(t.index != 12, "A.")}, "for 'A.' were not used"),
        ({"remark": "see above"}, "'remark' was left out"),
    ],
)
def test_what_the_user_hears_of_covariates(columns, words):
    assert words in design(covariates=MASKS.assign(**columns))[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"covariates": MASKS[:-42]}, "'masks' is not given for 'D'"),
        ({"covariates": MASKS[5:]}, "'masks' for A is given from 2024-01-06"),
        (
            {"covariates": MASKS.assign(x=np.sin(MASKS.index))[MASKS["date"] < DATES[20]]},
            "'x' for A",
        ),
        ({"covariates": MASKS.assign(masks=1)}, "never changes"),
        ({"covariates": pd.concat([MASKS, MASKS[:1]])}, "repeats a region and a date"),
        ({"covariates": MASKS.assign(date=np.tile(np.arange(42), 4))}, "both have dates"),
        ({"covariates": MASKS.assign(x=np.inf)}, "not a number"),
        ({"covariates": MASKS, "measures": {"masks": "2024-01-09"}}, "both a covariate and a"),
        ({"covariates": MASKS, "effects": ["mask"]}, "The nearest: 'masks'"),
        ({"covariates": MASKS, "lags": {"masks": -1}}, "The lag of masks must be between"),
        ({"covariates": MASKS, "varying": True, "regions": ["A"]}, "several regions"),
        ({"measures": {"Masks": "soon"}}, "The date of Masks must be a date"),
        ({"lags": 3}, "lags needs covariates"),
        ({"end": "2024-01-03"}, "No region can be fitted"),
    ],
)
def test_bad_input_is_refused_before_any_fit(options, words, monkeypatch):
    monkeypatch.delattr(drawing, "draw")
    with pytest.raises(bayesrt.InputError, match=words):
        bayesrt.fit_pooled(CASES, **options, **QUICK)


@pytest.mark.slow
def test_nuts_runs_once_more_if_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(epidemics, "NUTS", replace(epidemics.NUTS, max_depth=1))
    with pytest.warns(bayesrt.ConvergenceWarning):
        idata = bayesrt.fit_pooled(CASES[:84], **TIMING, draws=400, seed=1)
    assert idata.attrs["thin"] == 3 and idata.posterior.sizes["draw"] == 400


def test_a_poor_effect_puts_every_region_in_doubt(monkeypatch):
    def poor_effect(self, names, band, tolerance, trials):
        return np.arange(len(tolerance)) == len(tolerance) - 1

    monkeypatch.setattr(epidemics.Posterior, "contradicted", poor_effect)
    with pytest.warns(bayesrt.ConvergenceWarning, match=r"poor \(the effect of masks\)"):
        idata = bayesrt.fit_pooled(CASES[:84], covariates=MASKS[:84], **QUICK)
    assert all(own["poorly_approximated"] for own in json.loads(idata.attrs["regions"]).values())
    assert not notes_of(idata)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0.04, 0.4])
def test_wastewater_alone_gives_its_noise_and_a_flat_rt(noise):
    rng, table = np.random.default_rng(1), regions_table(["A", "B", "C"], days=56)[::2]
    samples = table.drop(columns="cases").assign(concentration=rng.lognormal(6, noise, len(table)))
    water = bayesrt.Signal(samples, kind="concentration", delay="gamma:4,2")
    posterior = bayesrt.fit_pooled(water, **QUICK).posterior
    rt, logs = posterior["rt"].isel(date=28), np.log(posterior["noise"])
    assert (abs(rt.mean(["chain", "draw"]) - 1) < Z * rt.std(["chain", "draw"])).all()
    # Student's t with 4 degrees of freedom fits a normal best with 0.82 of its sd as the scale.
    assert abs(logs.mean() - np.log(0.82 * noise)) < Z * logs.std() < 1.5
