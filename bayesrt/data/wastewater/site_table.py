"""A table with a row for each sampling site, which gives its region or its population."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.locations import key_of
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.cells import read_cells
from bayesrt.data.reading.content import is_file, read_content
from bayesrt.data.reading.header import with_header
from bayesrt.data.reading.table import Column, Table, names
from bayesrt.data.side_layout import side_table
from bayesrt.data.wastewater import cells, words
from bayesrt.errors import InputError


@dataclass(frozen=True, eq=False)
class SiteTable:
    """``key`` names the sites. ``rows`` has each sample's row in ``table``, or -1 for none."""

    table: Table
    key: Column
    rows: np.ndarray

    def has(self, header: str) -> bool:
        """Whether a column is headed so."""
        return checks.folded_name(header) in (
            checks.folded_name(c.name) for c in self.table.columns
        )

    def by_sample(self, column: Column) -> Column:
        """One of its columns, with a cell for each sample. That of an unlisted site is empty."""
        listed = pd.DataFrame({"site": self.key.each(_key, object), "said": column.groups})
        listed = listed[listed["site"] != ""].drop_duplicates()
        if (again := listed.index[listed["site"].duplicated()]).size:
            raise InputError(
                f"In the sites (--sites): row {self.table.lines[again[0]]} repeats "
                f"{str(self.key.at(again[0]))!r} with another {column.title}. Keep one row."
            )
        codes = np.where(self.rows < 0, len(column.cells), column.codes[self.rows])
        made = f"{column.title} of the sites"
        return Column(column.name, codes, [*column.cells, ""], made=made).take(slice(None))

    def population(self, header: str | None) -> Column | None:
        """The column of that header, or the one that is plainly headed."""
        if header is not None:
            return self.table.column(header) if header and self.has(header) else None
        found = [c for c in self.table.columns if words.is_population(c.name) and c.sample]
        if len(found) > 1:
            raise InputError(
                f"In the sites (--sites): which column holds the populations? Choose from "
                f"{names(found)} with --population-column."
            )
        return found[0] if found else None


def read_site_table(source: Any, site: Column, headers: list[str], notes: list[str]) -> SiteTable:
    """Matched to the samples' column ``site``. ``headers`` are those that the user named."""
    own: list[str] = []
    try:
        table = side_table(_headed(source, [site.name, *headers]), own)
    except InputError as error:
        raise InputError(f"In the sites (--sites): {error}") from None
    notes += [f"In the sites: {note}" for note in own]
    wanted = set(map(_key, site.cells)) - {""}

    def promise(column: Column) -> tuple[int, bool, bool]:
        shared = wanted & set(map(_key, column.cells))
        return len(shared), column.name == site.name, words.is_site(column.name)

    # Row numbers and other codes may match numbered sites by chance, so a plain header comes first.
    matching = [column for column in table.columns if promise(column)[0]]
    if not matching:
        raise InputError(
            f"The sites (--sites) have none of those in {site.title}, such as "
            f"{checks.quoted(site.sample, 3)}. Give them the same names, or choose --site-column."
        )
    key = max([c for c in matching if any(promise(c)[1:])] or matching, key=promise)
    rows = {name: row for row, name in enumerate(key.each(_key, object)) if name}
    return SiteTable(table, key, site.each(lambda cell: rows.get(_key(cell), -1), int))


def _key(cell: Any) -> str:
    return key_of(cells.name_in(cell)) or ("0" if cell != "" else "")


def _headed(source: Any, headers: list[str]) -> Any:
    """A file's table, found by its header. Rows with no number would else pass for titles."""
    if not is_file(source):
        return source
    known = set(map(checks.folded_name, filter(None, headers)))

    def is_header(cell: str) -> bool:
        plain = words.is_site(cell) or words.is_population(cell) or vocabulary.is_region(cell)
        return plain or checks.folded_name(cell) in known

    grids = read_cells(read_content(source, None, None), None)
    for grid in grids:
        top = grid.top or []
        for place, row in enumerate(top):
            filled = [str(cell) for cell in row if cell != ""]
            if len(filled) > 1 and any(map(is_header, filled)):
                return with_header(replace(grid, top=top[: place + 1]))
    return with_header(grids[0])
