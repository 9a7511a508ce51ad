"""Turns a function into a command: shared groups of flags in, plain messages and a status out."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

from bayesrt.cli.config import read_config
from bayesrt.cli.repeat import Run
from bayesrt.errors import ConvergenceWarning, DataWarning, EngineError, InputError
from bayesrt.files import protecting
from bayesrt.results.folders import settings

# Typer does not export the base class of its errors in parsing.
_USAGE_ERROR: Any = typer.BadParameter.__base__


def given(*groups: Any) -> dict[str, Any]:
    """The flags of these groups that the user set, as keyword arguments."""
    return without_none({name: value for group in groups for name, value in vars(group).items()})


def without_none(flags: dict[str, Any]) -> dict[str, Any]:
    """Leave out the flags that were not given, so that the Python defaults apply."""
    return {name: value for name, value in flags.items() if value is not None and value != []}


def numbers(flag: str, texts: list[str] | None) -> list[float] | None:
    """The numbers of a flag that may be repeated, or hold several between commas."""
    try:
        return [
            float(part) for text in texts or [] for part in text.replace(",", " ").split()
        ] or None
    except ValueError:
        raise InputError(
            f"{flag} takes numbers between commas, not {' '.join(texts or [])!r}."
        ) from None


def say(text: str, error: bool = False) -> None:
    """Print text as it is: users' names are no markup, and may not fit the terminal's encoding."""
    encoding = getattr(sys.stderr if error else sys.stdout, "encoding", None) or "utf-8"
    visible = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    typer.echo(visible.encode(encoding, "backslashreplace").decode(encoding), err=error)


def say_table(table: Any) -> None:
    """Print a DataFrame, or the two ends of a long one."""
    shown = table.to_string(index=False, max_rows=60, na_rep="", float_format=_rounded)
    say(shown)


def _rounded(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3f}"


def pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    """The ``NAME=VALUE`` arguments of a flag that may be repeated."""
    found = {}
    for text in texts or []:
        name, equals, value = text.rpartition("=")
        if not equals or name.strip() in found:
            raise InputError(f"{flag} takes NAME=VALUE, each name once; not {text!r}.")
        found[name.strip()] = value.strip()
    return found


@contextmanager
def reporting_notes() -> Iterator[None]:
    """Print, once each, the warnings of work that has no result to keep them in."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        warnings.simplefilter("always", ConvergenceWarning)
        yield
    for line in dict.fromkeys(line for item in caught for line in str(item.message).splitlines()):
        say(f"Note: {line}")


def _with_flags(
    function: Callable[..., Any], run: Callable[..., Any], more: Iterable[inspect.Parameter] = ()
) -> Callable[..., Any]:
    """``run``, with the function's arguments for Typer: a flag for each field of a group."""
    groups, parameters = _groups_of(function), []
    for name in inspect.signature(function).parameters:
        owner: Any = groups.get(name, function)
        types = _hints(owner)
        parameters += [
            parameter.replace(kind=parameter.KEYWORD_ONLY, annotation=types[flag])
            for flag, parameter in inspect.signature(owner).parameters.items()
            if name in groups or flag == name
        ]
    parameters += more
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


@functools.cache
def _hints(owner: Any) -> dict[str, Any]:
    """Kept, since the commands share their groups of flags, and every start declares them all."""
    return get_type_hints(owner, include_extras=True)


def _groups_of(function: Callable[..., Any]) -> dict[str, Any]:
    return {name: kind for name, kind in _hints(function).items() if dataclasses.is_dataclass(kind)}


def _grouped(function: Callable[..., Any], flags: dict[str, Any]) -> dict[str, Any]:
    """From those flags to the function's own arguments."""
    flags = dict(flags)
    for name, group in _groups_of(function).items():
        values = {item.name: flags.pop(item.name) for item in dataclasses.fields(group)}
        flags[name] = group(**values)
    return flags


def parsed(function: Callable[..., Any], words: list[str]) -> Any:
    """What a function returns for these words of a command line. Bad ones are a ValueError."""
    app = typer.Typer(add_completion=False)
    run = _with_flags(function, lambda **flags: function(**_grouped(function, flags)))
    app.command("parse", add_help_option=False)(run)
    parser = typer.main.get_command(app)
    for option in parser.params:
        # Any switch can be turned off again, where it would be taken over from the main command.
        if getattr(option, "is_flag", False) and not option.secondary_opts:
            option.secondary_opts = [option.opts[0].replace("--", "--no-", 1)]
    try:
        return parser.invoke(parser.make_context("parse", words))
    except _USAGE_ERROR as error:
        raise ValueError(error.format_message()) from None


@contextmanager
def _reporting_errors() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except (InputError, EngineError, OSError) as error:
        say(f"Error: {error}", error=True)
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


@contextmanager
def _repeatable(context: typer.Context, flags: dict[str, Any]) -> Iterator[None]:
    """Add its settings to a run that writes an output folder, and say where they are."""
    if not any(one.name == "out" and one.metavar == "DIR" for one in context.command.params):
        yield
        return
    run = Run(context.command, flags)
    if config := context.obj:
        say(f"Settings: {config.path}. Inputs: {', '.join(run.inputs) or 'none'}.")
        for note in run.changes_since(config):
            say(f"Note: {note}")
    try:
        with run.recording():
            yield
    finally:
        # A batch in which a region failed has written its folder too.
        if path := run.file.written:
            if path.name != settings.NAME:
                say(f"Note: {path.with_name(settings.NAME)} is NOT from this run, and was kept.")
            say(f"Wrote {path}, with which --config repeats this run.")


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Give each field of a dataclass argument its own flag, and report errors in one message.

    A command that writes also gets ``--config``, whose file gives its flags new defaults.
    """

    @functools.wraps(function)
    def run(context: typer.Context, config: Path | None = None, **flags: Any) -> None:
        inputs = [value for name, value in flags.items() if name != "out"]
        with (
            _reporting_errors(),
            warnings.catch_warnings(),
            protecting(*inputs),
            _repeatable(context, flags),
        ):
            # Commands print these as part of their report.
            warnings.simplefilter("ignore", DataWarning)
            warnings.simplefilter("ignore", ConvergenceWarning)
            function(**_grouped(function, flags))

    def configure(context: typer.Context, path: Path | None) -> None:
        if path is not None:
            with _reporting_errors():
                context.obj = read_config(path.expanduser(), context.command, run.__annotations__)
            context.default_map = context.obj.values

    more = [_parameter("context", typer.Context)]
    if "out" in inspect.signature(function).parameters:
        text = "Read the flags from a TOML file."
        option = typer.Option(help=text, metavar="FILE", callback=configure, is_eager=True)
        more.append(_parameter("config", Annotated[Path | None, option], default=None))
    return _with_flags(function, run, more)


def _parameter(name: str, annotation: Any, **default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, **default)
