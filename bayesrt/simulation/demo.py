"""The simulated outbreak that the demo and the manual use."""

from __future__ import annotations

from pathlib import Path

import pandas as pd


def demo_cases() -> pd.DataFrame:
    """A simulated outbreak of 120 days, in which a lockdown ends a first wave.

    Each case infects a Poisson number of others and stays infectious for 7 days on average.

    Returns
    -------
    DataFrame
        ``region``, ``date`` and ``cases``, with the ``true_rt`` that produced them.
    """
    return pd.read_csv(Path(__file__).with_name("demo.csv"), parse_dates=["date"])
