"""One renewal posterior: an epidemic and one series of counts, as Stan data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrt.distributions import moments
from bayesrt.models.approximation.search import Layout
from bayesrt.models.renewal.counts import Counted, reports_data
from bayesrt.models.renewal.epidemic import Epidemic
from bayesrt.models.renewal.summaries import outline


@dataclass(frozen=True, eq=False)
class Problem:
    """What ``renewal.stan`` is given."""

    epidemic: Epidemic
    counted: Counted

    def stan_data(self) -> dict[str, Any]:
        """What ``blocks/renewal_data.stan`` declares."""
        epidemic, counted = self.epidemic, self.counted
        spans, span_of = np.unique(counted.spans, return_inverse=True)
        return {
            **epidemic.stan_data(),
            **reports_data(counted.reporting, counted.counts, counted.share_slopes),
            "n_delays": len(counted.delay),
            "delay_weights": counted.delay,
            "n_contrasts": counted.contrasts.shape[1],
            "weekday_contrasts": counted.contrasts,
            "n_spans": len(spans),
            "spans": spans.astype(float),
            "span_of": (span_of + 1).astype(np.int32),
        }

    def delay_moments(self) -> np.ndarray:
        """The delay's mean and sd."""
        return np.array(moments(self.counted.delay))

    def with_delay(self, delay: np.ndarray) -> Problem:
        """The same reports after another delay."""
        epidemic, counted = self.epidemic, replace(self.counted, delay=delay)
        imports = replace(epidemic.imports, delay=delay)
        return Problem(replace(epidemic, outline=outline(counted), imports=imports), counted)

    def layout(self) -> Layout:
        """The program's unknowns: four hyperparameters, shared effects, the path and its chance."""
        epidemic, counted = self.epidemic, self.counted
        effects = counted.share_slopes.shape[1] + counted.contrasts.shape[1]
        start, times = epidemic.unknowns()
        return Layout(
            np.r_[epidemic.rough_hyperparameters, np.zeros(effects), start],
            4,
            np.r_[np.full(effects, np.inf), times],
            epidemic.reach(len(counted.delay) + counted.spans.max() - 1),
            len(epidemic.levels) - 2,
            epidemic.uneven,
        )
