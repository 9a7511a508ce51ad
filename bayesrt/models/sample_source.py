"""A signal of wastewater, with its flows and limits, as streams by region."""

from __future__ import annotations

import json
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import reader
from bayesrt.data.panel import Stream
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.steps import read_table
from bayesrt.data.signal import Signal
from bayesrt.data.wastewater import reader as samples
from bayesrt.data.wastewater.series import Concentrations, each_region
from bayesrt.errors import InputError
from bayesrt.models.source import Source, beside, of_region


def sample_source(signal: Signal, options: ReadOptions, tolerant: bool) -> Source:
    """Read with these options. With ``tolerant``, a region with bad rows is among the faults."""
    values, notes = signal.values, list[str]()
    earlier = values.attrs if reader.are_samples(values) else {}
    columns, apart = dict[str, str | None](), dict[str, Any]()
    for name in ("flow", "detection_limit"):
        extra, columns[name] = getattr(signal, name), None
        if isinstance(extra, Real):
            apart[name] = checks.positive(name, extra)
        elif extra is not None:
            source, columns[name] = beside(values, extra, name, notes)
            if columns[name] is None:
                apart[name] = _by_date(source, name)
            else:
                values = source
    limit = signal.detection_limit
    frame = samples.read(
        values,
        options,
        None,
        columns["flow"],
        columns["detection_limit"],
        tolerant,
        known_limit=float(limit) if isinstance(limit, Real) else None,
    )
    found, lone = {}, frame["region"].nunique() == 1
    for one in each_region(frame):
        if "flow" in apart:
            one = replace(one, flows=_by_row(apart["flow"], one, lone))
        if "detection_limit" in apart:
            limits = _by_row(apart["detection_limit"], one, lone)
            # A cell such as <50 states its own limit.
            own = np.isnan(limits) | ((one.values == 0) & (one.limits > limits))
            one = replace(one, limits=np.where(own, one.limits, limits))
        found[one.region] = Stream(signal.without_data(), one)
    faults = json.loads(earlier.get("faults", "{}")) | json.loads(frame.attrs["faults"])
    notes += [] if earlier else json.loads(frame.attrs["notes"])
    account = reader.account(values) or [frame.attrs["description"]]
    return Source(found, faults, notes, account, frame.attrs["header"])


def as_network(source: Source, region: str) -> Source:
    """Where each of several sites was read as a region, all of them as this one region.

    Any other source is returned as it is.
    """
    sites = [stream.data for stream in source.streams.values()]
    parts = [one for one in sites if isinstance(one, Concentrations) and one.is_one_site]
    if len(sites) < 2 or len(parts) < len(sites):
        return source
    if source.faults:
        raise InputError(next(iter(source.faults.values())))
    stream = replace(next(iter(source.streams.values())), data=Concentrations.joined(region, parts))
    note = (
        f"All {len(parts):,} sites were taken to be in {repr(region) if region else 'one region'}."
    )
    return replace(source, streams={region: stream}, notes=[*source.notes, note])


def _by_date(source: Any, name: str) -> dict[str, Concentrations]:
    """Flows or limits that were given apart, read as concentrations are."""
    try:
        table = read_table(
            source.rename(None) if isinstance(source, pd.Series) else source, ReadOptions()
        )
        column = name if name in (column.name for column in table.columns) else None
        frame = samples.read(table, ReadOptions(), column, "", "")
        return {one.region: one for one in each_region(frame)}
    except InputError as error:
        raise InputError(f"In {name}: {error}") from None


def _by_row(
    given: float | dict[str, Concentrations], region: Concentrations, lone: bool
) -> np.ndarray:
    """For each of a region's rows, that of its site if they are by site, or else of the region."""
    found = np.full(len(region.days), np.nan if isinstance(given, dict) else given)
    if not isinstance(given, dict):
        return found
    whole = of_region(given, region.region, lone)
    for site in set(region.sites):
        if own := whole or of_region(given, site, False):
            rows, own = region.sites == site, own.on(region.dates)
            if len(set(region.sites)) > 1 and any(own.sites):
                own = own.take(own.sites == site)
            found[rows] = own.by_day(own.values)[region.days[rows]]
    if not (found[region.sampled] > 0).any():
        whose = f" of {region.region}" if region.region else ""
        raise InputError(f"The flows or limits are for no sample{whose}. Check dates and regions.")
    return np.where(found > 0, found, np.nan)
