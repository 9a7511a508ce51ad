import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import DataWarning, InputError, classical
from bayesrt.analysis import compare_phases
from benchmarks.papers import mondal
from tests.support import dated, regions_table, run, short_run

SPANS = {"Wave": ("2024-01-20", "2024-02-01"), "$After$": ("2024-03-01", "2024-03-20")}


def test_india(shared):
    """The limits are simulated in the reference, and exact here."""
    data = shared / "data"
    found = mondal.estimates(data)
    assert [one.rmse for one in found.values()] == pytest.approx(
        [439.6, 367.6, 15413, 288.7], rel=3e-4
    )
    expected = [(1.3393, 1.3374, 1.3412), (1.2656, 1.2575, 1.2736), (1.5911, 1.2844, 1.9844)]
    means = [mondal.means(one) for one in found.values()]
    np.testing.assert_allclose(means[:3], expected, atol=1e-4)
    np.testing.assert_allclose(means[3], (1.690, 1.398, 2.019), atol=2e-3)
    table = mondal.phases(data).table
    for column, values, digit in [
        ("rt", [2.236, 1.711, 1.310, 1.221], 5e-4),
        ("rt_min", [1.706, 1.300, 1.230, 1.074], 5e-4),
        ("rt_max", [3.453, 2.318, 1.418, 1.288], 5e-4),
        ("lower_95", [1.464, 1.574, 1.257, 1.188], 3e-3),
        ("upper_95", [3.135, 1.852, 1.364, 1.254], 3e-3),
        ("weekly_growth", [3.966, 1.905, 0.396, 0.303], 5e-4),
        ("doubling_time", [4.10, 4.81, 9.75, 12.88], 5e-3),
    ]:
        assert list(table[column]) == pytest.approx(values, abs=digit), column
    ratios = mondal.phases(data, mondal.POOLED).table["deaths_to_recoveries"]
    assert list(ratios) == pytest.approx([0.274, 0.165, 0.086], abs=5e-4)
    moved = {"L2": ("2020-04-15", "2020-05-04"), "L3": ("2020-05-05", "2020-05-31")}
    assert list(mondal.phases(data, moved).table["weekly_growth"]) == pytest.approx(
        [0.468, 0.319], abs=5e-4
    )


def test_a_bayesian_change_is_taken_draw_by_draw(demo_fit):
    found = compare_phases(demo_fit, bayesrt.demo_cases(), SPANS)
    first, second = (
        demo_fit.posterior["rt"].sel(date=slice(*span)).mean("date") for span in SPANS.values()
    )
    row = found.changes.iloc[0]
    for prefix, draws in (("", second - first), ("relative_", second / first - 1)):
        limits = [row[f"{prefix}lower_95"], row[f"{prefix}upper_95"]]
        assert limits == pytest.approx(np.quantile(draws, [0.025, 0.975]))
    assert row["prob_fall"] == (second < first).mean()
    assert found.table["lower_95"][0] == pytest.approx(np.quantile(first, 0.025))
    marks = bayesrt.plot_phases(found).collections[-1].get_segments()
    assert [mark[0, 1] for mark in marks] == list(found.table["rt"])


def test_steady_growth_has_closed_forms():
    cases = 100 * 2 ** (np.arange(200) / 7)
    estimate = classical.cori(cases, "gamma:5,2")
    found = compare_phases(
        estimate, cases, {"Late": (180, 200)}, deaths=cases, recoveries=4 * cases
    )
    row = found.table.iloc[0]
    assert list(row[["weekly_growth", "doubling_time", "deaths_to_recoveries"]]) == pytest.approx(
        [1, 7, 0.25]
    )
    assert found.changes.empty


def test_days_that_do_not_count_are_reported():
    cases = dated([*[50] * 20, 0, *[50] * 20])
    with pytest.warns(
        DataWarning, match="(?s)R_t on 34 of its 41 days.*weekly_growth leaves out 1 day"
    ):
        compare_phases(
            classical.cori(cases, "gamma:5,2"), cases, {"All": ("2024-01-01", "2024-02-10")}
        )


@pytest.mark.parametrize(
    ("spans", "options", "cause"),
    [
        ({}, {}, "at least one phase"),
        ({"A": "2024-02-01"}, {}, "first and a last"),
        ({"A": ("2024-02-09", "2024-02-01")}, {}, "ends before"),
        ({"A": ("2020-02-01", "2020-02-09")}, {}, "Phase A: No data"),
        (SPANS, {"smooth_days": 4}, "must be odd"),
        (SPANS, {"deaths": [1, 2]}, "needs both"),
    ],
)
def test_bad_input_names_its_cause(demo_fit, spans, options, cause):
    with pytest.raises(InputError, match=cause):
        compare_phases(demo_fit, bayesrt.demo_cases(), spans, **options)


@pytest.mark.parametrize(
    "flags", [["--seed", 1], ["--method", "cori", "--generation-time", "gamma:7,6"]]
)
def test_the_command(tmp_path, flags):
    cases = bayesrt.demo_cases().eval("died = cases // 10").eval("recovered = 5 * died")
    cases.to_csv(tmp_path / "in.csv", index=False)
    spans = [f"--phase={name}={first}..{last}" for name, (first, last) in SPANS.items()]
    columns = ["--deaths-column", "died", "--recoveries-column", "recovered"]
    assert "association" in run(
        "phases", tmp_path / "in.csv", *spans, *columns, *flags, "--out", tmp_path
    )
    table = pd.read_csv(tmp_path / "phases.csv")
    assert table["rt"][0] > 1 > table["rt"][1] and list(table["deaths_to_recoveries"]) == [0.2, 0.2]
    assert "FIRST..LAST" in run("phases", tmp_path / "in.csv", "--phase", "A=2024-02-01", status=2)


def test_the_command_takes_a_horizon(tmp_path):
    bayesrt.demo_cases().to_csv(tmp_path / "in.csv", index=False)
    flags = ["--phase", "A=2024-02-01..2024-02-20", "--horizon", 7, "--out", tmp_path]
    assert "Forecast cases on 2024-05-06" in run("phases", tmp_path / "in.csv", *flags)


@short_run
@pytest.mark.slow
def test_a_region_of_a_pooled_result():
    cases, spans = regions_table("AB", 30), {"Early": ("2024-01-03", "2024-01-14")}
    spans["Late"] = ("2024-01-15", "2024-01-30")
    options = {"generation_time": "gamma:4,2", "sampler": "laplace", "draws": 50, "seed": 1}
    both = bayesrt.fit_pooled(cases, **options)
    for region in "AB":
        found = compare_phases(both, cases, spans, region=region.lower())
        rt = both.posterior["rt"].sel(region=region)
        early, late = (rt.sel(date=slice(*span)).mean("date") for span in spans.values())
        assert list(found.table["rt"]) == pytest.approx([float(early.mean()), float(late.mean())])
        assert found.changes["lower_95"][0] == pytest.approx(np.quantile(late - early, 0.025))
        counts = cases["cases"][cases["region"] == region].to_numpy()
        assert found.daily["weekly_growth"][7] == pytest.approx(counts[7] / counts[0] - 1)
    with pytest.raises(InputError, match="This result has 2 regions"):
        compare_phases(both, cases[:30], spans)
    with pytest.raises(InputError, match="There is no region 'C'"):
        compare_phases(both, cases, spans, region="C")
    alone = bayesrt.fit_pooled(cases[:30], **options)
    mean = alone.posterior["rt"].sel(date=slice(*spans["Late"])).mean()
    assert compare_phases(alone, cases[:30], spans).table["rt"][1] == pytest.approx(float(mean))
