"""The ``bayesrt`` command. Its modules import the numerical stack only when a command runs."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from bayesrt.cli.backtest import backtest
from bayesrt.cli.batch import batch
from bayesrt.cli.calibrate import calibrate
from bayesrt.cli.compare import compare
from bayesrt.cli.delay import delay
from bayesrt.cli.demo import demo
from bayesrt.cli.doctor import doctor
from bayesrt.cli.fit import fit
from bayesrt.cli.help import Command, Group
from bayesrt.cli.interventions import interventions
from bayesrt.cli.nowcast import nowcast
from bayesrt.cli.outbreak import outbreak
from bayesrt.cli.phases import phases
from bayesrt.cli.pooled import pooled
from bayesrt.cli.r0 import r0
from bayesrt.cli.report import report
from bayesrt.cli.variants import variants
from bayesrt.cli.wiring import command
from bayesrt.version import __version__

app = typer.Typer(
    cls=Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS = (
    demo,
    fit,
    batch,
    pooled,
    nowcast,
    delay,
    outbreak,
    variants,
    backtest,
    calibrate,
    r0,
    compare,
    phases,
    interventions,
    report,
    doctor,
)
for function in _COMMANDS:
    app.command(function.__name__, cls=Command)(command(function))


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"bayesrt {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Bayesian estimates of epidemic reproduction numbers."""


def main() -> None:
    """The console entry point. Starting takes far longer than a small fit, so it is cut down."""
    # Importing the numerical libraries makes many objects that last, which the garbage collector
    # would go through several times, and again at the exit. A run of many fits needs it, though.
    if sys.argv[1:2] in (["fit"], ["demo"]):
        gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # Each of OpenBLAS's threads would spin for a tenth of a second whenever it had no work.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    # Typer builds every flag of every command that it knows.
    asked = [one for one in app.registered_commands if [one.name] == sys.argv[1:2]]
    app.registered_commands = asked or app.registered_commands
    app(prog_name="bayesrt")
