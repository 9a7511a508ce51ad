"""Helpers for tests of output folders."""

from contextlib import contextmanager

import pytest


def contents(folder, everything=False):
    """The files in a folder; by default, without bayesrt's record and the fits kept for reruns."""
    names = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    return {
        name.as_posix(): (folder / name).read_bytes()
        for name in names
        if everything or name.parts[0] not in (".bayesrt", "parts", "refits")
    }


@contextmanager
def size_limit(size):
    """As ``ulimit -f`` does, let the system refuse any file of more bytes."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
