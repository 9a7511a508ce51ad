"""Posterior files: netCDF with one group for each ArviZ group."""

from __future__ import annotations

import io
from pathlib import Path

import h5netcdf
import numpy as np
import xarray as xr

from bayesrt import checks
from bayesrt.errors import InputError
from bayesrt.files import PathLike, write_bytes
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
from bayesrt.results.view import upgraded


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
    write_bytes(as_netcdf(idata), target)


def as_netcdf(idata: Result) -> bytes:
    """A posterior file, built in memory: HDF5 crashes the process when a write to disk fails."""
    settings, buffer = settings_of(idata), io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        for name, group in {"": xr.Dataset(attrs=settings), **groups_of(idata)}.items():
            encoding = {}
            if name in ("posterior", "posterior_predictive") and settings["model"] == "nowcast":
                # The draws of a complete date are all equal, so they compress well.
                encoding["cases"] = {"zlib": True, "complevel": 1}
            store = xr.backends.H5NetCDFStore(file, group=name or None, mode="w")
            group.dump_to_store(store, encoding=encoding)
    return buffer.getvalue()


def load(path: PathLike) -> Result:
    """Read a posterior file written under any ArviZ version.

    Parameters
    ----------
    path : path
        The file, or a folder that holds ``posterior.nc``.

    Returns
    -------
    InferenceData or DataTree
        The installed ArviZ's container, wholly in memory.
    """
    file = Path(path) / "posterior.nc" if Path(path).is_dir() else Path(path)
    recover(file.parent)
    if not file.is_file():
        raise InputError(f"There is no file {file}.")
    try:
        with xr.open_datatree(file, engine="h5netcdf", decode_timedelta=False) as tree:
            tree.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{file} is damaged, or is not a posterior file: {error}") from error
    try:
        attrs = dict(settings_of(tree))
    except InputError:
        raise InputError(f"{file} was not written by bayesrt. Open it with ArviZ.") from None
    checks.format_version(str(file), attrs["format_version"], FORMAT_VERSION)
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in attrs.items()}
    groups = {name: group.drop_encoding() for name, group in groups_of(tree).items()}
    return assemble(upgraded(groups, plain), plain)
