"""``bayesrt compare``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from bayesrt import checks, files
from bayesrt.cli import options
from bayesrt.cli.folders import writing
from bayesrt.cli.wiring import given, reporting_notes, say, say_table, without_none
from bayesrt.results.folders.kinds import COMPARE


def compare(
    file: options.CaseFile,
    *,
    out: options.OutFolder = options.OUT,
    region: options.Region = None,
    period: options.Period,
    reading: options.Reading,
    generation_time: options.GenerationTime = None,
    methods: Annotated[
        list[str] | None,
        options.flag(
            f"Only this method; may be repeated. One of {options.METHODS}.",
            "--method",
            metavar="NAME",
        ),
    ] = None,
    r0_package: options.R0Package = False,
    infectious_days: Annotated[
        float | None,
        options.flag(
            "The local-level model's infectious period (default: the mean generation time).",
            metavar="DAYS",
        ),
    ] = None,
    min_cases: options.MinCases = None,
    delay: options.Delay = None,
    reporting: options.Reporting = None,
    sampling: options.Sampling,
) -> None:
    """Run the classical estimators and the Bayesian models on one region."""
    from bayesrt.analysis.comparison import IN_SAMPLE, compare_methods
    from bayesrt.generation import geometric_weights

    cases = reading.read(file, region=region, end=period.end)
    timing: Any = generation_time
    if timing is None:
        infectious_days = checks.number(
            "--infectious-days", 7 if infectious_days is None else infectious_days, 1, 100
        )
        timing = geometric_weights(infectious_days)
        say(
            f"Note: No --generation-time was given, so the geometric one of {infectious_days:g} "
            "infectious days is assumed. Every estimate depends on it."
        )
    own = {
        "methods": methods,
        "infectious_days": infectious_days,
        "min_cases": min_cases,
        "delay": delay,
        "reporting": reporting,
    }
    with writing(out, COMPARE) as folder:
        with reporting_notes():
            flags = {**without_none(own), **given(period, sampling)}
            found = compare_methods(cases, timing, r0_package=r0_package, **flags)
        say_table(found.table.drop(columns="note"))
        for row in found.table[found.table["note"] != ""].itertuples():
            say(f"{row.method}: {row.note}")
        say(IN_SAMPLE)
        with folder.replacing() as stage:
            _write(found, stage)
    say(f"Wrote comparison.csv, estimates.csv, fitted.csv and comparison.png in {out}.")


def _write(found: Any, stage: Path) -> None:
    import pandas as pd

    from bayesrt.report import style
    from bayesrt.report.comparison_plot import plot_comparison

    files.write_csv(found.table, stage / "comparison.csv")
    for name, part, count in (("estimates.csv", "table", 5), ("fitted.csv", "incidence", 3)):
        tables = {key: getattr(one, part).iloc[:, :count] for key, one in found.estimates.items()}
        files.write_csv(pd.concat(tables, names=["method"]).reset_index(level=0), stage / name)
    figure = style.new_figure((9, 8))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    plot_comparison(found, ax=top).get_legend().remove()  # type: ignore[union-attr]
    plot_comparison(found, kind="cases", ax=bottom)
    style.save_figure(figure, stage / "comparison.png")
