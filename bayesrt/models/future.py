"""What a forecast assumes of the days after the data, in either model of R_t."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.series import CaseSeries
from bayesrt.data.side_tables import read_populations
from bayesrt.errors import InputError
from bayesrt.priors import ForecastPriors

FUTURES = ["fade", "hold", "project"]
UNLIMITED = 1e30  # a population that no forecast can dent
Rates = Mapping[str, tuple[float, float]]  # by name, the mean and the sd of a logarithm


@dataclass(frozen=True)
class Future:
    """One of `FUTURES`, for a region with so many ``infected`` in its data.

    ``priors`` are the model's, which may state none for the forecast.
    """

    kind: str
    priors: ForecastPriors
    population: float = UNLIMITED
    infected: float = 0

    @property
    def tables(self) -> dict[str, dict[str, float]]:
        """The priors in force."""
        return ForecastPriors.in_force(self.priors)

    def rules(self, generation_mean: float) -> np.ndarray:
        """The medians (first row) and log sds of the fading, the feedback and the drift, by day."""
        rates = {name.removeprefix("log_"): (t["mean"], t["sd"]) for name, t in self.tables.items()}
        return self.daily(rates, ("half_life", "feedback", "drift"), generation_mean)

    def daily(self, rates: Rates, names: Sequence[str], generation_mean: float) -> np.ndarray:
        """Likewise for these of any rates, as they act on log R_t. Only `fade` has any."""
        means, sds = np.transpose([rates[name] for name in names])
        medians = dict(zip(names, np.exp(means), strict=True))
        in_days = {
            "half_life": lambda generations: np.log(2) / (generations * generation_mean),
            "feedback": lambda rate: rate / generation_mean,
            "pull": lambda share: share * generation_mean / 7,
        }
        by_day = [in_days.get(name, float)(median) for name, median in medians.items()]
        return np.array([np.multiply(by_day, self.kind == "fade"), sds])

    def facts(self) -> dict[str, Any]:
        """What a result records."""
        population = "" if self.population == UNLIMITED else self.population
        return {"population": population, "forecast_priors": self.tables}


def parse_population(value: Any) -> float | dict[str, float] | None:
    """One number, or one for each region: from a mapping, a table or a file."""
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            if not os.path.isfile(value):
                raise InputError(
                    f"population must be a number such as 8300000, or a file; not {value!r}."
                ) from None
    if isinstance(value, str | os.PathLike | pd.DataFrame):
        value = read_populations(value)
    if isinstance(value, Mapping | pd.Series):
        return {str(k): checks.positive(f"The population of {k}", v) for k, v in value.items()}
    return None if value is None else checks.number("population", value, 1, 10**15)


def population_of(
    given: float | dict[str, float] | None, series: CaseSeries
) -> tuple[float, float]:
    """A region's own, and its cases, which must leave someone to infect."""
    if given is None:
        return UNLIMITED, 0
    if isinstance(given, dict):
        given = given[checks.find_name("population for the region", series.region, given)]
    if given <= (total := np.nansum(series.cases)):
        raise InputError(
            f"{series.name} has {total:,.0f} cases, which leaves nobody of a population of "
            f"{given:,.0f}. Give those susceptible on the first day of the data."
        )
    return given, float(total)
