"""Draws from a program: exact ones by NUTS, or quick ones from its approximation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from bayesrt.engines import Nuts, Program, Samples
from bayesrt.errors import EngineError
from bayesrt.models.approximation import coordinates
from bayesrt.models.approximation.layout import Layout
from bayesrt.models.approximation.search import Gaussian, Search
from bayesrt.models.sampling import Sampling
from bayesrt.seeds import derive_seed, generator
from bayesrt.threads import serial_linear_algebra, side_by_side

SAMPLERS = ["nuts", "laplace"]
SHORT_RUN = Nuts(warmup=20, max_depth=3, init_radius=1, metric="unit_e")

# The check of an approximation is a short run, and a longer one to confirm what that finds. Each
# has its draws, and the most of them that may lie outside the band, and to one side of the median.
Trial = tuple[int, float, float, Nuts]
_TRIALS = (
    (80, 0.35, 0.9, SHORT_RUN),
    (400, 0.25, 0.85, Nuts(50, target_accept=0.9, max_depth=4, init_radius=1, metric="unit_e")),
)
ENOUGH = 600  # draws of the approximation to compare with
BAND = [0.025, 0.5, 0.975]


@dataclass(frozen=True, eq=False)
class Posterior:
    """A program in the coordinates of its own approximation, with the parameters at its centre."""

    program: Program
    centre: np.ndarray
    sampling: Sampling

    @property
    def size(self) -> int:
        return len(self.centre)

    @classmethod
    def of(
        cls, source: str, data: Mapping[str, Any], layout: Layout, sampling: Sampling
    ) -> Posterior:
        """From a program that includes ``blocks/coordinates_data.stan``."""
        return Candidate(source, data, layout, sampling).posterior

    def nuts(self, names: Sequence[str], nuts: Nuts) -> Samples:
        """Exact draws."""
        return finite(self.sampling.run(self.program, names, nuts))

    def laplace(self, names: Sequence[str]) -> Samples:
        """Independent draws of the approximation, hyperparameters included."""
        seed, shape = self.sampling.seed, (self.sampling.chains, self.sampling.draws)
        normals = generator(seed, "laplace").standard_normal((shape[0] * shape[1], self.size))
        flat = self.program.generate(names, normals, derive_seed(seed, "stan"))
        return finite(Samples({name: x.reshape(*shape, *x.shape[1:]) for name, x in flat.items()}))

    def checked_laplace(
        self, names: Sequence[str], checked: str, tolerance: float
    ) -> tuple[Samples, np.ndarray]:
        """`laplace` draws and the `disagreements` of one vector, whose first run goes on beside."""
        tasks = [partial(self._trial, [checked], _TRIALS[0]), partial(self.laplace, names)]
        first, samples = side_by_side(cast(list[Any], tasks), self.sampling.engine.cores)
        quick = {checked: samples.variables[checked]}
        return samples, self.disagreements(quick, tolerance, first_run=first)

    def _trial(self, names: Sequence[str], trial: Trial) -> np.ndarray:
        length, _, _, nuts = trial
        seed = derive_seed(self.sampling.seed, "trial")
        found = self.program.sample(names, 1, length, seed, nuts).variables
        return np.hstack([found[name][0] for name in names])

    def disagreements(
        self,
        draws: Mapping[str, np.ndarray],
        tolerance: float | np.ndarray,
        first_run: np.ndarray | None = None,
    ) -> np.ndarray:
        """Where a short run of NUTS contradicts these `laplace` draws of vectors, joined.

        That is, where too many of its draws are over ``tolerance`` outside their 95% band, or to
        one side of their median. Importance weights would not serve: over a hundred parameters,
        they degenerate even where each day's band is right.
        ``first_run`` has the draws of the first trial, if that has been run.
        """
        seed = derive_seed(self.sampling.seed, "trial")
        names = list(draws)
        quick = np.hstack([x.reshape(-1, x.shape[-1])[:ENOUGH] for x in draws.values()])
        if len(quick) < ENOUGH:
            normals = generator(seed, "laplace").standard_normal((ENOUGH, self.size))
            quick = np.hstack(list(self.program.generate(names, normals, seed).values()))
        return self.contradicted(
            names, np.quantile(quick, BAND, axis=0), tolerance, _TRIALS, first_run
        )

    def contradicted(
        self,
        names: Sequence[str],
        band: np.ndarray,
        tolerance: float | np.ndarray,
        trials: Sequence[Trial],
        first_run: np.ndarray | None = None,
    ) -> np.ndarray:
        """`disagreements`, from the quantiles in `BAND` of the approximation's draws."""
        lower, middle, upper = band
        for place, trial in enumerate(trials):
            _, most_outside, most_aside, _ = trial
            exact = self._trial(names, trial) if place or first_run is None else first_run
            inside = ((exact > lower - tolerance) & (exact < upper + tolerance)).mean(axis=0)
            sides = np.mean([exact < middle - tolerance, exact > middle + tolerance], axis=1)
            poor = (1 - inside > most_outside) | (sides.max(axis=0) > most_aside)
            if not poor.any():
                break
        return poor


@dataclass(frozen=True, eq=False)
class Candidate:
    """A posterior on its way. Each step is taken when it is first asked for."""

    source: str
    data: Mapping[str, Any]
    layout: Layout
    sampling: Sampling

    def _program(self, frame: Mapping[str, Any]) -> Program:
        data = {**self.data, **self.layout.places, **frame}
        return self.sampling.engine.load_source(self.source, data)

    @cached_property
    def _search(self) -> Search:
        return Search(self._program(coordinates.plain(self.layout)), self.layout)

    @property
    def peak(self) -> Gaussian:
        """The approximation at the best hyperparameters."""
        with serial_linear_algebra:
            return self._search.peak[0]

    def rough_log_marginal(self) -> float:
        """The log of the density's integral, less a constant that depends on the layout alone."""
        return self.peak.density + float(np.linalg.slogdet(self._search.peak[1])[1]) / 2

    @cached_property
    def posterior(self) -> Posterior:
        with serial_linear_algebra:
            whitened = coordinates.whitened(self._search.approximation())
        return Posterior(self._program(whitened), self.peak.mean, self.sampling)


def finite(samples: Samples) -> Samples:
    if not all(np.isfinite(values).all() for values in samples.variables.values()):
        raise EngineError(
            "Stan returned values that are not numbers. Check the counts and the priors."
        )
    return samples
