"""How complete the last counts are: each stream with dates of report is nowcast."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.arrivals.triangle import OneReleaseError
from bayesrt.data.panel import Panel, Stream, labelled
from bayesrt.data.reading.series.undated import COUNTED
from bayesrt.data.revisions import Expected, expected_revisions
from bayesrt.models.local_level.model import LocalLevel
from bayesrt.models.nowcast import handover
from bayesrt.models.nowcast.model import Nowcast
from bayesrt.models.nowcast.sharing import SharedDelays, shared_delays
from bayesrt.models.sampling import Sampling
from bayesrt.models.settings import Settings
from bayesrt.results.container import (
    Groups,
    Result,
    groups_of,
    new_result,
    notes_of,
    release,
    settings_of,
)
from bayesrt.results.diagnostics import diagnose, is_trustworthy
from bayesrt.results.nowcasts import nowcast_bands, subject


def completed(panel: Panel, settings: Settings) -> Panel:
    """With every stream of counts as a series, and with what is known of its completeness."""
    first = next(iter(panel.signals))

    def sampling_for(signal: str, *region: str) -> Sampling:
        """A nowcast has its own draws, however few R_t is to have."""
        labels = () if signal == first else (signal,)
        own = settings.sampling.branch("nowcast", *labels, *region)
        return replace(own, chains=4, draws=1000)

    # Regions that are fitted together learn from the delays of all of them.
    shared: dict[str, SharedDelays | None] = {}
    for name, signal in panel.signals.items():
        data = [stream.data for stream in panel.streams if stream.name == name]
        late = [one for one in data if isinstance(one, Additions)]
        if len(late) > 1 and signal.truncation is None:
            shared[name] = shared_delays(late, settings.max_delay, sampling_for(name))

    def step(stream: Stream) -> tuple[Stream, list[str]]:
        reports, together = stream.data, shared.get(stream.name)
        if isinstance(reports, Additions):
            if stream.signal.truncation:
                note = "truncation takes the place of a nowcast from the dates of report."
                if reports.undated:
                    note += f" {COUNTED}"
                return replace(stream, data=reports.so_far()), [note]
            region = [reports.region] if stream.name in shared else []
            sampling = sampling_for(stream.name, *region)
            try:
                groups, facts = Nowcast().fit(reports, settings.max_delay, sampling, together)
            except OneReleaseError:
                counts, note = handover.as_released(reports)
                return replace(stream, data=counts), [note]
            made = new_result(groups, {"model": Nowcast.name, **sampling.settings(), **facts})
            found = _from_nowcast(replace(stream, nowcast=made), settings, together)
            release(made)
            return found
        if stream.nowcast is None:
            return stream, []
        return _from_nowcast(stream, settings, together)

    panel = panel.after(step)
    nowcasts = [stream.nowcast for stream in panel.streams if stream.nowcast is not None]
    if nowcasts and len(panel.regions) > 1:
        note = (
            f"The last counts were nowcast as of {nowcasts[0].facts['as_of']}, with "
            "reporting delays that the regions share in part."
        )
        panel = replace(panel, notes=[*panel.notes, note])
    return _with_revisions(panel, settings)


def _with_revisions(panel: Panel, settings: Settings) -> Panel:
    """Releases that were not nowcast, with the revisions that their last counts can expect."""
    expected, notes, allowed = {}, list(panel.notes), not isinstance(settings.model, LocalLevel)
    for signal in panel.signals:
        streams = [one for one in panel.streams if one.name == signal]
        found = expected_revisions({s.data.region: s.revisions for s in streams if s.revisions})
        if found:
            notes += labelled(signal, [_on_revisions(found, allowed)], len(panel.signals) > 1)
        expected[signal] = found if allowed else {}

    def step(stream: Stream) -> tuple[Stream, list[str]]:
        if (own := expected[stream.name].get(stream.data.region)) is None:
            return stream, []
        known = own.completeness(stream.counts, pooled=len(panel.regions) > 1)
        return replace(stream, data=replace(stream.counts, completeness=known)), []

    return replace(panel, notes=notes).after(step)


def _on_revisions(expected: Mapping[str, Expected], allowed_for: bool) -> str:
    rises = pd.Series({name: np.expm1(one.means[0]) for name, one in expected.items()})
    mean = rises.mean()
    said = f"By the earlier releases, the last count will be revised {'up' if mean > 0 else 'down'}"
    said += f" by about {abs(mean):.0%}"
    if len(rises) > 1:
        ends = (f"{rises[name]:+.0%} in {name}" for name in (rises.idxmin(), rises.idxmax()))
        said += f" (from {' to '.join(ends)})"
    if allowed_for:
        return f"{said}. The fit allows for such revisions, and for their uncertainty."
    return (
        f"{said}, so R_t at the end may be too {'low' if mean > 0 else 'high'}. The renewal model "
        "(--model renewal) allows for that."
    )


def _from_nowcast(
    stream: Stream, settings: Settings, together: SharedDelays | None
) -> tuple[Stream, list[str]]:
    nowcast, notes = stream.nowcast, notes_of(stream.nowcast)
    if "open_date" in groups_of(nowcast)["posterior"].indexes:
        made = subject(settings_of(nowcast))
        notes.append(f"The last counts are not complete, so R_t rests on a {made}.")
    if isinstance(settings.model, LocalLevel):
        series, note = handover.nearly_complete(nowcast)
        notes.append(note)
    else:
        series = handover.with_completeness(nowcast)
    if together is not None:
        series = together.with_common_errors(series)
    if isinstance(stream.data, Additions):
        series = stream.data.with_imported(series)
    return replace(stream, data=series, nowcast=_Kept.of(nowcast)), notes


@dataclass(frozen=True, eq=False)
class _Kept:
    """What a completed stream keeps of its nowcast. The draws of many regions would fill memory."""

    groups: Groups
    facts: dict[str, Any]
    problems: list[str]

    @classmethod
    def of(cls, nowcast: Result) -> _Kept:
        groups, settings = {}, settings_of(nowcast)
        if (recent := groups_of(nowcast)["posterior"].indexes.get("open_date")) is not None:
            table = nowcast_bands(nowcast).set_index("date").loc[recent[0] :]
            groups["nowcast"] = table.drop(columns="region").to_xarray()
        problems = [] if is_trustworthy(nowcast) else diagnose(nowcast).problems
        return cls(groups, {name: settings[name] for name in ("as_of", "max_delay")}, problems)


def kept_of_nowcasts(streams: list[Stream]) -> tuple[Groups, dict[str, Any]]:
    """What the result of one region keeps: the first signal's nowcast, and the problems of any."""
    nowcasts = [stream.nowcast for stream in streams if stream.nowcast is not None]
    problems = [problem for nowcast in nowcasts for problem in nowcast.problems]
    facts = {"nowcast_problems": "; ".join(problems)} if problems else {}
    if (first := streams[0].nowcast) is None:
        return {}, facts
    return first.groups, facts | first.facts
