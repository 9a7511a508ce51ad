"""Each sampler against computations that share no code with it."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayesrt import GammaPrior, LocalLevelPriors, NormalPrior
from bayesrt.data.stock import Growth
from bayesrt.models.local_level import sampler as samplers
from bayesrt.models.local_level.problem import Problem
from bayesrt.models.local_level.sampler import draw_posterior
from bayesrt.models.sampling import Sampling
from tests.models.dense import dense_posterior, nonnegative
from tests.support import ENGINES, Z, assert_same_distribution

DEFAULT = LocalLevelPriors.load()
NAMES = ["precision", "signal_to_noise", "rt"]


def problem_of(rate, priors=DEFAULT, weekday=False, spans=None):
    dates = pd.Index(np.arange(1, len(rate) + 1))
    growth = Growth.daily(dates, rate)
    if spans is not None:
        growth = replace(growth, weights=1.0 * spans, spans=spans)
    return Problem(growth, priors, 7, weekday)


def growth(shape):
    noise = np.random.default_rng(5).normal(size=28)
    first, last = {"fading": (0.2, -0.08), "extinct": (0.2, -0.15), "flat": (0.03, 0.03)}[shape]
    rate = np.maximum(np.interp(np.arange(28), [0, 12], [first, last]) + 0.06 * noise, -1 / 7)
    rate[[0, 9, 10]] = np.nan
    return rate


@cache
def reference(shape, weekday):
    return dense_posterior(growth(shape), DEFAULT, 60_000, np.random.default_rng(1), weekday)


SPANS = np.array(
    [0, 3, 0, 1, 1, 1, 1, 1, 0, 3, 0, 1, 1, 1, 1, 1, 0, 0, 0, 7, 0, 0, 0, 1, 1, 0, 3, 0]
)


@cache
def reports_reference(weekday):
    rate = np.where(SPANS > 0, np.nan_to_num(growth("fading"), nan=0.05), np.nan)
    free = dense_posterior(rate, DEFAULT, 40_000, np.random.default_rng(1), weekday, spans=SPANS)
    return rate, nonnegative(free)


def sampling(engine="stanli", chains=4, draws=1000, seed=1):
    return Sampling.checked(engine, chains, draws, seed, 1)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("mode", ["clip", "filter"])
@pytest.mark.parametrize("sampler", ["carter-kohn", "nuts"])
@pytest.mark.parametrize(
    ("shape", "weekday"), [("fading", False), ("fading", True), ("flat", False)]
)
def test_draws_match_dense_computation(shape, weekday, sampler, mode, engine):
    free = reference(shape, weekday)
    expected = nonnegative(free) if mode == "filter" else free
    problem = problem_of(growth(shape), weekday=weekday)
    drawn = draw_posterior(problem, sampling(engine), sampler, mode)
    assert not drawn.settings["fallback"]
    for name in NAMES:
        assert_same_distribution(drawn.samples.variables[name], expected[name])
    share = len(expected["rt"]) / len(free["rt"])
    error = np.sqrt(share * (1 - share) * (1 / 2000 + 1 / len(free["rt"]))) + 1 / 4000
    assert abs(drawn.settings["acceptance_rate"] - share) <= Z * error
    assert ("diverging" in drawn.samples.statistics) == (sampler == "nuts")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("weekday", "sampler"),
    [
        (False, "carter-kohn"),
        (True, "carter-kohn"),
        (False, "blocked"),
        (True, "blocked"),
        (False, "nuts"),
        pytest.param(True, "nuts", marks=pytest.mark.long),
    ],
)
@pytest.mark.slow
def test_reports_of_several_days_match_dense_computation(weekday, sampler, engine, monkeypatch):
    if sampler == "blocked":
        monkeypatch.setattr(samplers._Pool, "full", False)
        monkeypatch.setattr(samplers, "_MOST_ROUNDS", 0)
    rate, expected = reports_reference(weekday)
    problem = problem_of(rate, weekday=weekday, spans=SPANS)
    kind = "nuts" if sampler == "nuts" else "carter-kohn"
    drawn = draw_posterior(problem, sampling(engine), kind, "filter")
    assert drawn.settings["fallback"] == (sampler == "blocked")
    for name in NAMES:
        assert_same_distribution(drawn.samples.variables[name], expected[name])


def test_the_constraint_matters_in_these_tests():
    free = reference("fading", False)
    with pytest.raises(AssertionError):
        assert_same_distribution(free["rt"][:4000].reshape(4, 1000, -1), nonnegative(free)["rt"])


@pytest.mark.parametrize(
    ("shape", "weekday"), [("fading", False), ("fading", True), ("flat", False)]
)
@pytest.mark.slow
def test_fallback_matches_dense_computation(shape, weekday, monkeypatch):
    monkeypatch.setattr(samplers._Pool, "full", False)
    monkeypatch.setattr(samplers, "_MOST_ROUNDS", 0)
    drawn = draw_posterior(
        problem_of(growth(shape), weekday=weekday), sampling(draws=2000), "carter-kohn", "filter"
    )
    assert drawn.settings["fallback"]
    assert "blocked updates" in drawn.notes[0]
    for name in NAMES:
        expected = nonnegative(reference(shape, weekday))[name]
        assert_same_distribution(drawn.samples.variables[name], expected)


@pytest.mark.slow
def test_rare_acceptance_leads_to_the_fallback():
    drawn = draw_posterior(problem_of(growth("extinct")), sampling(), "carter-kohn", "filter")
    assert drawn.settings["fallback"]
    for name, expected in nonnegative(reference("extinct", False)).items():
        assert_same_distribution(drawn.samples.variables[name], expected)


def test_the_long_tail_of_signal_to_noise_is_kept():
    ratio = draw_posterior(problem_of(growth("flat")), sampling(), "carter-kohn", "clip")
    found = (np.log(ratio.samples.variables["signal_to_noise"]) < -50).mean()
    expected = (np.log(reference("flat", False)["signal_to_noise"]) < -50).mean()
    assert expected > 0.02
    assert abs(found - expected) < Z * np.sqrt(expected * (1 / 4000 + 1 / 60_000))


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_the_grid_finds_the_mass_at_any_scale(scale):
    """Rescaling the data and the priors together only rescales the posterior."""
    priors = LocalLevelPriors(
        GammaPrior(DEFAULT.precision.shape, DEFAULT.precision.rate * scale**2),
        DEFAULT.signal_to_noise,
        NormalPrior(0.35 * scale, 0.5 * scale),
    )
    problem = problem_of(growth("fading") * scale, priors)
    draws = draw_posterior(problem, sampling(), "carter-kohn", "clip").samples.variables
    assert_same_distribution(draws["precision"] * scale**2, reference("fading", False)["precision"])
    assert len(np.unique(draws["precision"])) == draws["precision"].size


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sampler", "mode"), [("carter-kohn", "clip"), ("carter-kohn", "filter"), ("nuts", "clip")]
)
def test_simulation_based_calibration(sampler, mode):
    rng = np.random.default_rng(7)
    priors = LocalLevelPriors(GammaPrior(2, 0.01), GammaPrior(0.3, 1), NormalPrior(0, 0.15))
    thinning = 5 if sampler == "nuts" else 1
    ranks = []
    while len(ranks) < 300:
        precision, ratio = rng.gamma(2, 100), rng.gamma(0.3, 1)
        level = rng.normal(0, 0.15) + np.sqrt(ratio / precision) * rng.normal(size=20).cumsum()
        if mode == "filter" and level.min() < -1 / 7:
            continue
        problem = problem_of(level + rng.normal(size=20) / np.sqrt(precision), priors)
        run = sampling(chains=1, draws=99 * thinning, seed=len(ranks))
        draws = draw_posterior(problem, run, sampler, mode).samples.variables
        drawn = np.column_stack([draws[name][0, ::thinning] for name in NAMES])
        ranks.append(
            (drawn < np.r_[precision, ratio, 1 + 7 * level]).sum(axis=0)[[0, 1, 2, 11, 21]]
        )
    for column in np.transpose(ranks):
        assert stats.chisquare(np.bincount(column // 10, minlength=10)).pvalue > 1e-3
