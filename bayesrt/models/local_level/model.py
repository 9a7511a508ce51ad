"""The local-level model's options."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.calendar import Day
from bayesrt.data.reporting.steps import REPORTING, Treatment
from bayesrt.data.series import CaseSeries
from bayesrt.data.stock import Growth, StockRule
from bayesrt.models.local_level import history
from bayesrt.models.local_level.filtered import filtered_table
from bayesrt.models.local_level.problem import Problem
from bayesrt.models.local_level.sampler import NONNEGATIVE, SAMPLERS
from bayesrt.models.sampling import Sampling
from bayesrt.priors import LocalLevelPriors, PriorSource
from bayesrt.results.bands import QUANTILES, Quantiles

_SPARSE = 4  # days to a report, on average


@dataclass(frozen=True)
class LocalLevel(StockRule):
    """The model with its own options, checked. `fit_rt` describes them."""

    name: ClassVar[str] = "local-level"
    priors: PriorSource | None = None
    sampler: str = "carter-kohn"
    nonnegative: str = "filter"
    weekday: bool | None = None
    filtered: bool = False
    reporting: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("reporting", self.reporting, REPORTING)
        checks.choice("sampler", self.sampler, SAMPLERS)
        checks.choice("nonnegative", self.nonnegative, NONNEGATIVE)
        if self.priors is not None:
            object.__setattr__(self, "priors", LocalLevelPriors.load(self.priors))

    def settings(self) -> dict[str, Any]:
        """What a result records."""
        recorded = {item.name: getattr(self, item.name) for item in fields(self)}
        recorded |= {"weekday": bool(self.weekday), "rhythm": self.treatment.rhythm}
        recorded["default_priors"] = self.priors is None
        return {**recorded, "priors": self._priors(rough=False).to_dict()}

    @property
    def treatment(self) -> Treatment:
        """A weekly pattern is looked for unless the user has asked for the model's own, or none."""
        return Treatment(self.reporting, self.cleaning, self.weekday is None)

    def problem(self, growth: Growth, rough: bool) -> Problem:
        """The posterior to sample. Rough or sparse reports have default priors of their own."""
        rough = rough or bool(growth.spans.sum() >= _SPARSE * growth.observed.sum())
        return Problem(growth, self._priors(rough), self.infectious_days, bool(self.weekday))

    def _priors(self, rough: bool) -> LocalLevelPriors:
        return LocalLevelPriors.load(self.priors) if self.priors else bundled_priors(rough)

    def real_time(
        self,
        growth: Growth,
        series: CaseSeries | None,
        start: Day | None,
        smoothed: np.ndarray,
        sampling: Sampling,
        quantiles: Quantiles = QUANTILES,
    ) -> pd.DataFrame:
        """The filtered estimates. Counts that were taken as given need no ``series``."""
        if series is None or self.reporting == "as-given":
            known = history.as_they_stand(growth)
        else:
            known = history.as_judged(series, self.treatment, self, start)
        past = ((self.problem(day.growth, day.rough), day.set_aside) for day in known)
        return filtered_table(growth.dates, past, smoothed, sampling, self.nonnegative, quantiles)


@cache
def bundled_priors(rough: bool) -> LocalLevelPriors:
    return LocalLevelPriors.load("rough-counts" if rough else None)
