"""Outbreaks in a closed population, in daily steps: SIR, SIS and SEIR."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.seeds import generator, resolve_seed
from bayesrt.simulation.outbreak import daily_values, outbreak_table

Daily = float | Sequence[float] | np.ndarray


def sir(
    r0: Daily,
    days: int,
    *,
    infectious_days: float = 7,
    population: float = 1e6,
    initial: float = 10,
    stochastic: bool = False,
    seed: int | None = None,
) -> pd.DataFrame:
    """Simulate an outbreak in which recovery gives lasting immunity.

    Parameters
    ----------
    r0 : float or array
        The reproduction number were everyone susceptible; one value, or one for each day.
    days : int
        Days to simulate. The first day's cases are the ``initial`` ones.
    infectious_days : float, default 7
        The mean infectious period.
    population, initial : float, default 1e6 and 10
        People in all, and those infectious on the first day.
    stochastic : bool, default False
        Whether infections and recoveries are binomial draws. If not, counts are fractions.
    seed : int, optional

    Returns
    -------
    DataFrame
        ``region``, ``date``, ``cases``, ``true_rt``, ``susceptible`` and ``infectious``.
    """
    return _simulate(r0, days, infectious_days, population, initial, stochastic, seed)


def sis(
    r0: Daily,
    days: int,
    *,
    infectious_days: float = 7,
    population: float = 1e6,
    initial: float = 10,
    stochastic: bool = False,
    seed: int | None = None,
) -> pd.DataFrame:
    """Simulate an outbreak in which recovery gives no immunity. All else is as in `sir`."""
    return _simulate(r0, days, infectious_days, population, initial, stochastic, seed, immune=False)


def seir(
    r0: Daily,
    days: int,
    *,
    latent_days: float = 5.2,
    latent_infectiousness: float = 0,
    infectious_days: float = 7,
    population: float = 1e6,
    initial: float = 10,
    stochastic: bool = False,
    seed: int | None = None,
) -> pd.DataFrame:
    """Simulate an outbreak with a latent stage. A case is counted on leaving that stage.

    Parameters
    ----------
    r0, days, infectious_days, population, initial, stochastic, seed
        As in `sir`.
    latent_days : float, default 5.2
        The mean length of the latent stage.
    latent_infectiousness : float, default 0
        Infectiousness in that stage, as a share of that in the next.

    Returns
    -------
    DataFrame
        As from `sir`, with ``exposed``.
    """
    latent = checks.number("latent_days", latent_days, 1)
    share = checks.number("latent_infectiousness", latent_infectiousness, 0, 1)
    return _simulate(
        r0, days, infectious_days, population, initial, stochastic, seed, True, latent, share
    )


def _simulate(
    r0: Daily,
    days: int,
    infectious_days: float,
    population: float,
    initial: float,
    stochastic: bool,
    seed: int | None,
    immune: bool = True,
    latent_days: float = 0,
    latent_share: float = 0,
) -> pd.DataFrame:
    basic = daily_values("r0", r0, checks.whole("days", days, 1, 36_500))
    checks.number("infectious_days", infectious_days, 1)
    size = checks.whole if stochastic else checks.number
    population = size("population", population, 1, 1e15)
    infectious = size("initial", checks.positive("initial", initial), 0, population)
    rng = generator(resolve_seed(seed), "compartments")

    def leaving(people: float, chance: float) -> float:
        return rng.binomial(int(people), min(chance, 1)) if stochastic else people * min(chance, 1)

    susceptible, exposed = population - infectious, 0.0
    rows = [(infectious, basic[0] * susceptible / population, susceptible, exposed, infectious)]
    for value in basic[1:]:
        rt = value * susceptible / population
        contact = value / (infectious_days + latent_share * latent_days) / population
        infected = leaving(susceptible, contact * (infectious + latent_share * exposed))
        cases = leaving(exposed, 1 / latent_days) if latent_days else infected
        recovered = leaving(infectious, 1 / infectious_days)
        susceptible += (0 if immune else recovered) - infected
        exposed += infected - cases
        infectious += cases - recovered
        rows.append((cases, rt, susceptible, exposed, infectious))
    names = ["cases", "true_rt", "susceptible", "exposed", "infectious"]
    table = outbreak_table(**dict(zip(names, np.array(rows).T, strict=True)))
    return table if latent_days else table.drop(columns="exposed")
