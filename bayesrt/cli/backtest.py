"""``bayesrt backtest``."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Any

from bayesrt import checks, files
from bayesrt.cli import options
from bayesrt.cli.effects import PooledEffects
from bayesrt.cli.folders import writing
from bayesrt.cli.repeat import recorded_seed
from bayesrt.cli.signals import Further, Observation, read_signals
from bayesrt.cli.wiring import given, say, say_table, without_none
from bayesrt.results.folders.kinds import BACKTEST


def backtest(
    file: options.CaseFile,
    *,
    out: options.OutFolder = options.OUT,
    pooled: Annotated[
        bool, options.flag("Refit the regions together, as bayesrt pooled does.", "--pooled")
    ] = False,
    origins: Annotated[
        int | None,
        options.flag("How many refits, from the end (default: every release, or 5).", metavar="N"),
    ] = None,
    origin: Annotated[
        list[str] | None, options.flag("Refit as of this day; may be repeated.", metavar="DATE")
    ] = None,
    period: options.Period,
    reading: options.Reading,
    late: options.LateOrReleased,
    observation: Observation,
    further: Further,
    effects: PooledEffects,
    infectious_days: options.InfectiousDays = None,
    jobs: options.Jobs,
    model: options.Model,
    stock: options.Stock,
    ahead: options.Ahead,
    locations: Annotated[
        str | None,
        options.forecasting(
            "A hub's table of location and population, for pooled regions.", "FILE"
        ),
    ] = None,
    sampling: options.Sampling,
) -> None:
    """Refit at past dates, and score the forecasts against a forecast of no change.

    The horizon is 7 days by default. Without --release-column or a flag for dates of report, the
    counts are taken as final. A rerun refits only what is missing or has changed.
    """
    from bayesrt.analysis.backtesting import run_backtest
    from bayesrt.analysis.refit import KeptRefits
    from bayesrt.analysis.scores import backtest_summary
    from bayesrt.report import style
    from bayesrt.report.backtest_plot import panels_in, plot_backtest

    if origin:
        checks.unused("with --origin", origins=origins)
    kept = KeptRefits(out / "refits")
    seed = recorded_seed(kept.seed() if sampling.seed is None else sampling.seed)
    sampling = replace(sampling, seed=seed)
    flags = given(period, replace(jobs, regions=None), model, stock, ahead, sampling)
    own = {"origins": origin or origins, "infectious_days": infectious_days, "pooled": pooled}
    cases, signals = read_signals(
        file, (reading, late, observation, further), True, region=jobs.regions
    )
    flags = {
        "progress": True,
        **flags,
        **signals,
        **late.flags(),
        **effects.flags(),
        **without_none({**own, "locations": locations}),
    }
    with writing(out, BACKTEST) as folder, kept.running(seed):
        scores, notes = run_backtest(cases, kept, **flags)
        for note in dict.fromkeys(notes):
            say(f"Note: {note}")
        summary = backtest_summary(scores)
        _say_scores(scores, summary, seed)
        with folder.replacing() as stage:
            files.write_csv(scores, stage / "backtest.csv")
            files.write_csv(summary, stage / "backtest_summary.csv")
            figure = style.new_figure((9, 7))
            plot_backtest(scores, axes=panels_in(figure))
            style.save_figure(figure, stage / "backtest.png")
    say(f"Wrote backtest.csv, backtest_summary.csv and backtest.png in {out}.")


def _say_scores(scores: Any, summary: Any, seed: int) -> None:
    from bayesrt.analysis.scores import backtest_summary

    whole = backtest_summary(scores, None).iloc[0]
    if "kind" in scores:  # that of a proportion is too small for three decimals
        summary = summary.assign(wis=summary["wis"].map("{:.3g}".format))
    say_table(summary.drop(columns="model"))
    refits = scores.drop_duplicates(
        ["as_of"] if whole["model"] == "pooled" else ["region", "as_of"]
    )
    say(
        f"The {whole['model']} model, {checks.counted(len(refits), 'refit')}, seed "
        f"{seed}: the WIS is {whole['relative_wis']:.2f} times that of no change "
        f"({whole['relative_log_wis']:.2f} on the log scale), and the 95% bands cover "
        f"{whole['covered_95']:.0%} of the {'rates' if 'kind' in scores else 'counts'}."
    )
    for column, words in (("converged", "did not converge"), ("fits", "failed the fit check")):
        if not refits[column].all():
            say(f"{checks.counted((~refits[column]).sum(), 'refit')} {words}, yet counted here.")
