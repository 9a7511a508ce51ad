"""What `fit_rt` asks of either model of R_t, and what it gets back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from bayesrt import checks
from bayesrt.data.calendar import Day
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.series import CaseSeries
from bayesrt.models.future import FUTURES, Future, parse_population, population_of
from bayesrt.models.sampling import Sampling
from bayesrt.priors import ForecastPriors
from bayesrt.results.adequacy import Expectation
from bayesrt.results.container import Groups


@dataclass(frozen=True)
class Request:
    """The options that both models take. `fit_rt` describes them."""

    sampling: Sampling
    start: Day | None = None
    end: Day | None = None
    horizon: int = 0
    prior_draws: int = 0
    predictive: bool = True
    future: str | None = None
    population: Any = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizon", checks.whole("horizon", self.horizon, 0, 365))
        prior_draws = checks.whole("prior_draws", self.prior_draws, 0, 10**6)
        object.__setattr__(self, "prior_draws", prior_draws)
        if not self.horizon:
            checks.unused("without a horizon", future=self.future, population=self.population)
        if self.future is not None:
            checks.choice("future", self.future, FUTURES)
        object.__setattr__(self, "population", parse_population(self.population))

    def future_of(self, series: CaseSeries, priors: ForecastPriors) -> Future:
        """How one region's forecast goes on."""
        return Future(self.future or "fade", priors, *population_of(self.population, series))

    def settings(self) -> dict[str, Any]:
        """What a result records."""
        ahead = {"future": self.future or "fade", "population": self.population or ""}
        return {
            **self.sampling.settings(),
            "start": "" if self.start is None else str(self.start),
            "end": "" if self.end is None else str(self.end),
            "horizon": self.horizon,
            "prior_draws": self.prior_draws,
            "predictive": self.predictive,
            **(ahead if self.horizon else {}),
        }


@dataclass(frozen=True)
class Fit:
    """ArviZ groups, facts to record, notes for the user, and the reports with their fit."""

    groups: Groups
    facts: dict[str, Any]
    notes: list[str]
    reports: Reports
    expected: Expectation
