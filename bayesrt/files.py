"""Writing files whole or not at all, and tables whose text stays text."""

from __future__ import annotations

import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

from bayesrt.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

# What a spreadsheet would run as a formula, behind any number of protecting apostrophes.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_INPUTS: ContextVar[tuple[PathLike, ...]] = ContextVar("inputs", default=())


@contextmanager
def protecting(*inputs: PathLike) -> Iterator[None]:
    """Refuse to write over these files."""
    token = _INPUTS.set(tuple(path for path in inputs if os.path.isfile(path)))
    try:
        yield
    finally:
        _INPUTS.reset(token)


def protect(path: PathLike) -> None:
    """Add a file to those that the enclosing `protecting` guards."""
    _INPUTS.set((*_INPUTS.get(), *[path] * os.path.isfile(path)))


def make_folder(folder: PathLike) -> Path:
    """Create an output folder if need be, and check that it can be written to."""
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot use {path} as an output folder: {error.strerror}. Choose another path."
        ) from error
    if not os.access(path, os.W_OK):
        raise InputError(f"The folder {path} is read-only. Choose another path.")
    return path


@contextmanager
def output_folder(folder: PathLike) -> Iterator[Path]:
    """Check an output folder before long work, and leave no empty new one if that work fails."""
    existed = Path(folder).exists()
    path = make_folder(folder)
    try:
        yield path
    except BaseException:
        if not existed and not any(path.iterdir()):
            path.rmdir()
        raise


def check_target(target: PathLike) -> Path:
    """Make sure that a file can be written at ``target``."""
    path = Path(target)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of the file to write.")
    if path.exists() and any(path.samefile(source) for source in _INPUTS.get()):
        raise InputError(f"Writing {path} would replace an input file. Choose another --out.")
    make_folder(path.parent)
    return path


@contextmanager
def atomic(target: PathLike) -> Iterator[Path]:
    """Yield a temporary path that replaces ``target`` once the block has succeeded."""
    path = check_target(target)
    partial = path.with_name(f".partial-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield partial
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(text: str, target: PathLike) -> None:
    """Write UTF-8 text atomically."""
    with atomic(target) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def as_text(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def from_text(value: str) -> str:
    """Undo `as_text`."""
    return value[1:] if value.startswith("'") and _FORMULA.match(value) else value


def csv_text(table: pd.DataFrame, header: bool = True) -> str:
    """A table as CSV, with six significant digits and no formulas."""
    safe = table.rename(columns=as_text)
    for column in safe.columns:
        if safe[column].dtype.kind == "O":
            safe[column] = safe[column].map(as_text)
    return safe.to_csv(index=False, header=header, float_format=digits, lineterminator="\n")


def digits(value: float) -> str:
    """Six significant digits, or all those of a large count."""
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"


def write_csv(table: pd.DataFrame, target: PathLike) -> None:
    """Write `csv_text` atomically."""
    write_text(csv_text(table), target)
