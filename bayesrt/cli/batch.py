"""``bayesrt batch``."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

import typer

from bayesrt import checks
from bayesrt.cli import options
from bayesrt.cli.submission import Submission
from bayesrt.cli.wiring import given, numbers, say
from bayesrt.errors import InputError


def batch(
    file: options.CaseFile,
    *,
    out: options.OutFolder = options.OUT,
    period: options.Period,
    reading: options.Reading,
    infectious_days: options.SeveralInfectiousDays = None,
    keep_posteriors: Annotated[
        bool, options.flag("Also store each full posterior.", "--keep-posteriors")
    ] = False,
    jobs: options.Jobs,
    model: options.Model,
    stock: options.Stock,
    ahead: options.Ahead,
    submission: Submission,
    sampling: options.Sampling,
) -> None:
    """Estimate R_t for every region; write rt.csv and diagnostics.csv.

    A rerun fits only what is missing or has changed. The exit status is 1 if any region failed.
    """
    from bayesrt.batch.regions import fit_regions
    from bayesrt.results.batch import forecast_names

    ahead, periods = submission.checked(ahead), numbers("--infectious-days", infectious_days)
    if submission.hub is not None and len(set(periods or ())) > 1:
        raise InputError("A submission holds one forecast. With --hub, give one --infectious-days.")
    result = fit_regions(
        reading.read(file, tolerant=True, region=jobs.regions),
        out,
        infectious_days=periods,
        keep_posteriors=keep_posteriors,
        **given(period, replace(jobs, regions=None), model, stock, ahead, sampling),
    )
    table, settings = result.diagnostics, result.settings
    days = checks.listed(f"{value:g}" for value in settings["infectious_days"] if value)
    assumed = (
        f"{days} infectious days" if days else f"generation time {settings['generation_time']}"
    )
    say(f"The {settings['model']} model, assuming {assumed}; seed {settings['seed']}.")
    for note in settings["notes"]:
        say(f"Note: {note}")
    problems = table[table["status"] != "ok"].sort_values(
        "status", kind="stable", key=lambda s: s == "skipped"
    )
    for row in problems.head(20).itertuples():
        say(f"{row.status}: {row.region}: {row.reason}")
    misfits = table[table["fits"].eq(False)]
    for row in misfits.head(20).itertuples():
        say(f"does not fit the data: {row.region}: {row.misfit}")
    counts = table["status"].value_counts()
    say(
        ", ".join(f"{counts.get(s, 0)} {s}" for s in ("ok", "unconverged", "skipped", "failed"))
        + "."
        + f" The fit check failed for {len(misfits)} of them." * bool(len(misfits))
    )
    written = ", ".join(f"{name}.csv" for name in ["rt", *forecast_names(settings)])
    say(
        f"Wrote {written} and diagnostics.csv in {out}. The notes there list each change to the "
        "data."
    )
    submission.write(result, out)
    if "failed" in counts:
        raise typer.Exit(1)
