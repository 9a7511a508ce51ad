"""``bayesrt fit``."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bayesrt import checks, files
from bayesrt.cli import options
from bayesrt.cli.effects import Effects
from bayesrt.cli.folders import write_plot, writing
from bayesrt.cli.signals import Further, Observation, read_signals
from bayesrt.cli.situation import Situation, preview
from bayesrt.cli.submission import Submission
from bayesrt.cli.wiring import given, reporting_notes, say, without_none
from bayesrt.errors import InputError
from bayesrt.results.folders import kinds

if TYPE_CHECKING:
    from bayesrt.results.folders.output import OutputFolder
    from bayesrt.results.outputs import Outputs


def fit(
    file: options.CaseFile,
    *,
    out: options.OutFolder = options.OUT,
    region: options.Region = None,
    period: options.Period,
    reading: options.Reading,
    late: options.LateOrReleased,
    observation: Observation,
    further: Further,
    effects: Effects,
    infectious_days: options.InfectiousDays = None,
    model: options.Model,
    stock: options.Stock,
    ahead: options.Ahead,
    submission: Submission,
    location: Annotated[
        str | None,
        options.forecasting("The hub's code for the region (default: its name).", "CODE"),
    ] = None,
    locations: options.Locations = None,
    situation: Situation,
    classical: Annotated[
        bool,
        options.flag("Also write the maximum-likelihood estimate to classical.csv.", "--classical"),
    ] = False,
    sampling: options.Sampling,
    cores: options.Cores = None,
) -> None:
    """Estimate R_t for one region.

    A fit writes rt.csv, trends.csv, posterior.nc, rt.png, cases.png and settings.toml. With a flag
    for dates of report, the last counts are nowcast first. FILE may also be the posterior.nc of
    bayesrt nowcast.
    """
    from bayesrt.results.storage import load

    stored = Path(file).suffix == ".nc"
    if classical and (stored or given(late)):
        raise InputError("--classical takes counts as final, so it cannot be used with a nowcast.")
    if classical:
        checks.unused("with --classical", **given(observation, further, effects))
    flags = given(period, model, stock, submission.checked(ahead, location), sampling)
    if stored and not given(observation, further):
        checks.unused("with a stored nowcast", report_column=late.report_column, **given(reading))
        cases, flags["region"] = load(file), region
    else:
        groups = reading, late, observation, further
        cases, signals = read_signals(file, groups, False, region=region, end=period.end)
        flags |= signals
    flags |= {**late.flags(), **effects.flags(), "infectious_days": infectious_days, "cores": cores}
    if locations is not None:
        flags["locations"] = locations if location is None else _row_of(locations, location)
    data = preview(cases, flags)
    flags |= submission.rehearsed(data, ahead, location)
    situation.rehearse(data)
    names = fit_names(flags) + submission.names + situation.names
    if classical:
        names.append("classical.csv")

    def write_more(outputs: Outputs, stage: Path) -> list[str]:
        lines = submission.write(outputs, stage, location) + situation.write(outputs, stage)
        if classical:
            rule = {"infectious_days": infectious_days, "starting_stock": model.starting_stock}
            own = {**given(period, replace(stock, reporting=None)), **without_none(rule)}
            lines += [_write_classical(cases, stage, own), f"Wrote classical.csv in {out}."]
        return lines

    with writing(out, kinds.FIT, names) as folder:
        fit_and_write(cases, folder, flags, write_more)


def _row_of(locations: str, code: str) -> Any:
    """A table of that one location, which also suits a series without a name."""
    import pandas as pd

    from bayesrt.data.locations import given_locations

    one = given_locations(locations, [code])[code]
    row = {"location": one.code, "location_name": one.name or "", "population": one.population}
    return pd.DataFrame([row])


def _write_classical(cases: Any, stage: Path, flags: dict[str, Any]) -> str:
    import pandas as pd

    from bayesrt.classical import local_level

    with reporting_notes():
        views = "smoothed", "filtered"
        estimates = {kind: local_level(cases, kind=kind, **flags) for kind in views}
    tables = [found.table.assign(kind=kind) for kind, found in estimates.items()]
    files.write_csv(pd.concat(tables), stage / "classical.csv")
    return str(estimates["smoothed"])


def fit_names(flags: dict[str, Any]) -> list[str]:
    """The files that `fit_and_write` expects to write, given these options of `fit_rt`."""
    names = ["rt.csv", "trends.csv", "posterior.nc", "rt.png", "cases.png"]
    if flags.get("horizon"):
        names += kinds.FORECASTS
    if "signals" in flags:
        names += kinds.SIGNALS if flags["signals"] else ["signals.csv"]
        if flags.get("horizon"):
            names += kinds.SIGNAL_FORECASTS
    if "covariates" in flags or "measures" in flags:
        names += ["effects.csv", "effects.png"]
    return names


def fit_and_write(
    cases: Any,
    folder: OutputFolder,
    flags: dict[str, Any],
    write_more: Callable[[Outputs, Path], list[str]] | None = None,
) -> None:
    """Fit, print the summary and write the files. ``write_more`` adds some, and says which."""
    from bayesrt.models.fit import fit_rt
    from bayesrt.report.cases_plot import plot_cases
    from bayesrt.report.effects_plot import plot_effects
    from bayesrt.report.rt_plot import plot_rt
    from bayesrt.report.signal_panels import size_for
    from bayesrt.report.sites_plot import plot_sites, size_of
    from bayesrt.results.bands import main_kind, stored_bands
    from bayesrt.results.container import signals_of
    from bayesrt.results.effects import effect_bands, has_effects
    from bayesrt.results.forecasts import forecast_tables
    from bayesrt.results.outputs import read_outputs
    from bayesrt.results.signals import signal_tables
    from bayesrt.results.sites import has_sites, site_tables
    from bayesrt.results.storage import save
    from bayesrt.results.summary import describe

    idata = fit_rt(cases, **flags)
    say(describe(idata))
    kind, tables = main_kind(idata), forecast_tables(idata) | signal_tables(idata)
    outputs, plots = read_outputs(idata), []
    with folder.replacing() as stage:
        files.write_csv(stored_bands(idata, kind), stage / "rt.csv")
        files.write_csv(outputs.trends, stage / "trends.csv")
        save(idata, stage / "posterior.nc")
        write_plot(plot_rt, idata, stage / "rt.png", kind=kind)
        write_plot(plot_cases, idata, stage / "cases.png", size_for(len(signals_of(idata))))
        if has_effects(idata):
            tables["effects"] = effect_bands(idata)
            write_plot(plot_effects, idata, stage / "effects.png")
            plots.append("effects.png")
        if has_sites(idata):
            tables |= site_tables(idata)
            write_plot(plot_sites, idata, stage / "sites.png", size_of(idata))
            plots.append("sites.png")
        for name, table in tables.items():
            files.write_csv(table, stage / f"{name}.csv")
        more = write_more(outputs, stage) if write_more else []
    written = ", ".join([*fit_names({}), *(f"{name}.csv" for name in tables), *plots])
    say("\n".join([f"Wrote {written} in {folder.path}. The estimates are {kind}.", *more]))
