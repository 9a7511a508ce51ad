"""The file of settings that a command adds to the other files of its run."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Collection
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

NAME = "settings.toml"


@dataclass
class SettingsFile:
    """``content`` is given the folder in which the run's other files wait to replace the last."""

    command: str
    content: Callable[[Path], bytes]
    written: Path | None = None

    def name_in(self, folder: Path, leaving: Collection[str]) -> str:
        """The first name that is free. A user's file, or another command's, keeps its own."""
        numbered = (f"settings-{self.command}-{number}.toml" for number in itertools.count(2))
        names = itertools.chain([NAME, f"settings-{self.command}.toml"], numbered)
        return next(name for name in names if name in leaving or not os.path.lexists(folder / name))


# A command sets this, and the first output folder that it then replaces takes the file.
PENDING: ContextVar[SettingsFile | None] = ContextVar("settings_file", default=None)
