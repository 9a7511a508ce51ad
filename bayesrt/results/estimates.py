"""Single quantities of a result, such as a delay's mean, as a table and in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def estimates_table(draws: Mapping[Any, Any]) -> pd.DataFrame:
    """The median and 95% limits of each quantity's draws."""
    rows = [(name, *np.quantile(values, [0.5, 0.025, 0.975])) for name, values in draws.items()]
    return pd.DataFrame(rows, columns=["quantity", "median", "lower_95", "upper_95"])


def in_words(draws: Any, form: str = ".2f", unit: str = "") -> str:
    """Such as ``5.20 days (95% credible interval 4.90 to 5.60)``."""
    median, low, high = (format(value, form) for value in np.quantile(draws, [0.5, 0.025, 0.975]))
    return f"{median}{unit} (95% credible interval {low} to {high})"
