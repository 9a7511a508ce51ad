"""``bayesrt pooled``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

from bayesrt import checks
from bayesrt.cli import options
from bayesrt.cli.folders import exit_if_failed, say_outcomes, write_plot, writing
from bayesrt.cli.submission import Submission
from bayesrt.cli.wiring import given, pairs, say, without_none
from bayesrt.errors import InputError
from bayesrt.results.folders.kinds import POOLED


def _covariate(text: str, metavar: str, *names: str) -> Any:
    return options.flag(text, *names, panel="Covariates", metavar=metavar)


@dataclass(frozen=True)
class Effects:
    covariates: Annotated[
        str | None, _covariate("A table of region, date and a column for each.", "FILE")
    ] = None
    measures: Annotated[
        str | None, _covariate("A table of the dates on which measures began.", "FILE")
    ] = None
    measure: Annotated[
        list[str] | None,
        _covariate("One that began in all regions at once; may be repeated.", "NAME=DATE"),
    ] = None
    effects: Annotated[
        list[str] | None, _covariate("Use only this one; may be repeated.", "NAME", "--effect")
    ] = None
    lags: Annotated[
        list[str] | None,
        _covariate("Days until all act, or NAME=DAYS; may be repeated.", "DAYS", "--lag"),
    ] = None
    varying: Annotated[
        list[str] | None, _covariate("Its effect may vary by region; may be repeated.", "NAME")
    ] = None

    def flags(self) -> dict[str, Any]:
        """As options of `fit_pooled`."""
        flags = given(self)
        if flags.pop("measure", None):
            checks.unused("with --measure", measures=self.measures)
            flags["measures"] = pairs("--measure", self.measure)
        if self.lags and len(self.lags) == 1 and "=" not in self.lags[0]:
            flags["lags"] = _days(self.lags[0])
        elif self.lags:
            flags["lags"] = {name: _days(days) for name, days in pairs("--lag", self.lags).items()}
        return flags


def _days(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise InputError(f"--lag takes a whole number of days, not {text!r}.") from None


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
    predictive: options.Predictive = None


def pooled(
    file: options.CaseFile,
    *,
    out: options.OutFolder = options.OUT,
    regions: options.Regions = None,
    period: options.Period,
    effects: Effects,
    model: Model,
    keep_posteriors: Annotated[
        bool, options.flag("Also store the full posterior.", "--keep-posteriors")
    ] = False,
    reading: options.Reading,
    ahead: options.Ahead,
    submission: Submission,
    sampling: options.Sampling,
    cores: options.Cores = None,
) -> None:
    """Estimate R_t in regions that learn from each other, and the effects of covariates.

    The folder is a batch's, with effects.csv. The exit status is 1 if any region failed.
    """
    from bayesrt.batch.folder import batch_names
    from bayesrt.batch.pooled import write_pooled
    from bayesrt.batch.running import earlier_settings
    from bayesrt.models.pooled.fit import fit_pooled
    from bayesrt.report.effects_plot import plot_effects
    from bayesrt.report.rt_plot import plot_rt
    from bayesrt.results.batch import forecast_names, load_batch
    from bayesrt.results.effects import has_effects
    from bayesrt.results.summary import pooled_lines

    checks.unused("here", hub_signal=submission.hub_signal)
    flags = given(period, model, submission.checked(ahead), sampling) | effects.flags()
    earlier_settings(out, POOLED)
    names = [*batch_names({**flags, "model": "pooled"}), "rt.png", *submission.names]
    if "covariates" in flags or "measures" in flags:
        names += ["effects.csv", "effects.png"]
    if keep_posteriors:
        names.append("posterior.nc")
    cases = reading.read(file, True, region=regions)
    with writing(out, POOLED, names) as folder:
        idata = fit_pooled(
            cases, **{"predictive": keep_posteriors, **flags}, **without_none({"cores": cores})
        )
        say("\n".join(pooled_lines(idata)))
        with folder.replacing() as stage:
            new = write_pooled(idata, stage, keep_posteriors)
            write_plot(plot_rt, idata, stage / "rt.png")
            if has_effects(idata):
                write_plot(plot_effects, idata, stage / "effects.png")
            submitted = submission.write(new, stage)
    batch = load_batch(out)
    say_outcomes(batch, ["rt", *forecast_names(batch.settings), *["effects"] * has_effects(idata)])
    for line in submitted:
        say(line)
    exit_if_failed(batch)
