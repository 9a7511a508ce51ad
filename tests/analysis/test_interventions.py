import io

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import ConvergenceWarning, DataWarning, InputError, analysis, simulation
from bayesrt.analysis.panel import Panel
from benchmarks.papers import tracking_r
from benchmarks.papers.common import EUROPE
from tests.support import Z, regions_table, run, short_run

NAMES = [f"Region {letter}" for letter in "ABCDEFGH"]
FIRST = pd.Timestamp("2024-01-01")
LOCKDOWN = dict(
    zip(NAMES, FIRST + pd.to_timedelta([12, 15, 20, 22, 25, 28, 18, 900], "D"), strict=True)
)
DATES = pd.DataFrame({"region": NAMES, "measure": "Lockdown", "date": LOCKDOWN.values()})


def panel(noise=0.0, seed=1):
    """Log R_t falls by 0.5 at lockdown, besides a decline with the outbreak's age."""
    rng, tables = np.random.default_rng(seed), []
    for number, name in enumerate(NAMES):
        dates = pd.date_range(FIRST + pd.Timedelta(days=number), periods=55)
        log = 0.1 * number - 0.01 * np.arange(55) - 0.5 * (dates >= LOCKDOWN[name])
        mean = np.exp(log + rng.normal(0, noise * (1 + number), 55))
        tables.append(pd.DataFrame({"region": name, "date": dates, "mean": mean}))
    return pd.concat(tables, ignore_index=True)


@pytest.mark.slow
def test_the_papers_figures(shared, jhu):
    fits = [bayesrt.fit_rt(jhu, region=name, **tracking_r.OPTIONS) for name in EUROPE]
    rt, data = pd.concat(map(bayesrt.bands, fits)), shared / "data"
    with pytest.warns(DataWarning, match="(?s)United_Kingdom as United Kingdom.*window: Sweden"):
        study = analysis.event_study(rt, data / "interventions.csv", "lockdown").set_index("day")
    assert set(study["regions"]) == {13}
    assert list(study["mean"][[0, 21]]) == pytest.approx([2.11, 0.99], abs=0.03)
    tables = tracking_r.regressions(data, rt)
    assert [table["observations"].iloc[0] for table in tables] == [855, 855, 848, 488, 855]
    paper = [value for value, _ in tracking_r.PRINTED["Lockdown"]]
    assert [table["estimate"]["Lockdown"] for table in tables] == pytest.approx(paper, abs=0.03)
    index = analysis.mobility_index(data / "google_mobility.csv", end=tracking_r.END)
    assert index.attrs["explained"] == pytest.approx(0.828, abs=5e-4)


def test_the_event_study_by_hand():
    rt = panel(0.02).set_index(["region", "date"])["mean"]
    study = analysis.event_study(rt.reset_index(), DATES, "Lockdown", before=13, after=5)
    values = [rt[name, LOCKDOWN[name] + pd.Timedelta(days=5)] for name in NAMES[1:6]]
    last = study.iloc[-1]
    assert (last["regions"], last["day"], len(study)) == (5, 5, 19)
    assert (last["mean"], last["se"]) == pytest.approx(
        (np.mean(values), np.std(values, ddof=1) / 5**0.5)
    )
    assert list(bayesrt.plot_event_study(study).lines[0].get_ydata()) == list(study["mean"])


def test_day_effects_remove_the_common_decline():
    assert analysis.panel_regression(panel(), DATES).table["estimate"][0] == pytest.approx(-0.5)
    naive = analysis.panel_regression(panel(), DATES, day_effects=False)
    assert naive.table["estimate"][0] < -0.7 and "associations" in repr(naive)


def test_both_kinds_of_error_against_their_formulas():
    rt = panel(0.02)
    locked = rt["date"] >= rt["region"].map(LOCKDOWN)
    ages = pd.get_dummies(rt.groupby("region").cumcount(), drop_first=True)
    design = np.c_[locked, pd.get_dummies(rt["region"]), ages].astype(float)
    solver = np.linalg.solve(design.T @ design, design.T)
    residuals = np.log(rt["mean"]) - design @ solver @ np.log(rt["mean"])
    terms, (rows, columns) = solver[0] * residuals, design.shape
    variances = {
        "hc2": (terms**2 / (1 - np.diag(design @ solver))).sum(),
        "cluster": (terms.groupby(rt["region"]).sum() ** 2).sum()
        * 8
        / 7
        * (rows - 1)
        / (rows - columns),
    }
    for errors, variance in variances.items():
        found = analysis.panel_regression(rt, DATES, errors=errors).table
        assert found["se"][0] == pytest.approx(variance**0.5)


def test_measures_that_always_come_together_get_no_estimate():
    both = pd.concat([DATES, DATES.assign(measure="Schools")])
    with pytest.warns(DataWarning, match="No estimate for Lockdown, Schools"):
        assert analysis.panel_regression(panel(0.01), both).table["estimate"].isna().all()
    alone = analysis.panel_regression(panel(), both, separately=True).table
    assert list(alone["estimate"]) == pytest.approx([-0.5, -0.5])


