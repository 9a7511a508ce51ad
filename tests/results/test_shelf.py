"""Draws that wait on disk are joined, read and saved as those in memory are."""

import errno

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesrt
from bayesrt.files import WriteError
from bayesrt.results import pooled, shelf, storage
from bayesrt.results.container import draws_dataset, groups_of, new_result
from bayesrt.results.scratch import Scratch
from tests.folders import size_limit

DAYS = {"A": (0, 9), "B": (2, 12), "C": (1, 7)}


def region(first, stop):
    rng, dates = np.random.default_rng(first), pd.date_range("2024-01-01", periods=12)[first:stop]
    shape = 2, 300, len(dates)
    own = {"rt": rng.random(shape), "noise": rng.random(shape[:2]), "whole": rng.poisson(9, shape)}
    return {
        "posterior": draws_dataset(own, date=dates),
        "posterior_predictive": draws_dataset({"cases": rng.poisson(1e17, shape)}, date=dates),
    }


@pytest.fixture
def expected():
    return pooled.joined({name: region(*days) for name, days in DAYS.items()})


@pytest.fixture(params=["disk", "memory"])
def lazy(request, tmp_path, monkeypatch):
    monkeypatch.setattr(shelf, "_PIECE", 5000)
    kept = shelf.Shelf(Scratch(tmp_path if request.param == "disk" else None))
    return kept.restored(pooled.joined({k: kept.keep(region(*days)) for k, days in DAYS.items()}))


def test_regions_are_joined_as_xarray_joins_their_draws(lazy, expected):
    for some in ({"region": 1, "date": 0}, {"region": [2, 0], "draw": slice(5, 9), "chain": 1}):
        xr.testing.assert_identical(lazy["posterior"].isel(some), expected["posterior"].isel(some))
    for name, group in expected.items():
        xr.testing.assert_identical(lazy[name], group)
        assert dict(lazy[name].dtypes) == dict(group.dtypes)


def test_a_file_written_in_pieces_holds_every_draw(lazy, expected, tmp_path):
    idata = new_result(lazy, {"model": "pooled"})
    bayesrt.save(idata, tmp_path / "posterior.nc")
    for found in map(groups_of, (bayesrt.load(tmp_path), idata)):
        for name, group in expected.items():
            xr.testing.assert_equal(found[name], group)
    with xr.open_datatree(tmp_path / "posterior.nc", engine="h5netcdf") as tree:
        assert tree["posterior"]["rt"].encoding["chunksizes"] == (1, 300, 1, 12)


@pytest.mark.parametrize("room", [10, 5000, 200_000, 450_000])
def test_a_full_disk_leaves_the_earlier_file(expected, tmp_path, monkeypatch, room):
    monkeypatch.setattr(shelf, "_PIECE", 5000)
    idata, path = new_result(expected, {"model": "pooled"}), tmp_path / "posterior.nc"
    bayesrt.save(idata, path)
    before = path.read_bytes()
    with size_limit(room), pytest.raises(WriteError, match=r"posterior\.nc.* Make room") as caught:
        bayesrt.save(idata, path)
    assert caught.value.errno == errno.EFBIG
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == before


def test_a_file_that_is_larger_than_memory_is_not_loaded(expected, tmp_path, monkeypatch):
    bayesrt.save(new_result(expected, {"model": "pooled"}), tmp_path / "posterior.nc")
    monkeypatch.setattr(storage, "machine_memory", lambda: 1e5)
    with pytest.raises(bayesrt.InputError, match=r"Loading .* GB of memory.*posterior\(region\)"):
        bayesrt.load(tmp_path)
