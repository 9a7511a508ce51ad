"""Turns a function into a command: shared groups of flags in, plain messages and a status out."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, get_type_hints

import typer

from bayesrt.errors import ConvergenceWarning, DataWarning, EngineError, InputError
from bayesrt.files import protecting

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


def _with_flags(function: Callable[..., Any], run: Callable[..., Any]) -> Callable[..., Any]:
    """``run``, with the function's arguments for Typer: a flag for each field of a group."""
    groups, parameters = _groups_of(function), []
    for name in inspect.signature(function).parameters:
        owner: Any = groups.get(name, function)
        types = get_type_hints(owner, include_extras=True)
        parameters += [
            parameter.replace(kind=parameter.KEYWORD_ONLY, annotation=types[flag])
            for flag, parameter in inspect.signature(owner).parameters.items()
            if name in groups or flag == name
        ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _groups_of(function: Callable[..., Any]) -> dict[str, Any]:
    hints = get_type_hints(function, include_extras=True)
    return {name: kind for name, kind in hints.items() if dataclasses.is_dataclass(kind)}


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


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Give each field of a dataclass argument its own flag, and report errors in one message."""

    @functools.wraps(function)
    def run(**flags: Any) -> None:
        inputs = [value for name, value in flags.items() if name != "out"]
        try:
            with warnings.catch_warnings(), protecting(*inputs):
                # Commands print these as part of their report.
                warnings.simplefilter("ignore", DataWarning)
                warnings.simplefilter("ignore", ConvergenceWarning)
                function(**_grouped(function, flags))
        except BrokenPipeError:
            raise
        except (InputError, EngineError, OSError) as error:
            say(f"Error: {error}", error=True)
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None

    return _with_flags(function, run)
