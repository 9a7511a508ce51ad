"""The posterior probabilities of rival models, from their marginal likelihoods."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np
import scipy
from scipy import special

from bayesrt.models.approximation.samplers import SHORT_RUN, Candidate
from bayesrt.seeds import derive_seed, generator
from bayesrt.threads import side_by_side

_BRIDGE_DRAWS = 600  # of each kind, which gives a log marginal likelihood an error of about 0.1


def probabilities(
    candidates: Sequence[Candidate], least: Sequence[float], exact: bool
) -> np.ndarray:
    """Of one program on several sets of data, each of whose densities has its prior probability.

    They come from the Laplace approximation, and are 0 where that is under ``least``. If they
    must be ``exact``, the others then come from bridge sampling.
    """
    cores = candidates[0].sampling.engine.cores
    logs = np.array(side_by_side([one.rough_log_marginal for one in candidates], cores))
    kept = special.softmax(logs) >= least
    if exact and kept.sum() > 1:
        logs[kept] = [log_marginal(one) for one in compress(candidates, kept)]
    return special.softmax(np.where(kept, logs, -np.inf))


def log_marginal(candidate: Candidate) -> float:
    """The log of the integral of a program's density, by bridge sampling.

    It takes draws of both the approximation and NUTS. Importance sampling from the first
    alone would be too low, and the more so the longer the series.
    """
    posterior, seed = candidate.posterior, derive_seed(candidate.sampling.seed, "bridge")
    run = posterior.program.sample(["standardised"], 1, _BRIDGE_DRAWS, seed, SHORT_RUN)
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

    return float(scipy.optimize.brentq(excess, found.min() - 50, found.max() + 50))
