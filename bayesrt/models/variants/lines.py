"""The fitted log abundances of the variants, and the shares that follow from them on any day."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

LEAST_SHARE = 1e-6  # that the likelihood gives a variant; variants.stan says why


@dataclass(frozen=True, eq=False)
class Lines:
    """Straight lines between ``knots``, by draw, period, region and variant.

    A line has its ``levels`` on the variant's central day, and ``growths`` a day.
    """

    levels: np.ndarray
    growths: np.ndarray
    knots: np.ndarray
    central_days: np.ndarray

    def logs(self, region: int, days: np.ndarray) -> np.ndarray:
        """The log abundances, by draw, day and variant."""
        periods = np.searchsorted(self.knots, days)
        levels, growths = (x[:, :, region][:, periods] for x in (self.levels, self.growths))
        return levels + growths * (days[:, None] - self.central_days)

    def shares(self, region: int, days: np.ndarray, sd: np.ndarray | float = 0) -> np.ndarray:
        """The mean shares of samples taken around these days, as the Stan program has them."""
        # Sums over the variants are several times as fast with that axis first.
        periods, central = np.searchsorted(self.knots, days), self.central_days[:, None, None]
        levels, growths = (
            np.moveaxis(x[:, :, region], -1, 0).copy().take(periods, axis=-1)
            for x in (self.levels, self.growths)
        )
        points = [days - sd, days + sd] if np.any(sd) else [days]
        shares = sum(special.softmax(levels + growths * (at - central), axis=0) for at in points)
        return np.moveaxis(np.asarray(shares) / len(points), 0, -1)

    def changing_after(self, day: float, sds: np.ndarray, rng: np.random.Generator) -> Lines:
        """With a further knot, whose changes have each draw's shared and regional ``sds``."""
        draws, _, regions, size = self.levels.shape
        steps = sum(
            sd[:, None, None, None] * rng.standard_normal((draws, 1, count, size - 1))
            for sd, count in zip(sds.T / np.sqrt(2), (1, regions), strict=True)
        )
        change = steps @ linalg.helmert(size)
        levels = self.levels[:, -1:] - change * (day - self.central_days)
        return replace(
            self,
            levels=np.concatenate([self.levels, levels], axis=1),
            growths=np.concatenate([self.growths, self.growths[:, -1:] + change], axis=1),
            knots=np.append(self.knots, day),
        )

    def passing_half(self, region: int, days: np.ndarray) -> np.ndarray:
        """By draw and variant, the day on which a share first rises through one half.

        It is minus infinity for one that has half on the first of these days and never rises
        through it, and infinity for any other that does not. Log odds are nearly straight, so the
        days may be a week apart.
        """
        shares = self.shares(region, days).clip(1e-12, 1 - 1e-12)
        rises = (shares[:, :-1] < 0.5) & (shares[:, 1:] >= 0.5)
        place = rises.argmax(axis=1)
        before, after = (
            special.logit(np.take_along_axis(shares, place[:, None] + step, 1)[:, 0])
            for step in (0, 1)
        )
        part = -before / (after - before).clip(1e-12)
        never = np.where(shares[:, 0] >= 0.5, -np.inf, np.inf)
        return np.where(rises.any(axis=1), days[place] + part * np.diff(days)[place], never)
