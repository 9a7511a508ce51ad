"""The flags for covariates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

from bayesrt import checks
from bayesrt.cli import options
from bayesrt.cli.wiring import given, pairs
from bayesrt.errors import InputError


def _covariate(text: str, metavar: str, *names: str) -> Any:
    return options.flag(text, *names, panel="Covariates", metavar=metavar)


@dataclass(frozen=True)
class Effects:
    covariates: Annotated[
        str | None, _covariate("A table of region, date and a column for each.", "FILE")
    ] = None
    measures: Annotated[
        str | None, _covariate("A table of the dates on which measures began.", "FILE")
    ] = None
    measure: Annotated[
        list[str] | None,
        _covariate("One that began in all regions at once; may be repeated.", "NAME=DATE"),
    ] = None
    effects: Annotated[
        list[str] | None, _covariate("Use only this one; may be repeated.", "NAME", "--effect")
    ] = None
    lags: Annotated[
        list[str] | None,
        _covariate("Days until all act, or NAME=DAYS; may be repeated.", "DAYS", "--lag"),
    ] = None

    def flags(self) -> dict[str, Any]:
        """As options of `fit_pooled`."""
        flags = given(self)
        if flags.pop("measure", None):
            checks.unused("with --measure", measures=self.measures)
            flags["measures"] = pairs("--measure", self.measure)
        if self.lags and len(self.lags) == 1 and "=" not in self.lags[0]:
            flags["lags"] = _days(self.lags[0])
        elif self.lags:
            flags["lags"] = {name: _days(days) for name, days in pairs("--lag", self.lags).items()}
        return flags


@dataclass(frozen=True)
class PooledEffects(Effects):
    varying: Annotated[
        list[str] | None, _covariate("Its effect may vary by region; may be repeated.", "NAME")
    ] = None


def _days(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise InputError(f"--lag takes a whole number of days, not {text!r}.") from None
