"""One local-level posterior: its observations and priors, and their form as Stan data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import helmert

from bayesrt.data import calendar
from bayesrt.data.stock import Growth
from bayesrt.priors import LocalLevelPriors

# Six orthonormal contrasts: the seven weekday effects sum to zero, and no day is special.
WEEKDAY_CONTRASTS = helmert(7).T
# Prior sd of a contrast in noise sds: wide, as a weekend dip can be many times the noise.
EFFECT_SCALE = 10.0


@dataclass(frozen=True)
class Problem:
    """Everything that defines the posterior, short of the sign constraint."""

    growth: Growth
    priors: LocalLevelPriors
    infectious_days: float
    weekday: bool = False

    def design(self, dates: pd.Index | None = None) -> np.ndarray:
        """Each date's weekday contrasts; no columns without a weekday term.

        By default those of the observations, each the mean over its days.
        """
        rows = WEEKDAY_CONTRASTS[calendar.weekdays(self.growth.dates if dates is None else dates)]
        if not self.weekday:
            return rows[:, :0]
        for middle in np.flatnonzero(self.growth.spans > 1).tolist() if dates is None else ():
            rows[middle] = rows[self.growth.days_of(middle)].mean(axis=0)
        return rows

    def level(self, rt: np.ndarray) -> np.ndarray:
        """The growth rate, per day, at which the reproduction number is ``rt``."""
        return (rt - 1) / self.infectious_days

    def stan_data(self) -> dict[str, Any]:
        """The data block of the local-level programs."""
        design = self.design()
        return {
            "n_days": len(design),
            "growth": np.nan_to_num(self.growth.rate),
            "n_observed": int(self.growth.observed.sum()),
            "n_rounds": len(self.growth.dates).bit_length(),
            "weights": self.growth.weights,
            "infectious_days": float(self.infectious_days),
            "n_effects": design.shape[1],
            "design": design,
            "effect_scale": EFFECT_SCALE,
            "precision_shape": float(self.priors.precision.shape),
            "precision_rate": float(self.priors.precision.rate),
            "signal_to_noise_shape": float(self.priors.signal_to_noise.shape),
            "signal_to_noise_rate": float(self.priors.signal_to_noise.rate),
            "start_mean": float(self.priors.initial_growth.mean),
            "start_sd": float(self.priors.initial_growth.sd),
        }
