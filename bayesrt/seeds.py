"""Independent random streams from one seed."""

from __future__ import annotations

import hashlib
import secrets

import numpy as np

from bayesrt import checks


def resolve_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one to record in the result."""
    return secrets.randbits(31) if seed is None else checks.whole("seed", seed, 0, 2**63 - 1)


def derive_seed(seed: int, *labels: object) -> int:
    """A 31-bit seed that depends only on ``seed`` and the labels, in any process."""
    text = "\0".join(str(part) for part in (seed, *labels))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4], "big") >> 1


def generator(seed: int, *labels: object) -> np.random.Generator:
    """A NumPy generator on the stream that the labels name."""
    return np.random.Generator(np.random.SFC64(derive_seed(seed, *labels)))
