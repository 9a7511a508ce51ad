"""One signal in all its regions, and the numbers that are given beside its values."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import reader
from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.calendar import Day
from bayesrt.data.panel import Stream
from bayesrt.data.series import split_regions
from bayesrt.data.signal import Signal
from bayesrt.errors import InputError
from bayesrt.results.container import is_result


@dataclass(frozen=True, eq=False)
class Source:
    """One signal in all its regions.

    ``header`` is that of its column, and ``last_release`` the date of any latest release.
    """

    streams: dict[str, Stream]
    faults: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    account: Sequence[str] = ()
    header: str = ""
    last_release: Day | None = None

    @classmethod
    def of(cls, signal: Signal, data: Iterable[Any], given: Any, frame: pd.DataFrame) -> Source:
        """From each region's data, in the ``frame`` that a reader made of what was ``given``."""
        streams = {one.region: Stream(signal.without_data(), one) for one in data}
        faults = json.loads(frame.attrs["faults"])
        notes, header = reader.new_notes(given, frame), frame.attrs["header"]
        return cls(streams, faults, notes, reader.account(given), header)

    @property
    def released(self) -> bool:
        return any(stream.released for stream in self.streams.values())

    @property
    def has_report_dates(self) -> bool:
        return any(isinstance(stream.data, Additions) for stream in self.streams.values())

    def with_series(self, name: str, frame: pd.DataFrame) -> Source:
        """With each stream's tests or coverage from this table. A region it lacks is a fault."""
        found: dict[str, Any] = {one.region: one for one in split_regions(frame)}
        unread, streams, faults = json.loads(frame.attrs["faults"]), {}, dict(self.faults)
        for region, stream in self.streams.items():
            if own := of_region(found, region, len(self.streams) == 1 and not unread):
                streams[region] = replace(stream, **{name: own})
            else:
                why = unread.get(region, f"There is no region {region!r}.")
                faults[region] = f"In the {name}: {why}"
        return replace(self, streams=streams, faults=faults)


def of_region(series: Mapping[str, Any], region: str, lone: bool) -> Any:
    """That of this region; or where both sides have only one, that one whatever its name."""
    if lone and len(series) == 1:
        return next(iter(series.values()))
    folded = checks.folded_name(region)
    return next((one for name, one in series.items() if checks.folded_name(name) == folded), None)


def is_header(extra: Any) -> bool:
    """Whether numbers that go with the values are named as a column of theirs."""
    return isinstance(extra, str) and not os.path.isfile(extra)


def beside(values: Any, extra: Any, name: str, notes: list[str]) -> tuple[Any, str | None]:
    """Where to read numbers that go with the values, and their header if it is in their table."""
    if is_header(extra):
        if isinstance(values, pd.Series | np.ndarray | list) or is_result(values):
            raise InputError(f"{name}={extra!r} is no file, and the values have no other columns.")
        return values, extra
    if isinstance(extra, Real):
        raise InputError(f"{name} must hold a number for each date, not the one number {extra}.")
    if isinstance(extra, pd.Series):
        by_row = isinstance(values, pd.DataFrame) and extra.index.equals(values.index)
    else:
        listed = isinstance(extra, np.ndarray | list | tuple)
        by_row = listed and isinstance(values, pd.DataFrame | pd.Series)
    if not by_row:
        return extra, None
    if np.shape(extra) != (len(values),):
        raise InputError(
            f"{name} must hold one number for each of the {len(values):,} rows of the values, or "
            "be a Series indexed by date."
        )
    if isinstance(values, pd.Series):
        return pd.Series(np.asarray(extra), values.index), None
    if reader.account(values):  # the reader has sorted its rows
        notes.append(f"For want of dates, {name} was matched to the values by row, earliest first.")
    return values.assign(**{name: np.asarray(extra)}), name
