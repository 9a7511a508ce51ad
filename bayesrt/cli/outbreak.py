"""``bayesrt outbreak``."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from bayesrt import files
from bayesrt.cli import options
from bayesrt.cli.folders import write_plot, writing
from bayesrt.cli.options import flag
from bayesrt.cli.wiring import given, numbers, say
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
        flag(
            "The serial interval, such as gamma:15.3,9.3 (default: fitted).", metavar="DISTRIBUTION"
        ),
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
    from bayesrt.data.reader import account
    from bayesrt.data.reading.options import ReadOptions
    from bayesrt.data.reading.steps import read_table
    from bayesrt.models.fatality import fit_fatality
    from bayesrt.models.outbreak.fit import fit_outbreak
    from bayesrt.results.summary import describe

    flags: dict[str, Any] = reading.flags() | {"region": region, "report_column": report_column}
    if reading.region_column == [""]:
        flags["region_column"] = []
    how = ReadOptions(**flags)
    table = read_table(file, how)
    named = {"id": id_column, "infector": infector_column, "death": death_column}
    frame = read_quietly(table, how, named, pairs)
    cases, lines = line_list(frame), account(frame)[:1]
    if as_of is None:
        as_of = str(calendar.day(cases.last_day, cases.dated))[:10]
        lines.append(
            f"Note: The list was taken to end on {as_of}, its last date. If no case has come "
            "since, give today as --as-of: those days lower R, and may show that it is over."
        )
    common = {"as_of": as_of, "cores": cores, **given(sampling)}
    with writing(out, OUTBREAK) as folder:
        fits = {} if generation_time else {"serial_interval": _serial_interval(frame, common)}
        fits["outbreak"] = fit_outbreak(
            frame,
            generation_time=generation_time or fits["serial_interval"],
            r=numbers("--r", r),
            **given(spread),
            **common,
        )
        if not death_delay and (death_column or has_deaths(table, how)):
            death_delay = _death_delay(cases, common, fits, lines)
        if death_delay:
            counted = replace(how, missing=how.missing or "zero")
            outcomes = read_outcomes(table, counted, as_of, death_column)
            fits["fatality"] = fit_fatality(outcomes, delay=death_delay, **common)
        summary = _without_repeats("\n\n".join(["\n".join(lines), *map(describe, fits.values())]))
        say(summary)
        with folder.replacing() as stage:
            files.write_text(f"{summary}\n", stage / "outbreak.txt")
            _write(fits, stage)
            _plot_offspring(cases, fits["outbreak"], common, stage / "offspring.png")
            written = [name for name in OUTBREAK.names if (stage / name).exists()]
    say(f"\nWrote {', '.join(written)} in {out}.")


def _serial_interval(frame: Any, common: dict[str, Any]) -> Any:
    from bayesrt.models.delay.fit import fit_delay

    if frame["infector"].notna().any():
        with suppress(TooFewDataError):
            return fit_delay(frame, **common)
    raise InputError(
        "Too few cases have a known infector to fit the serial interval. Give a published one, "
        "such as --generation-time gamma:15.3,9.3, or who infected whom as --pairs."
    )


def _death_delay(cases: Any, common: dict[str, Any], fits: dict[str, Any], lines: list[str]) -> Any:
    """As text, from the dates of death. Without enough of those, a note says what to give."""
    from bayesrt.data.arrivals.intervals import Intervals
    from bayesrt.models.delay.fit import fit_delay

    try:
        fits["death_delay"] = fit_delay(Intervals.to_death(cases), **common)
    except InputError:
        lines.append("Note: For the fatality, give the days from onset to death as --death-delay.")
        return None
    return fits["death_delay"].attrs["distribution"]


def _without_repeats(text: str) -> str:
    """Every fit keeps the notes on reading the file, which need to be said only once."""
    lines = text.splitlines()
    return "\n".join(
        line
        for place, line in enumerate(lines)
        if not (line.startswith(("Note: ", "Engine ")) and line in lines[:place])
    )


def _write(fits: dict[str, Any], folder: Path) -> None:
    from bayesrt.report.delay_plot import plot_delay
    from bayesrt.report.outbreak_plot import plot_outbreak
    from bayesrt.results.outbreak.summary import outbreak_tables
    from bayesrt.results.storage import save

    for name, table in outbreak_tables(fits).items():
        files.write_csv(table, folder / f"{name}.csv")
    for name, fit in fits.items():
        save(fit, folder / ("posterior.nc" if name == "outbreak" else f"{name}.nc"))
        if fit.attrs["model"] == "delay":
            write_plot(plot_delay, fit, folder / f"{name}.png")
    write_plot(plot_outbreak, fits["outbreak"], folder / "outbreak.png")
    write_plot(plot_outbreak, fits["outbreak"], folder / "outbreak_end.png", kind="end")


def _plot_offspring(cases: Any, fit: Any, common: dict[str, Any], path: Path) -> None:
    """Only where most cases are traced: the rest would look as if they had infected nobody."""
    from bayesrt.data import calendar
    from bayesrt.models.offspring import fit_offspring
    from bayesrt.report.offspring_plot import plot_offspring

    if fit.constant_data["traced"].sum() > fit.constant_data["untraced"].sum():
        sampling = dict(common)
        known = cases.known_on(calendar.parse_day("as_of", sampling.pop("as_of"), cases.dated))
        write_plot(plot_offspring, fit_offspring(known, **sampling), path)
