"""What a fit's data measure, in a reader's words."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayesrt.data.reading import vocabulary
from bayesrt.data.recorded import recorded_mapping
from bayesrt.data.signal import CONCENTRATION, RATE, Signal


@dataclass(frozen=True)
class Measure:
    """The ``name`` is such as "cases" or "deaths". The ``unit`` is empty for counts, or unknown."""

    name: str = "cases"
    unit: str = ""
    is_counts: bool = True
    is_rate: bool = False

    @property
    def is_sampled(self) -> bool:
        """Whether it is of wastewater."""
        return not (self.is_counts or self.is_rate)

    @classmethod
    def of(cls, signal: Signal, header: str) -> Measure:
        """By the name that the user gave the signal, or else by the header of its column."""
        named = signal.name not in (None, "cases", CONCENTRATION)
        if signal.kind == RATE:
            name = str(signal.name or RATE)
            plain = header.casefold() in (RATE, "value", "cases", name.casefold())
            return cls(name, "" if plain else header, is_counts=False, is_rate=True)
        if signal.kind == CONCENTRATION:
            unit = "" if header.casefold() in (CONCENTRATION, "value") else header
            return cls(str(signal.name) if named else "wastewater", unit, False)
        if named:
            return cls(str(signal.name))
        found = vocabulary.words(header)
        for name, words in vocabulary.OUTCOMES.items():
            if found & words and not found & (vocabulary.CASES - {"count", "counts", "confirmed"}):
                return cls(name)
        return cls()

    @classmethod
    def recorded(cls, settings: Mapping[str, Any]) -> Measure:
        """That of a result or a batch. An older one has only its signals' names to tell."""
        if stored := recorded_mapping(settings, "measure"):
            return cls(**stored)
        signals = recorded_mapping(settings, "signals")
        each = {name: Signal(None, kind=own["kind"], name=name) for name, own in signals.items()}
        return cls.of(each[leading(each)], "") if each else cls()


def leading(signals: Mapping[str, Signal]) -> str:
    """The signal that tables and pages show: the first of counts or rates, or else the first."""
    reported = (name for name, one in signals.items() if one.kind != CONCENTRATION)
    return next(reported, next(iter(signals)))
