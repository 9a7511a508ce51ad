"""Submissions that obey a hub's tasks.json."""

import copy
import json

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import DataWarning, InputError, files, hub_table
from bayesrt.results.hub import rate_change
from tests.hub_check import assert_accepted
from tests.support import ROOT, dated, run, short_run

pytestmark = short_run

FLU = "wk inc flu hosp"
SATURDAYS = [f"{day:%Y-%m-%d}" for day in pd.date_range("2024-10-05", periods=20, freq="7D")]
PLACES = pd.DataFrame(
    {"location": ["06", "50"], "location_name": ["California", "Vermont"], "population": [4e7, 6e5]}
)


def task(target, output_type, units="count"):
    ids = {
        "reference_date": SATURDAYS[2:16],
        "target": [target],
        "horizon": [-1, 0, 1, 2, 3],
        "location": ["US", "06", "50"],
        "target_end_date": SATURDAYS,
    }
    about = {"target_id": target, "target_keys": {"target": target}, "target_units": units}
    return {
        "task_ids": {name: {"required": None, "optional": own} for name, own in ids.items()},
        "output_type": output_type,
        "target_metadata": [about | {"is_step_ahead": True, "time_unit": "week"}],
    }


def kind(ids, required=False, type="double"):
    value = {"type": type, "minimum": 0}
    return {"output_type_id": {"required": ids}, "is_required": required, "value": value}


SAMPLES = {
    "output_type_id_params": {
        "type": "character",
        "max_length": 15,
        "min_samples_per_task": 400,
        "max_samples_per_task": 400,
        "compound_taskid_set": ["reference_date", "location", "target"],
    },
    "is_required": False,
    "value": {"type": "integer", "minimum": 0},
}
QUANTILES = kind([0.1, 0.33, 0.5, 0.9], required=True)
PARTS = [
    task(FLU, {"quantile": QUANTILES, "sample": SAMPLES}),
    task(rate_change.TARGET, {"pmf": kind(rate_change.CATEGORIES)}, "rate per 100,000"),
    task("share of visits", {"quantile": QUANTILES}, "proportion"),
]
TASKS = {
    "rounds": [{"round_id_from_variable": True, "round_id": "reference_date", "model_tasks": PARTS}]
}


def edited(*path, to):
    """`TASKS` with one value of its first task changed."""
    tasks = copy.deepcopy(TASKS)
    place = tasks["rounds"][0]["model_tasks"][0]
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = to
    return tasks


def cases(region="California", mean=300, days=42):
    """Simulated, by day, to Saturday 2024-11-30."""
    counts = dated(np.random.default_rng(mean).poisson(mean, days), "2024-10-20")
    return pd.DataFrame({"region": region, "date": counts.index, "cases": counts.to_numpy()})


QUICK = {"horizon": 35, "draws": 200, "chains": 2, "seed": 1}


@pytest.fixture(scope="module")
def fits():
    both = cases(), cases("Vermont", 20)
    return [bayesrt.fit_rt(one, locations=PLACES, **QUICK) for one in both]


@pytest.fixture(scope="module")
def table(fits):
    return hub_table(fits, tasks=TASKS)


def written(table, path):
    files.write_csv(table, path / "submission.csv")
    return path / "submission.csv"


def paths_in(table, code):
    rows = table[(table["output_type"] == "sample") & (table["location"] == code)]
    return rows.pivot(index="output_type_id", columns="horizon", values="value")


def test_the_round_horizons_and_codes_are_the_hubs(table):
    assert set(table["reference_date"]) == {pd.Timestamp("2024-12-07")}
    assert set(table["location"]) == {"06", "50"}
    assert set(table["horizon"][table["target"] == FLU]) == {-1, 0, 1, 2, 3}
    assert set(table["horizon"][table["output_type"] == "pmf"]) == {0, 1, 2, 3}
    assert (
        (table["target_end_date"] - table["reference_date"]).dt.days == 7 * table["horizon"]
    ).all()


def test_sample_paths_are_the_fits_own_draws(table, fits):
    days = fits[0].predictions["cases"].values.reshape(400, 35)
    weeks = days.reshape(400, 5, 7).sum(axis=-1)[:, :4].round()
    paths = paths_in(table, "06")
    assert sorted(map(tuple, paths[[0, 1, 2, 3]].to_numpy())) == sorted(map(tuple, weeks))
    assert set(paths[-1]) == {cases()["cases"][-7:].sum()}


