"""``bayesrt fit``."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from bayesrt import checks, files
from bayesrt.cli import options
from bayesrt.cli.folders import require_free, write_plot
from bayesrt.cli.signals import Further, Observation, read_signals
from bayesrt.cli.submission import Submission
from bayesrt.cli.wiring import given, reporting_notes, say, without_none
from bayesrt.errors import InputError


def fit(
    file: options.CaseFile,
    *,
    out: options.OutFolder = options.OUT,
    region: options.Region = None,
    period: options.Period,
    reading: options.Reading,
    late: options.Late,
    observation: Observation,
    further: Further,
    infectious_days: options.InfectiousDays = None,
    model: options.Model,
    stock: options.Stock,
    ahead: options.Ahead,
    submission: Submission,
    location: Annotated[
        str | None,
        options.forecasting("The hub's code for the region (default: its name).", "CODE"),
    ] = None,
    classical: Annotated[
        bool,
        options.flag("Also write the maximum-likelihood estimate to classical.csv.", "--classical"),
    ] = False,
    sampling: options.Sampling,
    cores: options.Cores = None,
) -> None:
    """Estimate R_t for one region; write rt.csv, posterior.nc, rt.png and cases.png.

    With a flag for dates of report, the last counts are nowcast first. FILE may also be the
    posterior.nc of bayesrt nowcast.
    """
    from bayesrt.results.storage import load

    stored = Path(file).suffix == ".nc"
    if classical and (stored or given(late)):
        raise InputError("--classical takes counts as final, so it cannot be used with a nowcast.")
    if classical:
        checks.unused("with --classical", **given(observation, further))
    flags = given(period, model, stock, submission.checked(ahead, location), sampling)
    if stored and not given(observation, further):
        checks.unused("with a stored nowcast", report_column=late.report_column, **given(reading))
        cases, flags["region"] = load(file), region
    else:
        groups = reading, late, observation, further
        cases, signals = read_signals(file, groups, False, region=region, end=period.end)
        flags |= signals
    flags |= late.flags()
    idata = fit_and_write(cases, out, infectious_days=infectious_days, cores=cores, **flags)
    submission.write(idata, out, location)
    if classical:
        rule = {"infectious_days": infectious_days, "starting_stock": model.starting_stock}
        flags = given(period, replace(stock, reporting=None))
        _write_classical(cases, out, {**flags, **without_none(rule)})


def _write_classical(cases: Any, out: Path, flags: dict[str, Any]) -> None:
    import pandas as pd

    from bayesrt.classical import local_level

    with reporting_notes():
        kinds = "smoothed", "filtered"
        estimates = {kind: local_level(cases, kind=kind, **flags) for kind in kinds}
    tables = [found.table.assign(kind=kind) for kind, found in estimates.items()]
    files.write_csv(pd.concat(tables), out / "classical.csv")
    say(f"{estimates['smoothed']}\nWrote classical.csv in {out}.")


def fit_and_write(cases: Any, out: Path, **flags: Any) -> Any:
    """Fit, print the summary, write the files and return the result."""
    from bayesrt.models.fit import fit_rt
    from bayesrt.report.cases_plot import plot_cases
    from bayesrt.report.rt_plot import plot_rt
    from bayesrt.results.bands import main_kind, stored_bands
    from bayesrt.results.container import signals_of
    from bayesrt.results.forecasts import forecast_tables
    from bayesrt.results.signals import signal_tables
    from bayesrt.results.storage import save
    from bayesrt.results.summary import describe

    require_free(out, "rt.csv")
    with files.output_folder(out):
        idata = fit_rt(cases, **flags)
    say(describe(idata))
    written = ["rt.csv", "posterior.nc", "rt.png", "cases.png"]
    kind = main_kind(idata)
    files.write_csv(stored_bands(idata, kind), out / "rt.csv")
    save(idata, out / "posterior.nc")
    write_plot(plot_rt, idata, out / "rt.png", kind=kind)
    write_plot(plot_cases, idata, out / "cases.png", len(signals_of(idata)))
    tables = forecast_tables(idata) | signal_tables(idata)
    for name, table in tables.items():
        files.write_csv(table, out / f"{name}.csv")
        written.append(f"{name}.csv")
    say(f"Wrote {', '.join(written)} in {out}. The estimates are {kind}.")
    return idata
