"""Writing files whole or not at all, and tables whose text stays text."""

from __future__ import annotations

import errno
import os
import re
import secrets
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesrt.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

# What a spreadsheet would run as a formula, behind any number of protecting apostrophes.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_PARTIAL = re.compile(r"\.partial-[0-9a-f]{12}(\.\w+)?")
_INPUTS: ContextVar[tuple[os.stat_result, ...]] = ContextVar("inputs", default=())


class WriteError(OSError):
    """A file could not be written. Its text is a whole message."""

    outcome = ""

    @classmethod
    def of(cls, error: OSError, path: Path, outcome: str = "") -> WriteError:
        """``error``, as it concerns this file. ``outcome`` says what became of the others."""
        named = cls(error.errno, error.strerror or str(error), str(path))
        named.outcome = outcome
        return named

    def __str__(self) -> str:
        cure = "Write somewhere else."
        if self.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            cure = "Make room for it, or write somewhere else."
        return f"Cannot write {self.filename}: {self.strerror}. {cure} {self.outcome}".strip()


@contextmanager
def protecting(*inputs: Any) -> Iterator[None]:
    """Also refuse to replace or remove any file that these arguments name or have open."""
    token = _INPUTS.set((*_INPUTS.get(), *_files_in(inputs)))
    try:
        yield
    finally:
        _INPUTS.reset(token)


def protect(path: PathLike) -> None:
    """Add a file to those that the enclosing `protecting` guards."""
    _INPUTS.set((*_INPUTS.get(), *_files_in(path)))


def _files_in(value: Any) -> Iterator[os.stat_result]:
    if is_dataclass(value) and not isinstance(value, type):
        value = getattr(value, "__dict__", {})
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _files_in(item)
        return
    if isinstance(value, str) and value == "-":
        value = sys.stdin
    # Most arguments are no files.
    with suppress(OSError, ValueError):
        if isinstance(value, str | os.PathLike):
            yield os.stat(os.path.expanduser(value))
        elif callable(getattr(value, "fileno", None)):
            yield os.fstat(value.fileno())


def is_input(path: Path) -> bool:
    """Whether `protecting` guards this file, under whatever name."""
    return path.is_file() and any(os.path.samestat(path.stat(), one) for one in _INPUTS.get())


def refuse_input(path: Path) -> None:
    """Refuse to write over a file that is being read."""
    if is_input(path):
        raise InputError(f"Writing {path} would replace an input file. Choose another --out.")


def refuse_folder(path: Path) -> None:
    """Refuse a folder where the name of a file is wanted."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of the file to write.")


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


def check_target(target: PathLike) -> Path:
    """Make sure that a file can be written at ``target``."""
    path = Path(target)
    refuse_folder(path)
    refuse_input(path)
    make_folder(path.parent)
    return path


@contextmanager
def atomic(target: PathLike) -> Iterator[Path]:
    """Yield a temporary path that replaces ``target`` once the block has succeeded."""
    path = check_target(target)
    partial = path.with_name(f".partial-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield partial
        # A network disk may report that it is full only now.
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        os.replace(partial, path)
    except WriteError:
        raise
    except OSError as error:
        raise WriteError.of(error, path) from error
    finally:
        partial.unlink(missing_ok=True)


def remove_partial(folder: Path) -> None:
    """Remove what `atomic` left in a folder when its process was killed."""
    for path in folder.glob(".partial-*"):
        if _PARTIAL.fullmatch(path.name):
            path.unlink(missing_ok=True)


def decoded(raw: bytes) -> str:
    """The text of a file in UTF-8, or in the UTF-16 that some Windows programs save."""
    return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


def write_bytes(content: bytes, target: PathLike) -> None:
    """Write a file atomically."""
    with atomic(target) as partial:
        partial.write_bytes(content)


def write_text(text: str, target: PathLike) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(text.encode("utf-8"), target)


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
