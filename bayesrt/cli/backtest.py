"""``bayesrt backtest``."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Any

from bayesrt import checks, files
from bayesrt.cli import options
from bayesrt.cli.folders import writing
from bayesrt.cli.wiring import given, say, say_table, without_none
from bayesrt.results.folders.kinds import BACKTEST


def backtest(
    file: options.CaseFile,
    *,
    out: options.OutFolder = options.OUT,
    release_column: Annotated[
        str | None,
        options.flag(
            "The date on which each row was published. Without it, counts are taken as final.",
            metavar="HEADER",
        ),
    ] = None,
    origins: Annotated[
        int | None,
        options.flag("How many refits, from the end (default: every release, or 5).", metavar="N"),
    ] = None,
    origin: Annotated[
        list[str] | None, options.flag("Refit as of this day; may be repeated.", metavar="DATE")
    ] = None,
    period: options.Period,
    reading: options.Reading,
    infectious_days: options.InfectiousDays = None,
    jobs: options.Jobs,
    model: options.Model,
    stock: options.Stock,
    ahead: options.Ahead,
    sampling: options.Sampling,
) -> None:
    """Refit at past dates, and score the forecasts against a forecast of no change.

    The horizon is 7 days by default. A rerun refits only what is missing or has changed.
    """
    from bayesrt.analysis.backtesting import run_backtest
    from bayesrt.analysis.refit import KeptRefits
    from bayesrt.analysis.scores import backtest_summary
    from bayesrt.report import style
    from bayesrt.report.backtest_plot import panels_in, plot_backtest
    from bayesrt.seeds import resolve_seed

    if origin:
        checks.unused("with --origin", origins=origins)
    kept = KeptRefits(out / "refits")
    seed = resolve_seed(kept.seed() if sampling.seed is None else sampling.seed)
    sampling = replace(sampling, seed=seed)
    flags = given(period, replace(jobs, regions=None), model, stock, ahead, sampling)
    own = {"origins": origin or origins, "region": jobs.regions, "infectious_days": infectious_days}
    flags = {"progress": True, **flags, **reading.flags(), **without_none(own)}
    with writing(out, BACKTEST) as folder, kept.running(seed):
        scores, notes = run_backtest(file, kept, release_column=release_column, **flags)
        say(scores.attrs["description"])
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
    say_table(summary.drop(columns="model"))
    refits = scores.drop_duplicates(["region", "as_of"])
    say(
        f"The {whole['model']} model, {checks.counted(len(refits), 'refit')}, seed "
        f"{seed}: the WIS is {whole['relative_wis']:.2f} times that of no change "
        f"({whole['relative_log_wis']:.2f} on the log scale), and the 95% bands cover "
        f"{whole['covered_95']:.0%} of the counts."
    )
    for column, words in (("converged", "did not converge"), ("fits", "failed the fit check")):
        if not refits[column].all():
            say(f"{checks.counted((~refits[column]).sum(), 'refit')} {words}, yet counted here.")
