"""What ``smoothness.stan`` is given, at each spacing of the knots."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrt.distributions import moments
from bayesrt.models.renewal.knots import USUAL_DAYS
from bayesrt.models.renewal.timeline import Timeline
from bayesrt.priors import RenewalPriors

# Both are for knots three days apart. A smooth change is half forgotten after three weeks.
_GRADUAL = 0.8
# Below this volatility, R_t would drift by about 0.1 in a month, and may as well be constant.
_STEADY = 0.0025
# Where no delay blurs the counts, they must plainly favour the smooth fit. There it would blur
# steps that can be placed to the day, and take a chance run of transmission for a change in R_t.
_UNBLURRED_ODDS = 0.01  # the factor on the prior odds
_LEAST_BLUR = 0.5  # days: the sd of a delay


def prior_chance_of_smooth(timeline: Timeline) -> float:
    """It is 0 for knots as far apart as weekly reports, which cannot tell a bend from a step."""
    if timeline.knot_days > USUAL_DAYS:
        return 0.0
    stated = RenewalPriors.in_force(timeline.priors)["smooth"]["probability"]
    if min(moments(delay)[1] for delay in timeline.delays.values()) > _LEAST_BLUR:
        return stated
    return _UNBLURRED_ODDS * stated / (_UNBLURRED_ODDS * stated + (1 - stated))


def smoothness_data(timeline: Timeline) -> dict[str, Any]:
    """With abrupt changes, unless the priors rule those out."""
    spacing, chance = timeline.knot_days / USUAL_DAYS, prior_chance_of_smooth(timeline)
    data = {
        "smooth": int(chance == 1),
        "smooth_prior": chance,
        "gradual": _GRADUAL**spacing,
        "steady_volatility": _STEADY * spacing,
    }
    if timeline.knot_days <= USUAL_DAYS:
        # Changes that last are left to the smooth fit, so little of an abrupt one carries on.
        data["momentum_prior"] = np.array([1.0, timeline.knot_days])
    return data
