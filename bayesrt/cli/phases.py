"""``bayesrt phases``."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from bayesrt import checks, files
from bayesrt.cli import options, repeat
from bayesrt.cli.folders import writing
from bayesrt.cli.wiring import given, pairs, reporting_notes, say, say_table, without_none
from bayesrt.errors import InputError
from bayesrt.results.folders.kinds import PHASES


def phases(
    file: options.CaseFile,
    *,
    phase: Annotated[
        list[str] | None,
        options.flag(
            "A named period, with dates such as 2020-03-25; give one for each phase.",
            metavar="NAME=FIRST..LAST",
        ),
    ] = None,
    out: options.OutFolder = options.OUT,
    region: options.Region = None,
    period: options.Period,
    reading: options.Reading,
    deaths_column: Annotated[
        str | None, options.flag("The column of deaths.", metavar="HEADER")
    ] = None,
    recoveries_column: Annotated[
        str | None, options.flag("The column of recoveries.", metavar="HEADER")
    ] = None,
    method: Annotated[
        str | None,
        options.flag(
            "In place of a Bayesian model: wallinga-teunis, cori or bettencourt-ribeiro.",
            metavar="NAME",
        ),
    ] = None,
    r0_package: options.R0Package = False,
    smooth_days: Annotated[
        int, options.flag("Average R_t over so many days first (default: 1).", metavar="DAYS")
    ] = 1,
    infectious_days: options.InfectiousDays = None,
    model: options.Model,
    horizon: Annotated[
        int | None,
        options.flag("Also print a forecast of so many days.", metavar="DAYS"),
    ] = None,
    stock: options.Stock,
    sampling: options.Sampling,
) -> None:
    """Summarise R_t and growth in named periods, and the changes between them."""
    from bayesrt.analysis.phases import compare_phases, parse_phases
    from bayesrt.data.reader import one_series

    spans: dict[str, Any] = {
        name: text.split("..") for name, text in pairs("--phase", phase).items()
    }
    if not spans or any(len(days) != 2 for days in spans.values()):
        raise InputError(
            "Give each phase as --phase NAME=FIRST..LAST, such as Early=2020-03-01..2020-03-24."
        )
    if file == "-" and (deaths_column or recoveries_column):
        raise InputError("Standard input can be read for one column only. Give a file.")
    cases = reading.read(file, region=region, end=period.end)
    parse_phases(spans, one_series(cases)[0].dates)
    counts = {
        name: replace(reading, cases_column=column, imported_column=None).read(
            file, region=region, end=period.end
        )
        for name, column in (("deaths", deaths_column), ("recoveries", recoveries_column))
        if column
    }
    flags = {**given(model, stock, sampling), "infectious_days": infectious_days}
    flags |= without_none({"horizon": horizon})
    with writing(out, PHASES) as folder:
        if method is None:
            estimate = _bayesian(cases, r0_package, {**given(period), **flags})
        else:
            estimate = _classical(cases, method, r0_package, period, flags)
        with reporting_notes():
            found = compare_phases(estimate, cases, spans, smooth_days=smooth_days, **counts)
        _say(found)
        with folder.replacing() as stage:
            _write(found, stage)
    say(f"Wrote phases.csv, changes.csv and phases.png in {out}.")


def _bayesian(cases: Any, r0_package: bool, flags: dict[str, Any]) -> Any:
    from bayesrt.models.fit import fit_rt
    from bayesrt.results.summary import describe

    extras = {name: flags.get(name) for name in ("filtered", "prior_draws")}
    checks.unused("for the phases of a Bayesian fit", r0_package=r0_package or None, **extras)
    idata = fit_rt(cases, **flags)
    say(describe(idata))
    return idata


def _classical(
    cases: Any, method: str, r0_package: bool, period: options.Period, flags: dict[str, Any]
) -> Any:
    from bayesrt.analysis.comparison import run_classical
    from bayesrt.data.reader import one_series

    checks.choice("--method", method, ["wallinga-teunis", "cori", "bettencourt-ribeiro"])
    timing, seed = flags.pop("generation_time", None), flags.pop("seed", None)
    checks.unused("with --method", **flags)
    repeat.record(engine=None)
    if timing is None:
        raise InputError("--method needs a --generation-time, such as gamma:5.2,2.8.")
    series = one_series(cases)[0].between(period.start, None)
    with reporting_notes():
        return run_classical(method, series, timing, r0_package, seed, end=series.dates[-1])


def _say(found: Any) -> None:
    say_table(found.table)
    limits = (
        "credible limits of the phase's mean" if found.bayesian else "means of the daily limits"
    )
    say(f"lower_95 and upper_95 are {limits}. A weekly growth of 0.5 is 50%.")
    if len(found.changes):
        say_table(found.changes)
        say("A change between phases is an association: it does not show what caused it.")


def _write(found: Any, stage: Path) -> None:
    from bayesrt.analysis.phases import QUANTITIES
    from bayesrt.report import style
    from bayesrt.report.phase_plot import plot_phases

    files.write_csv(found.table, stage / "phases.csv")
    files.write_csv(found.changes, stage / "changes.csv")
    kinds = list(found.table.filter(QUANTITIES))
    figure = style.new_figure((9, 3 * len(kinds)))
    for kind, ax in zip(kinds, figure.subplots(len(kinds)), strict=True):
        plot_phases(found, kind=kind, ax=ax)
    style.save_figure(figure, stage / "phases.png")
