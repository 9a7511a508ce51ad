import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrt
from bayesrt import DataWarning, FitWarning, InputError
from bayesrt.data.offspring import offspring_counts
from bayesrt.models.offspring import fit_offspring
from bayesrt.report import style
from bayesrt.report.offspring_plot import plot_offspring
from bayesrt.results.container import groups_of, notes_of
from bayesrt.results.offspring import derived
from tests.support import Z, assert_same_distribution, short_run

COUNTS = [0, 0, 0, 3, 0, 1, 0, 0, 12, 1, 0, 0, 2, 0, 0, 0, 1, 0, 5, 0]
FEW = pd.Series([0, 2, 0, 1, 0], name="offspring")


def fit(counts, seed=1, **options):
    return fit_offspring(counts, cores=1, seed=seed, **options)


@pytest.mark.slow
@pytest.mark.parametrize("counts", [COUNTS, [0] * 300, [4]], ids=["mixed", "zeros", "one case"])
def test_against_a_grid(counts):
    rng = np.random.default_rng(0)
    logs = np.reshape(np.meshgrid(np.arange(-8, 5, 0.04), np.arange(-13, 6, 0.05)), (2, -1)).T
    r, k = np.exp(logs).T
    density = stats.norm.logpdf(logs, [0, -0.5], [1, 1.5]).sum(axis=1)
    for count, cases in zip(*np.unique(counts, return_counts=True), strict=True):
        density += cases * stats.nbinom.logpmf(count, k, k / (k + r))
    weights = np.exp(density - density.max())
    exact = rng.choice(logs, 20_000, p=weights / weights.sum())
    exact += rng.uniform(-0.5, 0.5, exact.shape) * [0.04, 0.05]
    idata = fit(counts)
    draws = np.stack([idata.posterior["r"], idata.posterior["dispersion"]], axis=-1)
    assert_same_distribution(np.log(draws), exact)
    assert any("rest on their priors" in note for note in notes_of(idata)) == (counts != COUNTS)


@pytest.mark.parametrize(("r", "k"), [(0.6, 0.4), (2.5, 0.1), (0.01, 1e4), (50, 0.01), (50, 1e4)])
def test_the_share_is_that_of_a_sorted_sample(r, k):
    samples = -np.sort(-np.random.default_rng(0).negative_binomial(k, k / (k + r), (20, 20_000)))
    totals = samples.cumsum(axis=1)
    shares = (totals < 0.8 * totals[:, -1:]).mean(axis=1)
    error = Z * stats.sem(shares) + 1 / 20_000
    assert derived(r, k)["share_behind_80"] == pytest.approx(shares.mean(), abs=error)


@pytest.mark.parametrize(("r", "k"), [(0.8, 1), (1.3, 1e4), (2.5, 0.1), (50, 0.01)])
def test_extinction_is_that_of_simulated_chains(r, k):
    rng, cases = np.random.default_rng(0), np.ones(20_000)
    while (going := (cases > 0) & (cases < 2000)).any():
        cases[going] = rng.negative_binomial(k * cases[going], k / (k + r))
    found = derived(r, k)["prob_extinction"]
    error = Z * np.sqrt(found * (1 - found) / len(cases))
    assert found == pytest.approx((cases == 0).mean(), abs=error)


def test_extreme_draws_keep_their_shape():
    r, k = np.meshgrid([1e-6, 0.01, 1, 1 + 1e-9, 50, 1e4], [1e-6, 0.01, 1, 1e4, 1e8])
    for values in derived(r, k).values():
        assert values.shape == r.shape
        assert ((values >= 0) & (values <= 1)).all()


@pytest.mark.parametrize("cases", [{0: 199, 1: 57, 2: 18, 9: 2}, {0: 40, 1: 12, 2: 6, 4: 2, 9: 1}])
def test_certain_or_nearly_certain_extinction_converges(cases):
    idata = fit(cases)
    assert (idata.posterior["prob_extinction"] == 1).mean() > 0.8
    assert bayesrt.diagnose(idata).converged


