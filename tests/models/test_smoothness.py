"""The average of a smooth fit and an abrupt one, and the marginal likelihoods that weigh them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import bayesrt
from bayesrt import ChancePrior, InputError, RenewalPriors, simulation
from bayesrt.engines.base import program_source
from bayesrt.models.approximation.averaging import log_marginal, log_ratio_of_integrals
from bayesrt.models.approximation.samplers import Candidate
from bayesrt.models.renewal.observation.part import NO_OBSERVATIONS
from bayesrt.models.renewal.smoothness import prior_chance_of_smooth
from bayesrt.models.sampling import Sampling
from benchmarks import epinow2
from benchmarks.outbreaks import DELAY, GENERATION_TIME, outbreak, weekly
from tests.models.posed import posed

SOURCE = program_source("renewal.stan")
OPTIONS = {"generation_time": GENERATION_TIME, "sampler": "laplace", "seed": 1, "draws": 200}
WAVE = outbreak("surveillance", "wave", 1, days=42)[["date", "cases"]]


def with_chance(probability):
    return replace(RenewalPriors.load(), smooth=ChancePrior(probability))


def candidates(problem, **changes):
    data, layout = problem.stan_data() | changes, replace(problem.layout, nudge=1e-4)
    sampling = Sampling.checked(None, 1, 1, 1, 1)
    return [Candidate(SOURCE, data | {"smooth": kind}, layout, sampling) for kind in (0, 1)]


def test_bridge_sampling_finds_a_known_integral():
    rng, count, target = np.random.default_rng(1), 4000, stats.norm(1, 0.7)
    points = np.r_[target.rvs(count, rng), rng.standard_normal(count)]
    gaps = 3 + target.logpdf(points) - stats.norm.logpdf(points)
    gaps[points < -2] = np.nan  # which leaves out a hundred-thousandth of the integral
    # The two overlap by over a half, so the estimate's variance is under 2 / count.
    assert log_ratio_of_integrals(gaps) == pytest.approx(3, abs=4 * np.sqrt(2 / count))


@pytest.mark.slow
def test_the_ratio_of_marginal_likelihoods_is_that_of_averaging_over_prior_draws():
    """With few small counts, the mean of the likelihood over the prior is within reach."""
    counts = np.array([1, 2, 1, 3, 6, 9, 14, 12, 9, 6, 4, 2, 2, 1, 1])
    problem = posed(counts, model="renewal", generation_time=GENERATION_TIME, weekday=False)[0]
    tame = {"level_prior": np.array([0, 0.5]), "log_volatility_prior": np.array([-2.8, 0.3])}
    sampling, logs, variances = Sampling.checked(None, 1, 100_000, 1, 1), [], []
    for smooth in (0, 1):
        prior = sampling.engine.load(
            "renewal_prior", problem.stan_data() | tame | {"smooth_prior": smooth}
        )
        each = sampling.run(prior, ["log_likelihoods"]).variables["log_likelihoods"][0].sum(axis=1)
        each = np.nan_to_num(each, nan=-np.inf)
        logs.append(special.logsumexp(each))
        variances.append((special.softmax(each) ** 2).sum())
    abrupt, smooth = map(log_marginal, candidates(problem, **tame, smooth_prior=0.5))
    error = np.sqrt(sum(variances) + 2 * 0.1**2)
    assert abs(logs[1] - logs[0]) > 4 * error
    assert smooth - abrupt == pytest.approx(logs[1] - logs[0], abs=4 * error)


def test_without_counts_the_odds_stay_the_priors():
    problem = posed(np.full(15, 20), model="renewal", generation_time=GENERATION_TIME)[0]
    abrupt, smooth = map(log_marginal, candidates(problem, **NO_OBSERVATIONS, smooth_prior=0.9))
    assert smooth - abrupt == pytest.approx(np.log(9), abs=4 * np.sqrt(2) * 0.1)


def test_the_draws_of_both_fits_are_marked_and_stored(tmp_path):
    idata = bayesrt.fit_rt(WAVE, delay=DELAY, **OPTIONS)
    bayesrt.save(idata, tmp_path / "fit.nc")
    posterior = bayesrt.load(tmp_path / "fit.nc").posterior
    smooth = posterior["smooth"].values == 1
    assert 0.1 < smooth.mean() == idata.attrs["prob_smooth"] < 1
    bends = np.abs(np.diff(posterior["rt"].values[..., ::3], 2)).mean(axis=-1)
    assert np.median(bends[smooth]) < np.median(bends[~smooth]) / 2


@pytest.mark.parametrize("probability", [0, 1])
def test_the_priors_may_rule_out_either_fit(probability):
    idata = bayesrt.fit_rt(WAVE, priors=with_chance(probability), **OPTIONS)
    assert idata.attrs["prob_smooth"] == probability and "smooth" not in idata.posterior


def test_a_plain_step_rules_out_the_smooth_fit():
    rt = np.repeat([1.5, 0.7], 25)
    cases = simulation.renewal(rt, GENERATION_TIME, initial=300, delay=DELAY, seed=1)
    assert bayesrt.fit_rt(cases, delay=DELAY, **OPTIONS).attrs["prob_smooth"] == 0


def test_the_prior_chance_depends_on_the_delay_and_the_spacing():
    def chance(cases=WAVE, **options):
        problem = posed(cases, model="renewal", generation_time=GENERATION_TIME, **options)[0]
        return prior_chance_of_smooth(problem.timeline)

    assert chance(delay=DELAY) == chance(delay=DELAY, priors=replace(with_chance(1), smooth=None))
    assert chance(delay=DELAY, priors=with_chance(0.5)) == 0.5
    assert chance(priors=with_chance(0.5)) == pytest.approx(1 / 101)
    assert chance(weekly(WAVE), delay=DELAY) == 0
    with pytest.raises(InputError, match="probability"):
        ChancePrior(1.2)


@pytest.mark.long
def test_smooth_outbreaks_are_estimated_about_as_well_as_by_epinow2(shared):
    table = epinow2.compared(shared)
    ratios = table.xs("bayesrt", level="estimator") / table.xs("EpiNow2", level="estimator")
    assert ratios.loc["smooth", "error"] <= 1.05 and ratios.loc["smooth", "interval_score"] <= 1.15
    assert ratios.loc["steps", "interval_score"] < 0.4
