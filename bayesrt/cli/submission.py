"""The flags with which a command also writes a submission to a forecast hub."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bayesrt import checks, files
from bayesrt.cli import options
from bayesrt.cli.wiring import reporting_notes

if TYPE_CHECKING:
    from bayesrt.data.panel import Panel
    from bayesrt.results.hub.rules import Rules

_FOUR_WEEKS = 28


@dataclass(frozen=True)
class Submission:
    tasks: Annotated[
        str | None,
        options.forecasting(
            "Also write submission.csv, by the rules in this tasks.json of a hubverse hub. The "
            "horizon then reaches the hub's last week by default.",
            "FILE",
        ),
    ] = None
    hub: Annotated[
        str | None,
        options.forecasting(
            "The target to submit, such as 'wk inc flu hosp'. Without --tasks, submission.csv has "
            "quantiles in the usual layout, for four weeks by default.",
            "TARGET",
        ),
    ] = None
    output_types: Annotated[
        str | None,
        options.forecasting(
            "With --tasks: only these, between commas, of quantile, median, mean, sample and pmf.",
            "NAMES",
        ),
    ] = None
    reference_date: Annotated[
        str | None,
        options.forecasting("The hub's round (default: the first after the data).", "DATE"),
    ] = None
    hub_signal: Annotated[
        str | None, options.forecasting("The signal to submit (default: the first).", "NAME")
    ] = None

    @property
    def wanted(self) -> bool:
        return self.hub is not None or self.tasks is not None

    @property
    def names(self) -> list[str]:
        """The files that it will write."""
        return ["submission.csv"] if self.wanted else []

    def checked(self, ahead: options.Ahead, location: str | None = None) -> options.Ahead:
        """Refuse what can be refused before the data are read, and give the forecast's flags."""
        from bayesrt.data.calendar import parse_day

        if not self.wanted:
            checks.unused("without --hub or --tasks", **vars(self), location=location)
            return ahead
        if self._rules is None:
            checks.unused("without --tasks", output_types=self.output_types)
        if self.reference_date is not None:
            parse_day("--reference-date", self.reference_date, True)
        horizon = _FOUR_WEEKS if ahead.horizon is None else ahead.horizon
        return replace(ahead, horizon=checks.whole("For a submission, --horizon", horizon, 7))

    def rehearsed(
        self,
        data: Callable[[], tuple[Panel, Any]],
        ahead: options.Ahead,
        location: str | None = None,
    ) -> dict[str, int]:
        """Refuse before the fit a round or a location that the hub lacks. Gives any horizon to set.

        ``data`` gives what is about to be fitted, and its last day.
        """
        from bayesrt.data.measure import leading
        from bayesrt.results.hub.codes import codes_of
        from bayesrt.results.hub.table import require_dates

        if not self.wanted:
            return {}
        panel, end = data()
        require_dates(panel.dates)
        if self._rules is None:
            # Whole weeks that were over before the data were known do not count towards the four.
            late = (date.fromisoformat(panel.known) - end.date()).days if panel.known else 0
            horizon = _FOUR_WEEKS + 7 * max((late - 1) // 7, 0)
        else:
            name = checks.find_name(
                "signal", self.hub_signal or leading(panel.signals), panel.signals
            )
            self._rules.require_kind(panel.signals[name].kind == "rate")
            chosen = self._rules.round_after(end, panel.known, self.reference_date)
            chosen.matched(codes_of(list(panel.regions), panel.locations or {}, location), [])
            horizon = max((chosen.last_day - end).days, 7)
        return {"horizon": horizon} if ahead.horizon is None else {}

    def write(self, result: Any, stage: Path, location: str | None = None) -> list[str]:
        """Write the file, if one was asked for. Returns what to say once it is in place."""
        from bayesrt.results.hub.table import hub_table

        if not self.wanted:
            return []
        with reporting_notes():
            table = hub_table(
                result,
                tasks=self.tasks,
                target=self.hub,
                output_types=self._types(),
                reference_date=self.reference_date,
                location=location,
                signal=self.hub_signal,
            )
        files.write_csv(table, stage / "submission.csv")
        column = str(self._rules.tasks[0].round_column) if self._rules else "reference_date"
        return [
            f"Wrote submission.csv: {checks.counted(table['location'].nunique(), 'location')}, "
            f"{column.replace('_', ' ')} {table[column].iloc[0]:%Y-%m-%d}, horizons "
            f"{table['horizon'].min()} to {table['horizon'].max()}, as "
            f"{checks.listed(table['output_type'].unique())}."
        ]

    def _types(self) -> list[str] | None:
        return None if self.output_types is None else self.output_types.replace(",", " ").split()

    @cached_property
    def _rules(self) -> Rules | None:
        from bayesrt.results.hub.rules import Rules

        return None if self.tasks is None else Rules.read(self.tasks, self.hub, self._types())