def test_controls_are_lagged_by_date_and_not_by_row():
    rng = np.random.default_rng(1)
    index = pd.MultiIndex.from_product(
        [NAMES, pd.date_range("2023-12-01", periods=120)], names=["region", "date"]
    )
    moves, tests = (pd.Series(rng.normal(size=len(index)), index) for _ in range(2))
    rt = panel()
    earlier = moves[list(zip(rt["region"], rt["date"] - pd.Timedelta(days=7), strict=True))]
    today = tests[list(zip(rt["region"], rt["date"], strict=True))]
    rt["mean"] *= np.exp(0.3 * earlier.to_numpy() - 0.2 * today.to_numpy())
    mobility = pd.DataFrame({"shops": 0.6 * moves, "work": 0.8 * moves}).sample(
        frac=0.9, random_state=1
    )
    found = analysis.panel_regression(
        rt, DATES, mobility=mobility, tests=tests.to_frame("per head")
    )
    assert list(found.table["estimate"]) == pytest.approx([-0.5, 0.3, 0, -0.2], abs=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "Country;Lockdown\nregion_a;13.01.2024\nRegion B;16.01.2024\nRegion H;never\n",
        'region,type,date\nRegion A,Lockdown,"Jan 13, 2024"\n'
        "Region B,lockdown,2024-01-16\nRegion H,Lockdown,\n",
    ],
)
def test_tables_of_dates_as_people_write_them(text):
    found = analysis.event_study(panel(), io.StringIO(text), "Lockdown")
    pd.testing.assert_frame_equal(found, analysis.event_study(panel(), DATES[:2], "Lockdown"))


@pytest.mark.parametrize(
    ("rt", "dates", "cause"),
    [
        (bayesrt.demo_cases(), DATES, "fit them first"),
        (pd.concat([panel(), panel()]), DATES, "one row for each"),
        (panel(), DATES.assign(region="Elsewhere"), "No region of the table"),
        (panel(), DATES.assign(date="soon"), "'soon' on line 1 is not a date"),
        (panel(), DATES.assign(date="01/02/2024"), "year-month-day"),
        (panel(), DATES.assign(date=12), "both have calendar dates"),
        (panel(), DATES.assign(measure="Masks"), "no measure 'Lockdown'"),
        (panel(), DATES[:1], "needs two regions"),
    ],
)
def test_bad_input_names_its_cause(rt, dates, cause):
    with pytest.raises(InputError, match=cause):
        analysis.event_study(rt, dates, "Lockdown")


@pytest.fixture(scope="module")
def outbreaks(tmp_path_factory):
    folder, tables = tmp_path_factory.mktemp("interventions"), []
    for seed, name in enumerate(NAMES):
        r0 = np.where(pd.date_range(FIRST, periods=60) < LOCKDOWN[name], 1.8, 0.9)
        options = {"initial": 3000, "population": 1e12, "stochastic": True, "seed": seed}
        tables.append(simulation.sir(r0, 60, **options).assign(region=name))
    cases = pd.concat(tables)[["region", "date", "cases"]]
    options = {"keep_posteriors": True, "workers": 1, "progress": False, "seed": 1}
    return cases, bayesrt.fit_regions(cases, folder, **options)


@pytest.mark.slow
def test_draws_are_carried_through(outbreaks):
    batch = outbreaks[1]
    options = {"day_effects": False, "min_regions": 1}
    plain, drawn = (
        analysis.panel_regression(batch, DATES, use_draws=use, **options).table.iloc[0]
        for use in (False, True)
    )
    rt = batch.rt
    locked = (rt["date"] >= rt["region"].map(LOCKDOWN)).astype(float)
    centred = (locked - locked.groupby(rt["region"]).transform("mean")).to_numpy()
    draws = np.hstack(
        [np.concatenate(batch.posterior(name).posterior["rt"].values) for name in NAMES]
    )
    slopes = np.log(draws) @ centred / (centred @ centred)
    assert drawn["estimate"] == pytest.approx(slopes.mean(), abs=Z * slopes.std() / 1000**0.5)
    assert drawn["se"] ** 2 - plain["se"] ** 2 == pytest.approx(
        slopes.var(), rel=Z * (2 / 1000) ** 0.5
    )
    with pytest.raises(InputError, match="keep-posteriors"):
        analysis.panel_regression(rt, DATES, use_draws=True)


@short_run
def test_unconverged_fits_are_named(outbreaks):
    fits = [bayesrt.fit_rt(outbreaks[0], region=name, draws=10, seed=1) for name in NAMES[:2]]
    with pytest.warns(ConvergenceWarning, match="did not converge: Region A, Region B"):
        analysis.event_study(fits, DATES, "Lockdown")


