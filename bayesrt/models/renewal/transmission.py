"""The part of a count model that gives the infections. One region and several differ only here."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from bayesrt.distributions import moments
from bayesrt.engines import Nuts, Samples
from bayesrt.engines.base import Arrays
from bayesrt.models.renewal.observation.part import Observation
from bayesrt.models.renewal.timeline import Timeline
from bayesrt.models.sampling import Sampling

LEVEL_SD = 5.0  # of the first log infections, around the log of the first counts
TOLERANCE = 0.01  # in R_t: an approximation that is off by less is not called poor


def process_variances(
    levels: np.ndarray, generation: np.ndarray, offset: float, days: int = 1
) -> np.ndarray:
    """What so many days add to the variance of log infections, with Poisson offspring.

    ``offset`` is added to the infections a day, as with very few the noise is far from lognormal.
    """
    # Of a day's relative noise, 1 / sqrt(infections), a share 1 / generation time lasts.
    return days / (levels + offset) / moments(generation)[0] ** 2


@dataclass(frozen=True, eq=False)
class Drawn:
    """Draws, with the settings of NUTS that gave them unless they are from the approximation.

    ``poor_days`` (by region and day of the calendar) and ``poor_effects`` mark where a short run of
    NUTS contradicts that approximation.
    """

    samples: Samples
    nuts: Nuts | None
    poor_days: np.ndarray
    poor_effects: np.ndarray


@dataclass(frozen=True, eq=False)
class Transmission(ABC):
    """The days are `before` days, then the ``timeline``'s dates, then its horizon.

    ``generations`` has a row of daily weights for each possible generation time.
    """

    program: ClassVar[str]  # whose prior is drawn by the program of that name and "_prior"
    takes_many_generations: ClassVar[bool]  # if not, each needs a fit of its own
    timeline: Timeline
    generations: np.ndarray

    @cached_property
    def observation(self) -> Observation:
        return Observation(self.timeline)

    @cached_property
    def generation(self) -> np.ndarray:
        """The mean weights."""
        return self.generations.mean(axis=0)

    @cached_property
    def imported(self) -> np.ndarray:
        """Imported infections by region, from the first day of the calendar."""
        return self.timeline.imported(self.before)[self.before :].T

    def stan_data(self) -> dict[str, Any]:
        """All that the program is given, but for its coordinates."""
        return {
            **self.timeline.stan_data(self.before, moments(self.generation)[0]),
            **self.observation.stan_data(),
            **self._own_data(),
        }

    def outputs(self, likelihood: bool) -> list[str]:
        """What the result needs of the program."""
        names = ["rt", "infections", "volatility", "momentum", "transmission_noise"]
        return names + self._own_outputs() + self.observation.outputs(likelihood)

    def with_region_parameters(self, group: xr.Dataset, draws: Arrays, place: int) -> xr.Dataset:
        """One region's posterior or prior, with what only this kind of transmission has."""
        return group

    def with_shared_parameters(self, group: xr.Dataset, draws: Arrays) -> xr.Dataset:
        """The same, for the parameters that are no one region's."""
        return group

    @property
    @abstractmethod
    def before(self) -> int:
        """The days before the calendar that the program needs."""

    @abstractmethod
    def _own_data(self) -> dict[str, Any]:
        """What this program's data block adds to ``blocks/shared_data.stan``."""

    @abstractmethod
    def _own_outputs(self) -> list[str]: ...

    @abstractmethod
    def nuts(self) -> Nuts:
        """The settings that suit this posterior."""

    @abstractmethod
    def draw(self, source: str, names: list[str], nuts: Nuts | None, sampling: Sampling) -> Drawn:
        """From the program's text, by NUTS or else from the approximation."""
