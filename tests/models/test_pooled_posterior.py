"""The pooled program against its formulas, and the approximation against the program."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrt
from bayesrt.engines import get_engine
from bayesrt.models.pooled import coordinates, drawing, shapes
from bayesrt.models.pooled.linear import Gaussian
from bayesrt.models.pooled.search import approximate
from bayesrt.models.pooled.structure import Structure
from tests.support import regions_table

GENERATION, DELAY = np.array([0, 0.3, 0.5, 0.2]), np.array([0.5, 0.3, 0.2])


@pytest.fixture(scope="module")
def case():
    """Regions that begin and end apart, with a total of three days, a switch and a number."""
    table = regions_table(["A", "B", "C"], days=16).drop([16, 17, 18, 46, 47]).assign(days=1)
    table.loc[7, ["cases", "days"]] = table["cases"][5:8].sum(), 3
    table = table.drop([5, 6]).assign(cases=lambda rows: rows["cases"] // 40)
    heat = pd.DataFrame({"date": table["date"].unique(), "heat": np.sin(np.arange(16))})
    dates = {"Masks": {"A": "2024-01-05", "B": "2024-01-09", "C": None}}
    found = []

    def stop(problems, *_):
        found.append(problems[0])
        raise StopIteration

    with pytest.MonkeyPatch.context() as patch, pytest.raises(StopIteration):
        patch.setattr(drawing, "draw", stop)
        options = {"generation_time": GENERATION, "delay": DELAY, "reporting": "as-given"}
        bayesrt.fit_pooled(table, covariates=heat, measures=dates, varying="Masks", **options)
    data, load = found[0].data, get_engine("stanli").load
    at = Structure(data)
    plain = load("pooled", {**data, **coordinates.plain(at)})
    near = approximate(plain, at)
    mapped = load("pooled", {**data, **coordinates.plain(at), **coordinates.whitened(near, at)})
    return found[0], at, plain, near, mapped


def nudged(point, seed):
    rng = np.random.default_rng(seed)
    return replace(point, **{k: v + rng.normal(0, 0.03, v.shape) for k, v in vars(point).items()})


def log_density(problem, point):
    """From docs/mathematics.md, one region and one day at a time."""
    data, normal, free = problem.data, stats.norm.logpdf, point.common
    momentum, volatility = special.ndtr(free[0]), np.exp(free[1])
    typical, noise = 1e-4 + np.exp(free[2]), 0.7 * np.logaddexp(0, free[3])
    total = normal(free[0]) + normal(free[1], -5.5) + normal(typical, 0, 0.3) + free[2]
    total += normal(noise, 0, 0.7) + special.log_expit(free[3])
    total += normal(free[4], -3) + normal(free[5], -3.5) + normal(free[6], -2.3, 0.7)
    total += normal(point.local, [free[4], np.log(typical)], 0.5).sum()
    path, effects, dates = np.split(point.shared, [data["n_knots"], data["n_knots"] + 2])
    mean = GENERATION @ np.arange(4)
    changes = np.diff(path) / mean
    steps = changes - momentum * np.r_[0, changes[:-1]]
    total += stats.hypsecant.logpdf(steps, scale=volatility).sum() + normal(path[0], 0, 0.15 * mean)
    total += normal(effects, 0, 0.5).sum() + normal(dates, 0, np.exp(free[5])).sum()
    apart = np.sqrt(5) * np.abs(problem.knots[:, None] - problem.knots) / 30
    matern = (1 + apart + apart**2 / 3) * np.exp(-apart)
    shared, history = np.exp(data["knot_shape"] @ path), problem.history
    covariates = data["covariates"].reshape(3, -1, 2)
    for place, (member, own) in enumerate(zip(problem.regions, point.own, strict=True)):
        cuts = np.cumsum([1, data["n_chances"], 1, 6])
        masks, chance, first, contrasts, departure = np.split(own, cuts)
        sd, overdispersion = np.exp(point.local[place])
        total += stats.multivariate_normal(cov=sd**2 * matern).logpdf(departure)
        chance_sds = np.hypot(noise, 0.14) * data["chance_sds"][:, place]
        total += normal(np.diff(chance, prepend=0), -(chance_sds**2) / 2, chance_sds).sum()
        total += normal(contrasts).sum()
        total += normal(masks[0], 0, np.exp(free[6])) + normal(
            first[0], data["level_prior"][place], 5
        )
        infections = shared.copy()
        for day, values in enumerate(covariates[place], history):
            rt = shared[day] / (GENERATION @ shared[day - np.arange(4)])
            rt *= np.exp(values @ (effects + np.r_[0, masks]))
            infections[day] = rt * GENERATION @ infections[day - np.arange(4)]
        infections *= np.exp(data["knot_shape"] @ departure + data["chance_shape"] @ chance)
        infections *= np.exp(first) / infections[problem.before + member.first]
        weekly = 7 * special.softmax(data["weekday_contrasts"][place] @ contrasts)
        daily = np.convolve(infections, DELAY)[problem.before :][:16] * weekly[np.arange(16) % 7]
        series = member.counted.series
        for end in np.flatnonzero(series.reported):
            span, last = series.days[end], member.first + end
            due = daily[last + 1 - span : last + 1].sum() * np.exp(dates[last])
            size = span / overdispersion**2
            total += stats.nbinom.logpmf(series.cases[end], size, size / (size + due))
    return total


def test_the_program_is_the_model_of_the_manual(case):
    problem, _, plain, near, _ = case
    points = [nudged(near.point, seed) for seed in range(3)]
    found = plain.gradients(np.array([point.flat for point in points]))[0]
    wanted = np.array([log_density(problem, point) for point in points])
    np.testing.assert_allclose(np.diff(found), np.diff(wanted), rtol=1e-7)


def test_quick_departures_are_matern_of_order_three_halves():
    """Against the general formula, with its Bessel function."""
    knots = 3 * np.arange(12)
    root, apart = shapes.departure_root(knots, True), np.sqrt(3) * knots[1:] / 15
    wanted = apart**1.5 * special.kv(1.5, apart) / np.sqrt(2) / special.gamma(1.5)
    np.testing.assert_allclose(np.linalg.inv(root.T @ root)[0], np.r_[1, wanted])


def test_the_coordinates_leave_the_posterior_as_it_is(case):
    *_, plain, near, mapped = case
    size, gaps = len(near.point.flat), []
    for scores in np.random.default_rng(1).normal(size=(3, size)):
        around = scores + 1e-4 * np.r_[np.zeros((1, size)), np.eye(size), -np.eye(size)]
        unknowns = mapped.generate(["unknowns"], around, 1)["unknowns"]
        jacobian = np.linalg.slogdet((unknowns[1 : size + 1] - unknowns[size + 1 :]) / 2e-4)[1]
        gaps.append(mapped.gradients(scores[None])[0] - plain.gradients(unknowns[:1])[0] - jacobian)
    assert np.ptp(gaps) < 1e-4


def test_the_restated_priors_give_the_programs_gradient(case):
    _, at, plain, near, _ = case
    point, tangent = near.point, near.tangent
    steps = at.steps(point)
    slopes = plain.gradients(point.flat[None])[1][0, at.common + 2 * at.regions :]
    # At these anchors the approximation's normal steps have the slope of the heavy-tailed ones.
    anchors = np.sqrt((steps / np.tanh(steps)) ** 2 - 3 + 0j)
    precision, pull = at.shared_prior(point, 0 * steps)
    smooth = np.tensordot(
        at.step_weights(point.common), at.step_priors(anchors).real - at.step_priors(0 * steps), 1
    )
    precision[: at.lasting, : at.lasting] += smooth
    shared, own = tangent.pushes(at.likelihood(tangent.means, point.local[:, 1])[1])
    wanted = np.r_[shared + pull - precision @ point.shared, (own + at.own_slopes(point)).ravel()]
    np.testing.assert_allclose(slopes, wanted, atol=2e-3, rtol=1e-4)


def test_the_hyperparameters_slopes_are_the_programs_mean_over_the_gaussian(case):
    """Fisher's identity. Steps are left out, as the Gaussian has its own for them."""
    _, at, plain, near, _ = case
    point, rng = near.point, np.random.default_rng(1)
    found = Gaussian(at, point, near.anchors, near.tangent)
    tried = []
    for _ in range(3000):
        shared = np.linalg.solve(
            np.linalg.cholesky(found.shared_precision).T, rng.normal(size=at.shared)
        )
        own = np.linalg.solve(
            np.linalg.cholesky(found.precision).mT, rng.normal(size=(3, at.own, 1))
        )
        own -= np.linalg.solve(found.precision, (found.crossed @ shared)[..., None])
        moved = point.shared + found.shared_step + shared, point.own + found.own_step + own[..., 0]
        tried.append(replace(point, shared=moved[0], own=moved[1]).flat)
    slopes = plain.gradients(np.array(tried))[1][:, 2 : at.common + 6]
    common, local = found.hyper_slopes()
    errors = slopes.std(axis=0) / np.sqrt(len(slopes))
    assert (
        np.abs(slopes.mean(axis=0) - np.r_[common[2:], local.T.ravel()]) < 4.5 * errors + 1e-8
    ).all()
