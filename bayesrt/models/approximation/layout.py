"""A program's free parameters by name, and where each stands among them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bayesrt.models.approximation.curvature import Band

BLOCK = 56  # wider blocks follow the hyperparameters better, and cost more for each gradient


def places_of(parameters: Mapping[str, Any], first: int = 0) -> dict[str, np.ndarray]:
    """Where the values of each parameter stand, if they follow one another from a place."""
    places = {}
    for name, values in parameters.items():
        places[name] = first + np.arange(np.size(values)).reshape(np.shape(values))
        first += np.size(values)
    return places


def as_stan_data(places: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """A program reads a parameter as ``free[<name>_at]``, and counts from 1."""
    return {
        f"{name}_at": (at.ravel() + 1).astype(np.int32) if np.ndim(at) else int(at) + 1
        for name, at in places.items()
    }


@dataclass(frozen=True, eq=False)
class Layout:
    """What the approximation must know of a program's parameters.

    Attributes
    ----------
    hyperparameters, others : mapping of str to float or ndarray
        A rough free value of each. In the approximation, later hyperparameters follow earlier ones.
    times : mapping of str to ndarray
        Where those others act that do not act all along the series.
    reach : float
        The most time between two parameters that share a term of the log density.
    steps : mapping of str to int
        The length of each of the program's vectors of heavy-tailed steps, in its anchors' order.
    uneven : bool
        Whether the density is far from quadratic. Then the mode is sought afresh at each point
        that is traced, and blocks are wider.
    nudge : float
        The change in a parameter over which the curvature is read from the gradient.
    """

    hyperparameters: Mapping[str, Any]
    others: Mapping[str, np.ndarray]
    times: Mapping[str, np.ndarray]
    reach: float
    steps: Mapping[str, int] = field(default_factory=dict)
    uneven: bool = False
    nudge: float = 1e-6

    @cached_property
    def at(self) -> dict[str, np.ndarray]:
        """The places of each parameter, from 0."""
        return places_of({**self.hyperparameters, **self.others})

    @property
    def places(self) -> dict[str, Any]:
        """The same, for the program."""
        return as_stan_data(self.at)

    @cached_property
    def start(self) -> np.ndarray:
        """All the rough values."""
        values = [*self.hyperparameters.values(), *self.others.values()]
        return np.concatenate([np.ravel(value) for value in values]).astype(float)

    @cached_property
    def hyper(self) -> int:
        """The number of hyperparameters."""
        return sum(map(np.size, self.hyperparameters.values()))

    @cached_property
    def _times(self) -> np.ndarray:
        return np.concatenate(
            [
                np.ravel(self.times.get(name, np.full(values.size, np.inf)))
                for name, values in self.others.items()
            ]
        )

    @property
    def order(self) -> np.ndarray:
        """The places of the other parameters, in the order of the band."""
        return self.hyper + np.argsort(self._times, kind="stable")

    def band(self) -> Band:
        times = np.sort(self._times[np.isfinite(self._times)])
        spans = np.searchsorted(times, times + self.reach, "right") - np.arange(len(times)) - 1
        width = 3 * BLOCK if self.uneven else BLOCK
        return Band(len(times), len(self._times) - len(times), int(spans.max()), width)
