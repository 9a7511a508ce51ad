"""That NUTS draws the renewal posterior exactly, and that Laplace knows when it does not."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayesrt
from bayesrt import ConvergenceWarning, InputError, fit_rt, simulation
from bayesrt.engines import Nuts, get_engine
from bayesrt.engines.base import program_source
from bayesrt.models.approximation import coordinates, layout, long_steps
from bayesrt.models.approximation.samplers import Posterior
from bayesrt.models.approximation.search import Search
from bayesrt.models.renewal import predictive
from bayesrt.models.renewal.epidemic import Epidemic
from bayesrt.models.renewal.observation.part import NO_OBSERVATIONS
from bayesrt.models.sampling import Sampling
from bayesrt.results.container import settings_of
from tests.models.posed import posed
from tests.support import ENGINES, assert_same_distribution, regions_table, run, short_run

GENERATION = "gamma:5.2,2.8"
CASES = simulation.renewal(np.repeat([1.4, 0.8], 20), GENERATION, initial=30, seed=1)
OPTIONS = {"model": "renewal", "generation_time": GENERATION, "seed": 1}
HYPERPARAMETERS = ["volatility", "momentum", "overdispersion", "transmission_noise"]
CHECKED = ["volatility", "momentum", "stream_noise", "transmission_noise", "rt", "infections"]
SOURCE = program_source("renewal.stan")
long = pytest.mark.long


def problem_of(cases, **options):
    return posed(cases, **OPTIONS, **options)[0]


@pytest.mark.slow
@pytest.mark.parametrize("smooth", [0, 1])
def test_with_no_information_the_posterior_is_the_prior(smooth):
    """This fails if a Jacobian is wrong, or if the two programs state different priors."""
    problem = problem_of(np.full(15, 20))
    data = {**problem.stan_data(), **NO_OBSERVATIONS, "smooth": smooth, "smooth_prior": smooth}
    sampling = Sampling.checked(None, 4, 1000, 1, None)
    posterior = Posterior.of(SOURCE, data, replace(problem.layout, nudge=1e-4), sampling)
    draws = posterior.nuts(CHECKED, Nuts(200, 0.9)).variables
    direct = sampling.run(sampling.engine.load("renewal_prior", data), CHECKED).variables
    rng = np.random.default_rng(1)
    priors = {
        "volatility": rng.lognormal(-5.5, 1, 40_000),
        "momentum": rng.beta(1, 3, 40_000),
        "stream_noise": np.abs(rng.normal(0, 0.3, (40_000, 1))),
        "transmission_noise": np.abs(rng.normal(0, 0.7, 40_000)),
    }
    for name, expected in priors.items():
        assert_same_distribution(draws[name], expected)
        assert_same_distribution(direct[name], expected)
    for name in ("rt", "infections"):
        assert_same_distribution(draws[name], np.concatenate(direct[name]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("knot_days", "smooth"),
    [(3, 0), (3, 1), pytest.param(1, 0, marks=long), pytest.param(1, 1, marks=long)],
)
def test_simulation_based_calibration(knot_days, smooth):
    """The truth's rank among the posterior's draws is uniform (Talts et al. 2018)."""
    problem = problem_of(np.full(24, 60), delay="gamma:3,2")
    problem = replace(problem, timeline=replace(problem.timeline, knot_days=knot_days))
    # Narrow enough for every simulated outbreak to have cases.
    tame = {"level_prior": np.array([4, 0.5]), "growth_prior": np.array([0, 0.03])}
    data, count = {**problem.stan_data(), **tame, "weekday_sd": 0.3}, 120
    data["log_volatility_prior"] = data["log_volatility_prior"] * [1, 0.6]
    data |= {"smooth": smooth, "smooth_prior": smooth}
    named = replace(problem.layout, nudge=1e-4)
    sampling, rng = Sampling.checked(None, 1, count, 1, 1), np.random.default_rng(1)
    prior = sampling.engine.load("renewal_prior", data)
    truths = sampling.run(prior, problem.outputs(likelihood=False)).variables
    stream = problem.timeline.regions[0].counts[0]
    replicates = predictive.replicated(
        stream, problem.observation.of_stream(truths, "cases", 0), rng
    )
    ranks = []
    for run_, counts in enumerate(replicates[0]):
        own = replace(sampling.branch(run_), draws=200)
        posterior = Posterior.of(SOURCE, {**data, "counts": 1.0 * counts}, named, own)
        draws = posterior.nuts(CHECKED, Nuts(70, 0.9, metric="unit_e")).variables
        below = [(draws[name][0, ::4] < truths[name][0, run_]).sum(axis=0) for name in CHECKED]
        ranks.append(np.hstack([*below[:4], below[4][[0, 12, -1]], below[5][[0, 12, -1]]]))
    shares = (ranks + rng.random(np.shape(ranks))) / 51
    # The distance from the middle shows bands that are too wide or too narrow.
    tested = np.hstack([shares, np.abs(2 * shares - 1)])
    assert stats.kstest(tested, "uniform").pvalue.min() > 0.01 / tested.shape[1]


@pytest.mark.slow
def test_two_approximations_give_the_same_posterior(monkeypatch):
    problem, engine = problem_of(CASES), get_engine()
    data, named = problem.stan_data(), problem.layout
    # The second is of other counts, under another prior, and in smaller blocks.
    wrong = {
        "counts": np.round(1.1 * data["counts"]),
        "log_volatility_prior": np.array([-4, 0.7]),
    }
    found = []
    for seed, (changes, block) in enumerate((({}, 100), (wrong, 4))):
        monkeypatch.setattr(layout, "BLOCK", block)
        plain = engine.load("renewal", {**data, **changes, **coordinates.plain(named)})
        program = engine.load(
            "renewal", {**data, **coordinates.whitened(Search(plain, named).approximation())}
        )
        scores = np.random.default_rng(1).normal(size=(1000, len(named.start)))
        quick = program.generate(["infections"], scores, 1)["infections"]
        found.append((quick, program.sample(CHECKED, 4, 3000, seed, Nuts(300, 0.95)).variables))
    (first_quick, first), (second_quick, second) = found
    assert np.median(second_quick / first_quick) > 1.05
    for name in CHECKED:
        assert_same_distribution(second[name], np.concatenate(first[name][:, ::6]))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_long_steps_give_the_posterior_of_tuned_ones(engine):
    problem = problem_of(CASES)
    names, nuts = problem.outputs(likelihood=False), problem.nuts()
    sampling = Sampling(get_engine(engine), 4, 1000, 1)
    posterior = Posterior.of(SOURCE, problem.stan_data() | {"smooth": 0}, problem.layout, sampling)
    quick, _ = problem._exact_draws(posterior, names, nuts, smooth=False)
    assert quick.statistics["n_steps"].max() == 7
    tuned = replace(posterior, sampling=sampling.branch("tuned")).nuts(names, nuts)
    assert tuned.statistics["n_steps"].mean() > 10
    for name in ("rt", "volatility", "momentum", "stream_noise"):
        independent = np.concatenate(tuned.variables[name][:, ::3])
        assert_same_distribution(quick.variables[name], independent)


@pytest.mark.slow
def test_long_steps_that_do_not_serve_give_way_to_tuned_ones(monkeypatch):
    too_long = replace(long_steps._SEVEN_STEPS, step_size=1.5)
    monkeypatch.setattr(long_steps, "_SEVEN_STEPS", too_long)
    idata = fit_rt(CASES, **OPTIONS)
    assert bayesrt.diagnose(idata).converged and idata["sample_stats"]["step_size"].max() < 1


@short_run
def test_laplace_gives_the_same_draws_on_any_number_of_cores():
    options = {"sampler": "laplace", "draws": 160, "horizon": 3, **OPTIONS}
    one, three = (fit_rt(CASES, cores=cores, **options) for cores in (1, 3))
    for group in ("posterior", "posterior_predictive", "predictions"):
        assert one[group].equals(three[group])


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_laplace_is_near_nuts_and_says_what_it_is(engine, tmp_path):
    quick = fit_rt(CASES, sampler="laplace", engine=engine, horizon=3, **OPTIONS)
    exact = fit_rt(CASES, horizon=3, **OPTIONS)
    assert (bayesrt.bands(quick)["median"] - bayesrt.bands(exact)["median"]).abs().mean() < 0.02
    assert set(quick.posterior.data_vars) == set(exact.posterior.data_vars)
    for name in HYPERPARAMETERS:
        ours, theirs = (np.quantile(one.posterior[name], [0.1, 0.9]) for one in (quick, exact))
        np.testing.assert_allclose(ours, theirs, atol=0.25 * np.ptp(theirs), err_msg=name)
    bayesrt.save(quick, tmp_path / "posterior.nc")
    again = bayesrt.load(tmp_path / "posterior.nc")
    assert bayesrt.diagnose(again).converged and bayesrt.diagnose(again).poorly_approximated == ""
    assert bayesrt.describe(again).count("Laplace approximation") == 2
    assert bayesrt.diagnose(exact).poorly_approximated is None


def test_a_poor_approximation_is_not_called_converged(monkeypatch):
    whitened = coordinates.whitened

    def too_narrow(found):
        data = whitened(found)
        data["stretch"][:, 0] -= 1.2
        return data

    monkeypatch.setattr(coordinates, "whitened", too_narrow)
    with pytest.warns(ConvergenceWarning, match=r'approximation is poor \(2024.*sampler="nuts"'):
        idata = fit_rt(CASES, sampler="laplace", **OPTIONS)
    verdict = bayesrt.diagnose(idata)
    assert verdict.max_rhat < 1.01 and not verdict.converged
    assert "NOT CONVERGED" in bayesrt.plot_rt(idata).get_title("left")


@pytest.mark.slow
@short_run
@pytest.mark.parametrize("engine", ENGINES)
def test_low_counts_that_diverge_are_sampled_again_in_smaller_steps(engine, monkeypatch):
    runs, nuts = [], Posterior.nuts

    def recorded(*arguments):
        runs.append(nuts(*arguments))
        return runs[-1]

    monkeypatch.setattr(Posterior, "nuts", recorded)
    few = np.random.default_rng(1).poisson(3, 30)
    careful = fit_rt(few, chains=2, draws=20, engine=engine, **OPTIONS)
    assert len(runs) == 1 and "second_run_step_size" not in settings_of(careful)

    careless = Nuts(100, target_accept=0.2, init_radius=1, metric="unit_e")
    monkeypatch.setattr(Epidemic, "nuts", lambda *_: careless)
    idata = fit_rt(few, chains=2, draws=300, engine=engine, **OPTIONS)
    _, first, second = (run.statistics for run in runs)
    step = settings_of(idata)["second_run_step_size"]
    assert step == pytest.approx(first["step_size"].min() / 3)
    np.testing.assert_allclose(idata["sample_stats"]["step_size"], step, rtol=1e-5)
    assert bayesrt.diagnose(idata).divergences == second["diverging"].sum()
    assert second["diverging"].sum() < first["diverging"].sum()


@pytest.mark.slow
@short_run
def test_an_edited_copy_of_the_program_is_what_runs(tmp_path):
    main = bayesrt.copy_program(tmp_path / "mine")
    options = {**OPTIONS, "sampler": "laplace", "draws": 100}
    usual, same = fit_rt(CASES, **options), fit_rt(CASES, program=main, **options)
    np.testing.assert_array_equal(usual.posterior["rt"], same.posterior["rt"])
    part = main.parent / "functions/observation.stan"
    part.write_text(part.read_text().replace("return 7 * softmax", "return 3.5 * softmax"))
    halved = fit_rt(CASES, program=main, **options)
    ratio = halved.posterior["infections"].mean() / usual.posterior["infections"].mean()
    assert ratio == pytest.approx(2, rel=0.02)
    assert halved.attrs["program"] != same.attrs["program"] != usual.attrs["program"]
    assert "program renewal.stan (" in bayesrt.describe(halved)

    regions_table(["A"]).to_csv(tmp_path / "in.csv", index=False)
    flags = ["--model", "renewal", "--sampler", "laplace", "--program", main]
    assert "1 ok" in run("batch", tmp_path / "in.csv", *flags, "--out", tmp_path / "all")
    assert bayesrt.load_batch(tmp_path / "all").settings["program"] == halved.attrs["program"]
    with pytest.raises(InputError, match="exists already"):
        bayesrt.copy_program(main.parent)
    with pytest.raises(InputError, match="prior_draws cannot be used with program"):
        fit_rt(CASES, program=main, prior_draws=5, **options)
    part.write_text("real broken(")
    with pytest.raises(bayesrt.EngineError, match="could not load"):
        fit_rt(CASES, program=main, **options)
    part.unlink()
    with pytest.raises(InputError, match=r"observation\.stan"):
        fit_rt(CASES, program=main, **options)


def test_a_copy_of_an_earlier_releases_program_is_refused(tmp_path):
    (tmp_path / "renewal.stan").write_text(
        "data { int n_unknowns; } parameters { vector[n_unknowns] scores; } model { }"
    )
    with pytest.raises(InputError, match=r"earlier release.*copy_program"):
        fit_rt(CASES, program=tmp_path / "renewal.stan", **OPTIONS)
