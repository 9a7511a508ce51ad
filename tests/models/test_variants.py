"""The model of variants, against closed forms, logistic regression, and England's samples."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special, stats

import bayesrt
from bayesrt import InputError
from bayesrt.distributions import parse_interval
from bayesrt.models.variants.lines import Lines
from bayesrt.results.container import notes_of
from bayesrt.simulation.variants import variant_samples
from benchmarks import variants as benchmark
from tests.support import Z

pytestmark = pytest.mark.filterwarnings(
    "ignore::bayesrt.DataWarning", "ignore::bayesrt.ConvergenceWarning"
)
GENERATION = "gamma:5,2"
DRAWS = ["chain", "draw"]
DATES = pd.date_range("2021-01-04", periods=70)


def fit(counts, **options):
    usual = {"generation_time": GENERATION, "chains": 2, "draws": 300, "seed": 1}
    return bayesrt.fit_variants(counts, **usual | options)


def simulated(advantages=(0.07,), **options):
    return variant_samples(advantages, np.random.default_rng(1), **options)[benchmark.COLUMNS]


def exact(log_odds, total=20_000, dates=DATES):
    """Daily counts with no noise but rounding."""
    new = (total * special.expit(log_odds)).round()
    return pd.DataFrame({"date": dates, "old": total - new, "new": new})


def euler_lotka(growth, generation=GENERATION):
    weights = parse_interval("generation_time", generation).generation_weights()
    return 1 / (weights @ np.exp(-growth * np.arange(len(weights))))


def assert_near(draws, truth):
    assert (np.abs(draws.mean(DRAWS) - truth) <= Z * draws.std(DRAWS)).all()


def test_one_region_agrees_with_quasi_binomial_regression():
    counts = simulated(regions=1, weeks=40, advantages=[0.02], samples=5000, cluster=10)
    wide = counts.pivot(index="date", columns="variant", values="count")[["v1", "v0"]].to_numpy()
    design = sm.add_constant(7.0 * np.arange(40))
    peer = sm.GLM(wide, design, sm.families.Binomial()).fit()
    scale = peer.pearson_chi2 / peer.df_resid
    posterior = fit(counts, reference="v0", draws=1000).posterior
    growth, sd = posterior["growth_advantage"].sel(variant="v1"), peer.bse[1] * np.sqrt(scale)
    # At least 1000 draws are effective. The peer takes the scale as known, and has no prior for it.
    assert abs(growth.mean() - peer.params[1]) < Z * sd / np.sqrt(1000)
    assert abs(growth.std() / sd - 1) < Z / np.sqrt(2000) + 2 / peer.df_resid
    assert_near(posterior["overdispersion"], 2 * 10 - 1)


def test_the_reference_changes_only_the_point_of_view():
    counts = simulated([0.07, 0.03], regions=3, weeks=10)
    first, second = (fit(counts, reference=name).posterior for name in ("v0", "v2"))
    one = first["growth_advantage"].sel(variant="v1") - first["growth_advantage"].sel(variant="v2")
    other = second["growth_advantage"].sel(variant="v1")
    assert abs(one.mean() - other.mean()) < Z * one.std() * np.sqrt(2 / 200)
    assert (second["advantage"].sel(variant="v2") == 1).all()
    np.testing.assert_allclose(first["share"].sum("variant"), 1)


@pytest.mark.slow
@pytest.mark.parametrize("change", [0, 0.04])
def test_regions_that_differ_have_their_own_shares_and_advantages(change):
    """The variants peak far apart, so each has a central day of its own."""
    days, growths, parts = np.arange(70)[:, None], np.array([[0, 0.1, 0.2], [0, 0.16, 0.23]]), []
    for name, growth in zip("AB", growths, strict=True):
        logs = growth * (days - [0, 15, 35]) + [0, 0, change] * (days - 48.5).clip(0)
        shares = pd.DataFrame(special.softmax(logs, axis=1), DATES, ["v0", "v1", "v2"])
        parts.append(
            shares.rename_axis("date").assign(region=name).set_index("region", append=True)
        )
    truth = pd.concat(parts)
    result = fit((100_000 * truth).round().reset_index(), reference="v0")
    assert bayesrt.diagnose(result).fits is (change == 0)
    expected = truth.rename_axis(columns="variant").stack().to_xarray()
    assert_near(result.posterior["share"], expected)
    assert result.posterior["share"].std(DRAWS).max() < 0.003
    if not change:
        assert_near(result.posterior["regional_growth_advantage"], growths)


def test_weekly_totals_of_a_fast_variant_give_its_daily_advantage():
    daily = exact(0.35 * (np.arange(70) - 30))
    weekly = daily.set_index("date").resample("W").sum().reset_index()
    result = fit(weekly, horizon=10)
    assert abs(result.posterior["growth_advantage"].sel(variant="new").mean() - 0.35) < 0.003
    shares = result.posterior["share"].sel(variant="new").mean(DRAWS)[0]
    np.testing.assert_allclose(shares, weekly["new"] / 140_000, atol=0.003)
    assert list(result.predictions.indexes["date"]) == list(
        DATES[-1] + pd.to_timedelta([7, 14], "D")
    )


def test_the_date_of_passing_one_half_may_lie_beyond_the_horizon():
    result = fit(exact(0.05 * (np.arange(70) - 99.5)))
    old, new = bayesrt.bands(result, variable="takeover").itertuples()
    assert new.median == DATES[0] + pd.Timedelta(days=100)
    assert (new.prob_passed, new.prob_in_view) == (0, 1)
    assert pd.isna(old.median) and old.prob_passed == 1
    assert "passes one half on 2021-04-14" in bayesrt.describe(result)


def test_a_variant_that_never_gets_there_has_no_date():
    lines = Lines(np.array([[[[0, -3.0]]]]), np.array([[[[0, -0.01]]]]), np.zeros(0), np.zeros(2))
    assert lines.passing_half(0, np.arange(0, 70, 7)).tolist() == [[-np.inf, np.inf]]


def test_the_ratio_of_r_follows_each_generation_time_and_its_uncertainty():
    counts = exact(0.08 * (np.arange(70) - 40))
    times = {"old": GENERATION, "new": "gamma:3,1"}
    own = fit(counts, generation_time=times).posterior["advantage"].sel(variant="new")
    assert_near(own, euler_lotka(0.08, "gamma:3,1"))
    unsure = fit(counts, generation_time="gamma:5+-0.5,2").posterior["advantage"]
    # The log of the ratio moves by the growth advantage times the mean's error.
    assert abs(np.log(unsure.sel(variant="new")).std() / (0.08 * 0.5) - 1) < Z / np.sqrt(1200)
    assert (unsure.sel(variant="old") == 1).all()


def test_a_changing_advantage_is_said_and_followed():
    days = np.arange(70)
    counts = exact(0.1 * (days - 48.5).clip(0) - 2, dates=days + 1)
    with pytest.warns(bayesrt.FitWarning, match="a constant advantage does not fit: that of new"):
        result = fit(counts, horizon=7)
    assert bayesrt.diagnose(result).fits is False
    assert_near(result.posterior["growth_advantage_by_period"].sel(variant="new"), [0, 0, 0.1])
    assert_near(result.posterior["share"].sel(variant="new", date=70), special.expit(0.05))
    assert_near(result.predictions["share"].sel(variant="new", date=77), special.expit(0.75))
    assert "Since day 50 the ratio is 1.6" in bayesrt.describe(result)
    figure = bayesrt.plot_variants(result, kind="advantages")
    assert figure.axes[0].get_yticklabels()[-1].get_text() == "From day 50"
    assert "NOT CONSTANT" in figure.get_suptitle()


def test_one_sample_with_a_mistyped_year_hardly_matters():
    counts = exact(0.2 * (np.arange(400) - 370), 100, pd.date_range("2021-01-04", periods=400))
    counts.loc[5, "new"] = 1
    assert_near(fit(counts).posterior["growth_advantage"].sel(variant="new"), 0.2)


def test_rare_variants_are_grouped_and_untyped_samples_left_out():
    counts = exact(0.05 * (np.arange(70) - 40), 200).assign(unknown=50, a=0, b=0, Other=2)
    counts.loc[[10, 40], ["a", "b"]] = 3
    result = fit(counts)
    assert set(result.posterior["variant"].values) == {"old", "new", "Other"}
    assert result.observed_data["count"].sel(variant="Other").sum() == 140 + 12
    notes = " ".join(notes_of(result))
    assert "2 rare variants with 12 samples went into 'Other'" in notes
    assert "3,500 untyped samples" in notes


def test_as_of_hides_later_samples_and_nowcasts_up_to_itself():
    counts = exact(0.05 * (np.arange(70) - 40))
    spoilt = counts.assign(new=counts["new"].mask(counts["date"] > DATES[49], 0))
    one, other = fit(counts[:50]), fit(spoilt, as_of=DATES[49])
    assert one.posterior["share"].equals(other.posterior["share"])
    late = fit(counts[:40], as_of=DATES[-1])
    assert_near(late.posterior["share"].sel(variant="new", date=DATES[-1]), special.expit(1.45))
    assert "up to 30 days old" in notes_of(late)[-1]


def test_the_repeated_counts_and_the_likelihood_match_the_multinomial():
    result = fit(simulated(regions=1, cluster=1.0001, samples=3000), draws=1000)
    counts, repeated = result.observed_data["count"], result.posterior_predictive["count"]
    assert (repeated.sum("variant") == counts.sum("variant")).all()
    scale, total = result.posterior["overdispersion"].values, counts.values.sum(axis=1)
    share = 1e-6 + (1 - 2e-6) * result.posterior["share"].values[:, :, 0, :, 1]
    squares = (repeated.values[..., 1] - total * share) ** 2 / (total * share * (1 - share) * scale)
    assert abs(squares.mean() - 1) < Z * squares.std() / np.sqrt(squares.size)
    # With that many samples, the quasi-likelihood is a binomial one for so many fewer of them.
    tempered = stats.beta.logpdf(share, *(counts.values.T[::-1, None, None] / scale + 1))
    errors = result.log_likelihood["count"].values - tempered + np.log(total + scale)
    # Stirling's formula for log(n!) is short by less than 1 / (12 n).
    assert (np.abs(errors) < scale / 12 * (1 / counts.values).sum(axis=1) + 1e-3).all()


def two_epidemics(delay=0):
    """A hidden rise: the old variant falls by 4% a day, and the new one grows by 5%."""
    days = np.arange(70 + 28) - delay
    parts = 50_000 * np.exp(-0.04 * days), 30 * np.exp(0.05 * days)
    cases = np.random.default_rng(1).poisson(sum(parts))
    return exact(np.log(parts[1] / parts[0])[:70]), pd.Series(cases[:70], DATES), cases[70:]


def test_each_variant_has_its_own_rt_and_the_forecast_turns_upward():
    counts, cases, later = two_epidemics()
    result = fit(counts, cases=cases, horizon=28, future="hold", sampler="laplace")
    rt = result.posterior["rt"].isel(region=0, date=slice(0, 60))
    assert_near(rt, np.array([euler_lotka(-0.04), euler_lotka(0.05)]))
    assert rt.isel(date=slice(10, None)).std(DRAWS).max() < 0.03
    coming = result.predictions.isel(region=0)
    assert_near(np.log(coming["cases"]), np.log(later))
    plain, aware = (coming[name].median(DRAWS) for name in ("cases_without_variants", "cases"))
    assert plain[-1] < plain[-8] and aware[-1] > aware[-8]
    share, growth = counts["new"].iloc[-1] / 20_000, 0.09 * 28
    gain = np.log(1 - share + share * np.exp(growth)) - share * growth
    gains = np.log(coming["cases"] / coming["cases_without_variants"])[..., -1]
    assert abs(gains.mean() - gain) < Z * gains.std() / np.sqrt(200)
    # The last day's R_t, which the forecast holds, trails so sharp an upturn in both variants.
    held = coming["rt"].isel(date=-1)
    assert_near(held, result.posterior["rt"].isel(region=0, date=-1).mean(DRAWS).values)
    assert_near(held[..., 1] / held[..., 0], euler_lotka(0.05) / euler_lotka(-0.04))


def test_a_fit_of_the_cases_may_be_given_and_a_variant_may_have_its_own_generation_time():
    counts, cases, _ = two_epidemics()
    quick = {"chains": 1, "draws": 200, "seed": 1, "sampler": "laplace"}
    given = bayesrt.fit_rt(cases, generation_time=GENERATION, delay="gamma:6,2", **quick)
    result = fit(counts, cases=given, generation_time={"old": GENERATION, "new": "gamma:3,1"})
    rt = result.posterior["rt"].isel(region=0, date=slice(10, 55))
    assert rt.shape[:2] == (1, 200) and rt.std(DRAWS).max() < 0.02
    assert_near(rt, np.array([euler_lotka(-0.04), euler_lotka(0.05, "gamma:3,1")]))
    assert bayesrt.bands(result)["provisional"].iloc[-1]
    for options, message in (
        ({"horizon": 7}, "refit them with horizon=7"),
        ({"as_of": DATES[50]}, "fitted past end or as_of"),
        ({"delay": "gamma:6,2"}, "delay cannot be used with fitted cases"),
    ):
        with pytest.raises(InputError, match=message):
            fit(counts, cases=given, **options)


PAIR = simulated(regions=2, weeks=6)
CASES = pd.DataFrame({"region": "region 1", "date": DATES[:40], "cases": 100 + np.arange(40) % 5})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "v9"}, "There is no variant 'v9'"),
        ({"end": "2021-01-17"}, "at least 3 dates"),
        ({"as_of": "2031-01-17"}, "says nothing of 2031-01-17"),
        ({"generation_time": {"v1": GENERATION}}, "one for the reference, 'v0'"),
        ({"generation_time": {"v0": GENERATION, "v7": GENERATION}}, "no fitted variant 'v7'"),
        ({"delay": GENERATION}, "without cases"),
        ({"cases": CASES}, "among the cases 'region 2'"),
        ({"cases": CASES[["date", "cases"]]}, "only one of them names any"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        fit(PAIR, **options)


@pytest.mark.long
def test_a_handful_of_other_samples_beside_large_clusters_converges():
    counts = simulated(cluster=50, samples=5000)
    stray = counts[counts["variant"] == "v0"][10::25].assign(variant="other", count=2)
    result = fit(pd.concat([counts, stray]), chains=4, draws=1000)
    assert bayesrt.diagnose(result).converged
    assert_near(result.posterior["growth_advantage"].sel(variant="v1"), 0.07)


@pytest.mark.long
@pytest.mark.parametrize("condition", benchmark.CONDITIONS)
def test_the_bands_cover_and_false_finds_are_rare(condition):
    found = benchmark.simulated(100, **benchmark.CONDITIONS[condition]).sum()
    most = stats.binom.isf(0.001, 100, 0.05)
    assert 100 - found["covered"] <= most and found["false find"] <= most
    assert found["false misfit"] <= stats.binom.isf(0.001, 100, 0.001)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reference", "low", "high"),
    [("alpha", "wild", 1.41, 1.51), ("delta", "alpha", 1.6, 1.9)],
)
def test_england_has_the_published_ratios(shared, name, reference, low, high):
    path = shared / f"data/variants/england_{name}.csv"
    result = fit(path, reference=reference, generation_time="gamma:5.4,1.5", chains=4, draws=1000)
    assert low < result.posterior["advantage"].sel(variant=name).median() < high
    assert bayesrt.diagnose(result).converged


@pytest.mark.slow
def test_alpha_grew_in_november_while_the_wild_type_fell(shared):
    path, regions = shared / "data/variants/england_s_gene.csv", ["London", "South East"]
    options = {"regions": regions, "as_of": "2020-11-30", "sampler": "laplace"}
    result = fit(path, cases=path, generation_time="gamma:5.4,1.5", **options)
    rt = result.posterior["rt"].isel(date=slice(-7, None)).mean("date")
    assert (rt.sel(variant="s_negative").quantile(0.025, DRAWS) > 1).all()
    assert (rt.sel(variant="s_positive").quantile(0.975, DRAWS) < 1).all()
