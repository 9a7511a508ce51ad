"""The memory that this process may use."""

from __future__ import annotations

import ctypes
import math
import os
import sys
from contextlib import suppress
from pathlib import Path

_CONTROL_GROUP = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def machine_memory() -> float:
    """The bytes that this process may use; infinite where the system does not say."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTROL_GROUP:  # a container's share
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        if (addresses := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            limits.append(addresses - _reserved())
    return min(limit for limit in limits if limit > 0)


def _reserved() -> int:
    """The addresses that libraries hold without using them, which ``ulimit -v`` counts too."""
    with suppress(OSError):
        mapped, resident = map(int, Path("/proc/self/statm").read_text().split()[:2])
        return (mapped - resident) * os.sysconf("SC_PAGE_SIZE")
    return 0


def shortfall(size: float, limit: float) -> str:
    """The end of a sentence that refuses work of this many bytes."""
    return (
        f"needs about {size / 1e9:,.1f} GB of memory, and this machine has {limit / 1e9:,.1f} GB."
    )


def give_back() -> None:
    """Return freed memory to the system. glibc keeps the many small parts of a Stan program."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # other C libraries have no such function
            ctypes.CDLL(None).malloc_trim(0)
