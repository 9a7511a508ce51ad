"""What ``smoothness.stan`` is given, at each spacing of the knots."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrt.models.renewal.knots import USUAL_DAYS
from bayesrt.priors import RenewalPriors

# Both are for knots three days apart. A wholly smooth change is half forgotten after three weeks.
_GRADUAL = 0.8
# Below this volatility, R_t would drift by under 0.1 in a month, and is likelier not to at all.
_STEADY = 0.0025


def has_smoothness(knot_days: int) -> bool:
    """Knots as far apart as weekly reports are too coarse to tell an abrupt change from a bend."""
    return knot_days <= USUAL_DAYS


def smoothness_data(knot_days: int, priors: RenewalPriors) -> dict[str, Any]:
    """The constants, and the priors of the smoothness and of the momentum."""
    spacing, prior = knot_days / USUAL_DAYS, RenewalPriors.in_force(priors)["logit_smoothness"]
    data = {
        "has_smoothness": int(has_smoothness(knot_days)),
        "logit_smoothness_prior": np.array([prior["mean"], prior["sd"]]),
        "gradual": _GRADUAL**spacing,
        "steady_volatility": _STEADY * spacing,
    }
    if has_smoothness(knot_days):
        # The share of an abrupt change that carries on for one day is uniform, so over three days
        # its mean is a quarter. Changes that last longer are left to the smoothness.
        data["momentum_shape"] = 1 / knot_days
    return data
