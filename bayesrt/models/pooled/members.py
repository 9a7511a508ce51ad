"""Each region through the rules of reporting, and onto the calendar that all of them share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading.series.lateness import last_complete
from bayesrt.data.reporting.notes import notes_on
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.series import Regions
from bayesrt.errors import InputError, TooFewDataError
from bayesrt.models.future import Future
from bayesrt.models.memory import require_room
from bayesrt.models.renewal import inputs
from bayesrt.models.renewal.counts import Counted, period_of
from bayesrt.models.renewal.imports import Imports
from bayesrt.models.renewal.model import Renewal
from bayesrt.models.request import Request
from bayesrt.priors import RenewalPriors

MOST_DAYS = 1000
_MOST_BEHIND = 28  # days: a region whose data end earlier than the others' by more has no forecast


@dataclass(frozen=True, eq=False)
class Member:
    """One region, whose data begin at the place ``first`` of the calendar.

    Its forecast runs for ``ahead`` days after its own last one.
    """

    reports: Reports
    counted: Counted
    imports: Imports
    future: Future
    first: int
    ahead: int
    notes: list[str]

    @property
    def name(self) -> str:
        return self.counted.series.region

    @property
    def stop(self) -> int:
        """The place after its last day."""
        return self.first + self.counted.days


@dataclass(frozen=True, eq=False)
class Members:
    """The regions that can be fitted, and why each of the others cannot."""

    regions: list[Member]
    dates: pd.Index
    horizon: int
    left_out: dict[str, InputError]


def to_members(found: Regions, model: Renewal, request: Request) -> Members:
    """One bad region never stops the rest."""
    left_out = {name: InputError(why) for name, why in found.faults.items()}
    used = found.frame[calendar.within(found.frame["date"], request.start, request.end)]
    if not model.truncation:
        _require_complete(used)
    length = min(int(np.ptp(calendar.to_numbers(used["date"]))) + 1, MOST_DAYS)
    require_room("pooled", used["region"][used["cases"] > 0].nunique(), length, request)
    kept: list[tuple[Reports, np.ndarray]] = []
    for series in found:
        try:
            days = calendar.to_numbers(series.dates)
            if not len(days := days[_asked(days, calendar.is_dated(series.dates), request)]):
                raise TooFewDataError(f"{series.name} has no counts in the period asked for.")
            reports = model.reports(series.between(request.start, request.end))
            kept.append((reports, calendar.to_numbers(inputs.local_counts(reports).dates)))
        except InputError as error:
            left_out[series.region] = error
    if not kept:
        first = next(iter(left_out.values()))
        raise type(first)("No region can be fitted. " * (len(left_out) > 1) + str(first))
    start, end = min(days[0] for _, days in kept), max(days[-1] for _, days in kept)
    if end - start >= MOST_DAYS:
        raise InputError(
            f"The regions span {end - start + 1:,} days, and a pooled fit takes {MOST_DAYS:,} at "
            "most. Choose a period with start and end (--start, --end)."
        )
    gaps = [int(end - days[-1]) for _, days in kept]
    wanted = max(
        r.days_ahead(request.horizon) - gap for (r, _), gap in zip(kept, gaps, strict=True)
    )
    regions, priors = [], RenewalPriors.load(model.priors)
    for (reports, days), gap in zip(kept, gaps, strict=True):
        notes, ahead = notes_on(reports), gap + wanted
        ahead += -ahead % period_of(reports.published)
        if not request.horizon or gap > _MOST_BEHIND:
            ahead = 0
            late = f"It has no forecast: its data end {checks.counted(gap, 'day')} before the last."
            notes += [late] * bool(request.horizon)
        counted = model.counted(reports, ahead)
        if counted.share_slopes.size:
            raise InputError("A pooled fit takes truncation as exact. Leave out its errors (+-).")
        future = request.future_of(reports.published, priors)
        imports = model.imports(reports, counted)
        regions.append(Member(reports, counted, imports, future, days[0] - start, ahead, notes))
    dates = calendar.from_numbers(np.arange(start, end + 1), calendar.is_dated(found.frame["date"]))
    horizon = max(one.stop + one.ahead for one in regions) - len(dates)
    return Members(regions, dates, int(horizon), left_out)


def _require_complete(cases: pd.DataFrame) -> None:
    """Pooling makes every region sure of the decline that late reports feign in all of them."""
    if (day := last_complete(cases)) is not None:
        raise InputError(
            f"By their dates of report, the counts after {day} are not complete. A pooled fit "
            "makes no nowcast, and would take that for a decline. End at that date (--end), give "
            "truncation (--truncation), or nowcast and fit each region by itself: fit_regions on "
            "the table from read_reports (bayesrt batch with --report-column or --as-of)."
        )


def _asked(days: np.ndarray, dated: bool, request: Request) -> np.ndarray:
    first = -np.inf if request.start is None else calendar.parse_day("start", request.start, dated)
    last = np.inf if request.end is None else calendar.parse_day("end", request.end, dated)
    return (days >= first) & (days <= last)
