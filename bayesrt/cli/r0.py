"""``bayesrt r0``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesrt import checks, files
from bayesrt.cli import options
from bayesrt.cli.folders import writing
from bayesrt.cli.wiring import given, numbers, pairs, reporting_notes, say, say_table, without_none
from bayesrt.errors import InputError
from bayesrt.results.folders.kinds import R0

if TYPE_CHECKING:
    from bayesrt.results.folders.output import OutputFolder


def _growth(text: str, metavar: str) -> Any:
    return options.flag(text, panel="Growth method", metavar=metavar)


@dataclass(frozen=True)
class Growth:
    stop: Annotated[
        list[str] | None,
        _growth("An earlier last day for a region; may be repeated.", "REGION=DATE"),
    ] = None
    pooling: Annotated[
        str | None, _growth("How regions combine: weighted (default) or random-effects.", "RULE")
    ] = None
    growth_rate: Annotated[
        str | None,
        _growth("The daily growth rate and its 95% limits, in place of a file.", "X,LOW,HIGH"),
    ] = None
    serial_mean: Annotated[
        str | None, _growth("The serial interval's mean in days, and its 95% limits.", "X,LOW,HIGH")
    ] = None
    serial_sd: Annotated[
        str | None, _growth("The serial interval's sd, likewise.", "X,LOW,HIGH")
    ] = None
    incubation_sd: Annotated[
        str | None, _growth("The incubation period's sd, likewise.", "X,LOW,HIGH")
    ] = None
    family: Annotated[
        str | None,
        _growth("The generation time's family: weibull (default), gamma or lognormal.", "NAME"),
    ] = None
    interval: Annotated[
        str | None,
        _growth("R0's interval: truncated (default), or delta (Locatelli et al.).", "KIND"),
    ] = None
    generation_time: Annotated[
        str | None,
        _growth("The generation time if it is known, such as gamma:5.2,2.8.", "DISTRIBUTION"),
    ] = None


def r0(
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="The cases, unless --growth-rate is given.")
    ] = None,
    *,
    out: options.OutFolder = options.OUT,
    method: Annotated[
        str,
        options.flag(
            "growth (default): from early growth; first-week: the mean of R_t.", metavar="NAME"
        ),
    ] = "growth",
    regions: options.Regions = None,
    period: options.Period,
    reading: options.Reading,
    min_cases: Annotated[
        float | None,
        options.flag("Start at this total (default: 20; first-week: 100).", metavar="N"),
    ] = None,
    priors: options.Priors = None,
    growth: Growth,
    infectious_days: options.SeveralInfectiousDays = None,
    nonnegative: options.Nonnegative = None,
    reporting: options.Reporting = None,
    sampling: options.Sampling,
) -> None:
    """Estimate R0; write r0.csv and, for the growth method, posterior.nc and plots."""

    checks.choice("--method", method, ["growth", "first-week"])
    cases = None if file is None else reading.read(file, region=regions, end=period.end)
    flags = {
        **given(period, sampling),
        "regions": regions,
        "min_cases": min_cases,
        "priors": priors,
    }
    weekly = {
        "infectious_days": numbers("--infectious-days", infectious_days),
        "nonnegative": nonnegative,
        "reporting": reporting,
    }
    names = ["r0.csv"]
    if method == "growth":
        names += ["posterior.nc", "r0_uncertainty.png", "r0_sensitivity.png"]
        if cases is not None:
            names += ["regions.csv", "r0_growth.png", "r0_regions.png"]
    with writing(out, R0, names) as folder:
        if method == "growth":
            checks.unused("without --method first-week", **weekly)
            stop = pairs("--stop", growth.stop) or None
            _from_growth(cases, folder, {**flags, **given(growth), "stop": stop})
        else:
            checks.unused("with --method first-week", **given(growth))
            _from_first_week(cases, folder, without_none({**flags, **weekly}))


def _from_growth(cases: Any, folder: OutputFolder, flags: dict[str, Any]) -> None:
    from bayesrt.models.r0.fit import fit_r0
    from bayesrt.report import style
    from bayesrt.report.r0_plots import plot_r0
    from bayesrt.results.r0 import r0_table, region_table
    from bayesrt.results.storage import save
    from bayesrt.results.summary import describe

    idata = fit_r0(cases, **flags)
    tables = {"r0.csv": r0_table(idata)}
    kinds = ["uncertainty"]
    if idata.attrs["family"] != "weights":
        kinds.append("sensitivity")
    if cases is not None:
        tables["regions.csv"] = region_table(idata)
        kinds += ["growth", "regions"]
        say_table(tables["regions.csv"])
    say(describe(idata))
    with folder.replacing() as stage:
        save(idata, stage / "posterior.nc")
        for name, table in tables.items():
            files.write_csv(table, stage / name)
        for kind in kinds:
            figure = style.new_figure((8, 5.5))
            plot_r0(idata, kind=kind, ax=figure.add_subplot())
            style.save_figure(figure, stage / f"r0_{kind}.png")
    say(f"Wrote {', '.join(tables)}, posterior.nc and {len(kinds)} plots in {folder.path}.")


def _from_first_week(cases: Any, folder: OutputFolder, flags: dict[str, Any]) -> None:
    from bayesrt.analysis.first_week import POOLED, first_week_r0

    if cases is None:
        raise InputError("--method first-week needs a file of cases.")
    with reporting_notes():
        table = first_week_r0(cases, **flags)
    with folder.replacing() as stage:
        files.write_csv(table, stage / "r0.csv")
    pooled = table[table["region"] == POOLED]
    say_table(table if pooled.empty else pooled)
    say(
        "lower_95 and upper_95 are the credible limits of r0. The mean_daily columns average the "
        f"daily limits, as the Tracking R paper does.\nWrote r0.csv in {folder.path}."
    )
