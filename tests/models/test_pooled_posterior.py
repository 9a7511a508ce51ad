"""The pooled program against its formulas, and the approximation against the program."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from bayesrt import Signal
from bayesrt.engines import get_engine
from bayesrt.engines.base import program_source
from bayesrt.models.pooled import coordinates, shapes
from bayesrt.models.pooled.linear import Gaussian
from bayesrt.models.renewal.observation.part import NO_OBSERVATIONS
from bayesrt.models.sampling import Sampling
from tests.models.posed import posed
from tests.support import regions_table

GENERATION, DELAY = np.array([0, 0.3, 0.5, 0.2]), np.array([0.5, 0.3, 0.2])
SAMPLING = Sampling.checked("stanli", 4, 1000, 1, None)
# From what pooled_prior.stan draws to the free parameters of pooled.stan, where they differ.
FREE = {
    "momentum": "[inv_Phi(momentum)]'",
    "volatility": "[log(volatility)]'",
    "transmission_noise": "[log(expm1(transmission_noise / transmission_noise_sd))]'",
    "noise": "log(noise - 1e-4)",
    "share_drift": "log(share_drift)",
    "log_departure": "[log_departure]'",
    "common_noise": "[log(common_noise)]'",
    "log_stream_noise": "log(stream_noise)",
    "own_effects": "to_vector(varying' * (effects - rep_matrix(effect, n_regions)))",
}


def plain_counts():
    """Regions that begin and end apart, with a total of three days, a switch and a number."""
    table = regions_table(["A", "B", "C"], days=16).drop([16, 17, 18, 46, 47]).assign(days=1)
    table.loc[7, ["cases", "days"]] = table["cases"][5:8].sum(), 3
    table = table.drop([5, 6]).assign(cases=lambda rows: rows["cases"] // 40)
    heat = pd.DataFrame({"date": table["date"].unique(), "heat": np.sin(np.arange(16))})
    dates = {"Masks": {"A": "2024-01-05", "B": "2024-01-09", "C": None}}
    return table, {"covariates": heat, "measures": dates, "varying": "Masks"}


def with_signals():
    """Tests and an uncertain truncation, samples, and a drifting share that one region lacks."""
    table, rng = regions_table(["A", "B", "C"], days=16), np.random.default_rng(1)
    table["cases"] //= 40
    water = table[::2].assign(concentration=table["cases"] * rng.lognormal(0, 0.2, 48))
    signals = {
        "admissions": Signal(table[:32].assign(cases=rng.poisson(table["cases"][:32])), drift=True),
        "water": Signal(water.drop(columns="cases"), kind="concentration", weekday=None),
    }
    tests = table.assign(cases=rng.integers(4000, 6000, 48))
    return table, {"signals": signals, "tests": tests, "truncation": "gamma:1+-0.3,1"}


@cache
def approximated(kind):
    """The model, its program in the free parameters, the approximation, and the program in that."""
    table, options = kind()
    options |= {"generation_time": GENERATION, "delay": DELAY, "reporting": "as-given"}
    model, load = posed(table, pooled=True, **options)[0], get_engine("stanli").load
    near = model.approximation(program_source("pooled.stan"), SAMPLING)
    data = model.stan_data()
    plain = load("pooled", {**data, **coordinates.plain(model.parameters), "anchored": 0})
    return model, plain, near, load("pooled", {**data, **coordinates.whitened(near)})


either_kind = pytest.mark.parametrize("kind", [plain_counts, with_signals])


def nudged(point, seed):
    rng = np.random.default_rng(seed)
    return replace(point, **{k: v + rng.normal(0, 0.03, v.shape) for k, v in vars(point).items()})


def log_density(problem, point):
    """From docs/mathematics.md, one region and one day at a time."""
    data, normal, free = problem.stan_data(), stats.norm.logpdf, point.common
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
    shared, history = np.exp(data["knot_shape"] @ path), problem.before - (data["n_renewed"] - 16)
    covariates = data["covariates"].reshape(3, -1, 2)
    for place, (region, own) in enumerate(zip(problem.timeline.regions, point.own, strict=True)):
        cuts = np.cumsum([1, data["n_process"], 1, 6])
        masks, walk, first, contrasts, departure = np.split(own, cuts)
        sd, overdispersion = np.exp(point.local[place])
        total += stats.multivariate_normal(cov=sd**2 * matern).logpdf(departure)
        process_sds = np.hypot(noise, 0.14) * data["process_sds"][:, place]
        total += normal(np.diff(walk, prepend=0), -(process_sds**2) / 2, process_sds).sum()
        total += normal(contrasts).sum()
        total += normal(masks[0], 0, np.exp(free[6])) + normal(
            first[0], data["level_prior"][place], 5
        )
        infections = shared.copy()
        for day, values in enumerate(covariates[place], history):
            rt = shared[day] / (GENERATION @ shared[day - np.arange(4)])
            rt *= np.exp(values @ (effects + np.r_[0, masks]))
            infections[day] = rt * GENERATION @ infections[day - np.arange(4)]
        infections *= np.exp(data["knot_shape"] @ departure + data["process_shape"] @ walk)
        infections *= np.exp(first) / infections[problem.before + region.first]
        weekly = 7 * special.softmax(data["weekday_contrasts"][place] @ contrasts)
        daily = np.convolve(infections, DELAY)[problem.before :][:16] * weekly[np.arange(16) % 7]
        series = region.counts[0].series
        for end in np.flatnonzero(series.reported):
            span, last = series.days[end], region.first + end
            due = daily[last + 1 - span : last + 1].sum() * np.exp(dates[last])
            size = span / overdispersion**2
            total += stats.nbinom.logpmf(series.cases[end], size, size / (size + due))
    return total


def test_the_program_is_the_model_of_the_manual():
    problem, plain, near, _ = approximated(plain_counts)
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


@either_kind
def test_the_coordinates_leave_the_posterior_as_it_is(kind):
    _, plain, near, mapped = approximated(kind)
    size, gaps = len(near.point.flat), []
    for normals in np.random.default_rng(1).normal(size=(3, size)):
        around = normals + 1e-4 * np.r_[np.zeros((1, size)), np.eye(size), -np.eye(size)]
        free = mapped.generate(["free"], around, 1)["free"]
        jacobian = np.linalg.slogdet((free[1 : size + 1] - free[size + 1 :]) / 2e-4)[1]
        gaps.append(mapped.gradients(normals[None])[0] - plain.gradients(free[:1])[0] - jacobian)
    assert np.ptp(gaps) < 1e-4


@either_kind
def test_the_gaussian_steps_along_the_programs_own_gradient(kind):
    """This ties the priors and scales that Python states again to those of the program."""
    near = approximated(kind)[2]
    structure, point, anchors = near.structure, near.point, near.prior.anchors
    point = replace(point, common=point.common + 0.3, local=point.local - 0.2)
    likelihood = structure.likelihoods(near.tangent.means, [point])[0]
    found = Gaussian(structure, point, near.prior, near.tangent, likelihood)
    slopes = point.shaped(structure.program.gradients(np.r_[point.flat, anchors][None])[1][0])
    own = (found.precision @ found.own_step[..., None])[..., 0] + found.crossed @ found.shared_step
    np.testing.assert_allclose(own, slopes.own, atol=2e-3, rtol=1e-4)
    shared = found.shared_precision @ found.shared_step
    np.testing.assert_allclose(shared, found.reduced(slopes.shared, slopes.own), 1e-4, 2e-3)


@either_kind
def test_the_hyperparameters_slopes_are_the_programs_mean_over_the_gaussian(kind):
    """Fisher's identity. It is only approximate for the noise of samples, which is left out."""
    near, rng = approximated(kind)[2], np.random.default_rng(1)
    structure, found, anchors = near.structure, near.centre, near.prior.anchors
    mean, tried = found.stepped(), []
    for _ in range(3000):
        shared = np.linalg.solve(
            np.linalg.cholesky(found.shared_precision).T, rng.normal(size=structure.shared)
        )
        own = np.linalg.solve(
            np.linalg.cholesky(found.precision).mT, rng.normal(size=(3, structure.own, 1))
        )
        own -= np.linalg.solve(found.precision, (found.crossed @ shared)[..., None])
        moved = replace(mean, shared=mean.shared + shared, own=mean.own + own[..., 0])
        tried.append(np.r_[moved.flat, anchors])
    (common, local), prior = found.hyper_slopes(), structure.prior_slopes([mean], anchors)[0]
    wanted = np.r_[common + prior.common, (local + prior.local).T[:3].ravel()]
    slopes = structure.program.gradients(np.array(tried))[1][:, : len(wanted)]
    errors = slopes.std(axis=0) / np.sqrt(len(slopes))
    assert (np.abs(slopes.mean(axis=0) - wanted) < 4.5 * errors + 1e-8).all()