def test_quantiles_and_categories_come_from_the_same_draws(table):
    paths, own = paths_in(table, "50"), table[table["location"] == "50"]
    for horizon, (stable, large) in enumerate([(0.3, 1.7), (0.5, 3), (0.7, 4), (1, 5)]):
        values = own[own["horizon"] == horizon].set_index("output_type_id")["value"]
        assert values[0.33] == round(paths[horizon].quantile(0.33))
        change = paths[horizon] - paths[-1]
        moved = (change.abs() >= 10) & (change.abs() / 6 >= stable)
        assert values["stable"] == pytest.approx(1 - moved.mean())
        assert values["large_increase"] == pytest.approx((moved & (change / 6 >= large)).mean())
        assert values["decrease"] == pytest.approx(
            (moved & (change < 0) & (-change / 6 < large)).mean()
        )


@pytest.mark.parametrize(
    ("change", "horizon", "population", "category"),
    [
        (9, 0, 1e4, "stable"),
        (-10, 0, 1e4, "large_decrease"),
        (29, 0, 1e7, "stable"),
        (30, 0, 1e7, "increase"),
        (169, 0, 1e7, "increase"),
        (170, 0, 1e7, "large_increase"),
        (-99, 3, 1e7, "stable"),
        (-499, 3, 1e7, "decrease"),
        (-500, 3, 1e7, "large_decrease"),
    ],
)
def test_the_limits_of_the_categories(change, horizon, population, category):
    found = rate_change.probabilities(np.array([change]), horizon, population)
    assert found[rate_change.CATEGORIES.index(category)] == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"reference_date": "2024-12-09"}, "no round on Monday 2024-12-09.*2024-12-07, 2024-12-14"),
        ({"reference_date": "2025-01-18"}, "none of the weeks of the round"),
        ({"target": "wk inc flu hops"}, "nearest: 'wk inc flu hosp'"),
        ({"target": "share of visits"}, "not a weekly count"),
        ({"output_types": ["sample"]}, "requires the output type 'quantile'"),
        ({"output_types": ["cdf"]}, "must be one of 'quantile', 'sample', 'pmf'"),
        ({"locations": PLACES.assign(location=["06", "99"])}, "no location '99'"),
        ({"locations": PLACES.assign(population=100)}, "below the population"),
        ({"tasks": edited("task_ids", "location", "required", to=["US"])}, "requires the location"),
        ({"tasks": edited("task_ids", "age", to={"optional": ["0-4", "5+"]})}, "apart by age"),
        ({"tasks": edited("output_type", "cdf", to=kind([1], True))}, "does not write"),
        ({"tasks": edited("output_type", "quantile", "value", "maximum", to=9)}, "from 0 to 9"),
        ({"tasks": edited("task_ids", "reference_date", "optional", to=["soon"])}, "not a hub's"),
        (
            {
                "tasks": edited("task_ids", "horizon", "required", to=[3]),
                "reference_date": "2024-12-21",
            },
            "requires the horizon 3",
        ),
        ({"tasks": {"rounds": [{}]}}, "it has no 'model_tasks'"),
        ({"tasks": ROOT / "README.md"}, "Cannot read"),
        ({"tasks": "no-such.json"}, "There is no file"),
        ({"tasks": None, "output_types": "sample"}, "without tasks"),
    ],
)
def test_what_the_hub_would_reject_is_refused(options, cause, fits):
    with pytest.raises(InputError, match=cause):
        hub_table(fits, **{"tasks": TASKS} | options)


def test_an_optional_type_that_cannot_be_made_is_left_out_and_named():
    idata = bayesrt.fit_rt(cases("6"), **QUICK | {"draws": 100, "horizon": 14})
    notes = "(?s)6 as 06.*also takes the horizon 2, 3.*wants 400 sample.*needs the populations"
    with pytest.warns(DataWarning, match=notes):
        assert set(hub_table(idata, tasks=TASKS)["output_type"]) == {"quantile"}
    with pytest.raises(InputError, match="needs the populations"):
        hub_table(idata, tasks=TASKS, target=rate_change.TARGET)


