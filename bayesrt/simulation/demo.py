"""The simulated outbreaks that the demo and the manual use."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from bayesrt.seeds import generator
from bayesrt.simulation.compartments import sir


def demo_cases() -> pd.DataFrame:
    """A simulated outbreak of 120 days, in which a lockdown ends a first wave.

    Each case infects a Poisson number of others and stays infectious for 7 days on average.

    Returns
    -------
    DataFrame
        ``region``, ``date`` and ``cases``, with the ``true_rt`` that produced them.
    """
    return pd.read_csv(Path(__file__).with_name("demo.csv"), parse_dates=["date"])


def demo_regions() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Twelve simulated regions, in which R_t drifts down and a lockdown lowers its log by 0.4.

    Returns
    -------
    cases : DataFrame
        ``region``, ``date``, ``cases`` and ``true_rt``, for 80 days. Cases stay infectious for 7
        days on average, and the regions differ in how noisily they report.
    dates : DataFrame
        ``region``, ``measure`` and ``date``. The last region never locks down.
    """
    rng, days = generator(1, "demo regions"), np.arange(80)
    tables, dates = [], []
    for number, letter in enumerate("ABCDEFGHIJKL"):
        lockdown = rng.integers(14, 45) if letter != "L" else len(days)
        drift = np.cumsum(rng.normal(-0.008, rng.uniform(0.005, 0.03), len(days)))
        r0 = rng.uniform(1.7, 2.1) * np.exp(drift - 0.4 * (days >= lockdown))
        table = sir(r0, len(days), population=1e8, initial=150, stochastic=True, seed=number)
        noise = np.r_[1, rng.lognormal(0, rng.uniform(0.04, 0.2), len(days) - 1)]
        table["cases"] = np.round(table["cases"] * noise).astype(int)
        tables.append(
            table[["region", "date", "cases", "true_rt"]].assign(region=f"Region {letter}")
        )
        dates.append((f"Region {letter}", "Lockdown", table["date"].get(lockdown, pd.NaT)))
    return pd.concat(tables, ignore_index=True), pd.DataFrame(
        dates, columns=["region", "measure", "date"]
    )
