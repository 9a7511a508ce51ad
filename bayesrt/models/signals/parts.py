"""Each signal through the rules of reporting, and onto the calendar that all of them share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.data.reporting.notes import notes_on, stretches
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.reporting.rhythm import without_rhythm
from bayesrt.data.series import CaseSeries, Completeness
from bayesrt.data.wastewater.series import Concentrations
from bayesrt.errors import InputError, TooFewDataError
from bayesrt.models.renewal import inputs
from bayesrt.models.renewal.counts import Counted, period_of
from bayesrt.models.renewal.imports import Imports
from bayesrt.models.renewal.model import Renewal
from bayesrt.models.renewal.uncertain import usual_weights
from bayesrt.models.request import Request
from bayesrt.models.signals import sampled, testing
from bayesrt.models.signals.gathering import Observed, SignalSet, about, labelled
from bayesrt.models.signals.sampled import Sampled
from bayesrt.models.signals.signal import Signal, options_of, require_anchor

_NEAR = 14  # days from a signal's data within which it counts as watching


@dataclass(frozen=True, eq=False)
class Part:
    """One signal on the shared calendar. Only counts have ``reports``, tests or imports."""

    name: str
    signal: Signal
    observed: Counted | Sampled
    reports: Reports | None = None
    log_tests: np.ndarray | None = None
    imports: Imports | None = None

    @property
    def seen(self) -> np.ndarray:
        """The days that a report covers, or that have a sample."""
        series = self.observed.series
        return series.covered if isinstance(series, CaseSeries) else series.sampled

    @property
    def watched(self) -> np.ndarray:
        """The days near those."""
        return np.convolve(self.seen, np.ones(2 * _NEAR + 1))[_NEAR:-_NEAR] > 0

    @property
    def arrived(self) -> np.ndarray:
        """The share of what it will show of each day's infections that it has shown."""
        observed = self.observed
        shares = np.arange(len(self.seen)) <= np.flatnonzero(self.seen)[-1]
        if isinstance(observed, Counted):
            shares = shares * observed.completeness.share
        return inputs.share_shown(1.0 * shares, observed.delay)


@dataclass(frozen=True, eq=False)
class _Own:
    """One signal on its own ``dates``."""

    signal: Signal
    dates: pd.Index
    data: Reports | Concentrations
    tests: pd.Series | None = None


def to_parts(
    found: SignalSet, model: Renewal, request: Request
) -> tuple[list[Part], int, list[str]]:
    """The parts, the days to forecast, and notes."""
    own, notes, several = dict[str, _Own](), [], len(found.signals) > 1
    if len({one.series.dates.dtype.kind for one in found.signals.values()}) > 1:
        raise InputError(
            "Some signals have calendar dates, and others only day numbers. Give each its dates."
        )
    every = [one.series.dates for one in found.signals.values()]
    if not found.lenient:  # a batch has checked the period already
        calendar.within(every[0].append(every[1:]), request.start, request.end)
    for name, one in found.signals.items():
        try:
            with about(name, several):
                own[name], said = _prepared(one, model, request)
        except TooFewDataError as error:
            if not (found.lenient and own):
                raise
            notes.append(f"The signal {name!r} was left out. {error}")
            continue
        if several and not one.signal.delay:
            said.append("No delay was given, so it is taken to show infections on their own day.")
        notes += labelled(name, said, several)
    try:
        require_anchor({name: one.signal for name, one in own.items()})
    except InputError as error:
        raise TooFewDataError(" ".join([*found.notes, *notes, str(error)])) from None
    dates = _calendar([one.dates for one in own.values()])
    horizon = _horizon(list(own.values()), dates, request.horizon)
    if horizon != request.horizon:
        notes.append(f"The forecast runs {horizon} days, to reach each signal's next whole period.")
    parts = [_placed(name, one, model, dates, horizon) for name, one in own.items()]
    loose = ~np.any([part.watched for part in parts if not part.signal.drift], axis=0)
    if loose.any():
        notes.append(
            f"No signal without drift has data near {stretches(dates, loose)}: there R_t rests on "
            "the priors too."
        )
    return parts, horizon, notes


