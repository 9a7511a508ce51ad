"""``bayesrt outbreak``."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from bayesrt import files
from bayesrt.cli import options
from bayesrt.cli.folders import write_plot, writing
from bayesrt.cli.options import flag
from bayesrt.cli.wiring import given, numbers, say, without_none
from bayesrt.errors import InputError, TooFewDataError
from bayesrt.results.folders.kinds import OUTBREAK


def _column(text: str) -> Any:
    return flag(text, panel="Reading the file", metavar="HEADER")


@dataclass(frozen=True)
class Spread:
    dispersion: Annotated[float | None, flag("Fix k at this.", metavar="K")] = None
    changes: Annotated[
        list[str] | None,
        flag("Cases from this day on have a new R; may be repeated.", metavar="DATE"),
    ] = None
    truncation: Annotated[
        str | None,
        flag("From onset to the list (default: from dates of report).", metavar="DISTRIBUTION"),
    ] = None
    missed: Annotated[
        float | None, flag("The share of cases that are missed (default: 0).", metavar="SHARE")
    ] = None
    max_incubation: Annotated[
        float | None, flag("The longest incubation period, for WHO's rule.", metavar="DAYS")
    ] = None
    horizon: Annotated[int | None, flag("Days to forecast (default: 28).", metavar="DAYS")] = None
    priors: options.Priors = None


def outbreak(
    file: options.CaseFile,
    *,
    out: options.OutFolder = options.OUT,
    pairs: Annotated[
        str | None, flag("Who infected whom, if that is a second table.", metavar="FILE")
    ] = None,
    region: options.Region = None,
    as_of: Annotated[
        str | None,
        flag("The day up to which the list is known (default: its last date).", metavar="DATE"),
    ] = None,
    generation_time: Annotated[
        str | None,
        flag("The serial interval, such as gamma:15.3,9.3 (default: fitted).", metavar="DISTRIBUTION"),
    ] = None,
    r: Annotated[
        list[str] | None, flag("Fix R at this, or at one for each period.", "--r", metavar="R")
    ] = None,
    spread: Spread,
    death_delay: Annotated[
        str | None,
        flag("From onset to death, for the fatality (default: fitted).", metavar="DISTRIBUTION"),
    ] = None,
    id_column: Annotated[str | None, _column("The column of ids.")] = None,
    infector_column: Annotated[str | None, _column("The column of infectors' ids.")] = None,
    report_column: Annotated[str | None, _column("The column of report dates.")] = None,
    death_column: Annotated[str | None, _column("The dates or counts of deaths.")] = None,
    reading: options.Reading,
    sampling: options.Sampling,
    cores: options.Cores = None,
) -> None:
    """How a small outbreak spreads, and whether it is over: a summary, tables and plots."""
    from bayesrt.data import calendar
    from bayesrt.data.line_list import line_list
    from bayesrt.data.line_list.reader import read_quietly
    from bayesrt.data.outcomes import has_deaths, read_outcomes
    from bayesrt.data.reading.options import ReadOptions
    from bayesrt.data.reading.steps import read_table
    from bayesrt.models.fatality import fit_fatality
    from bayesrt.models.offspring import fit_offspring
    from bayesrt.models.outbreak.fit import fit_outbreak
    from bayesrt.results.summary import describe

    raise NotImplementedError
