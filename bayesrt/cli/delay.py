"""``bayesrt delay``."""

from __future__ import annotations

from typing import Annotated

from bayesrt import files
from bayesrt.cli import options
from bayesrt.cli.folders import write_plot, writing
from bayesrt.cli.wiring import given, say, without_none
from bayesrt.results.folders.kinds import DELAY


def delay(
    file: options.CaseFile,
    *,
    out: options.OutFolder = options.OUT,
    region: options.Region = None,
    family: Annotated[
        str | None, options.flag("gamma (default), lognormal or weibull.", metavar="NAME")
    ] = None,
    period: options.Period,
    reading: options.Reading,
    report_column: options.ReportColumn = None,
    as_of: options.AsOf = None,
    max_delay: Annotated[
        int | None, options.reported("Leave out longer delays (default: 365).", "DAYS")
    ] = None,
    priors: options.Priors = None,
    sampling: options.Sampling,
    cores: options.Cores = None,
) -> None:
    """Fit the delay between two dates; write delay.csv, posterior.nc and delay.png.

    It prints the text that --delay, --truncation and --generation-time take.
    """
    from bayesrt.models.delay.fit import fit_delay
    from bayesrt.report.delay_plot import plot_delay
    from bayesrt.results.nowcasts import delay_table
    from bayesrt.results.storage import save
    from bayesrt.results.summary import describe

    reports = reading.read_reports(
        file, region=region, report_column=report_column, **given(period)
    )
    flags = {"family": family, "as_of": as_of, "max_delay": max_delay, "priors": priors}
    with writing(out, DELAY) as folder:
        idata = fit_delay(reports, cores=cores, **without_none(flags), **given(sampling))
        say(describe(idata))
        with folder.replacing() as stage:
            files.write_csv(delay_table(idata), stage / "delay.csv")
            save(idata, stage / "posterior.nc")
            write_plot(plot_delay, idata, stage / "delay.png")
    say(f"Wrote delay.csv, posterior.nc and delay.png in {out}.")