def test_validations_pair_the_right_weeks():
    weekly = np.random.default_rng(1).uniform(0.6, 1.6, (3, 12))
    index = pd.MultiIndex.from_product(
        [NAMES[:3], pd.date_range(FIRST, periods=84)], names=["region", "date"]
    )

    def daily(name, values):
        return pd.DataFrame({name: np.repeat(values, 7)}, index).reset_index()

    rt = daily("mean", weekly)
    deaths = daily("cases", 100 * np.cumprod(np.roll(weekly, 1, axis=1), axis=1))
    found = analysis.validate_with_deaths(rt, deaths[:-3])  # the last week is not whole
    assert found.correlation == pytest.approx(1) and len(found.pairs) == 32
    assert analysis.validate_with_deaths(rt, deaths, weeks=2).correlation < 0.6
    deaths.loc[30, "cases"] = 1e6
    with pytest.warns(DataWarning, match="most of the variation.*Region A, up to 2024-02-04"):
        analysis.validate_with_deaths(rt, deaths)
    mended = analysis.validate_with_deaths(rt, deaths, exclude={"Region A": "2024-01-31"})
    assert mended.correlation == pytest.approx(1)
    mobility = daily("work", np.roll(weekly, -2, axis=1) + np.arange(3)[:, None])
    assert analysis.validate_with_mobility(rt, mobility).correlation == pytest.approx(1)
    theirs = [
        bayesrt.classical.cori(deaths, "gamma:5,2", region=name).table.assign(region=name)
        for name in NAMES[:3]
    ]
    same = analysis.validate_with_cori(
        pd.concat(theirs).eval("mean = 2 * estimate"), deaths, "gamma:5,2"
    )
    assert list(same.by_region["correlation"]) == pytest.approx([1, 1, 1])


def test_the_regions_whose_counts_were_filled_in_for_cori_are_named():
    cases = regions_table(NAMES[:3]).astype({"cases": float})
    rt = cases.eval("mean = cases / 2000")[["region", "date", "mean"]]
    cases.loc[[20, 100], "cases"] = np.nan, -4
    with pytest.warns(DataWarning, match="filled in: Region A, Region C\\.$"):
        analysis.validate_with_cori(rt, cases, "gamma:5,2")


def test_the_command(outbreaks, tmp_path):
    cases, batch = outbreaks
    cases.to_csv(tmp_path / "cases.csv", index=False)
    DATES.to_csv(tmp_path / "dates.csv", index=False)
    flags = ["--dates", tmp_path / "dates.csv", "--errors", "cluster", "--out", tmp_path]
    flags += ["--cases", tmp_path / "cases.csv", "--generation-time", "gamma:7,6"]
    printed = run("interventions", batch.folder, *flags)
    assert "associations, not effects" in printed and "against Cori's estimate" in printed
    found = pd.read_csv(tmp_path / "regressions.csv")
    direct = analysis.panel_regression(batch, DATES, errors="cluster").table
    assert list(found.loc[1, ["estimate", "se"]]) == pytest.approx(
        list(direct.loc[0, ["estimate", "se"]]), 1e-5
    )
    assert (found["upper_95"] < 0).all()
    assert {"event_study.png", "validation.png"} <= {path.name for path in tmp_path.iterdir()}
    assert "bayesrt batch" in run("interventions", tmp_path / "cases.csv", *flags, status=2)


def test_a_table_of_rt_that_a_spreadsheet_saved(tmp_path):
    both = pd.concat([panel().assign(infectious_days=7), panel(0.1).assign(infectious_days=5)])
    style = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y", "encoding": "utf-16"}
    both.rename(columns={"mean": "Mean"}).to_csv(tmp_path / "rt.csv", index=False, **style)
    found = analysis.panel_regression(tmp_path / "rt.csv", DATES, infectious_days=7)
    assert found.table["estimate"][0] == pytest.approx(-0.5)
    with pytest.raises(InputError, match="one of those fitted: 5, 7"):
        analysis.panel_regression(tmp_path / "rt.csv", DATES)


def test_fits_with_one_seed_give_independent_draws(outbreaks):
    cases = outbreaks[0].query("region == 'Region A'")
    twins = [bayesrt.fit_rt(cases.assign(region=name), seed=1) for name in NAMES[:2]]
    both = Panel.read(twins, None)
    draws = [both.draws(name, both.table["day"][:1], 1000)[0] for name in NAMES[:2]]
    assert abs(np.corrcoef(draws)[0, 1]) < Z / 1000**0.5


@pytest.mark.parametrize("command", ["interventions", "report"])
def test_commands_report_how_a_table_of_rt_was_read(outbreaks, tmp_path, command):
    rt = outbreaks[1].rt.assign(sub_region_1="")
    pd.concat([rt, rt[:3].assign(sub_region_1="Town")]).to_csv(tmp_path / "in.csv", index=False)
    DATES.to_csv(tmp_path / "dates.csv", index=False)
    flags = ["--dates", tmp_path / "dates.csv"] * (command == "interventions")
    printed = run(command, tmp_path / "in.csv", *flags, "--out", tmp_path / "out")
    assert "rows that name a sub_region_1 were left out" in printed
