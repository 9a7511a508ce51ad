"""Draws from the pooled model's approximation, made a block at a time and kept as they come."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrt.engines import Samples
from bayesrt.models.approximation.samplers import BAND, ENOUGH, Posterior, finite
from bayesrt.results.scratch import Columns, Scratch
from bayesrt.seeds import derive_seed, generator

# These outputs have many values for each region, and only one region's are needed at a time.
_LONG = {
    *("rt", "infections", "expected", "shares"),
    *("log_likelihoods", "weekday_effect", "completeness_errors"),
}
# A forecast takes its random numbers from Stan, with a seed for each block. So the length of a
# block must follow from the model alone, and never from the machine or from what is kept.
_BLOCK, _LEAST_DRAWS = 700_000, 32  # the parameters of all its draws, and the fewest of those
_ELEMENTS = 1000  # at a time, for their quantiles


def laplace(posterior: Posterior, names: Sequence[str]) -> Samples:
    """As `Posterior.laplace`, but that the long outputs are `Columns`."""
    sampling = posterior.sampling
    shape, scratch = (sampling.chains, sampling.draws), Scratch(sampling.scratch)
    kept: dict[str, list[Any]] = {name: [] for name in names}
    for block in _blocks(posterior, names):
        shapes = {name: (*shape, *values.shape[1:]) for name, values in block.items()}
        for name in names:
            kept[name].append(scratch.keep(block.pop(name).T) if name in _LONG else block[name])
    variables: dict[str, Any] = {
        name: Columns.of_blocks(shapes[name], blocks)
        if name in _LONG
        else np.concatenate(blocks).reshape(shapes[name])
        for name, blocks in kept.items()
    }
    return Samples(variables)


def _blocks(posterior: Posterior, names: Sequence[str]) -> Iterator[dict[str, Any]]:
    sampling, length = posterior.sampling, max(_BLOCK // posterior.size, _LEAST_DRAWS)
    total, rng = sampling.chains * sampling.draws, generator(sampling.seed, "laplace")
    for first in range(0, total, length):
        normals = rng.standard_normal((min(length, total - first), posterior.size))
        seed = derive_seed(sampling.seed, "stan", *([first] if first else []))
        yield finite(Samples(posterior.program.generate(names, normals, seed))).variables


def band(posterior: Posterior, samples: Samples, names: Sequence[str]) -> np.ndarray:
    """What `Posterior.contradicted` takes, from these draws or, if they are few, from others."""
    sampling = posterior.sampling
    if sampling.chains * sampling.draws < ENOUGH:
        more = replace(sampling.branch("trial"), chains=1, draws=ENOUGH)
        samples = laplace(replace(posterior, sampling=more), names)
    found = []
    for draws in (samples.variables[name] for name in names):
        for first in range(0, draws.shape[-1], _ELEMENTS):
            some = draws[..., first : first + _ELEMENTS]
            found.append(np.quantile(some.reshape(-1, some.shape[-1])[:ENOUGH], BAND, axis=0))
    return np.hstack(found)
