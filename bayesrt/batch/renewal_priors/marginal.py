"""Each series' marginal likelihood under any priors, from weighted draws of four quantities.

The priors that are learned bear on the counts only through those quantities. So the draws of one
fit, each divided by the prior that it was made under, give the marginal likelihood under any other.
The draws are put into narrow bins, and a prior is the mass that it gives each bin. Densities would
not serve: that of the process noise is infinite at its floor, which moves with the prior.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayesrt.models.approximation.averaging import log_ratio_of_integrals

Tables = Mapping[str, Mapping[str, Any]]  # as in a priors file

FLOOR = 0.2  # of the process noise over its prior's sd, as in `process_noise_scale` in Stan
# The quantity that each table is the prior of. That of the weekdays is their contrasts' length.
QUANTITY = {
    "log_volatility": "volatility",
    "log_overdispersion": "overdispersion",
    "overdispersion": "overdispersion",
    "transmission_noise": "process_scale",
    "weekday": "weekday",
}
_USUAL_EDGES = np.r_[0, np.exp(np.arange(-13, 3, 0.1)), np.inf]
# No draw has a process noise under its floor, so the first bin reaches past the lowest floor. A
# noise so small has next to no effect on the likelihood.
EDGES: dict[str, np.ndarray] = {
    "volatility": _USUAL_EDGES,
    "overdispersion": _USUAL_EDGES,
    "process_scale": np.r_[0, np.exp(np.arange(-1, 4, 0.15)), np.inf],
    "weekday": _USUAL_EDGES,
}
TINY = 1e-200


def masses(table: str, prior: Mapping[str, Any], contrasts: int = 0) -> np.ndarray:
    """What a prior gives each bin, in a series with so many contrasts. Arrays give a row each."""
    edges, sd = EDGES[QUANTITY[table]], np.asarray(prior["sd"])[..., None]
    if table == "weekday" and not contrasts:
        return np.ones_like(sd * edges[1:])
    if "mean" in prior:
        scores = (np.log(edges + TINY) - np.asarray(prior["mean"])[..., None]) / sd
        below, above = special.ndtr(scores), special.ndtr(-scores)
    else:
        squares = (edges / sd) ** 2
        if table == "transmission_noise":
            squares = np.maximum(squares - FLOOR**2, 0)
        half = (contrasts if table == "weekday" else 1) / 2
        below, above = special.gammainc(half, squares / 2), special.gammaincc(half, squares / 2)
    # Each tail is taken from its own side, where the differences keep their precision.
    return np.maximum(np.where(below[..., 1:] < 0.5, np.diff(below), -np.diff(above)), TINY)


def in_force(tables: Tables) -> Tables:
    """Those tables of a priors file that bear on the four quantities."""
    unused = "overdispersion" if "log_overdispersion" in tables else "log_overdispersion"
    return {name: tables[name] for name in QUANTITY if name != unused}


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that the marginal likelihood needs of several series, with a row for each.

    Attributes
    ----------
    bins : mapping of str to ndarray
        By quantity, the bin of each draw.
    log_weights : ndarray
        With these weights, the draws follow the likelihood alone.
    contrasts : ndarray
        How many contrasts between weekdays each series has.
    """

    bins: Mapping[str, np.ndarray]
    log_weights: np.ndarray
    contrasts: np.ndarray

    @classmethod
    def of(cls, summaries: Sequence[Mapping[str, Any]], references: Sequence[Tables]) -> Evidence:
        """From each series' draws, of which equally many were made under each reference in turn."""
        bins = {name: np.array([one["bins"][name] for one in summaries]) for name in EDGES}
        contrasts = np.array([one["contrasts"] for one in summaries])
        unweighted = cls(bins, np.zeros(bins["volatility"].shape), contrasts)
        priors = np.array([unweighted.log_joint(in_force(tables)) for tables in references])
        # All the draws follow the likelihood times a mixture of the priors, in which each is
        # divided by its marginal likelihood.
        each = priors.shape[-1] // len(priors)
        for place in range(1, len(priors)):
            gaps = (priors[place] - priors[place - 1])[:, (place - 1) * each : (place + 1) * each]
            priors[place] -= np.array(list(map(log_ratio_of_integrals, gaps)))[:, None]
        return cls(bins, -special.logsumexp(priors, axis=0), contrasts)

    def rows(self, kept: np.ndarray) -> Evidence:
        """Of those series alone."""
        bins = {name: values[kept] for name, values in self.bins.items()}
        return Evidence(bins, self.log_weights[kept], self.contrasts[kept])

    def log_joint(self, tables: Tables) -> np.ndarray:
        """The log weight of each draw under these priors."""
        total, (counts, kind) = self.log_weights, np.unique(self.contrasts, return_inverse=True)
        for name, prior in tables.items():
            logs = np.log([masses(name, prior, count) for count in counts])
            total = total + logs[kind[:, None], self.bins[QUANTITY[name]]]
        return total

    def log_marginal(self, tables: Tables) -> np.ndarray:
        """Of each series under a priors file, less a constant of its own."""
        return special.logsumexp(self.log_joint(in_force(tables)), axis=1)

    def shares(self, tables: Tables) -> np.ndarray:
        """Each draw's share of its series' posterior under these priors."""
        return special.softmax(self.log_joint(tables), axis=1)

    def by_bin(self, quantity: str, shares: np.ndarray) -> np.ndarray:
        """Those shares, summed over each bin of one quantity."""
        count = len(EDGES[quantity]) - 1
        rows = zip(self.bins[quantity], shares, strict=True)
        return np.array([np.bincount(bins, weights, count) for bins, weights in rows])
