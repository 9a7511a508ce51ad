"""``bayesrt demo``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from bayesrt import files
from bayesrt.cli import options
from bayesrt.cli.fit import fit_and_write, fit_names
from bayesrt.cli.folders import writing
from bayesrt.cli.wiring import say
from bayesrt.results.folders.kinds import DEMO, FIT


def demo(
    out: Annotated[
        Path, options.flag("The folder to write to (default: out/demo).", metavar="DIR")
    ] = (options.OUT / "demo"),
    engine: options.Engine = None,
    seed: options.Seed = 1,
) -> None:
    """Fit a small simulated outbreak, offline, and write files to try the other commands on."""
    from bayesrt.simulation import demo_cases, demo_regions

    cases = demo_cases()
    # The data are a run of their own, so that they outlast a later fit in this folder.
    with writing(out, DEMO) as data, writing(out, FIT, fit_names({})) as folder:
        fit_and_write(cases, folder, {"engine": engine, "seed": seed})
        with data.replacing() as stage:
            for name, table in zip(DEMO.names, (cases, *demo_regions()), strict=True):
                files.write_csv(table, stage / name)
    say(f"These cases are simulated. The true R_t on the last day is {cases['true_rt'].iloc[-1]}.")
    say("To try other commands, use the three simulated_*.csv files there.")
