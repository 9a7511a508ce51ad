"""Numbers such as -99 that stand for an unknown count."""

from __future__ import annotations

import numpy as np

_NEGATIVE = (-66, -77, -88, -98, -99, -666, -777, -888, -998, -999, -8888, -9999, -99999, -999999)
_POSITIVE = (999, 9999, 99999, 999999, 9999999, 99999999)
_OF_AMOUNTS = (*_NEGATIVE, *_POSITIVE, -1, -9, 99, -99.9, -999.9, -9999.9, 99.9, 999.9, 9999.9)


def find_codes(values: np.ndarray) -> list[int]:
    """The values that are codes. A real correction or a real count may be -99 or 999 too."""
    negative = values[values < 0]
    sizes, times = np.unique(negative, return_counts=True)
    found = []
    for size, count in zip(sizes.tolist(), times.tolist(), strict=True):
        if size in _NEGATIVE:
            # Real corrections vary in size, so a code is far more frequent than the negative values
            # near it.
            alike = (sizes > 1.2 * size) & (sizes < 0.8 * size) & ~np.isin(sizes, _NEGATIVE)
            alone = np.isin(sizes, _NEGATIVE).all()
            if alone or count >= 3 * max(1, times[alike].max(initial=0)):
                found.append(int(size))
        # Real corrections this small occur where counts are low, and there zeros are more frequent
        # still. A value that outnumbers the zeros is therefore a code.
        elif size in (-1, -9) and len(sizes) == 1 and count > max(2, (values == 0).sum()):
            found.append(int(size))
    finite = values[np.isfinite(values)]
    if (largest := finite.max(initial=0)) in _POSITIVE:
        rest = finite[finite < largest]
        if len(rest) >= 5 and largest > 4 * rest.max():
            found.append(int(largest))
    return found


def find_codes_of_amounts(values: np.ndarray) -> list[float]:
    """The same among measurements, where -66 or -99 may well be a change in percent.

    A code lies far outside the other values, or is the only kind of negative one.
    """
    finite = values[np.isfinite(values)]
    suspect = np.isin(finite, _OF_AMOUNTS)
    if not suspect.any() or not len(rest := np.unique(finite[~suspect])):
        return []
    as_counts = find_codes(finite) if rest[0] >= 0 and len(rest) >= 5 else []
    found = []
    for code in np.unique(finite[suspect]).tolist():
        gap = max(rest[0] - code, code - rest[-1])
        far = gap > max(2 * np.ptp(rest), 5) and (len(rest) > 1 or abs(code) >= 999)
        if far or code in as_counts:
            found.append(code)
    return found
