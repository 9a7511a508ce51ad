"""Whether the latest R_t rests on the priors, by power-scaling (Kallioinen et al. 2023).

Raise the priors to a power. At 1, the slope of any posterior mean in that power is a covariance
with the log prior. In a normal model, the relative fall in the variance is the prior's share of the
precision, and the data have the rest. So the likelihood need not be scaled, which is as well: its
log varies so much with the latent infections that its covariances have a large Monte Carlo error.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.results.container import Groups

_MOST = 0.5  # of the precision of R_t, or of its sd as a shift
_ERRORS = 3  # Monte Carlo standard errors, by which that must be exceeded
_BATCHES, _LEAST_DRAWS = 20, 200


def resting_on_prior(groups: Groups) -> str | None:
    """Each region's last day with an estimate, if it does, with the prior that matters most.

    None if that cannot be told.
    """
    rt = groups["posterior"].get("rt")
    if rt is None or "date" not in rt.dims or not {"log_prior", "constant_data"} <= groups.keys():
        return None
    if "variant" in rt.coords:  # these are made from the draws of other fits
        return None
    priors = {
        name: one.transpose("chain", "draw").values for name, one in groups["log_prior"].items()
    }
    logs = np.array([values.ravel() for values in priors.values()])
    if logs.shape[1] < _LEAST_DRAWS or logs.shape[1] != rt.sizes["chain"] * rt.sizes["draw"]:
        return None
    regions = np.atleast_1d(rt["region"]) if "region" in rt.coords else [""]
    flags = groups["constant_data"]["estimable"].reindex(date=rt["date"], fill_value=False)
    estimable = flags.transpose(..., "date").values.reshape(len(regions), -1)
    found = []
    for place in np.flatnonzero(estimable.any(axis=1)):
        day = np.flatnonzero(estimable[place])[-1]
        draws = rt.variable.isel({"region": place, "date": day}, missing_dims="ignore")
        if (
            prior := _weightiest(draws.transpose("chain", "draw").values.ravel(), logs)
        ) is not None:
            when = f"{calendar.label(rt.indexes['date'][day])} ({list(priors)[prior]})"
            found.append(f"{regions[place]} on {when}" if regions[place] else when)
    return checks.listed(found, 6) if found else ""


def _weightiest(draws: np.ndarray, logs: np.ndarray) -> int | None:
    """The row of log priors that moves the draws most, if all together move them too much."""
    # Normal scores keep the long upper tail of R_t from deciding the matter.
    scores = special.ndtri((draws.argsort().argsort() + 0.5) / len(draws))
    # Their covariances with these are the shift in sds, and the share of the precision.
    moments, centred = np.array([scores, 1 - scores**2]), logs - logs.mean(axis=1, keepdims=True)
    parts = np.array_split(moments * centred.sum(axis=0), _BATCHES, axis=1)
    batches = np.array([part.mean(axis=1) for part in parts])
    errors = batches.std(axis=0, ddof=1) / np.sqrt(_BATCHES)
    excess = np.abs(batches.mean(axis=0)) - _ERRORS * errors
    if not excess.max() > _MOST:
        return None
    return int(np.abs(centred @ moments[excess.argmax()]).argmax())
