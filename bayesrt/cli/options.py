"""Groups of flags that several commands share. A flag left out takes the Python default."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesrt import checks
from bayesrt.cli.wiring import given, pairs, say, without_none
from bayesrt.errors import InputError

_COUNTS = "How the counts were published"


def flag(text: str, *names: str, panel: str | None = None, metavar: str | None = None) -> Any:
    """A Typer option whose help text states its own default."""
    return typer.Option(
        *names, help=text, rich_help_panel=panel, metavar=metavar, show_default=False
    )


CaseFile = Annotated[
    str, typer.Argument(metavar="FILE", help="The cases, or - for standard input.")
]
OutFolder = Annotated[Path, flag("The folder to write to (default: out).", metavar="DIR")]
Region = Annotated[str | None, flag("The region, if the file holds several.", metavar="NAME")]
InfectiousDays = Annotated[
    float | None, flag("The mean infectious period in days (default: 7).", metavar="DAYS")
]
SeveralInfectiousDays = Annotated[
    list[str] | None, flag("Mean infectious periods, such as 5,7,10 (default: 7).", metavar="DAYS")
]
Engine = Annotated[
    str | None, flag("auto (default), stanli or cmdstan.", panel="Sampling", metavar="NAME")
]
Seed = Annotated[int | None, flag("Makes the result repeatable.", panel="Sampling", metavar="N")]
Regions = Annotated[
    list[str] | None, flag("Only this region; may be repeated.", "--region", metavar="NAME")
]
Priors = Annotated[str | None, flag("A priors file, or a bundled name.", metavar="FILE")]
Nonnegative = Annotated[
    str | None,
    flag(
        "filter (default): condition on R_t >= 0; clip: cut the bands at 0.",
        panel="Local-level model",
        metavar="RULE",
    ),
]
GenerationTime = Annotated[
    str | None,
    flag(
        "Family, mean and sd in days: gamma:5.2,2.8 or gamma:5.2+-0.5,2.8.", metavar="DISTRIBUTION"
    ),
]
Delay = Annotated[
    list[str] | None,
    flag(
        "From infection to report, or the posterior.nc of bayesrt delay; may be repeated.",
        panel="Renewal model",
        metavar="DISTRIBUTION",
    ),
]
MinCases = Annotated[
    float | None,
    flag(
        "Start once the total reaches this (default: 100).", panel="Local-level model", metavar="N"
    ),
]
Reporting = Annotated[
    str | None,
    flag(
        "auto (default): allow for how the counts were published; as-given: do not.",
        panel=_COUNTS,
        metavar="RULE",
    ),
]
Cleaning = Annotated[
    bool | None, flag("Join or set aside implausible counts (default: on).", panel=_COUNTS)
]
Weekday = Annotated[
    bool | None,
    flag("Fit a fixed day-of-week pattern, or none (default: as found).", panel=_COUNTS),
]
Truncation = Annotated[
    str | None,
    flag(
        "From a count's date until it is in the data.",
        panel="Renewal model",
        metavar="DISTRIBUTION",
    ),
]
Predictive = Annotated[
    bool | None,
    flag(
        "Store predictive draws and the log-likelihood (default: on, in any posterior that is "
        "kept).",
        panel="Sampling",
    ),
]
PriorDraws = Annotated[
    int | None, flag("Draws from the prior to store.", panel="Sampling", metavar="N")
]
R0Package = Annotated[bool, flag("Reproduce R's package R0, quirks and all.", "--r0-package")]
METHODS = (
    "exponential-growth, white-pagano, bettencourt-ribeiro, wallinga-teunis, cori, local-level, "
    "renewal"
)
OUT = Path("out")


@dataclass(frozen=True)
class Period:
    start: Annotated[str | None, flag("The first day to use.", metavar="DATE")] = None
    end: Annotated[str | None, flag("The last day to use.", metavar="DATE")] = None


@dataclass(frozen=True)
class Sampling:
    engine: Engine = None
    chains: Annotated[int | None, flag("Chains (default: 4).", panel="Sampling", metavar="N")] = (
        None
    )
    draws: Annotated[
        int | None, flag("Draws in each chain (default: 1000).", panel="Sampling", metavar="N")
    ] = None
    seed: Seed = None


def _local(text: str, metavar: str | None = None) -> Any:
    return flag(text, panel="Local-level model", metavar=metavar)


@dataclass(frozen=True)
class Stock:
    min_cases: MinCases = None
    reporting: Reporting = None
    cleaning: Cleaning = None


@dataclass(frozen=True)
class Model:
    model: Annotated[
        str | None, flag("local-level (the default for daily data) or renewal.", metavar="NAME")
    ] = None
    priors: Priors = None
    weekday: Weekday = None
    sampler: Annotated[
        str | None,
        flag(
            "Local-level model: carter-kohn (default) or nuts. Renewal model: nuts (default), or "
            "laplace for a quick approximation.",
            panel="Sampling",
            metavar="NAME",
        ),
    ] = None
    nonnegative: Nonnegative = None
    starting_stock: Annotated[
        float | None, _local("People infectious on the first day of the data.", metavar="N")
    ] = None
    filtered: Annotated[
        bool | None, _local("Put real-time estimates in rt.csv: each uses data up to its own day.")
    ] = None
    generation_time: GenerationTime = None
    delay: Delay = None
    truncation: Truncation = None
    program: Annotated[
        str | None,
        flag("Your own edit of its Stan program.", panel="Renewal model", metavar="FILE"),
    ] = None
    prior_draws: PriorDraws = None
    predictive: Predictive = None


def forecasting(text: str, metavar: str) -> Any:
    """A flag of the forecast."""
    return flag(text, panel="Forecast", metavar=metavar)


Locations = Annotated[
    str | None,
    flag(
        "A table of location, location_name and population, as hubs publish it: for names in "
        "place of codes, and rates per 100,000.",
        panel="Report",
        metavar="FILE",
    ),
]
Previous = Annotated[
    Path | None,
    flag("An earlier run: the page shows what has changed since.", panel="Report", metavar="DIR"),
]


@dataclass(frozen=True)
class Ahead:
    horizon: Annotated[int | None, forecasting("Days to forecast R_t and cases.", "DAYS")] = None
    future: Annotated[
        str | None,
        forecasting(
            "fade (default): growth and decline fade; hold: R_t keeps its last value; project: it "
            "goes on changing as it has.",
            "RULE",
        ),
    ] = None
    population: Annotated[
        str | None,
        forecasting(
            "The susceptible on the first day, times the share of infections reported; or a file "
            "of regions with a column population.",
            "N",
        ),
    ] = None


@dataclass(frozen=True)
class Jobs:
    regions: Regions = None
    workers: Annotated[
        int | None,
        flag("Local processes (default: one for each core).", panel="Running", metavar="N"),
    ] = None
    scheduler: Annotated[
        str | None,
        flag("Run on the Dask cluster at this address.", panel="Running", metavar="ADDRESS"),
    ] = None
    progress: Annotated[
        bool | None, flag("Show a progress bar (default: on).", panel="Running")
    ] = None


KeepPosteriors = Annotated[bool, flag("Also store each full posterior.", "--keep-posteriors")]
Cores = Annotated[
    int | None, flag("The cores to use (default: all).", panel="Sampling", metavar="N")
]


def _reading(text: str, *names: str, metavar: str | None = None) -> Any:
    return flag(text, *names, panel="Reading the file", metavar=metavar)


@dataclass(frozen=True)
class Reading:
    date_column: Annotated[str | None, _reading("The column of dates.", metavar="HEADER")] = None
    cases_column: Annotated[str | None, _reading("The column of counts.", metavar="HEADER")] = None
    region_column: Annotated[
        list[str] | None, _reading("The column of regions; may be repeated.", metavar="HEADER")
    ] = None
    imported_column: Annotated[
        str | None, _reading("The part of the cases that was imported.", metavar="HEADER")
    ] = None
    where: Annotated[
        list[str] | None, _reading("Keep matching rows; may be repeated.", metavar="COLUMN=VALUE")
    ] = None
    sum_over: Annotated[
        list[str] | None,
        _reading("Add up this column's strata; may be repeated.", metavar="HEADER"),
    ] = None
    layout: Annotated[str | None, _reading("long, wide or line-list.", metavar="NAME")] = None
    cumulative: Annotated[
        bool | None, _reading("The counts are running totals.", "--cumulative")
    ] = None
    incident: Annotated[bool | None, _reading("The counts are new cases.", "--incident")] = None
    missing: Annotated[
        str | None,
        _reading(
            "What an absent day means: missing, zero, or next (it is in the next count).",
            metavar="RULE",
        ),
    ] = None
    exclude: Annotated[
        list[str] | None, _reading("Mask this day's count; may be repeated.", metavar="DATE")
    ] = None
    dayfirst: Annotated[bool | None, _reading("01/02 is 1 February.", "--dayfirst")] = None
    monthfirst: Annotated[bool | None, _reading("01/02 is January 2.", "--monthfirst")] = None
    weeks: Annotated[str | None, _reading("Numbered weeks are mmwr or iso.", metavar="NAME")] = None
    dated_by: Annotated[
        str | None, _reading("A period's date is its first or last day.", metavar="DAY")
    ] = None
    timezone: Annotated[
        str | None, _reading("Date timestamps in this zone, such as Asia/Tokyo.", metavar="NAME")
    ] = None
    decimal: Annotated[str | None, _reading("The decimal mark: . or ,", metavar="MARK")] = None
    encoding: Annotated[
        str | None, _reading("A text file's encoding, such as cp1250.", metavar="NAME")
    ] = None
    sheet: Annotated[
        str | None, _reading("The workbook's sheet, or the zip archive's file.", metavar="NAME")
    ] = None

    def flags(self) -> dict[str, Any]:
        """As options of `read_cases`."""
        where: dict[str, list[str]] = {}
        for text in self.where or []:
            for name, value in pairs("--where", [text]).items():
                where.setdefault(name, []).append(value)
        return {**given(self), "where": where}

    def read(self, file: Any, tolerant: bool = False, **more: Any) -> Any:
        """Read the cases, and say how."""
        from bayesrt.data.reader import read_whole

        return self._read_by(read_whole, file, tolerant, more)

    def read_reports(self, file: Any, tolerant: bool = False, **more: Any) -> Any:
        """The same, with their dates of report."""
        from bayesrt.data.arrivals.reader import read

        return self._read_by(read, file, tolerant, more)

    def _read_by(self, read: Any, file: Any, tolerant: bool, more: dict[str, Any]) -> Any:
        from bayesrt.data.reader import account
        from bayesrt.data.reading.options import ReadOptions

        table = read(file, ReadOptions(**self.flags(), **without_none(more)), tolerant=tolerant)
        say("\n".join(account(table)))
        return table


def reported(text: str, metavar: str) -> Any:
    """A flag for cases with two dates."""
    return flag(text, panel="Dates of report", metavar=metavar)


ReportColumn = Annotated[str | None, reported("The column of report dates, or delays.", "HEADER")]
AsOf = Annotated[
    str | None, reported("Use only what was reported by this day (default: the last).", "DATE")
]


@dataclass(frozen=True)
class Late:
    report_column: ReportColumn = None
    as_of: AsOf = None
    max_delay: Annotated[
        int | None,
        reported("A count is final after so many days (default: when 99% are in).", "DAYS"),
    ] = None

    def flags(self) -> dict[str, Any]:
        """As options of `nowcast` and `fit_rt`."""
        return without_none({"as_of": self.as_of, "max_delay": self.max_delay})


@dataclass(frozen=True)
class LateOrReleased(Late):
    release_column: Annotated[
        str | None,
        reported("The date on which each row of stacked releases was published.", "HEADER"),
    ] = None

    def flags(self) -> dict[str, Any]:
        return super().flags() | without_none({"release_column": self.release_column})

    def read(self, reading: Reading, source: Any, tolerant: bool, lone: bool, **more: Any) -> Any:
        """One signal's counts, with dates of report or releases if a flag asks for that.

        Unless it is the ``lone`` signal, those may be another's.
        """
        from bayesrt.data.reading.options import ReadOptions
        from bayesrt.data.releases import Releases, has_column

        if self.release_column is not None:
            checks.unused("with --release-column", report_column=self.report_column)
            if lone or has_column(source, self.release_column):
                options = ReadOptions(**reading.flags(), region=more.get("region"))
                releases = Releases.of(source, self.release_column, options, ask=True)
                say(releases.counts_on(self.as_of, tolerant).attrs["description"])
                return releases
        if given(self):
            two_dates = more | {"report_column": self.report_column, "end": None}
            try:
                return reading.read_reports(source, tolerant, **two_dates)
            except InputError:
                if lone or self.report_column is not None:
                    raise
        return reading.read(source, tolerant, **more)
