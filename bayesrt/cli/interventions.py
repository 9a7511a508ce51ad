"""``bayesrt interventions``."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesrt import checks, files
from bayesrt.cli import options
from bayesrt.cli.folders import writing
from bayesrt.cli.wiring import given, pairs, reporting_notes, say, say_table
from bayesrt.errors import InputError, TooFewDataError
from bayesrt.results.folders.kinds import INTERVENTIONS


@dataclass(frozen=True)
class Window:
    before: Annotated[
        int | None, options.flag("Days before a measure (default: 7).", metavar="DAYS")
    ] = None
    after: Annotated[int | None, options.flag("Days after it (default: 21).", metavar="DAYS")] = (
        None
    )


def _regression(text: str, *names: str, metavar: str | None = None) -> Any:
    return options.flag(text, *names, panel="Regressions", metavar=metavar)


@dataclass(frozen=True)
class Inference:
    errors: Annotated[
        str | None,
        _regression("Standard errors: hc2 (default), or cluster (by region).", metavar="KIND"),
    ] = None
    use_draws: Annotated[
        bool | None,
        _regression(
            "Allow for R_t's uncertainty; needs a batch run with --keep-posteriors.", "--use-draws"
        ),
    ] = None
    min_regions: Annotated[
        int | None,
        _regression(
            "Use a day of the outbreak only if so many regions have it (default: 5).", metavar="N"
        ),
    ] = None


def _file(text: str) -> Any:
    return options.flag(text, panel="Other evidence", metavar="FILE")


def interventions(
    rt: Annotated[
        str, typer.Argument(metavar="RT", help="A batch folder, or a table of region, date, mean.")
    ],
    *,
    dates: Annotated[str, options.flag("A table of region, measure and date.", metavar="FILE")],
    out: options.OutFolder = options.OUT,
    measures: Annotated[
        list[str] | None,
        options.flag("Only this measure; may be repeated.", "--measure", metavar="NAME"),
    ] = None,
    infectious_days: Annotated[
        float | None,
        options.flag("Which infectious period, where the batch has several.", metavar="DAYS"),
    ] = None,
    window: Window,
    inference: Inference,
    mobility: Annotated[str | None, _file("Mobility: a control, and a check on R_t.")] = None,
    tests: Annotated[str | None, _file("Tests per head: a control.")] = None,
    deaths: Annotated[str | None, _file("Deaths: check R_t against their later growth.")] = None,
    exclude_deaths: Annotated[
        list[str] | None,
        options.flag(
            "Leave out that week's deaths.", panel="Other evidence", metavar="REGION=DATE"
        ),
    ] = None,
    cases: Annotated[str | None, _file("Cases: check R_t against Cori's estimates.")] = None,
    generation_time: options.GenerationTime = None,
) -> None:
    """Relate the R_t of many regions to the dates of measures."""
    from bayesrt import analysis
    from bayesrt.analysis.panel import ASSOCIATIONS, Panel

    if (cases is None) != (generation_time is None):
        raise InputError("Cori's estimates need both --cases and --generation-time.")
    with reporting_notes():
        panel = Panel.read(rt, infectious_days)
    names, source = list(panel.starts(dates, measures)), panel.outputs
    shared: dict[str, Any] = {"infectious_days": infectious_days}
    specifications: dict[str, dict[str, Any]] = {
        "regions": {"day_effects": False},
        "regions, days": {},
    }
    controls = {}
    for name, table in (("mobility", mobility), ("tests", tests)):
        if table:
            controls[name] = table
            specifications[", ".join(["regions, days", *controls])] = dict(controls)
    specifications["regions, days; one measure at a time"] = {"separately": True}
    checkers: list[Callable[[], Any]] = []
    if deaths:
        exclude = pairs("--exclude-deaths", exclude_deaths)
        later = partial(analysis.validate_with_deaths, source, deaths, exclude=exclude, **shared)
        checkers += [partial(later, weeks=weeks) for weeks in (1, 2)]
    if mobility:
        checkers.append(partial(analysis.validate_with_mobility, source, mobility, **shared))
    if cases and generation_time:
        checkers.append(
            partial(analysis.validate_with_cori, source, cases, generation_time, **shared)
        )
    regress = partial(
        analysis.panel_regression, source, dates, measures=measures, **given(inference), **shared
    )
    expected = ["event_study.csv", "event_study.png", "regressions.csv"]
    if checkers:
        expected += ["validation.csv", "validation.png"]
    with writing(out, INTERVENTIONS, expected) as folder:
        with reporting_notes():
            study = partial(analysis.event_study, source, dates, **given(window), **shared)
            tried = [_tried(partial(study, name)) for name in names]
            studies = [found for found in tried if found is not None]
            regressions = {
                name: found.table
                for name, own in specifications.items()
                if (found := _tried(partial(regress, **own)))
            }
            validations = list(filter(None, map(_tried, checkers)))
            if not (studies or regressions or validations):
                raise InputError("Nothing could be estimated, for the reasons above.")
        with folder.replacing() as stage:
            written = _report(studies, regressions, validations, inference, stage)
    say(f"\n{ASSOCIATIONS}\nWrote {checks.listed(written)} in {out}.")


def _report(
    studies: list[Any],
    regressions: dict[str, Any],
    validations: list[Any],
    inference: Inference,
    stage: Path,
) -> list[str]:
    """Print the findings, write them, and return the files' names."""
    import pandas as pd

    from bayesrt.report.intervention_plots import plot_event_study, plot_validation

    written = []
    if studies:
        table = pd.concat(studies)
        say("\nMean R_t on a measure's first day and at the end of the window:")
        say_table(
            table[table["day"].isin([0, table["day"].max()])].drop(columns=["lower_65", "upper_65"])
        )
        written += _write(table, plot_event_study, studies, stage / "event_study")
    for name, table in regressions.items():
        say(f"\nLog R_t on the measures, allowing for: {name}")
        say_table(table)
    if regressions:
        table = pd.concat(regressions, names=["allowing_for"]).reset_index(level=0)
        files.write_csv(table.assign(reading="association"), stage / "regressions.csv")
        written.append("regressions.csv")
        if inference.errors != "cluster":
            say("HC2 errors take days as independent, and are too small. Compare --errors cluster.")
    if validations:
        say("\n" + "\n".join(map(str, validations)))
        table = pd.concat({one.against: one.pairs for one in validations}, names=["against"])
        written += _write(
            table.reset_index(level=0), plot_validation, validations, stage / "validation"
        )
    return written


def _tried(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except TooFewDataError as error:
        say(f"Skipped: {error}")
        return None


def _write(table: Any, plot: Callable[..., Any], parts: list[Any], stem: Path) -> list[str]:
    from bayesrt.report import style

    files.write_csv(table, stem.with_suffix(".csv"))
    shown = parts[:24]
    columns = min(len(shown), 2)
    rows = math.ceil(len(shown) / columns)
    figure = style.new_figure((6 * columns, 4 * rows))
    for number, part in enumerate(shown, 1):
        plot(part, ax=figure.add_subplot(rows, columns, number))
    style.save_figure(figure, stem.with_suffix(".png"))
    return [f"{stem.name}.csv", f"{stem.name}.png"]
