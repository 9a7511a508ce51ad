"""Simulated networks of wastewater sites."""

import numpy as np
import pandas as pd

from bayesrt import simulation
from benchmarks.outbreaks import GENERATION_TIME
from benchmarks.signals import SHEDDING


def shed(rt: np.ndarray) -> pd.DataFrame:
    """By date, the ``true_rt`` and the ``load`` that its infections shed, which is 1 on average."""
    table = simulation.renewal(rt, GENERATION_TIME, initial=1e8, delay=SHEDDING, seed=1)
    return table[["date", "true_rt"]].assign(load=table["cases"] / table["cases"].mean())


def network(
    truth: pd.DataFrame, seed: int, sites: int = 8, noise: float = 0.6, changing: float = 5 / 8
) -> pd.DataFrame:
    """Twice-weekly samples with lognormal noise, on scales up to a hundredfold apart.

    The first sites, a share ``changing`` of them, move to another laboratory in the middle half of
    the period. That multiplies each one's values by its own factor, between a third and three.
    """
    rng, day, tables = np.random.default_rng(seed), np.arange(len(truth)), []
    for site, scale in enumerate(rng.permutation(np.geomspace(1e3, 1e5, sites))):
        first = rng.integers(7)
        taken = np.isin((day - first) % 7, [0, 3])
        moved = (site < changing * sites) & (day >= rng.uniform(0.25, 0.75) * len(day))
        factors = np.where(moved, 3 ** rng.uniform(-1, 1), 1) * rng.lognormal(0, noise, len(day))
        table = pd.DataFrame(
            {
                "region": "Simulated",
                "site": f"Site {site + 1}",
                "lab": np.where(moved, "B", "A"),
                "date": truth["date"],
                "concentration": scale * truth["load"] * factors,
            }
        )
        tables.append(table[taken])
    return pd.concat(tables, ignore_index=True)
