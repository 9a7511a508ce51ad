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
    pairs: Annotated[
        str | None, options.flag("Who infected whom, for serial intervals.", metavar="FILE")
    ] = None,
    infector_column: Annotated[
        str | None, options.flag("The same, as a column of the cases.", metavar="HEADER")
    ] = None,
    as_of: options.AsOf = None,
    max_delay: Annotated[
        int | None, options.reported("Leave out longer delays (default: 365).", "DAYS")
    ] = None,
    priors: options.Priors = None,
    sampling: options.Sampling,
    cores: options.Cores = None,
) -> None:
    """Fit a delay or a serial interval; write delay.csv, posterior.nc and delay.png.

    The file has two dates for each case, or their bounds; infectors; or a column of days. It
    prints the text that --delay, --truncation and --generation-time take.
    """
    from bayesrt.data.arrivals.intervals import Intervals, read_intervals, read_serial_intervals
    from bayesrt.data.reading.options import ReadOptions
    from bayesrt.data.reading.steps import read_table
    from bayesrt.models.delay.fit import fit_delay
    from bayesrt.report.delay_plot import plot_delay
    from bayesrt.results.nowcasts import delay_table
    from bayesrt.results.storage import save
    from bayesrt.results.summary import describe

    chosen = {"region": region, "report_column": report_column, **given(period)}
    how = ReadOptions(**reading.flags(), **chosen)
    table, notes = read_table(file, how), list[str]()
    intervals: Intervals | None
    if pairs or infector_column:
        intervals = read_serial_intervals(table, how, as_of, pairs, infector_column)
    else:
        intervals = read_intervals(table, how, as_of, notes)
    reports = intervals or reading.read_reports(table, **chosen)
    for line in [intervals.how] if intervals else [f"Note: {note}" for note in notes]:
        say(line)
    flags = {"family": family, "as_of": as_of, "max_delay": max_delay, "priors": priors}
    with writing(out, DELAY) as folder:
        idata = fit_delay(reports, cores=cores, **without_none(flags), **given(sampling))
        say(describe(idata))
        with folder.replacing() as stage:
            files.write_csv(delay_table(idata), stage / "delay.csv")
            save(idata, stage / "posterior.nc")
            write_plot(plot_delay, idata, stage / "delay.png")
    say(f"Wrote delay.csv, posterior.nc and delay.png in {out}.")