def _prepared(one: Observed, model: Renewal, request: Request) -> tuple[_Own, list[str]]:
    try:
        series = one.series.between(request.start, request.end)
    except InputError as error:  # the period is sound, and holds none of this signal
        raise TooFewDataError(str(error)) from None
    if isinstance(series, Concentrations):
        series, notes = sampled.completed(series)
        if not one.signal.delay:
            notes.append("Without a shedding profile as delay, R_t is late by days or weeks.")
        return _Own(one.signal, series.dates, series), notes
    if series.imported.any() and (one.signal.drift or one.tests is not None):
        raise InputError(
            "Imported cases cannot be used with drift or tests, since they would be seen in "
            "another share than the local ones. Give all the cases as one count."
        )
    reports, rates, notes = replace(model, **options_of(one.signal)).reports(series), None, []
    if one.tests is not None:
        # The tests explain a weekly pattern that changes, and the model fits a fixed one.
        reports, rates, notes = testing.with_tests(without_rhythm(reports), one.tests)
    dates = inputs.local_counts(reports).dates
    return _Own(one.signal, dates, reports, rates), [*notes_on(reports, doubting=False), *notes]


def _calendar(own: Sequence[pd.Index]) -> pd.Index:
    """From the first day of any signal to the last."""
    days = np.concatenate([calendar.to_numbers(dates) for dates in own])
    if np.ptp(days) >= inputs.MOST_DAYS:
        raise InputError(
            f"The signals span {np.ptp(days) + 1:,} days, and the renewal model takes "
            f"{inputs.MOST_DAYS:,} at most. Choose a period with start and end (--start, --end)."
        )
    return calendar.from_numbers(np.arange(days.min(), days.max() + 1), calendar.is_dated(own[0]))


def _horizon(own: Sequence[_Own], dates: pd.Index, wanted: int) -> int:
    """So many days after the last that was published, and on to the end of each signal's period."""
    if not wanted:
        return 0
    counts = [
        (one.data, len(dates) - 1 - dates.get_loc(one.dates[-1]))
        for one in own
        if isinstance(one.data, Reports)
    ]
    wanted = max([wanted, *(reports.days_ahead(wanted) - gap for reports, gap in counts)])
    return wanted + max((-(wanted + gap) % period_of(r.published) for r, gap in counts), default=0)


def _placed(name: str, own: _Own, model: Renewal, dates: pd.Index, horizon: int) -> Part:
    if isinstance(own.data, Concentrations):
        delay = usual_weights(own.signal.delay or [])
        return Part(name, own.signal, Sampled(own.data.on(dates), delay))
    before = dates.get_loc(own.dates[0])
    edges = before, len(dates) - before - len(own.dates)
    model = replace(model, **options_of(own.signal))
    counted = model.counted(own.data, edges[1] + horizon)
    series, known = counted.series, counted.completeness
    imports = None
    if series.imported.any():
        imports = model.imports(own.data, counted)
        imports = replace(imports, arrivals=np.pad(imports.arrivals, edges, "mean", stat_length=7))
    placed = replace(
        counted,
        series=CaseSeries(
            series.region,
            dates,
            np.pad(series.cases, edges, constant_values=np.nan),
            np.pad(series.days, edges, constant_values=1),
            np.pad(series.imported, edges),
        ),
        completeness=Completeness(
            np.pad(known.share, edges, constant_values=1), np.pad(known.slopes, (edges, (0, 0)))
        ),
        rhythm=np.pad(counted.rhythm, (before, 0), constant_values=1),
    )
    shown = dates.append(calendar.following(dates, horizon))
    tests = None if own.tests is None else testing.log_tests(own.tests, shown)
    return Part(name, own.signal, placed, own.data, tests, imports)
