"""The sampling options that every model shares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bayesrt import checks
from bayesrt.engines import Engine, Nuts, Program, Samples, get_engine
from bayesrt.seeds import derive_seed, resolve_seed


@dataclass(frozen=True)
class Sampling:
    """An engine, and how much to draw from it.

    The draws of a large pooled fit wait in the folder ``scratch``, which changes none of them.
    """

    engine: Engine
    chains: int
    draws: int
    seed: int
    scratch: Path | None = None

    @classmethod
    def checked(
        cls, engine: str | None, chains: int, draws: int, seed: int | None, cores: int | None
    ) -> Sampling:
        """From the user's arguments."""
        sizes = checks.whole("chains", chains, 1, 256), checks.whole("draws", draws, 1, 10**6)
        return cls(get_engine(engine, cores), *sizes, resolve_seed(seed))

    def branch(self, *labels: object) -> Sampling:
        """The same, on an independent random stream."""
        return replace(self, seed=derive_seed(self.seed, *labels))

    def run(self, program: Program, names: Sequence[str], nuts: Nuts | None = None) -> Samples:
        """Draw the named variables."""
        return program.sample(names, self.chains, self.draws, derive_seed(self.seed, "stan"), nuts)

    def for_prior(self, draws: int) -> Sampling:
        """One chain of so many draws, on its own stream."""
        return replace(self.branch("prior"), chains=1, draws=draws)

    def settings(self) -> dict[str, Any]:
        """What a result records."""
        return {
            "engine": self.engine.name,
            "engine_version": self.engine.version,
            "chains": self.chains,
            "draws": self.draws,
            "seed": self.seed,
        }
