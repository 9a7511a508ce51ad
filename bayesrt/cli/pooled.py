"""``bayesrt pooled``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

from bayesrt.cli import options
from bayesrt.cli.effects import PooledEffects
from bayesrt.cli.folders import exit_if_failed, say_outcomes, write_plot, writing
from bayesrt.cli.signals import Further, Observation, read_signals
from bayesrt.cli.situation import Situation, preview
from bayesrt.cli.submission import Submission
from bayesrt.cli.wiring import given, say, without_none
from bayesrt.results.folders.kinds import POOLED


@dataclass(frozen=True)
class Model:
    generation_time: options.GenerationTime = None
    infectious_days: options.InfectiousDays = None
    delay: options.Delay = None
    truncation: options.Truncation = None
    priors: options.Priors = None
    reporting: options.Reporting = None
    cleaning: options.Cleaning = None
    weekday: options.Weekday = None
    sampler: Annotated[
        str | None,
        options.flag(
            "nuts (default), or laplace for a quick approximation.",
            panel="Sampling",
            metavar="NAME",
        ),
    ] = None
    prior_draws: options.PriorDraws = None
    predictive: options.Predictive = None


def pooled(
    file: options.CaseFile,
    *,
    out: options.OutFolder = options.OUT,
    regions: options.Regions = None,
    period: options.Period,
    late: options.LateOrReleased,
    observation: Observation,
    further: Further,
    effects: PooledEffects,
    model: Model,
    keep_posteriors: Annotated[
        bool, options.flag("Also store the full posterior.", "--keep-posteriors")
    ] = False,
    reading: options.Reading,
    ahead: options.Ahead,
    submission: Submission,
    locations: options.Locations = None,
    situation: Situation,
    sampling: options.Sampling,
    cores: options.Cores = None,
) -> None:
    """Estimate R_t in regions that learn from each other, and the effects of covariates.

    The folder is a batch's, with effects.csv. The exit status is 1 if any region failed.
    """
    from bayesrt.batch.folder import batch_names
    from bayesrt.batch.pooled import write_pooled
    from bayesrt.batch.running import earlier_settings
    from bayesrt.models.job import job_for
    from bayesrt.report.effects_plot import plot_effects
    from bayesrt.report.line_labels import size_for
    from bayesrt.report.rt_plot import plot_rt
    from bayesrt.results.batch import load_batch, table_names
    from bayesrt.results.effects import has_effects
    from bayesrt.results.pooled import region_names
    from bayesrt.results.summary import pooled_lines

    flags = given(period, model, submission.checked(ahead), sampling) | effects.flags()
    earlier_settings(out, POOLED)
    cases, signals = read_signals(file, (reading, late, observation, further), True, region=regions)
    flags |= signals | late.flags() | without_none({"locations": locations})
    data = preview(cases, flags, pooled=True)
    flags |= submission.rehearsed(data, ahead)
    situation.rehearse(data)
    expected = {**flags, "model": "pooled", "signals": bool(signals)}
    names = [*batch_names(expected), "rt.png", *submission.names, *situation.names]
    if "covariates" in flags or "measures" in flags:
        names += ["effects.csv", "effects.png"]
    if keep_posteriors:
        names.append("posterior.nc")
    with writing(out, POOLED, names) as folder:
        chosen = {"predictive": keep_posteriors, **flags, "cores": cores}
        idata = job_for(cases, chosen, pooled=True).run(folder.path)
        say("\n".join(pooled_lines(idata)))
        with folder.replacing() as stage:
            new = write_pooled(idata, stage, keep_posteriors)
            write_plot(plot_rt, idata, stage / "rt.png", size_for(len(region_names(idata))))
            if has_effects(idata):
                write_plot(plot_effects, idata, stage / "effects.png")
            more = submission.write(new, stage) + situation.write(new, stage)
    batch = load_batch(out)
    say_outcomes(batch, table_names(batch.settings))
    for line in more:
        say(line)
    exit_if_failed(batch)
