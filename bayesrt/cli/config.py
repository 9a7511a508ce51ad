"""``--config``: a command's flags, read from a TOML file."""

from __future__ import annotations

import difflib
import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, get_args

from bayesrt import checks
from bayesrt.cli.paths import PATHS, Anchor, flags_of, key_of
from bayesrt.errors import InputError
from bayesrt.files import decoded

FORMAT_VERSION = 1
_BACKSLASH = "Put a path with backslashes in single quotes, as in 'C:\\data\\cases.csv'."


@dataclass(frozen=True)
class Config:
    """A file's values by parameter, and what it records of the run that wrote it, if one did."""

    path: Path
    values: dict[str, Any]
    version: str | None
    digests: dict[str, str]


def read_config(path: Path, command: Any, hints: Mapping[str, Any]) -> Config:
    """Check a file against a command, whose parameters have the types in ``hints``."""
    table, flags = _table(path), flags_of(command)
    checks.format_version(str(path), table.pop("format_version", 1), FORMAT_VERSION)
    if (owner := table.pop("command", command.name)) != command.name:
        raise InputError(
            f"{path} holds the settings of bayesrt {owner}, not of bayesrt {command.name}. Run "
            "that command, or change the file's key 'command'."
        )
    version, digests = table.pop("bayesrt_version", None), table.pop("sha256", {})
    if not isinstance(digests, dict) or not all(
        isinstance(one, str) and re.fullmatch("([0-9a-f]{64})?", one) for one in digests.values()
    ):
        raise InputError(f"In {path}, 'sha256' must hold checksums alone. You may delete it.")
    anchor, values = Anchor(flags, path.absolute().parent), {}
    for key, value in table.items():
        if key not in flags:
            near = difflib.get_close_matches(key.casefold(), flags, n=1)
            cure = f"Did you mean {near[0]!r}?" if near else "Its --help lists the flags."
            if isinstance(value, dict):
                cure = "Write each key at the top of the file, under no [heading]."
            raise InputError(f"In {path}, {key!r} is no setting of bayesrt {command.name}. {cure}")
        flag, place = flags[key], f"In {path}, {key!r}"
        items = value if flag.multiple and isinstance(value, list) else [value]
        items = anchor(key, [_checked(place, one, flag, hints[flag.name]) for one in items])
        # A switch that has no opposite is off by being left out.
        if items and (items[0] is not False or flag.secondary_opts):
            values[flag.name] = items if flag.multiple else items[0]
    for key, name in anchor.found:
        # Between double quotes, TOML reads the \n of data\new.csv as a line break.
        if re.search(r"[\0-\x1f]", name) and not os.path.exists(name):
            raise InputError(f"In {path}, {key!r} has a control character. {_BACKSLASH}")
    return Config(path, values, version, digests)


def _table(path: Path) -> dict[str, Any]:
    text = ""
    try:
        text = decoded(path.read_bytes())
        written = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot read the settings {path}: {error.strerror}.") from None
    except ValueError as error:
        number, lines = re.search(r"at line (\d+)", str(error)), text.split("\n")
        line = lines[int(number[1]) - 1 if number else -1].strip()
        cure = _BACKSLASH if "\\" in line else "Write key = value, with text in quotes."
        where = f" That line is: {line[:80]}\n{cure}" if line else ""
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}.{where}") from None
    table: dict[str, Any] = {}
    for key, value in written.items():
        if key_of(key) in table:
            raise InputError(f"In {path}, {key!r} is given twice, with - and with _. Keep one.")
        table[key_of(key)] = value
    return table


def _checked(place: str, value: Any, flag: Any, hint: Any) -> Any:
    """One value, as the command line would have given it."""
    kinds = get_args(get_args(hint)[0]) or get_args(hint)[:1]
    number = int if int in kinds else float
    if bool in kinds:
        wanted = "true or false, without quotes"
        if isinstance(value, bool):
            return value
    elif number in kinds:
        wanted = "a whole number" if number is int else "a number"
        with suppress(ValueError):
            return number(str(value))
    else:
        allowed: tuple[type, ...] = (str, int)  # A region's code or a header may be a number.
        wanted = "text in quotes"
        if flag.metavar == "DATE":
            allowed, wanted = (str, int, date), "a date such as 2024-03-01"
        elif flag.metavar in ("N", "DAYS", "R"):
            allowed, wanted = (str, int, float), "a number or text in quotes"
        elif flag.metavar in (*PATHS, "DISTRIBUTION"):
            allowed = (str,)
        if type(value) in allowed and "\0" not in str(value):
            return str(value)
    found = {list: "a list", dict: "a table", str: repr(value), bool: str(value).lower()}
    several = ", or a list of those" if flag.multiple else ""
    raise InputError(f"{place} must be {wanted}{several}; not {found.get(type(value), value)}.")
