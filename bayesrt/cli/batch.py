"""``bayesrt batch``."""

from __future__ import annotations

from dataclasses import replace

from bayesrt import checks
from bayesrt.cli import options
from bayesrt.cli.effects import Effects
from bayesrt.cli.folders import exit_if_failed, say_left, say_outcomes
from bayesrt.cli.signals import Further, Observation, read_signals
from bayesrt.cli.situation import Situation, preview
from bayesrt.cli.submission import Submission
from bayesrt.cli.wiring import given, numbers, say, without_none
from bayesrt.errors import InputError
from bayesrt.results.folders.kinds import BATCH


def batch(
    file: options.CaseFile,
    *,
    out: options.OutFolder = options.OUT,
    period: options.Period,
    reading: options.Reading,
    late: options.LateOrReleased,
    observation: Observation,
    further: Further,
    effects: Effects,
    infectious_days: options.SeveralInfectiousDays = None,
    keep_posteriors: options.KeepPosteriors = False,
    jobs: options.Jobs,
    model: options.Model,
    stock: options.Stock,
    ahead: options.Ahead,
    submission: Submission,
    locations: options.Locations = None,
    situation: Situation,
    sampling: options.Sampling,
) -> None:
    """Estimate R_t for every region; write rt.csv, trends.csv and diagnostics.csv.

    A rerun fits only what is missing or has changed. The exit status is 1 if any region failed.
    """
    from bayesrt.batch.regions import fit_regions
    from bayesrt.batch.running import Destination
    from bayesrt.results.batch import Batch, read_table, table_names
    from bayesrt.results.trends import USE_RENEWAL, tally

    flags = given(period, model, stock, submission.checked(ahead), sampling)
    periods = numbers("--infectious-days", infectious_days)
    if submission.wanted and len(set(periods or ())) > 1:
        raise InputError("A submission holds one forecast, so give one --infectious-days.")
    groups = reading, late, observation, further
    cases, signals = read_signals(file, groups, True, region=jobs.regions)
    flags |= signals | late.flags() | effects.flags() | without_none({"locations": locations})
    data = preview(cases, flags | {"infectious_days": periods and periods[0]}, several=True)
    flags |= submission.rehearsed(data, ahead)
    situation.rehearse(data)
    more: list[str] = []

    def write_more(new: Batch) -> None:
        more.extend(submission.write(new, new.folder) + situation.write(new, new.folder))

    result = fit_regions(
        cases,
        Destination(out, submission.names + situation.names, write_more),
        infectious_days=periods,
        keep_posteriors=keep_posteriors,
        **flags,
        **given(replace(jobs, regions=None)),
    )
    settings = result.settings
    days = checks.listed(f"{value:g}" for value in settings["infectious_days"] if value)
    assumed = (
        f"{days} infectious days" if days else f"generation time {settings['generation_time']}"
    )
    say(f"The {settings['model']} model, assuming {assumed}; seed {settings['seed']}.")
    say(tally(read_table(out / "trends.csv")))
    if settings["model"] == "local-level":
        say(USE_RENEWAL)
    say_outcomes(result, table_names(settings))
    for line in more:
        say(line)
    say_left(out, BATCH)
    exit_if_failed(result)
