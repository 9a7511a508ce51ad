"""Countries from their provinces, in the layout of Johns Hopkins University."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.table import Column


def by_country(
    regions: np.ndarray, values: np.ndarray, provinces: Column
) -> tuple[np.ndarray, np.ndarray]:
    """Each country's provinces added up, unless one of its rows is already their total."""
    countries, sums = pd.unique(regions), []
    labelled = provinces.each(vocabulary.is_total)
    blank = provinces.each(lambda cell: cell == "")
    for country in countries:
        rows = regions == country
        total = values[rows].sum(axis=0)
        whole = labelled[rows] | (
            blank[rows] & (rows.sum() > 2) & (2 * values[rows] == total).all(axis=1)
        )
        sums.append(values[rows][whole.argmax()] if whole.any() else total)
    return countries, np.array(sums)
