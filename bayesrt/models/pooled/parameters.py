"""The pooled program's free parameters by name, in the groups that its approximation needs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesrt.models.approximation.layout import as_stan_data, places_of


@dataclass(frozen=True, eq=False)
class Point:
    """A value of every free parameter. ``local`` and ``own`` have a row for each region."""

    common: np.ndarray
    local: np.ndarray
    shared: np.ndarray
    own: np.ndarray

    @property
    def flat(self) -> np.ndarray:
        """In the program's order."""
        return np.r_[self.common, self.local.T.ravel(), self.shared, self.own.ravel()]

    def shaped(self, flat: np.ndarray) -> Point:
        """Other values of the same parameters, from the first of these."""
        ends = np.cumsum([self.common.size, self.local.size, self.shared.size, self.own.size])
        common, local, shared, own, _ = np.split(flat, ends)
        return Point(
            common, local.reshape(self.local.T.shape).T, shared, own.reshape(self.own.shape)
        )


@dataclass(frozen=True, eq=False)
class Parameters:
    """Rough values by name.

    Attributes
    ----------
    common, local
        Hyperparameters: of all the regions, and with a column for each region. The local ones are
        the sd of its departure, and then the noise of each signal.
    shared
        What acts on every region. The effects come last but for the noise of each date, and all
        before that noise are the `lasting` ones.
    own
        What acts on one region, with a row for each. They come in `levels`.
    """

    common: Mapping[str, Any]
    local: Mapping[str, np.ndarray]
    shared: Mapping[str, np.ndarray]
    own: Mapping[str, np.ndarray]

    @cached_property
    def start(self) -> Point:
        common, shared = (np.hstack(list(part.values())) for part in (self.common, self.shared))
        local = np.vstack(list(self.local.values())).T
        return Point(common, local, shared, np.hstack(list(self.own.values())))

    @cached_property
    def at(self) -> dict[str, np.ndarray]:
        """The places of each common, shared or own parameter within its part of a `Point`."""
        first_region = {name: values[0] for name, values in self.own.items()}
        return places_of(self.common) | places_of(self.shared) | places_of(first_region)

    @property
    def lasting(self) -> int:
        return len(self.start.shared) - len(self.shared["date_noise"])

    @cached_property
    def levels(self) -> np.ndarray:
        """Where the own parameters pass from one scale of their prior to the next, from 0.

        The scales are the spread of each varying effect, the drift of each share, the process noise
        and the sd of the departure. Parameters whose prior is fixed are in that last level too.
        """
        drifts = len(self.common["share_drift"])
        sizes = [1] * len(self.at["own_effects"])
        sizes += [len(self.at["share_knots"]) // max(drifts, 1)] * drifts
        sizes.append(len(self.at["process_noise"]))
        return np.r_[0, np.cumsum(sizes), self.start.own.shape[1]]

    @property
    def spreads(self) -> np.ndarray:
        """The places of the common hyperparameters that are the logs of the first scales."""
        return np.r_[self.at["log_effect_spreads"], self.at["share_drift"]]

    @cached_property
    def places(self) -> dict[str, Any]:
        """Where each stands among the free parameters, for the program."""
        places = places_of({**self.common, **self.local, **self.shared})
        own = self.start.shaped(np.arange(len(self.start.flat))).own
        places |= {name: own[:, self.at[name]] for name in self.own}
        common_errors = places.pop("common_errors")
        places["completeness_errors"] = np.r_[common_errors, places["completeness_errors"].ravel()]
        return as_stan_data(places)
