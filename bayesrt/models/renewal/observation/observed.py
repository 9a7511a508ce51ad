"""What the model asks of a stream, whatever its kind of signal."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from bayesrt.data.signal import Signal
from bayesrt.models.renewal.inputs import passed, share_shown

_NEAR = 14  # days from a stream's data within which it counts as watching


@dataclass(frozen=True, eq=False, kw_only=True)
class Observed(ABC):
    """One signal on the ``dates`` of its region.

    Attributes
    ----------
    delay : ndarray
        Daily weights from infection, from lag 0.
    log_tests : ndarray or None
        As ``with_tests`` takes them, on these dates and those of the forecast.
    arrivals : ndarray or None
        Each day's imported cases, where they have been taken out of the counts.
    """

    signal: Signal
    dates: pd.Index
    delay: np.ndarray
    log_tests: np.ndarray | None = None
    arrivals: np.ndarray | None = None

    @property
    def name(self) -> str:
        return str(self.signal.name)

    @property
    def days(self) -> int:
        return len(self.dates)

    @property
    def lag(self) -> int:
        """The median delay."""
        return passed(self.delay, 0.5)

    @property
    @abstractmethod
    def ends(self) -> np.ndarray:
        """The place of each observation's last day."""

    @property
    @abstractmethod
    def values(self) -> np.ndarray:
        """Each observation, as the programs take it."""

    @property
    @abstractmethod
    def spans(self) -> np.ndarray:
        """The days that each observation covers."""

    @property
    @abstractmethod
    def spacing(self) -> float:
        """The days between observations, where they are closest."""

    @property
    @abstractmethod
    def period(self) -> int:
        """The days that one value of a forecast covers."""

    @abstractmethod
    def rough_daily(self) -> np.ndarray:
        """Roughly what is due on each day, but for its share; NaN where nothing is known."""

    @abstractmethod
    def rough_fit(self) -> tuple[np.ndarray, np.ndarray]:
        """Each observation as a normal one of its log mean: its value and its precision."""

    @cached_property
    def sums(self) -> sparse.csr_array:
        """What each observation (rows) takes of each day's expected value."""
        starts = np.r_[0, np.cumsum(self.spans)]
        days = np.arange(starts[-1]) + np.repeat(self.ends + 1 - starts[1:], self.spans)
        return sparse.csr_array((self.day_weights[days], days, starts), (len(self.ends), self.days))

    @property
    def gap(self) -> int:
        """The days from its own last one to its region's."""
        return self.days - 1 - int(self.ends[-1])

    @property
    def day_weights(self) -> np.ndarray:
        """The known part of each day's expected value that is in the data."""
        return np.ones(self.days)

    @property
    def contrasts(self) -> np.ndarray:
        """Each weekday's orthonormal contrasts; no columns without a weekday pattern."""
        return np.zeros((7, 0))

    @property
    def noise_ratios(self) -> np.ndarray:
        """Each sample's noise over its stream's. Counts have no use for them."""
        return np.ones(len(self.ends))

    @property
    def freedom(self) -> np.ndarray:
        """The degrees of freedom of each sample's noise. Nor have counts a use for these."""
        return np.full(len(self.ends), np.inf)

    @property
    def error_slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """How standard normal errors in completeness, or in sites' scales, move each log mean.

        The first errors are common to all regions, and the second are its own.
        """
        none = np.zeros((len(self.ends), 0))
        return none, none

    @cached_property
    def seen(self) -> np.ndarray:
        """The days that an observation covers."""
        return np.isin(np.arange(self.days), self.sums.indices)

    @property
    def watched(self) -> np.ndarray:
        """The days near those."""
        return np.convolve(self.seen, np.ones(2 * _NEAR + 1))[_NEAR:-_NEAR] > 0

    @property
    def arrived(self) -> np.ndarray:
        """The share of what it will show of each day's infections that it has shown."""
        return share_shown(1.0 * (np.arange(self.days) <= self.ends[-1]), self.delay)
