"""The posterior probabilities of rival models, from their marginal likelihoods."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import optimize, special

from bayesrt.engines import Nuts
from bayesrt.models.approximation.samplers import Candidate
from bayesrt.seeds import derive_seed, generator

_SHORT_RUN = Nuts(warmup=20, max_depth=3, init_radius=1, metric="unit_e")
# A model is out of the running if its peak is lower than the best by this much, and by more for
# each parameter, as the approximation's error grows with their number.
_MARGIN, _MARGIN_EACH = 7, 0.03
_NEGLIGIBLE = 0.005


def probabilities(candidates: Sequence[Candidate], draws: int) -> np.ndarray:
    """Of one program on several sets of data, each of whose densities has its prior probability.

    One that would hardly move a band is given as 0. ``draws`` are those of `log_marginal`.
    """
    peaks = np.array([one.peak.density for one in candidates])
    running = peaks >= peaks.max() - _MARGIN - _MARGIN_EACH * len(candidates[0].layout.start)
    if running.sum() == 1:
        return running.astype(float)
    pairs = zip(candidates, running, strict=True)
    found = special.softmax([log_marginal(one, draws) if kept else -np.inf for one, kept in pairs])
    found[found < _NEGLIGIBLE] = 0
    return found / found.sum()


def log_marginal(candidate: Candidate, draws: int) -> float:
    """The log of the integral of a program's density, by bridge sampling.

    It takes so many draws of both the approximation and NUTS. Importance sampling from the first
    alone would be too low, and the more so the longer the series.
    """
    posterior, seed = candidate.posterior, derive_seed(candidate.sampling.seed, "bridge")
    run = posterior.program.sample(["standardised"], 1, draws, seed, _SHORT_RUN)
    exact = run.variables["standardised"][0]
    points = np.vstack([exact, generator(seed, "laplace").standard_normal(exact.shape)])
    normal = -((points**2).sum(axis=1) + posterior.size * np.log(2 * np.pi)) / 2
    # This is the constant that `from_standardised` leaves out of its log Jacobian.
    log_volume = -candidate.peak.factor.log_determinant / 2
    return log_volume + log_ratio_of_integrals(posterior.program.gradients(points)[0] - normal)


def log_ratio_of_integrals(gaps: np.ndarray) -> float:
    """Of one density to another (Meng and Wong 1996).

    ``gaps`` are the logs of their ratio at equally many draws of each, or NaN where the first is 0.
    """
    found = gaps[np.isfinite(gaps)]

    def excess(log_ratio: float) -> float:
        return float(special.expit(found - log_ratio).sum() - (len(gaps) - 1e-6) / 2)

    return float(optimize.brentq(excess, found.min() - 50, found.max() + 50))
