"""Each function of future.stan, alone."""

import numpy as np
import pytest
from scipy import optimize, stats

from bayesrt.distributions import Gamma
from bayesrt.models.local_level.forecast import faded
from tests.stan import running
from tests.support import Z

FILES = ["delay", "steps", "transmission", "future"]
WEIGHTS = Gamma(7, 6.5).generation_weights()  # with a weight on day 0


def renewed(days, generation=WEIGHTS, **given):
    lags = len(generation)
    arguments = {
        "past": np.full(lags, 100.0),
        "imported": np.zeros(lags + days),
        "rt": 1.0,
        "changes": np.zeros(days),
        "shocks": np.zeros(days),
        "noise": 0.0,
        "fading": 0.0,
        "feedback": 0.0,
        "goals": np.zeros(days),
        "pulls": np.zeros(days),
        "susceptible": 1e30,
        **given,
    }
    return running.function("renewed", *FILES)(generation=generation, **arguments).reshape(2, -1)


@pytest.mark.parametrize(("rt", "kept"), [(0.5, 1 / 2), (3, 1 / 8)])
@pytest.mark.parametrize(("latest", "push"), [(85.0, 0), (185.0, 0.1), (25.0, -0.02)])
def test_faded_shrinks_and_pushes_back_as_in_the_local_level_model(latest, push, rt, kept):
    arguments = {"log_rt": np.log(rt), "latest": latest, "start": 85.0}
    arguments |= {"fading": np.log(2), "feedback": 0.1}
    assert faded(**arguments) == pytest.approx(kept * np.log(rt) - push)
    # Around another goal, it does the same.
    for goal in (0.0, 0.3):
        moved = arguments | {"log_rt": np.log(rt) + goal, "goal": goal}
        found = running.function("faded", *FILES)(**moved)
        assert found == pytest.approx(goal + kept * np.log(rt) - push)


def test_renewed_settles_at_the_level_that_it_is_pulled_to():
    pulls = np.full(600, 0.1)
    rt, local = renewed(600, fading=0.2, pulls=pulls, goals=pulls * np.log(400 + 0.5 / 7))
    assert (rt[-1], local[-1]) == pytest.approx((1, 400), rel=1e-3)


def test_renewed_keeps_the_euler_lotka_growth():
    lags = np.arange(len(WEIGHTS))
    rate = optimize.brentq(lambda r: 1.8 * WEIGHTS @ np.exp(-r * lags) - 1, 0, 1)
    rt, local = renewed(20, past=np.exp(rate * (lags - lags[-1])), rt=1.8)
    np.testing.assert_allclose(rt, 1.8)
    np.testing.assert_allclose(local, np.exp(rate * np.arange(1, 21)))


def test_renewed_counts_imports_as_sources():
    local = renewed(9, imported=np.full(len(WEIGHTS) + 9, 300.0), rt=0.25)[1]
    np.testing.assert_allclose(local, 100)


@pytest.mark.parametrize("r0", [1.5, 3.0])
def test_renewed_ends_at_the_final_size_of_kermack_and_mckendrick(r0):
    generation = np.array([0, 0.3, 0.7])
    rt, local = renewed(200, generation, past=np.full(3, 0.01), rt=r0, susceptible=1e6)
    share = optimize.brentq(lambda z: 1 - np.exp(-r0 * z) - z, 1e-3, 1)
    assert (local.sum() / 1e6, rt[-1]) == pytest.approx((share, r0 * (1 - share)), rel=1e-6)


def test_projected_changes_rng_add_up_as_the_knots_steps_do():
    changes = running.draws(FILES, "projected_changes_rng(0.02, 0.01, 0.5, 3, 300)", 300)
    first = 0.02 * 0.5 ** (np.arange(1, 7) / 3)
    assert (abs(changes[:, :6].mean(0) - first) < Z * changes[:, :6].std(0) / 4000**0.5).all()
    # Each of 100 knots' steps, with its echoes, moves log R_t by 1 / (1 - momentum) times as much.
    sd = 0.01 * stats.hypsecant.std() * 2 * np.sqrt(100)
    assert changes.sum(axis=1).std() == pytest.approx(sd, rel=Z / np.sqrt(2 * 4000) + 1 / 100)


@pytest.mark.parametrize(
    ("rules", "undone", "law"),
    [
        (
            "[[0.1, 0, 0, 0, 0], [0.5, 0, 0, 0, 0]]",
            lambda x: np.log(-np.log(-x)),
            stats.norm(np.log(0.1), 0.5),
        ),
        ("[[0, 0, 0.2, 0, 0], [0, 0, 0, 0, 0]]", lambda x: x, stats.norm(-1, 0.2)),
    ],
)
def test_future_rng_draws_its_rates_from_their_priors(rules, undone, law):
    past = "[9, 9]', zeros_vector(3), [0, 1]', [1, exp(-1)]'"
    call = f"future_rng({past}, 0.1, 0.5, 1, {rules}, rep_matrix(0, 1, 3), [0]', 0, 3, 1e30, 1)"
    drawn = running.draws(FILES, call, 2)
    assert stats.kstest(undone(np.log(drawn[:, 0])), law.cdf).pvalue > 1e-3
    # With a noise of 1, infections are unbiased, and as variable as Poisson offspring.
    due = 9 * drawn[:, 0]
    spread = 1 / np.sqrt(due + 15)
    assert stats.kstest(np.log(drawn[:, 1] / due) / spread + spread / 2, "norm").pvalue > 1e-3


def test_epidemic_rng_carries_steady_growth_through_the_past_and_the_future():
    past = np.exp(0.1 * np.arange(6))
    both = f"append_col({running.vector(past)}, {running.vector(2 * past)})"
    rules = "rep_matrix(0, 2, 5), rep_matrix(0, 2, 3), zeros_vector(2)"
    call = f"epidemic_rng({both}, zeros_vector(8), [0, 0, 1]', 0, 0, 0, {rules}, 0, 3, 1e30, 3, 2)"
    expected = [*[np.exp(0.2)] * 5, *2 * np.exp(0.1 * np.arange(8))]
    np.testing.assert_allclose(running.draws(FILES, call, 13, 1)[0], expected)


@pytest.mark.parametrize("weekly", [0.0, 3.0, 7000.0])
def test_log_level_is_the_log_of_a_weeks_count_plus_a_half_by_the_day(weekly):
    found = running.function("log_level", *FILES)(infections=weekly / 7)
    assert found + np.log(7) == pytest.approx(np.log(weekly + 0.5))
