"""The approximation and its coordinates, on a program that has nothing to do with epidemics."""

import re

import numpy as np
import pytest

from bayesrt.engines import Nuts, get_engine
from bayesrt.engines.base import program_source
from bayesrt.models.approximation import coordinates, curvature, layout
from bayesrt.models.approximation.samplers import Posterior
from bayesrt.models.approximation.search import Search
from bayesrt.models.sampling import Sampling
from tests.support import ROOT, Z, assert_same_distribution, stan_functions

N = 40
SIGNS = np.resize([1.0, -1], N)
_RNG = np.random.default_rng(1)
SEEN = np.cumsum(_RNG.normal(0, 0.5, N)) + 0.7 * SIGNS + _RNG.normal(0, 0.4, N)
DATA = {"n": N, "seen": SEEN, "signs": SIGNS}
LAYOUT = layout.Layout(
    {"log_sds": np.zeros(2)}, {"swing": np.zeros(1), "walk": np.zeros(N)}, {"walk": np.arange(N)}, 1
)
SOURCE = f"""{stan_functions("coordinates", "steps")}
data {{ int n; vector[n] seen, signs; {program_source("blocks/coordinates_data.stan")} }}
parameters {{ vector[n_parameters] standardised; }}
transformed parameters {{
  {program_source("blocks/coordinates.stan")}
  vector[n_parameters] x = head(free, n_parameters);
}}
model {{
  target += free[n_parameters + 1];
  x[1 : 3] ~ std_normal();
  tail(x, n) ~ random_walk(rep_vector(exp(x[1]), n));
  seen ~ normal(tail(x, n) + x[3] * signs, exp(x[2]));
}}"""


def load(data):
    return get_engine("stanli").load_source(SOURCE, {**DATA, **data})


@pytest.fixture(params=[100, 9], ids=["one block", "five blocks"])
def _blocks(request, monkeypatch):
    monkeypatch.setattr(layout, "BLOCK", request.param)


@pytest.fixture(scope="module")
def exact():
    """Independent draws, from a fine grid over the hyperparameters and dense algebra."""
    rng = np.random.default_rng(2)
    walk, design = np.minimum.outer(*[np.arange(1.0, N + 1)] * 2), np.c_[SIGNS, np.eye(N)]

    def parts(point):
        prior = np.pad(np.exp(2 * point[0]) * walk, (1, 0))
        prior[0, 0] = 1
        return prior, design @ prior @ design.T + np.exp(2 * point[1]) * np.eye(N)

    grid = np.mgrid[-2.2:0.6:0.05, -4.5:0.4:0.05].reshape(2, -1).T
    logs = -(grid**2).sum(axis=1) / 2
    for place, point in enumerate(grid):
        covariance = parts(point)[1]
        logs[place] -= (
            SEEN @ np.linalg.solve(covariance, SEEN) + np.linalg.slogdet(covariance)[1]
        ) / 2
    weights = np.exp(logs - logs.max())
    rows = []
    for point in rng.choice(grid, 4000, p=weights / weights.sum()) + rng.uniform(
        -0.025, 0.025, (4000, 2)
    ):
        prior, covariance = parts(point)
        free = np.r_[rng.normal(), np.cumsum(rng.normal(0, np.exp(point[0]), N))]
        gap = SEEN - design @ free - rng.normal(0, np.exp(point[1]), N)
        rows.append(np.r_[point, free + prior @ design.T @ np.linalg.solve(covariance, gap)])
    return np.array(rows)


@pytest.mark.usefixtures("_blocks")
def test_the_map_gives_its_own_log_determinant():
    """That map is from_standardised."""
    plain = load(coordinates.plain(LAYOUT))
    whitened = load(coordinates.whitened(Search(plain, LAYOUT).approximation()))
    nudges = 1e-6 * np.vstack([np.zeros(N + 3), np.eye(N + 3), -np.eye(N + 3)])
    gaps = []
    for scores in 1.5 * np.random.default_rng(1).normal(size=(5, N + 3)):
        here, up, down = np.split(whitened.generate(["x"], scores + nudges, 1)["x"], [1, N + 4])
        added = whitened.gradients(scores[None])[0] - plain.gradients(here)[0]
        gaps.append(added[0] - np.linalg.slogdet((up - down) / 2e-6)[1])
    assert np.ptp(gaps) < 1e-5


@pytest.mark.usefixtures("_blocks")
def test_nuts_is_exact_and_laplace_is_close(exact):
    posterior = Posterior.of(SOURCE, DATA, LAYOUT, Sampling.checked(None, 4, 1000, 1, None))
    samples = posterior.nuts(["x"], Nuts(200, 0.95))
    assert_same_distribution(samples.variables["x"], exact)
    quick = posterior.laplace(["x"]).variables["x"]
    flat = quick.reshape(-1, N + 3)
    # Beyond Monte Carlo error, a fifth of an sd is allowed for: the hyperparameters are not normal.
    allowed = 0.2 + Z * np.sqrt(2 / 4000)
    assert (np.abs(flat.mean(axis=0) - exact.mean(axis=0)) < allowed * exact.std(axis=0)).all()
    np.testing.assert_allclose(flat.std(axis=0), exact.std(axis=0), rtol=allowed)
    assert not posterior.disagreements({"x": quick}, 0).any()
    shifted = quick + 2 * exact.std(axis=0) * (np.arange(N + 3) == 20)
    assert list(np.flatnonzero(posterior.disagreements({"x": shifted}, 0))) == [20]
    narrow = exact.mean(axis=0) + (quick - exact.mean(axis=0)) / 4
    assert posterior.disagreements({"x": narrow}, 0).all()


@pytest.mark.parametrize(("local", "shared", "reach"), [(5, 0, 9), (150, 3, 4), (200, 0, 70)])
def test_the_banded_factor_matches_dense_algebra(local, shared, reach):
    rng, band = np.random.default_rng(1), curvature.Band(local, shared, reach, 50)
    places = np.arange(band.size)
    meet = (np.abs(places - places[:, None]) <= reach) | (np.maximum.outer(places, places) >= local)
    half = rng.normal(size=meet.shape) * meet
    precision = half + half.T + 60 * np.eye(band.size)
    factor, moves = band.factor(band.nudges @ precision), rng.normal(size=(2, band.size))
    assert len(band.nudges) <= 2 * reach + 1 + shared
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(precision)[1])
    np.testing.assert_allclose(precision @ factor.solve(moves[0]), moves[0])
    scores = factor.whitened(moves)
    np.testing.assert_allclose(scores @ scores.T, moves @ precision @ moves.T)
    np.testing.assert_allclose(factor.coloured(scores), moves)
    assert band.factor(-band.nudges @ precision) is None


def test_every_stan_function_is_named_in_these_tests():
    sources = "".join(path.read_text("utf-8") for path in ROOT.glob("stan/functions/*.stan"))
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/stan/test_*.py"))
    names = re.findall(r"(?m)^(?:real|vector|matrix) (\w+)\(", sources)
    assert len(names) > 40
    assert [name for name in names if not re.search(rf"\b{name}\b", tests)] == []
