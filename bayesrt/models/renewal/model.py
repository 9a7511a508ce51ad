"""The renewal model's options."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bayesrt import checks
from bayesrt.data.reporting.steps import REPORTING, Treatment
from bayesrt.data.signal import parse_delays
from bayesrt.distributions import IntervalSource, parse_interval
from bayesrt.errors import InputError
from bayesrt.generation import generation_table, geometric_weights
from bayesrt.models.approximation.samplers import SAMPLERS
from bayesrt.models.programs import OwnProgram
from bayesrt.priors import PriorSource, RenewalPriors


@dataclass(frozen=True)
class Renewal:
    """The model with its own options, checked. `fit_rt` describes them.

    ``delay``, ``truncation`` and ``weekday`` are those of the first signal.
    """

    name: ClassVar[str] = "renewal"
    generation_time: IntervalSource | None = None
    infectious_days: float | None = None
    delay: Any = None
    truncation: Any = None
    priors: PriorSource | None = None
    weekday: bool | None = None
    cleaning: bool = True
    reporting: str = "auto"
    sampler: str = "nuts"
    program: Any = None

    def __post_init__(self) -> None:
        checks.choice("sampler", self.sampler, SAMPLERS)
        if self.program is not None:
            object.__setattr__(self, "program", OwnProgram.read(self.program))
        checks.choice("reporting", self.reporting, REPORTING)
        priors = RenewalPriors.load(self.priors)
        object.__setattr__(self, "priors", priors)
        older = self.program and "log_overdispersion_prior" not in self.program.text
        if older and priors.log_overdispersion:
            raise InputError(
                f"The priors state log_overdispersion, which the program {self.program.name} does "
                "not read. Make a new copy with copy_program, and repeat your edit."
            )
        if self.generation_time is None:
            days = 7 if self.infectious_days is None else self.infectious_days
            object.__setattr__(
                self, "infectious_days", checks.number("infectious_days", days, 1, 100)
            )
        else:
            checks.unused("with generation_time", infectious_days=self.infectious_days)
            interval = parse_interval("generation_time", self.generation_time, warn=False)
            interval.generation_weights()
            object.__setattr__(self, "generation_time", interval)
        for name in ("delay", "truncation"):
            object.__setattr__(self, name, parse_delays(name, getattr(self, name)))

    def settings(self) -> dict[str, Any]:
        """What a result records."""
        if self.generation_time is None:
            timing = {"generation_time": "geometric", "infectious_days": self.infectious_days}
        else:
            timing = {"generation_time": str(self.generation_time)}
        return {
            **timing,
            "delay": " + ".join(map(str, self.delay)),
            "truncation": " + ".join(map(str, self.truncation)),
            "priors": RenewalPriors.load(self.priors).to_dict(),
            "weekday": self.weekday is None or self.weekday,
            "rhythm": self.treatment.rhythm,
            "cleaning": self.cleaning,
            "reporting": self.reporting,
            "sampler": self.sampler,
            "program": str(self.program or ""),
        }

    @property
    def treatment(self) -> Treatment:
        """The weekly pattern may drift unless the user has asked for a fixed one, or for none."""
        return Treatment(self.reporting, self.cleaning, self.weekday is None)

    def generations(self) -> tuple[np.ndarray, list[str]]:
        """A row of daily weights for each possible generation time, and any notes."""
        used: list[Any] = [self.generation_time, *self.delay, *self.truncation]
        cautions = list(dict.fromkeys(one.caution for one in used if one and one.caution))
        if self.generation_time is not None:
            given = parse_interval("generation_time", self.generation_time)
            return generation_table(given), cautions
        note = (
            "No generation_time was given, so the geometric one of "
            f"{self.infectious_days:g} infectious days was assumed."
        )
        return geometric_weights(self.infectious_days or 7)[None], [note, *cautions]
