"""Posterior files: netCDF with one group for each ArviZ group."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import xarray as xr

from bayesrt import checks
from bayesrt.errors import InputError
from bayesrt.files import PathLike, atomic
from bayesrt.results.container import (
    FORMAT_VERSION,
    Result,
    as_tree,
    assemble,
    groups_of,
    settings_of,
)


def save(idata: Result, path: PathLike) -> None:
    """Write a result to a netCDF file, atomically.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of any fit, or of `nowcast`.
    path : path
        The file to write, such as ``posterior.nc``.
    """
    tree = as_tree(groups_of(idata), settings_of(idata))
    # The draws of a settled date are all alike.
    packed = {"/posterior": {"cases": {"zlib": True, "complevel": 1}}}
    encoding = packed if tree.attrs["model"] == "nowcast" else None
    with atomic(path) as partial:
        tree.to_netcdf(partial, engine="h5netcdf", encoding=encoding)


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
    if plain["model"] == "renewal" and "observed_data" in groups and "signals" not in groups:
        # Some files hold these whole counts as floats, which ArviZ takes for continuous data.
        groups["observed_data"] = groups["observed_data"].astype(np.int64)
    return assemble(groups, plain)
