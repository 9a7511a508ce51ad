"""Posterior files: netCDF with one group for each ArviZ group."""

from __future__ import annotations

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import xarray as xr

from bayesrt import checks
from bayesrt.errors import InputError
from bayesrt.files import PathLike, atomic
from bayesrt.results.container import (
    FORMAT_VERSION,
    Result,
    assemble,
    groups_of,
    settings_of,
)
from bayesrt.results.folders.output import check_file
from bayesrt.results.folders.recognition import posterior_model
from bayesrt.results.folders.record import recover
from bayesrt.results.guarded import GuardedFile
from bayesrt.results.pooled import of_region
from bayesrt.results.room import machine_memory, shortfall
from bayesrt.results.shelf import piece_width, pieces
from bayesrt.results.view import upgraded

_CHUNK_DRAWS = 10_000  # HDF5 allows no chunk of over 4 GB


def save(idata: Result, path: PathLike) -> None:
    """Write a result to a netCDF file, atomically.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of any fit, or of `nowcast`.
    path : path
        The file to write, such as ``posterior.nc``. One that is there already is replaced only if
        it is a posterior file of bayesrt's, or empty.
    """
    settings_of(idata)  # refuses what is no result before any folder is made
    target = check_file(path, posterior_model)
    with atomic(target) as partial, partial.open("w+b", buffering=0) as stream:
        guarded = GuardedFile(stream)
        _write(idata, guarded, guarded.check)
        guarded.check()


def as_netcdf(idata: Result) -> bytes:
    """The bytes of a posterior file."""
    buffer = io.BytesIO()
    _write(idata, buffer, lambda: None)
    return buffer.getvalue()


def _write(idata: Result, stream: Any, check: Callable[[], None]) -> None:
    """``check`` raises the error of any write that has failed so far."""
    settings = settings_of(idata)
    with h5netcdf.File(stream, "w") as file:
        for name, group in {"": xr.Dataset(attrs=settings), **groups_of(idata)}.items():
            encoding: dict[Any, dict[str, Any]] = {}
            if name in ("posterior", "posterior_predictive") and settings["model"] == "nowcast":
                # The draws of a complete date are all equal, so they compress well.
                encoding["cases"] = {"zlib": True, "complevel": 1}
            writer, blanks = _Writer(group, check), group.copy()
            for key, draws in writer.large.items():
                # Each piece is a chunk of the file, so that one region can be read by itself.
                chunk = 1, min(draws.shape[1], _CHUNK_DRAWS), piece_width(draws), *draws.shape[3:]
                encoding[key] = {"chunksizes": chunk}
                blanks.variables[key].data = np.broadcast_to(draws.dtype.type(0), draws.shape)
            store = xr.backends.H5NetCDFStore(file, group=name or None, mode="w")
            blanks.dump_to_store(store, encoding=encoding, writer=writer)


class _Writer:
    """Writes a group's variables as xarray hands them over, and the ``large`` ones in pieces.

    xarray would read those whole, so it is given blanks that take no memory in their place.
    """

    def __init__(self, group: xr.Dataset, check: Callable[[], None]) -> None:
        self._check = check
        self.large = {
            key: draws
            for key, draws in group.items()
            if draws.dims[:2] == ("chain", "draw")
            and any(str(axis).endswith(("region", "report")) for axis in draws.dims[2:3])
            and draws.dtype.kind in "fi"
            and piece_width(draws) < draws.shape[2]
        }

    def add(self, source: Any, target: Any, region: Any = None) -> None:
        if (draws := self.large.get(target.variable_name)) is None:
            target[...] = source
        else:
            for some, values in pieces(draws):
                target[:, :, some] = values
                self._check()
        self._check()


def load(path: PathLike) -> Result:
    """Read a posterior file written under any ArviZ version.

    Parameters
    ----------
    path : path
        The file, or a folder that holds ``posterior.nc``.

    Returns
    -------
    InferenceData or DataTree
        The installed ArviZ's container, wholly in memory. For a pooled fit that is too large for
        that, ``load_batch(folder).posterior(region)`` reads one region.
    """
    return _read(path, lambda whole: whole)


def load_region(path: PathLike, region: str) -> Result:
    """One region of a pooled fit's file, without reading the draws of the others."""
    return _read(path, lambda whole: of_region(whole, region))


def _read(path: PathLike, choose: Callable[[Result], Result]) -> Result:
    """The part of a file that is chosen before its draws are read."""
    file = Path(path) / "posterior.nc" if Path(path).is_dir() else Path(path)
    recover(file.parent)
    if not file.is_file():
        raise InputError(f"There is no file {file}.")
    try:
        with xr.open_datatree(file, engine="h5netcdf", decode_timedelta=False) as tree:
            plain = _settings(file, tree)
            chosen = choose(assemble(groups_of(tree), plain))
            groups = groups_of(chosen)
            _require_room(file, sum(group.nbytes for group in groups.values()), plain["model"])
            groups = {name: group.load().drop_encoding() for name, group in groups.items()}
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{file} is damaged, or is not a posterior file: {error}") from error
    return assemble(upgraded(groups, plain), chosen.attrs)


def _settings(file: Path, tree: xr.DataTree) -> dict[str, Any]:
    try:
        attrs = dict(settings_of(tree))
    except InputError:
        raise InputError(f"{file} was not written by bayesrt. Open it with ArviZ.") from None
    checks.format_version(str(file), attrs["format_version"], FORMAT_VERSION)
    return {k: v.item() if isinstance(v, np.generic) else v for k, v in attrs.items()}


def _require_room(file: Path, size: int, model: str) -> None:
    if size > (limit := machine_memory()):
        cure = "Open it with xarray.open_datatree, which reads only what is asked for"
        if model == "pooled":
            cure += ", or read one region with load_batch(folder).posterior(region)"
        raise InputError(f"Loading {file} {shortfall(size, limit)} {cure}.")
