"""ArviZ's container in both its forms: InferenceData under 0.23, a DataTree under 1."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import metadata
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt.errors import InputError
from bayesrt.version import __version__

FORMAT_VERSION = 1

Result: TypeAlias = Any
Groups = dict[str, xr.Dataset]


@cache
def _inference_data_class() -> Any:
    if not metadata.version("arviz").startswith("0."):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # its notice of the coming ArviZ 1
        import arviz

    return arviz.InferenceData


def assemble(groups: Groups, attrs: Mapping[str, Any]) -> Result:
    """The installed ArviZ's container, holding exactly these groups and attributes."""
    if inference_data := _inference_data_class():
        return inference_data(attrs=dict(attrs), **groups)
    return as_tree(groups, attrs)


def as_tree(groups: Groups, attrs: Mapping[str, Any]) -> xr.DataTree:
    """The groups as the children of one root."""
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})


def new_result(groups: Groups, settings: Mapping[str, Any]) -> Result:
    """A result that records the versions and the settings, in forms that netCDF can store."""
    attrs = {
        "inference_library": "bayesrt",
        "bayesrt_version": __version__,
        "format_version": FORMAT_VERSION,
        **{name: _storable(value) for name, value in settings.items()},
    }
    groups["posterior"].attrs.update(attrs)
    return assemble(groups, attrs)


def _storable(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        return int(value)
    if isinstance(value, str | int | float | np.number):
        return value
    return json.dumps(value, default=str)


def is_result(value: object) -> bool:
    """Whether this is ArviZ's container, in either form."""
    return isinstance(value, xr.DataTree) or type(value).__name__ == "InferenceData"


def groups_of(idata: Result) -> Groups:
    """Each group of a result as a plain Dataset."""
    if isinstance(idata, xr.DataTree):
        return {name: child.to_dataset() for name, child in idata.children.items()}
    if not is_result(idata):
        raise InputError(f"Expected the result of a fit, not a {type(idata).__name__}.")
    return {name: idata[name] for name in idata.groups()}


def release(idata: Result) -> None:
    """Empty a result that is done with. A DataTree's cycles would keep its arrays alive."""
    if isinstance(idata, xr.DataTree):
        idata.children = {}


def settings_of(idata: Result) -> Mapping[str, Any]:
    """The attributes that a fit recorded."""
    groups = groups_of(idata)
    # Some ArviZ operations keep only the root's attributes, and some only the groups'.
    attrs = {**(groups["posterior"].attrs if "posterior" in groups else {}), **idata.attrs}
    if "format_version" not in attrs or "model" not in attrs:
        raise InputError("This is not a result of bayesrt: its attributes are missing.")
    return attrs


def notes_of(idata: Result) -> list[str]:
    """What the fit changed or assumed, one sentence each."""
    return json.loads(settings_of(idata).get("notes", "[]"))


def signals_of(idata: Result) -> dict[str, dict[str, Any]]:
    """Each signal's settings, by name. Empty for a fit of plain counts."""
    return json.loads(settings_of(idata).get("signals", "{}"))


def rt_of(idata: Result) -> xr.DataArray:
    """The draws of R_t, with dimensions (chain, draw, date)."""
    posterior = groups_of(idata).get("posterior", xr.Dataset())
    if "variant" in posterior.dims:
        raise InputError(
            "This needs one R_t for a region, and not the result of fit_variants. Use bands or "
            "plot_variants for that, or pass the result of fit_rt."
        )
    if "rt" not in posterior:
        raise InputError("This result holds no R_t. Pass the result of fit_rt.")
    if "region" in posterior["rt"].dims:
        raise InputError("This needs one region's result of fit_rt, and not that of fit_pooled.")
    return posterior["rt"].transpose("chain", "draw", "date")


def draws_dataset(
    variables: Mapping[str, np.ndarray],
    dims: Mapping[str, str] | None = None,
    **coords: pd.Index | Sequence[Any],
) -> xr.Dataset:
    """Label arrays of shape (chain, draw) or (chain, draw, n).

    A third axis is ``date`` unless ``dims`` names it for that variable.
    """
    chains, draws = next(iter(variables.values())).shape[:2]
    labelled = {
        name: (("chain", "draw", (dims or {}).get(name, "date"))[: values.ndim], values)
        for name, values in variables.items()
    }
    used = {axes[-1] for axes, _ in labelled.values()}
    labels = {name: np.asarray(values) for name, values in coords.items() if name in used}
    return xr.Dataset(labelled, {"chain": np.arange(chains), "draw": np.arange(draws), **labels})


def dated_dataset(dates: pd.Index, **variables: np.ndarray) -> xr.Dataset:
    """Label arrays that have one value a date."""
    labelled = {name: ("date", values) for name, values in variables.items()}
    return xr.Dataset(labelled, {"date": np.asarray(dates)})
