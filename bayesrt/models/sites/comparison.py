"""Each site's samples against the region's fit, and the sites that disagree with it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.models.sites.learning import FREEDOM, OUTLIER, residuals
from bayesrt.models.sites.network import Network
from bayesrt.results.agreement import WINDOW

_LEAST_GAP = np.log(1.5)
_LEAST_SAMPLES = 3  # in a stretch, so that an outlier is no disagreement
_FALSE_ALARM = 0.05  # the chance of naming any site of a network in which none departs
# All real sites depart somewhat, so that much is allowed for, up to this sd.
_MOST_USUAL = 0.25
_NAMED = 5


class _Stretch(NamedTuple):
    """A site's ``rows`` of some weeks, and their mean log ``gap`` from the fit, also in ``sds``."""

    sds: float
    gap: float
    rows: np.ndarray


@dataclass(frozen=True, eq=False)
class Comparison:
    """``region`` is the region's fitted concentration on each day of the samples' dates."""

    network: Network
    region: np.ndarray

    @cached_property
    def _fitted(self) -> np.ndarray:
        """The region's fit at each sample's flow, on the scale that its series usually has."""
        network, samples = self.network, self.network.samples
        due = self.region[samples.days] / network.dilution
        gaps = pd.Series(np.log(network.curves / due))
        # Among non-detects a site's curve is mostly a guess, so they count only where all are such.
        detected = gaps.where(~samples.below).groupby(samples.series).transform("median")
        usual = detected.fillna(gaps.groupby(samples.series).transform("median"))
        return due * np.exp(usual.to_numpy())

    @cached_property
    def _observed(self) -> np.ndarray:
        samples = self.network.samples
        return np.where(samples.below, samples.limits, samples.values)

    def _gaps_from(self, fitted: np.ndarray) -> np.ndarray:
        network = self.network
        return residuals(np.log(self._observed / fitted), network.samples.below, network.noise)

    @cached_property
    def _stretches(self) -> dict[str, list[_Stretch]]:
        """By site, those of two weeks or four that lie too far from the fit for chance."""
        samples, gaps = self.network.samples, self._gaps_from(self._fitted)
        variances = FREEDOM / (FREEDOM - 2) * self.network.noise**2
        usual = min(self.network.usual_departure, _MOST_USUAL)
        # Stretches overlap, so there are fewer independent ones than samples.
        least_sds = -special.ndtri(_FALSE_ALARM / 2 / (len(gaps) / _LEAST_SAMPLES + 1))
        found: dict[str, list[_Stretch]] = {}
        for site, own in pd.Series(gaps).groupby(samples.sites).indices.items():
            days = samples.days[own]
            for length in (WINDOW // 2, WINDOW):
                for first, stop in enumerate(np.searchsorted(days, days + length)):
                    rows = own[first:stop]
                    if len(rows) < _LEAST_SAMPLES:
                        continue
                    gap = gaps[rows].mean()
                    sds = abs(gap) / np.sqrt(variances[rows].mean() / len(rows) + usual**2)
                    if sds > least_sds and np.sign(gap) * np.median(gaps[rows]) > _LEAST_GAP:
                        found.setdefault(str(site), []).append(_Stretch(sds, gap, rows))
        return found

    def table(self) -> pd.DataFrame:
        """With the columns of ``results.sites``, site after site."""
        network, disagrees = self.network, np.zeros(len(self._fitted), bool)
        for stretches in self._stretches.values():
            disagrees[np.concatenate([stretch.rows for stretch in stretches])] = True
        table = network.samples.table().assign(
            observed=self._observed,
            below_limit=network.samples.below,
            fitted=self._fitted,
            site_fitted=network.curves,
            noise=network.noise,
            outlier=np.abs(self._gaps_from(network.curves)) > OUTLIER * network.noise,
            disagrees=disagrees,
        )
        return table.sort_values("site", kind="stable")

    def notes(self) -> list[str]:
        """How the samples were combined, and the sites that disagree, the clearest first."""
        samples = self.network.samples
        sites, notes = len(set(samples.sites)), []
        if sites > 1:
            equal = np.isnan(samples.populations).all()
            how = "No populations were given, so their sizes play no part"
            notes.append(
                f"{sites:,} sites were combined, each on its own scale. "
                f"{how if equal else 'Each counts by its population'}."
            )
        for what, labels in (("laboratory changes", samples.labs), ("units change", samples.units)):
            if changed := int((pd.Series(labels).groupby(samples.sites).nunique() > 1).sum()):
                where = f" at {checks.counted(changed, 'site')}" if sites > 1 else ""
                notes.append(
                    f"The {what}{where}: {checks.quoted(pd.unique(labels), 4)}. "
                    "Each has its own scale, and results are on the latest."
                )
        return notes + self._disagreements() if sites > 1 else notes

    def _disagreements(self) -> list[str]:
        samples, said = self.network.samples, []
        worst = {site: max(own, key=lambda one: one.sds) for site, own in self._stretches.items()}
        for site in sorted(worst, key=lambda site: -worst[site].sds)[:_NAMED]:
            stretch = worst[site]
            first, last = map(calendar.label, samples.dates[samples.days[stretch.rows[[0, -1]]]])
            size = (
                f"{np.exp(abs(stretch.gap)):,.1f} times {'higher' if stretch.gap > 0 else 'lower'}"
            )
            said.append(
                f"The site {site!r} disagrees with the region: from {first} to {last} its samples "
                f"are {size} than the fit implies."
            )
        if len(worst) > _NAMED:
            said.append(
                f"In all, {len(worst):,} sites disagree at some time. plot_sites (sites.png) and "
                'bands(variable="sites") (site_fits.csv) show each.'
            )
        return said
