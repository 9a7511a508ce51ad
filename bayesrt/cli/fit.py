"""``bayesrt fit``."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from bayesrt import files
from bayesrt.cli import options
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
    cores: Annotated[
        int | None, options.flag("Chains to run at once.", panel="Sampling", metavar="N")
    ] = None,
) -> None:
    """Estimate R_t for one region; write rt.csv, posterior.nc, rt.png and cases.png."""
    flags = given(period, model, stock, submission.checked(ahead, location), sampling)
    cases = reading.read(file, region=region, end=period.end)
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
    from bayesrt.report import style
    from bayesrt.report.cases_plot import plot_cases
    from bayesrt.report.rt_plot import plot_rt
    from bayesrt.results.bands import main_kind, stored_bands
    from bayesrt.results.batch import MANIFEST
    from bayesrt.results.forecasts import forecast_tables
    from bayesrt.results.storage import save
    from bayesrt.results.summary import describe

    if (out / MANIFEST).exists():
        raise InputError(
            f"{out} holds a batch, whose rt.csv would be replaced. Choose another --out."
        )
    with files.output_folder(out):
        idata = fit_rt(cases, **flags)
    say(describe(idata))
    written = ["rt.csv", "posterior.nc", "rt.png", "cases.png"]
    kind = main_kind(idata)
    files.write_csv(stored_bands(idata, kind), out / "rt.csv")
    save(idata, out / "posterior.nc")
    figure = style.new_figure()
    plot_rt(idata, kind=kind, ax=figure.add_subplot())
    style.save_figure(figure, out / "rt.png")
    figure = style.new_figure()
    plot_cases(idata, ax=figure.add_subplot())
    style.save_figure(figure, out / "cases.png")
    for name, table in forecast_tables(idata).items():
        files.write_csv(table, out / f"{name}.csv")
        written.append(f"{name}.csv")
    say(f"Wrote {', '.join(written)} in {out}. The estimates are {kind}.")
    return idata
