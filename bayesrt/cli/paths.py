"""Which values of flags are paths, so that they can be made independent of the working folder."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bayesrt.resources import bundled_priors_files

PATHS = "FILE", "DIR", "RT"  # the metavars of the flags that take a path


def flags_of(command: Any) -> dict[str, Any]:
    """A command's parameters, by their keys in a file of settings."""
    return {key_of(one.opts[0]): one for one in command.params if one.name != "config"}


def key_of(flag: str) -> str:
    """``--as-of`` and ``as-of`` are both ``as_of``."""
    return flag.removeprefix("--").replace("-", "_")


@dataclass
class Anchor:
    """Makes the paths in values absolute, from ``base``. ``found`` lists each, with its key."""

    flags: Mapping[str, Any]
    base: Path
    found: list[tuple[str, str]] = field(default_factory=list)

    def __call__(self, key: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [self(key, item) for item in value]
        if key not in self.flags or not isinstance(value, str | Path):
            return value
        text = str(value)
        if key == "signal":
            return self._signal(text)
        if key == "own_generation_time":
            name, equals, time = text.rpartition("=")
            return name + equals + self("generation_time", time.strip())
        if not self._is_path(key, text):
            return text
        if text != "-" or self.flags[key].metavar == "DIR":
            text = self._absolute(text)
        self.found.append((key, text))
        return text

    def _is_path(self, key: str, text: str) -> bool:
        """A bundled name or a number is never a path, as in the functions that take them."""
        metavar = self.flags[key].metavar
        if key == "priors":
            return text not in bundled_priors_files()
        if key == "population":
            try:
                float(text)
            except ValueError:
                return True
        if metavar == "DISTRIBUTION" and text:
            # Text that names something in the working folder alone must not be left to find it.
            places = self._absolute(text), text
            return text.endswith(".nc") or any(map(os.path.exists, places))
        return metavar == "DIR" or (metavar in PATHS and bool(text))

    def _absolute(self, text: str) -> str:
        """Links are kept, as one may lead to newer data each week. ``..`` goes where it can."""
        path = str(self.base / os.path.expanduser(text))
        short = os.path.normpath(path)
        return short if os.path.realpath(short) == os.path.realpath(path) else path

    def _signal(self, text: str) -> str:
        """A further signal's flags have the same names as those of the command."""
        try:
            words = shlex.split(text)
        except ValueError:
            return text  # The command reports this.
        anchored = []
        for before, word in zip(["", *words], words, strict=False):
            if joined := re.fullmatch(r"(--[\w-]+)=(.*)", word):
                word = f"{joined[1]}={self(key_of(joined[1]), joined[2])}"
            elif before.startswith("--"):
                word = self(key_of(before), word)
            anchored.append(word)
        return shlex.join(anchored)
