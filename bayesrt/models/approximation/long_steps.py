"""NUTS in fixed, long steps: a first try, which takes half as long as tuned ones.

Where the standardised parameters are nearly standard normal, a trajectory turns back after half a
period. Tuned steps fall just short of that, so NUTS doubles their number once more, which raises
the ESS by only a quarter. The draws are exact with any step size.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from bayesrt.engines import Nuts, Samples
from bayesrt.models.approximation.samplers import Posterior
from bayesrt.results.diagnostics import MIN_ESS, have_mixed

LEAST_ACCEPTANCE = 0.6
_SEVEN_STEPS = Nuts(warmup=50, max_depth=3, init_radius=1, metric="unit_e", step_size=math.pi / 7)
_MOST_PARAMETERS = 250  # of about 500 days; with more, too few of these steps are accepted
_LEAST_DRAWS = 6 * MIN_ESS  # a shorter run needs the larger ESS of tuned steps


def draws(posterior: Posterior, names: Sequence[str], watched: Sequence[str]) -> Samples | None:
    """None unless every chain moved freely, nothing diverged, and the ``watched`` have mixed."""
    sampling = posterior.sampling
    if sampling.chains * sampling.draws < _LEAST_DRAWS or posterior.size > _MOST_PARAMETERS:
        return None
    samples = posterior.nuts(names, _SEVEN_STEPS)
    accepted = samples.statistics["acceptance_rate"].mean(axis=1).min()
    if accepted < LEAST_ACCEPTANCE or samples.statistics["diverging"].any():
        return None
    return samples if have_mixed({name: samples.variables[name] for name in watched}) else None
