"""``bayesrt calibrate``."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from bayesrt import checks
from bayesrt.cli import options
from bayesrt.cli.folders import say_left
from bayesrt.cli.signals import Further, Observation, read_signals
from bayesrt.cli.wiring import given, say, without_none
from bayesrt.errors import InputError
from bayesrt.results.folders.kinds import calibration


@dataclass(frozen=True)
class Renewal:
    season_start: Annotated[
        str | None,
        options.flag(
            "Cut each series into seasons that begin on this day, such as 08-01.",
            panel="Renewal model",
            metavar="MM-DD",
        ),
    ] = None
    priors: Annotated[
        str | None,
        options.flag(
            "The priors to start from and to compare with: a file, or a bundled name.",
            panel="Renewal model",
            metavar="FILE",
        ),
    ] = None
    generation_time: options.GenerationTime = None
    delay: options.Delay = None
    truncation: options.Truncation = None
    weekday: options.Weekday = None
    engine: options.Engine = None
    seed: options.Seed = None


def calibrate(
    file: options.CaseFile,
    *,
    out: Annotated[
        Path, options.flag("The priors file to write (default: priors.toml).", metavar="FILE")
    ] = Path("priors.toml"),
    model: Annotated[
        str, options.flag("local-level (default) or renewal.", metavar="NAME")
    ] = "local-level",
    method: Annotated[
        str | None,
        options.flag("moments (the local-level model's default) or marginal.", metavar="NAME"),
    ] = None,
    period: options.Period,
    reading: options.Reading,
    infectious_days: options.InfectiousDays = None,
    jobs: options.Jobs,
    stock: options.Stock,
    renewal: Renewal,
    late: options.LateOrReleased,
    observation: Observation,
) -> None:
    """Learn a model's priors from many regions, or the renewal model's from past seasons too.

    With the renewal model, a rerun fits only what is missing or has changed.
    """
    from bayesrt.batch.calibration import PriorsFile, calibrate_priors
    from bayesrt.models.settings import MODELS

    checks.choice("--model", model, list(MODELS))
    if model == "local-level" and (foreign := given(renewal, late, observation)):
        raise InputError(
            f"A calibration of the local-level model does not take {checks.listed(foreign)}. Leave "
            "that out, or add --model renewal."
        )
    cases, _ = read_signals(
        file, (reading, late, observation, Further()), True, region=jobs.regions
    )
    priors = calibrate_priors(
        cases,
        model=model,
        method=method,
        out=PriorsFile(out, Path(file).name, _write_plot),
        **without_none({"infectious_days": infectious_days}),
        **given(period, replace(jobs, regions=None), stock, renewal),
        **late.flags(),
    )
    records = priors.provenance["regions"]
    for record in records:
        if not record["used"]:
            season = f", season of {record['season']}" if record.get("season") else ""
            say(f"Dropped {record['region']}{season}: {record['reason']}")
    used = f"Used {sum(record['used'] for record in records)} of {len(records)}"
    if model == "renewal":
        _say_renewal(priors, used)
    else:
        say(f"{used} regions; {infectious_days or 7:g} infectious days.")
        for name in ("precision", "signal_to_noise"):
            prior = getattr(priors, name)
            say(f"{name}: gamma with shape {prior.shape:.4g} and rate {prior.rate:.4g}")
    kind = calibration(out)
    say_left(out.parent, kind)
    _, table, plot = map(out.with_name, kind.names)
    advised = model == "local-level" or priors.provenance["held_out"]["better"]
    say(f"Wrote {out}, {table} and {plot}." + (f" Use it with --priors {out}." if advised else ""))


def _say_renewal(priors: Any, used: str) -> None:
    provenance = priors.provenance
    for note in provenance["notes"]:
        say(f"Note: {note}")
    unit = "series" if "season_start" in provenance else "regions"
    say(f"{used} {unit}. The notes in their table list each change to the data.")
    for name in ("log_volatility", "log_overdispersion", "transmission_noise", "weekday"):
        values = ", ".join(f"{key} {value:.3g}" for key, value in priors.to_dict()[name].items())
        say(f"{name}: {values}")
    say(provenance["held_out"]["verdict"])


def _write_plot(priors: Any, path: Path) -> None:
    from bayesrt.report import style
    from bayesrt.report.calibration_plot import plot_calibration

    rows = 2 if "held_out" in priors.provenance else 1
    figure = style.new_figure((9, 2 + 2 * rows))
    plot_calibration(priors, axes=list(figure.subplots(rows, 2).ravel()))
    style.save_figure(figure, path)