@pytest.mark.parametrize(
    "source",
    [
        FEW,
        FEW.to_numpy(float),
        FEW.to_list(),
        FEW.set_axis([7, 3, 9, 1, 4]),
        FEW.value_counts(),
        FEW.groupby(FEW).size(),
        FEW.value_counts().reset_index(),
        {2: 1, 0: 3, 1: 1, 5: 0},
        {"id": list("abcde"), "secondary_cases": FEW.to_list()},
        "offspring;frequency\n0;3\n1;1\n2;1\n",
        "0\n2\n0\n1\n0\n",
        "id,date,infector\na,2024-01-01,\nb,2024-01-05,a\nc,2024-01-06,a\nd,2024-01-11,b\n"
        "e,2024-01-12,\n",
    ],
)
def test_every_form_gives_the_same_counts(source):
    source = io.StringIO(source) if isinstance(source, str) else source
    assert offspring_counts(source, None)[0].tolist() == [3, 1, 1]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([], "no cases"),
        ({0: 0}, "no cases"),
        (3, "must be a vector"),
        ([0, -1], "row 2 has -1"),
        ([0, 1.5], "row 2 has 1.5"),
        ([0, 1, np.nan], "row 3"),
        ([0, None, 1], "row 2"),
        ([0, 10**7], "from 0 to 5,000"),
        ({0: 0.7, 1: 0.3}, "'cases' must hold whole numbers"),
        (FEW.value_counts(normalize=True), "'cases' must hold whole numbers"),
        (FEW.rename(None).value_counts(), "to_dict"),
        (pd.Series(list("aab"), name="infector").value_counts(), "include the zeros"),
        (pd.Series({0: 9, 1: 3, 4: 1}), "to_dict"),
        ({"a": [0, 1], "b": [1, 2]}, "Name one column 'offspring'"),
        ({"offspring": [0, 0], "cases": [4, 5]}, "one row for each"),
        ({"id": [1, 2], "date": ["2024-01-01"] * 2, "infector": [None] * 2}, "No case has"),
    ],
)
def test_bad_counts_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        offspring_counts(source, None)


def test_one_of_several_datasets_is_chosen():
    table = pd.DataFrame({"dataset": list("aab"), "offspring": [0, 1, 0], "cases": [5, 2, 3]})
    assert offspring_counts(table, "A")[0].tolist() == [5, 2]
    with pytest.raises(InputError, match="Choose one with region"):
        offspring_counts(table, None)


def test_a_line_list_says_that_r_is_too_low():
    cases = pd.DataFrame(
        {"id": [1, 2], "date": ["2024-01-01", "2024-01-09"], "infector": [None, 1]}
    )
    with pytest.warns(DataWarning, match="make R too low. fit_outbreak"):
        fit(cases)


def test_infectors_alone_do_not_fit():
    with pytest.warns(FitWarning, match="0% of the cases had 0 offspring.*infected nobody"):
        assert bayesrt.diagnose(fit({1: 57, 2: 18, 3: 6, 4: 5, 11: 1})).fits is False


def test_the_result_is_stored_described_and_plotted(tmp_path):
    idata = fit(COUNTS)
    bayesrt.save(idata, tmp_path / "posterior.nc")
    loaded = bayesrt.load(tmp_path)
    assert bayesrt.describe(loaded) == bayesrt.describe(idata)
    assert "behind 80% of transmission" in bayesrt.describe(loaded)
    ax = plot_offspring(loaded, ax=style.new_figure().add_subplot())
    assert [bar.get_height() for bar in ax.patches] == pytest.approx([65, 15, 5, 5, 5, 5])
    band = groups_of(loaded)["constant_data"].sel(offspring=0)
    assert band["lower_95"] < 13 < band["upper_95"]
    for function in (bayesrt.bands, bayesrt.trends, bayesrt.plot_rt, bayesrt.plot_cases):
        with pytest.raises(InputError, match="no R_t"):
            function(loaded)


def test_hong_kong(shared):
    posterior = fit(shared / "data/outbreaks/offspring.csv").posterior
    for name, published in {"r": 0.58, "dispersion": 0.43, "share_behind_80": 0.19}.items():
        assert posterior[name].quantile(0.35) < published < posterior[name].quantile(0.65)


@pytest.mark.long
@short_run
@pytest.mark.filterwarnings("ignore::bayesrt.errors.FitWarning")
def test_calibration():
    rng, ranks, failed = np.random.default_rng(0), [], []
    while len(ranks) < 1000:
        r, k = np.exp(rng.normal([0, -0.5], [1, 1.5]))
        counts = rng.poisson(rng.gamma(k, r / k, rng.choice([5, 30, 200])))
        idata = fit(counts, len(ranks), chains=1, draws=495)
        truth = {"r": r, "dispersion": k, "share_behind_80": derived(r, k)["share_behind_80"]}
        ranks.append([(idata.posterior[n].values[0, ::5] < x).sum() for n, x in truth.items()])
        failed.append(not bayesrt.diagnose(idata).fits)
    chances = [stats.chisquare(np.bincount(column // 10)).pvalue for column in np.transpose(ranks)]
    covered = (np.abs(np.array(ranks) - 49.5) < 45).mean(axis=0)
    print(f"Uniformity {chances}, 90% coverage {covered}, failed checks {np.mean(failed)}")
    assert min(chances) > 0.001
    assert np.mean(failed) < 0.02
