"""How often `fit_r0`'s 95% interval holds the common growth rate of simulated regions."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt

RATE, DAYS = 0.2, 25


def simulated(
    rng: np.random.Generator, regions: int, spread: float, first: float, whole: bool
) -> pd.DataFrame:
    """Poisson cases from ``first`` a day. If ``whole``, the first count holds all earlier ones."""
    rates = rng.normal(RATE, spread, regions)
    means = first * np.exp(np.outer(rates, np.arange(DAYS)))
    if whole:
        means[:, 0] /= 1 - np.exp(-np.maximum(rates, 0.01))
    names = [f"Region {number}" for number in range(regions)]
    index = pd.MultiIndex.from_product(
        [names, pd.date_range("2024-01-01", periods=DAYS)], names=["region", "date"]
    )
    return pd.DataFrame({"cases": rng.poisson(means).ravel()}, index).reset_index()


def intervals(
    regions: int, spread: float, first: float, whole: bool, replications: int
) -> np.ndarray:
    """The lower and upper limit in each replication."""
    rng, found = np.random.default_rng(1), []
    for seed in range(replications):
        cases = simulated(rng, regions, spread, first, whole)
        idata = bayesrt.fit_r0(cases, generation_time="gamma:5,2", chains=1, draws=1000, seed=seed)
        found.append(np.quantile(idata.posterior["growth_rate"], [0.025, 0.975]))
    return np.array(found)


def coverage(limits: np.ndarray) -> float:
    return float(np.mean((limits[:, 0] <= RATE) & (limits[:, 1] >= RATE)))


def run(files: Path) -> None:
    print("| Sd of the rates | First day's cases | Earlier cases | 2 regions | 3 | 5 | 15 |")
    for spread, first, whole in [
        (0.03, 30, True),
        (0.03, 1, True),
        (0.03, 1000, True),
        (0.01, 30, True),
        (0.1, 30, True),
        (0.03, 20, False),
        (0.01, 20, False),
    ]:
        cells = [spread, first, "Counted" if whole else "Missing"]
        for regions in (2, 3, 5, 15):
            limits = intervals(regions, spread, first, whole, 200)
            cells.append(f"{coverage(limits):.0%} (±{np.median(np.diff(limits)) / 2:.3f})")
        print("|", " | ".join(map(str, cells)), "|", flush=True)