def test_a_name_is_refused_with_tasks_and_warned_of_without():
    idata = bayesrt.fit_rt(cases(), **QUICK)
    with pytest.raises(InputError, match=r"no location 'California'.*--locations"):
        hub_table(idata, tasks=TASKS)
    with pytest.warns(DataWarning, match="has names, and hubs take codes: 'California'"):
        assert set(hub_table(idata)["location"]) == {"California"}
    assert set(hub_table(idata, locations=PLACES)["location"]) == {"06"}


@pytest.mark.slow
def test_a_series_without_a_name_takes_the_population_of_its_location(tmp_path):
    unnamed = cases().drop(columns="region")
    idata = bayesrt.fit_rt(unnamed, **QUICK)
    assert "pmf" in set(
        hub_table(idata, tasks=TASKS, locations=PLACES, location="50")["output_type"]
    )
    (tmp_path / "tasks.json").write_text(json.dumps(TASKS))
    unnamed.to_csv(tmp_path / "in.csv", index=False)
    PLACES.to_csv(tmp_path / "places.csv", index=False)
    flags = ["--tasks", tmp_path, "--locations", tmp_path / "places.csv", "--location", "50"]
    said = run("fit", tmp_path / "in.csv", *flags, "--seed", 1, "--out", tmp_path / "out")
    assert "Vermont, " in said and "as quantile, sample, pmf" in said


def test_a_few_draws_above_the_population_are_cut_and_reported(fits, table):
    limit = paths_in(table, "50").median().max() + 2
    with pytest.warns(DataWarning, match="cut to it: '50'"):
        cut = hub_table(fits, tasks=TASKS, locations=PLACES.assign(population=[4e7, limit]))
    assert paths_in(cut, "50").max(axis=None) == np.ceil(limit) - 1


def test_data_from_after_the_round_are_warned_of(fits):
    with pytest.warns(DataWarning, match="run to 2024-11-30, which was not yet known"):
        hub_table(fits, tasks=TASKS, reference_date="2024-11-23")


@pytest.mark.slow
def test_a_folder_gives_what_its_posteriors_give(tmp_path):
    both = pd.concat([cases(), cases("Vermont", 20), cases("US", 900, days=28)])
    options = {"workers": 1, "progress": False, "keep_posteriors": True, **QUICK}
    batch = bayesrt.fit_regions(both, tmp_path, infectious_days=[5, 7], **options)
    fits = [batch.posterior(name, 7) for name in ("California", "US", "Vermont")]
    options = {"tasks": TASKS, "locations": PLACES}
    with pytest.warns(DataWarning, match="(?s)No sample paths.*'US'.*Fewer weeks.*'US'"):
        stored = hub_table(tmp_path, infectious_days=7, **options)
    keys = ["output_type", "location", "horizon"]
    each = [one.groupby(keys)["value"].std() for one in (stored, hub_table(fits, **options))]
    pd.testing.assert_series_equal(*each)


def releases_to(known):
    """Four weekly ones, of which the last has the weeks to 2024-11-30."""
    weeks = pd.date_range(end="2024-11-30", periods=16, freq="7D")
    return pd.concat(
        pd.DataFrame({"date": weeks[: 16 - back], "cases": 500, "issue": known - back * weeks.freq})
        for back in range(4)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "said"),
    [([], "2024-12-14, horizons 0 to 3"), (["--end", "2024-10-26"], "2024-11-02, horizons 0 to 3")],
)
def test_a_command_submits_four_weeks_from_the_round(flags, said, tmp_path):
    releases_to(pd.Timestamp("2024-12-11")).to_csv(tmp_path / "in.csv", index=False)
    flags = [*flags, "--release-column", "issue", "--generation-time", "gamma:3,2", "--seed", 1]
    flags += ["--sampler", "laplace", "--hub", FLU, "--location", "06", "--out", tmp_path / "out"]
    assert said in run("fit", tmp_path / "in.csv", *flags)


@pytest.mark.slow
@pytest.mark.parametrize("days_late", [0, 4, 7, 11])
def test_with_releases_the_round_is_the_first_once_they_were_known(days_late):
    known = pd.Timestamp("2024-11-30") + pd.Timedelta(days=days_late)
    options = {"release_column": "issue", "generation_time": "gamma:3,2", "sampler": "laplace"}
    idata = bayesrt.fit_rt(releases_to(known), as_of=known, **options, **QUICK)
    expected = pd.Timestamp("2024-12-07" if days_late <= 7 else "2024-12-14")
    for tasks in (None, TASKS):
        found = hub_table(idata, tasks=tasks, location="06")
        assert set(found["reference_date"]) == {expected}
        assert set(found["horizon"]) >= {0, 1, 2, 3}


