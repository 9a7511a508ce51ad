"""What the models need of a Stan engine."""

from __future__ import annotations

import json
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.errors import EngineError
from bayesrt.resources import bundled_folder

Arrays = dict[str, np.ndarray]
INCLUDE = re.compile(r"(?m)^\s*#include +(\S+)[ \t]*$")

# Stan's sampler columns, under ArviZ's names.
_STATISTICS = {
    "lp__": ("lp", float),
    "accept_stat__": ("acceptance_rate", float),
    "stepsize__": ("step_size", float),
    "treedepth__": ("tree_depth", int),
    "n_leapfrog__": ("n_steps", int),
    "divergent__": ("diverging", bool),
    "energy__": ("energy", float),
}


@dataclass(frozen=True)
class Nuts:
    """Settings of the No-U-Turn sampler. Chains start within ``init_radius`` of the origin.

    With the ``metric`` ``"unit_e"``, warm-up tunes the step size alone. With a ``step_size``, it
    tunes nothing.
    """

    warmup: int = 500
    target_accept: float = 0.8
    max_depth: int = 10
    init_radius: float = 2.0
    thin: int = 1
    metric: str = "diag_e"
    step_size: float | None = None


@dataclass(frozen=True)
class Samples:
    """Draws and sampler statistics, each with chain and draw as its first two axes."""

    variables: Arrays
    statistics: Arrays = field(default_factory=dict)


class Program(ABC):
    """A Stan program with its data."""

    @abstractmethod
    def sample(
        self, names: Sequence[str], chains: int, draws: int, seed: int, nuts: Nuts | None = None
    ) -> Samples:
        """Draw the named scalars and vectors. Without ``nuts``, only generated quantities run."""

    @abstractmethod
    def gradients(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log density and its gradient at each row of unconstrained values; NaN if none."""

    @abstractmethod
    def generate(self, names: Sequence[str], points: np.ndarray, seed: int) -> Arrays:
        """The named generated quantities at each row of values, for parameters without bounds.

        Ask for no transformed parameter: CmdStan does not give them here.
        """

    def unload(self) -> None:  # noqa: B027
        """Free whatever the engine has built from the data. It is built again when it is needed."""


class Engine(ABC):
    """Runs Stan programs. Creating one raises `EngineError` where it cannot work."""

    name: str
    version: str

    def __init__(self, cores: int | None = None) -> None:
        self.cores = available_cores() if cores is None else checks.whole("cores", cores, 1)

    def load(self, program: str, data: Mapping[str, Any]) -> Program:
        """Bind one of the bundled programs to its data."""
        return self.load_source(program_source(f"{program}.stan"), data)

    @abstractmethod
    def load_source(self, source: str, data: Mapping[str, Any]) -> Program:
        """Bind Stan source without includes to its data."""


def available_cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def program_source(path: str) -> str:
    """A file under ``stan/`` with its includes written out, so that one text is the program."""
    return expanded(bundled_folder("stan") / path, bundled_folder("stan"))


def expanded(file: Path, folder: Path) -> str:
    """A file's text, with each file that it includes from that folder written out."""
    text = file.read_text(encoding="utf-8-sig")
    return INCLUDE.sub(lambda found: expanded(folder / found[1], folder), text)


def data_text(data: Mapping[str, Any]) -> str:
    """A program's data as a JSON object."""
    return json.dumps(dict(data), default=lambda values: values.tolist())


def named_statistics(columns: Mapping[str, np.ndarray]) -> Arrays:
    """Stan's sampler columns with ArviZ's names and types."""
    return {name: columns[column].astype(kind) for column, (name, kind) in _STATISTICS.items()}


def columns_of(names: Sequence[str], labels: Sequence[str]) -> dict[str, int | slice]:
    """Where each scalar or vector stands among labels such as ``x[1]`` or ``x.1``."""
    owners = [label.partition("[")[0].partition(".")[0] for label in labels]
    found: dict[str, int | slice] = {}
    for name in names:
        if name not in owners:
            raise EngineError(f"The Stan program gives no {name}.")
        first = owners.index(name)
        found[name] = first if labels[first] == name else slice(first, first + owners.count(name))
    return found


def named_columns(names: Sequence[str], labels: Sequence[str], table: np.ndarray) -> Arrays:
    """Those scalars and vectors, from a table whose last axis has these labels."""
    return {name: table[..., at].copy() for name, at in columns_of(names, labels).items()}
