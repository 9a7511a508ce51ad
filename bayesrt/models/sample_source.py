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
from bayesrt.data.wastewater.series import Concentrations, split_sites
from bayesrt.errors import InputError
from bayesrt.models.source import Source, beside, of_region


def sample_source(signal: Signal, options: ReadOptions, tolerant: bool) -> Source:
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
    frame = samples.read(
        values, options, None, columns["flow"], columns["detection_limit"], tolerant
    )
    found, lone = {}, frame["region"].nunique() == 1
    for one in split_sites(frame):
        if "flow" in apart:
            one = replace(one, flows=_daily(apart["flow"], one, lone))
        if "detection_limit" in apart:
            limits = _daily(apart["detection_limit"], one, lone)
            # A cell such as <50 states its own limit.
            own = np.isnan(limits) | ((one.values == 0) & (one.limits > limits))
            one = replace(one, limits=np.where(own, one.limits, limits))
        found[one.region] = Stream(signal.without_data(), one)
    faults = json.loads(earlier.get("faults", "{}")) | json.loads(frame.attrs["faults"])
    notes += [] if earlier else json.loads(frame.attrs["notes"])
    account = reader.account(values) or [frame.attrs["description"]]
    return Source(found, faults, notes, account, frame.attrs["header"])


def _by_date(source: Any, name: str) -> dict[str, Concentrations]:
    """Flows or limits that were given apart, read as concentrations are."""
    try:
        table = read_table(
            source.rename(None) if isinstance(source, pd.Series) else source, ReadOptions()
        )
        column = name if name in (column.name for column in table.columns) else None
        return {
            one.region: one
            for one in split_sites(samples.read(table, ReadOptions(), column, "", ""))
        }
    except InputError as error:
        raise InputError(f"In {name}: {error}") from None


def _daily(
    given: float | dict[str, Concentrations], site: Concentrations, lone: bool
) -> np.ndarray:
    if not isinstance(given, dict):
        return np.full(len(site), given)
    own = of_region(given, site.region, lone)
    daily = own.on(site.dates).values if own else np.zeros(len(site))
    if not (daily[site.sampled] > 0).any():
        whose = f" of {site.region}" if site.region else ""
        raise InputError(f"The flows or limits are for no sample{whose}. Check dates and regions.")
    return np.where(daily > 0, daily, np.nan)