@pytest.mark.slow
@pytest.mark.parametrize("hub", ["flusight", "seasons/covid_2024_25"])
def test_the_american_hubs_accept_it(hub, fits, shared, tmp_path):
    tasks = shared / "hubs" / hub / "tasks.json"
    sizes = PLACES.set_index("location")["population"]
    table = assert_accepted(written(hub_table(fits, tasks=tasks), tmp_path), tasks, sizes)
    expected = {"quantile", "sample", "pmf"} if hub == "flusight" else {"quantile", "sample"}
    assert set(table["output_type"]) == expected


@pytest.mark.slow
@pytest.mark.parametrize("weekly", [False, True])
def test_respicast_accepts_it(weekly, shared, tmp_path):
    tasks, data = shared / "hubs/respicast/tasks.json", cases("Italy", days=64)
    flags = [
        "--tasks",
        tasks,
        "--seed",
        1,
        "--draws",
        200,
        "--workers",
        1,
        "--out",
        tmp_path / "out",
    ]
    if weekly:
        data = (
            data[1:].groupby(["region", pd.Grouper(key="date", freq="W-SUN")]).sum().reset_index()
        )
        flags += ["--generation-time", "gamma:3,2", "--sampler", "laplace"]
    data.to_csv(tmp_path / "ili.csv", index=False)
    (tmp_path / "places.csv").write_text("location,location_name,population\nIT,Italy,2000000\n")
    flags = ["batch", tmp_path / "ili.csv", "--locations", tmp_path / "places.csv", *flags]
    assert "'ILI incidence', 'ARI incidence'" in run(*flags, status=2)
    assert "divided by the populations" in run(*flags, "--hub", "ILI incidence")
    table = assert_accepted(tmp_path / "out/submission.csv", tasks)
    # The data end on Sunday 2024-12-22, which is horizon 0 of the round ten days later.
    medians = table[table["output_type"] == "median"].set_index("horizon")
    assert set(table["origin_date"].astype(str)) == {"2025-01-01"}
    assert list(medians.index) == [-1, 0, 1, 2, 3, 4]
    assert str(medians["target_end_date"][0]) == "2024-12-22"
    assert medians["value"][0] == pytest.approx(data["cases"][-1 if weekly else -7 :].sum() / 20)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t: t.assign(value=t["value"] * 1.0001), "limits|sum of|integers"),
        (lambda t: t.assign(horizon=t["horizon"] + 1), "no such task"),
        (lambda t: t.replace({"location": {"06": "California"}}), "no such task"),
        (lambda t: t[t["output_type_id"] != 0.5], "the levels"),
        (lambda t: t[t["output_type_id"] != "s1"], "count"),
        (lambda t: t[t["output_type"] != "quantile"], "quantile"),
        (lambda t: t.replace({"output_type_id": {0.1: 0.9, 0.9: 0.1}}), "crossing"),
        (lambda t: t.drop(columns="target"), "the columns"),
    ],
)
def test_the_check_itself_rejects(spoil, cause, table, tmp_path):
    (tmp_path / "tasks.json").write_text(json.dumps(TASKS))
    assert_accepted(written(table, tmp_path), tmp_path / "tasks.json")
    with pytest.raises(AssertionError, match=cause):
        assert_accepted(written(spoil(table), tmp_path), tmp_path / "tasks.json")


def test_a_command_refuses_an_unknown_location_or_round_before_it_fits(tmp_path, monkeypatch):
    monkeypatch.setattr("bayesrt.models.job.Job.run", lambda job: pytest.fail("It was fitted."))
    (tmp_path / "tasks.json").write_text(json.dumps(TASKS))
    cases().to_csv(tmp_path / "in.csv", index=False)
    flags = [tmp_path / "in.csv", "--tasks", tmp_path, "--out", tmp_path / "out"]
    assert "no location 'California'" in run("fit", *flags, status=2)
    late = ["--location", "06", "--reference-date", "2026-01-03"]
    assert "no round on Saturday 2026-01-03" in run("fit", *flags, *late, status=2)
    assert not (tmp_path / "out").exists()
