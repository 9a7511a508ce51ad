"""The flags with which a command also writes a submission to a forecast hub."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from bayesrt import checks, files
from bayesrt.cli import options
from bayesrt.cli.wiring import reporting_notes


@dataclass(frozen=True)
class Submission:
    hub: Annotated[
        str | None,
        options.forecasting(
            "Also write submission.csv for this target of a hubverse hub, such as 'wk inc flu "
            "hosp'. The horizon is then 28 by default.",
            "TARGET",
        ),
    ] = None
    reference_date: Annotated[
        str | None,
        options.forecasting(
            "The end of the week with horizon 0 (default: the first after the data).",
            "DATE",
        ),
    ] = None
    hub_signal: Annotated[
        str | None, options.forecasting("The signal to submit (default: the first).", "NAME")
    ] = None

    def checked(self, ahead: options.Ahead, location: str | None = None) -> options.Ahead:
        """Refuse what can be refused before the fit, and give the forecast's flags."""
        from bayesrt.data.calendar import parse_day

        if self.hub is None:
            checks.unused("without --hub", **vars(self), location=location)
            return ahead
        if self.reference_date is not None:
            parse_day("--reference-date", self.reference_date, True)
        horizon = 28 if ahead.horizon is None else ahead.horizon
        return replace(ahead, horizon=checks.whole("With --hub, --horizon", horizon, 7))

    @property
    def names(self) -> list[str]:
        """The files that it will write."""
        return [] if self.hub is None else ["submission.csv"]

    def write(self, result: Any, stage: Path, location: str | None = None) -> list[str]:
        """Write the file, if one was asked for. Returns what to say once it is in place."""
        from bayesrt.results.hub import hub_table

        if self.hub is None:
            return []
        with reporting_notes():
            table = hub_table(
                result,
                target=self.hub,
                reference_date=self.reference_date,
                location=location,
                signal=self.hub_signal,
            )
        files.write_csv(table, stage / "submission.csv")
        return [
            f"Wrote submission.csv: {checks.counted(table['location'].nunique(), 'location')}, "
            f"reference date {table['reference_date'].iloc[0]:%Y-%m-%d}, horizons "
            f"{table['horizon'].min()} to {table['horizon'].max()}."
        ]
