"""From the user's signals to each region's checked series."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.errors import InputError
from bayesrt.models.signals.signal import Signal
from bayesrt.models.signals.sources import Observed, Source, read_signal


@dataclass(frozen=True, eq=False)
class SignalSet:
    """One region's signals by name, the first argument of `fit_rt` first.

    With ``lenient``, one of the others that has too few data is left out. ``problems`` are those of
    the nowcasts among them.
    """

    region: str
    signals: Mapping[str, Observed]
    notes: Sequence[str] = ()
    lenient: bool = False
    problems: str = ""

    def contents(self) -> Iterator[Any]:
        """All the data, for a fingerprint."""
        yield list(self.notes)
        for name, one in self.signals.items():
            yield name
            for series in filter(None, (one.series, one.tests)):
                yield calendar.label(series.dates[0])
                for value in vars(series).values():
                    parts = vars(value).values() if hasattr(value, "slopes") else [value]
                    yield [
                        np.asarray(part).tolist()
                        for part in parts
                        if not isinstance(part, pd.Index)
                    ]


@contextmanager
def about(name: str, several: bool = True) -> Iterator[None]:
    """Name the signal in an error."""
    try:
        yield
    except InputError as error:
        if not several:
            raise
        raise type(error)(f"In the signal {name!r}: {error}") from None


def one_set(signals: Mapping[str, Signal], region: str | None) -> tuple[SignalSet, list[str]]:
    """One region's signals, and the account of how they were read."""
    observed, notes, account, problems = dict[str, Observed](), [], [], []
    for name, signal in signals.items():
        with about(name, len(signals) > 1):
            source = read_signal(signal, None, tolerant=region is not None)
            known = [*source.regions, *source.faults]
            if len(known) > 1 and region is None:
                raise InputError(
                    f"The data hold {len(known):,} regions: {checks.quoted(known, 6)}. Choose one "
                    "with region (--region), or fit them all with fit_regions (bayesrt batch)."
                )
            lone = len(known) == 1 and (bool(observed) or region is None)
            found = known[0] if lone else checks.find_name("region", str(region), known)
            if found in source.faults:
                raise InputError(source.faults[found])
            if len(known) > 1:  # so that the notes are this region's alone
                with suppress(InputError):  # an open file cannot be read again
                    source = replace(source, notes=read_signal(signal, [found], True).notes)
        if not observed:
            region = found
        elif (
            found
            and region
            and checks.folded_name(found) != checks.folded_name(region)
            and not isinstance(signal.values, pd.Series)
        ):
            notes.append(f"The signal {name!r} is of {found!r}, and was used for {region!r}.")
        observed[name] = source.regions[found]
        notes += labelled(name, source.notes, len(signals) > 1)
        account += labelled(name, source.account, len(signals) > 1)
        problems += [source.problems] * bool(source.problems)
    return SignalSet(str(region), observed, notes, problems="; ".join(problems)), account


def labelled(name: str, notes: Sequence[str], several: bool) -> list[str]:
    """Notes that say which signal they are about, where there are several."""
    return [f"{name}: {note}" if several else note for note in notes if note]


@dataclass(frozen=True, eq=False)
class SignalRegions:
    """The regions of the first signal, each with the others that it has. Like `Regions`."""

    signals: Mapping[str, Signal]
    dates: pd.Index  # of the first signal
    sets: Sequence[SignalSet]
    notes: Sequence[str]
    faults: Mapping[str, str]

    def __len__(self) -> int:
        return len(self.sets)

    def __iter__(self) -> Iterator[SignalSet]:
        return iter(self.sets)


def many_sets(signals: Mapping[str, Signal], regions: Sequence[str] | None) -> SignalRegions:
    """Every region of the first signal, or those named. The others are matched by name."""
    sources, notes, several = dict[str, Source](), [], len(signals) > 1
    for name, signal in signals.items():
        with about(name, several):
            sources[name] = read_signal(signal, None if sources else regions, tolerant=True)
        notes += labelled(name, sources[name].notes, several)
    first = next(iter(sources.values()))
    spelt = {checks.folded_name(region): region for region in first.regions}
    found: dict[str, dict[str, Observed]] = {region: {} for region in first.regions}
    faults = dict(first.faults)
    for name, source in sources.items():
        known = {checks.folded_name(region): region for region in [*source.regions, *source.faults]}
        if not known.keys() & spelt.keys():
            raise InputError(
                f"The signal {name!r} has none of the regions of the first: it has "
                f"{checks.quoted(known.values(), 6)}. Give them the same names."
            )
        for key in known.keys() & spelt.keys():
            if known[key] in source.faults:
                faults.setdefault(
                    spelt[key], f"In the signal {name!r}: {source.faults[known[key]]}"
                )
            else:
                found[spelt[key]][name] = source.regions[known[key]]
        spare = [known[key] for key in known if key not in spelt and known[key] not in first.faults]
        if spare and not regions:
            notes.append(
                f"{name}: The first signal lacks these regions: {checks.quoted(spare, 6)}."
            )
    problems = "; ".join(filter(None, (source.problems for source in sources.values())))
    own = [one.series.dates for one in first.regions.values()]
    dates = own[0].append(own[1:])
    sets = [
        SignalSet(region, own, _lacking(signals, own), True, problems)
        for region, own in found.items()
        if region not in faults
    ]
    return SignalRegions(signals, dates, sets, notes, faults)


def _lacking(signals: Mapping[str, Signal], own: Mapping[str, Observed]) -> list[str]:
    return [
        f"The signal {name!r} was left out: it lacks this region."
        for name in signals
        if name not in own
    ]