@either_kind
def test_the_priors_program_draws_from_the_prior_of_the_model(kind):
    """Under the density that a draw is from, its slope in each parameter averages zero."""
    model = approximated(kind)[0]
    data = {**model.stan_data(), **NO_OBSERVATIONS, **coordinates.plain(model.parameters)}
    load, rng = get_engine("stanli").load, np.random.default_rng(1)
    names = [
        name.removesuffix("_at") for name, at in model.parameters.places.items() if np.size(at)
    ]
    values = {name: FREE.get(name, f"to_vector({name})") for name in names}
    outputs = "".join(
        f"vector[{np.size(data[f'{name}_at'])}] drawn_{name} = {values[name]};" for name in names
    )
    source = program_source("pooled_prior.stan").rstrip().removesuffix("}") + outputs + "}"
    prior = get_engine("stanli").load_source(source, data)
    drawn = prior.generate([f"drawn_{name}" for name in names], rng.normal(size=(4000, 1)), 1)
    free = np.zeros((4000, len(data["centre"])))
    for name in names:
        free[:, np.ravel(data[f"{name}_at"]) - 1] = drawn[f"drawn_{name}"]
    slopes = load("pooled", {**data, "anchored": 0}).gradients(free)[1]
    # Stein's identity also gives the spread: a parameter times its slope averages minus one.
    for values in (slopes, 1 + slopes * (free - np.median(free, axis=0))):
        assert (np.abs(values.mean(axis=0)) < 4.5 * values.std(axis=0) / np.sqrt(4000)).all()
