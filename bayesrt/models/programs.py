"""A user's own copy of a Stan program."""

from __future__ import annotations

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path

from bayesrt.engines.base import INCLUDE, expanded
from bayesrt.errors import InputError
from bayesrt.files import PathLike, make_folder, write_text
from bayesrt.resources import bundled_folder

_OLDER_DATA = re.compile(r"\b(n_unknowns|momentum_shape)\b")  # which earlier releases declared


def copy_program(folder: PathLike) -> Path:
    """Write the renewal model's Stan program and its parts into a folder, to be edited.

    Parameters
    ----------
    folder : path
        It is made if need be. No file in it is replaced.

    Returns
    -------
    Path
        The main program, for the option ``program`` of `fit_rt`.
    """
    texts, wanted = {}, ["renewal.stan"]
    for name in wanted:
        texts[name] = (bundled_folder("stan") / name).read_text(encoding="utf-8")
        wanted += [part for part in INCLUDE.findall(texts[name]) if part not in wanted]
    root = make_folder(folder)
    if taken := [name for name in texts if (root / name).exists()]:
        raise InputError(f"{root / taken[0]} exists already. Give a new folder.")
    for name, text in texts.items():
        make_folder((root / name).parent)
        write_text(text, root / name)
    return root / wanted[0]


@dataclass(frozen=True)
class OwnProgram:
    """Its file's name, and its text with the includes written out, so that it can run anywhere."""

    name: str
    text: str

    def __str__(self) -> str:
        return f"{self.name} ({hashlib.sha256(self.text.encode()).hexdigest()[:8]})"

    @classmethod
    def read(cls, path: object) -> OwnProgram:
        """From a main program, whose includes are found from its folder."""
        if isinstance(path, cls):
            return path
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"program must be the path of a Stan file, not {path!r}.")
        file = Path(path)
        try:
            text = expanded(file, file.parent)
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}"
        except ValueError:
            cause = "it, or a file that it includes, is not UTF-8 text"
        except RecursionError:
            cause = "a file includes itself"
        else:
            if _OLDER_DATA.search(text):
                raise InputError(
                    f"The program {file} is a copy from an earlier release, which gave it other "
                    "data. Make a new copy with copy_program, and repeat your edit."
                )
            return cls(file.name, text)
        raise InputError(f"Cannot read the program {file} ({cause}). copy_program writes one.")
