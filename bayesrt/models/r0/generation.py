"""The generation interval as the R0 program takes it, from either kind of published input."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from bayesrt import checks
from bayesrt.distributions import FAMILIES, IntervalSource, Weights, parse_interval
from bayesrt.errors import InputError
from bayesrt.priors import PriorSource, Published, R0Priors

WIDTH = 3.92  # of a 95% interval, in standard errors
LARGE_SHARE = 0.1
Pair = tuple[float, float]


@dataclass(frozen=True)
class Generation:
    """Estimates with standard errors, those of the sds on the log scale.

    With an ``incubation_sd`` of zero, ``sd`` is the generation interval's own.
    """

    family: str
    mean: Pair
    sd: Pair
    incubation_sd: Pair = (0.0, 0.0)
    weights: tuple[float, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def central_sd(self) -> float:
        """The generation interval's sd at the published estimates."""
        return float(np.sqrt(self.sd[0] ** 2 - 2 * self.incubation_sd[0] ** 2))

    @property
    def removed_share(self) -> float:
        """The prior probability of a variance that is not positive."""
        error = np.hypot(self.sd[1], self.incubation_sd[1])
        if not (error and self.incubation_sd[0]):
            return 0.0
        return float(special.ndtr(np.log(2**0.5 * self.incubation_sd[0] / self.sd[0]) / error))

    def family_data(self) -> dict[str, Any]:
        """The data that both R0 programs take."""
        return {
            "family": [*FAMILIES, "weights"].index(self.family) + 1,
            "n_weights": len(self.weights),
            "weights": np.array(self.weights, float),
        }


def known_generation(source: IntervalSource) -> Generation:
    """A generation interval that was measured directly."""
    given = parse_interval("generation_time", source, warn=False)
    settings = {"generation_time": str(given)}
    if isinstance(given, Weights):
        weights = tuple(given.generation_weights())
        return Generation(
            "weights", (given.mean, 0), (given.sd, 0), weights=weights, settings=settings
        )
    sd = given.sd, given.sd_se / given.sd
    notes = (given.caution,) if given.caution else ()
    return Generation(given.family, (given.mean, given.mean_se), sd, settings=settings, notes=notes)


def derived_generation(
    given: dict[str, Any], priors: PriorSource | None, family: str, interval: str
) -> Generation:
    """From the serial interval and the incubation period. ``given`` overrides ``priors``."""
    checks.choice("family", family, list(FAMILIES))
    checks.choice("interval", interval, ["truncated", "delta"])
    values = {
        name: Published.parse(name, value) for name, value in given.items() if value is not None
    }
    notes = []
    if priors is None and not values:
        notes.append(
            "No intervals were given, so those of COVID-19 in early 2020 were assumed (priors "
            f"{R0Priors.default_name}). R0 is wrong for any other disease."
        )
    elif priors is None and len(values) < len(given):
        missing = " and ".join(name for name in given if name not in values)
        raise InputError(f"Give {missing} too, or name priors (--priors) that hold the rest.")
    known = replace(R0Priors.load(priors), **values)  # type: ignore[arg-type]
    checks.positive("The lower limit of serial_mean", known.serial_mean.lower)
    mean = known.serial_mean.estimate, standard_error(known.serial_mean)
    serial, incubation = (
        _log_pair(name, getattr(known, name)) for name in ("serial_sd", "incubation_sd")
    )
    if serial[0] ** 2 <= 2 * incubation[0] ** 2:
        raise InputError(
            f"serial_sd ({serial[0]:g}) must exceed 1.414 times incubation_sd ({incubation[0]:g}), "
            "or the generation interval has no variance left. Check them, or give generation_time."
        )
    settings = {"priors": known.to_dict(), "interval": interval}
    generation = Generation(family, mean, serial, incubation, settings=settings)
    if interval == "delta":
        sd = generation.central_sd
        error = np.hypot(serial[0] ** 2 * serial[1], 2 * incubation[0] ** 2 * incubation[1]) / sd**2
        generation = replace(generation, sd=(sd, float(error)), incubation_sd=(0.0, 0.0))
    if generation.removed_share > LARGE_SHARE:
        notes.append(
            f"Requiring a positive variance removed {generation.removed_share:.0%} of the prior "
            "mass: the serial interval and the incubation period fit together poorly."
        )
    return replace(generation, notes=tuple(notes))


def standard_error(value: Published) -> float:
    """Of a normal estimate with this interval."""
    return (value.upper - value.lower) / WIDTH


def _log_pair(name: str, value: Published) -> Pair:
    if value.lower == value.upper == 0:
        return 0.0, 0.0
    checks.positive(f"The lower limit of {name}", value.lower)
    return value.estimate, float(np.log(value.upper / value.lower) / WIDTH)
