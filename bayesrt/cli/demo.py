"""``bayesrt demo``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from bayesrt.cli import options
from bayesrt.cli.fit import fit_and_write
from bayesrt.cli.wiring import say


def demo(
    out: Annotated[
        Path, options.flag("The folder to write to (default: out/demo).", metavar="DIR")
    ] = (options.OUT / "demo"),
    engine: options.Engine = None,
    seed: options.Seed = 1,
) -> None:
    """Fit a small simulated outbreak, offline."""
    from bayesrt.simulation import demo_cases

    cases = demo_cases()
    fit_and_write(cases, out, engine=engine, seed=seed)
    say(f"These cases are simulated. The true R_t on the last day is {cases['true_rt'].iloc[-1]}.")
