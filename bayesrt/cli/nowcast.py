"""``bayesrt nowcast``."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from bayesrt import files
from bayesrt.cli import options
from bayesrt.cli.folders import exit_if_failed, say_left, say_outcomes, write_plot, writing
from bayesrt.cli.repeat import recorded_seed
from bayesrt.cli.wiring import given, say, without_none
from bayesrt.results.folders.kinds import NOWCAST, NOWCASTS


def nowcast(
    file: options.CaseFile,
    *,
    out: options.OutFolder = options.OUT,
    period: options.Period,
    reading: options.Reading,
    late: options.Late,
    priors: options.Priors = None,
    sampler: Annotated[
        str | None,
        options.flag(
            "laplace or nuts (default: laplace, unless its check fails).",
            panel="Sampling",
            metavar="NAME",
        ),
    ] = None,
    sampling: options.Sampling,
    keep_posteriors: options.KeepPosteriors = False,
    jobs: options.Jobs,
) -> None:
    """Estimate the counts that are not in yet; write nowcast.csv, posterior.nc and cases.png.

    Several regions are run as a batch, which writes their tables and diagnostics.csv.
    """
    from bayesrt.batch.nowcasts import nowcast_regions
    from bayesrt.results.nowcasts import TABLES

    where = {"region": jobs.regions, "report_column": late.report_column, **given(period)}
    reports = reading.read_reports(file, True, **where)
    flags = without_none({"priors": priors, "sampler": sampler}) | late.flags() | given(sampling)
    if reports["region"].nunique() == 1 and reports.attrs["faults"] == "{}" and not jobs.scheduler:
        _one_region(reports, out, flags | {"seed": recorded_seed(sampling.seed)})
        return
    flags |= given(replace(jobs, regions=None))
    batch = nowcast_regions(reports, out, keep_posteriors=keep_posteriors, **flags)
    say_outcomes(batch, list(TABLES))
    say_left(out, NOWCASTS)
    exit_if_failed(batch)


def _one_region(reports: Any, out: Path, flags: dict[str, Any]) -> None:
    from bayesrt.models.nowcast import fit
    from bayesrt.report.cases_plot import plot_cases
    from bayesrt.results.nowcasts import nowcast_tables
    from bayesrt.results.storage import save
    from bayesrt.results.summary import describe

    with writing(out, NOWCAST) as folder:
        idata = fit.nowcast(reports, **flags)
        say(describe(idata))
        with folder.replacing() as stage:
            for name, table in nowcast_tables(idata).items():
                files.write_csv(table, stage / f"{name}.csv")
            save(idata, stage / "posterior.nc")
            write_plot(plot_cases, idata, stage / "cases.png")
    say(f"Wrote nowcast.csv, nowcast_weeks.csv, posterior.nc and cases.png in {out}.")
