"""What a user must hear about the regions that were fitted together."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrt.data.panel import Panel
from bayesrt.models.renewal.timeline import Timeline
from bayesrt.results.container import settings_of

_NEARLY_ALL = 0.01  # a total may also hold a few cases that belong to none of its parts


def on_pooling(panel: Panel, timeline: Timeline) -> list[str]:
    """Notes on their nowcasts, and on a region that is the total of the others."""
    if len(timeline.regions) < 2:
        return []
    notes = []
    if nowcasts := [stream.nowcast for stream in panel.streams if stream.nowcast is not None]:
        notes.append(
            f"The last counts were nowcast as of {settings_of(nowcasts[0])['as_of']}, with "
            "reporting delays that the regions share in part."
        )
    if (total := _total_among(timeline)) is not None:
        notes.append(
            f"{total!r} is the sum of the other regions, so every case counts twice and the bands "
            "may be too narrow. Choose the others with regions (--region)."
        )
    return notes


def _total_among(timeline: Timeline) -> str | None:
    """Of two regions that are alike, neither is taken for a total."""
    published = {
        region.name: region.counts[0].reports.published
        for region in timeline.regions
        if region.counts
    }
    if len(published) < 3:
        return None
    counts = pd.DataFrame(
        {name: pd.Series(one.cases, one.dates) for name, one in published.items()}
    )
    largest = counts.sum().idxmax()
    gaps = counts[largest] - counts.drop(columns=largest).sum(axis=1)
    return str(largest) if np.abs(gaps).sum() < _NEARLY_ALL * counts[largest].sum() else None
