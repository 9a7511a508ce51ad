"""Which column names the sampling sites, and which regions they lie in."""

from __future__ import annotations

import shlex
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.roles.regions import wanted_regions
from bayesrt.data.reading.table import Column, Table, count_groups, names
from bayesrt.data.reading.written_numbers import is_missing
from bayesrt.data.wastewater import cells, words
from bayesrt.data.wastewater.columns import Named, own_column
from bayesrt.data.wastewater.site_table import read_site_table
from bayesrt.errors import InputError


@dataclass(frozen=True, eq=False)
class Places:
    """Columns with a cell for each row of the samples.

    ``regions`` is empty for one region of all the rows, and None where they are to be detected as
    those of cases are. ``population`` comes from a table of sites, and ``unlisted`` marks the rows
    to which that table gives no region.
    """

    site: Column | None
    regions: list[Column] | None
    population: Column | None = None
    unlisted: np.ndarray | None = None

    @property
    def sites_are_regions(self) -> bool:
        return self.site is not None and self.regions == [self.site]


def find_places(
    table: Table, named: Named, sites: Any, options: ReadOptions, notes: list[str]
) -> Places:
    """From the headers that were named, the table of ``sites``, and else the plain headers."""
    asked = [str(header) for header in as_list(options.region_column)]
    site = _site_column(table, named, asked)
    if sites is not None:
        return _with_site_table(table, site, named, sites, options, notes)
    if asked:
        return Places(site, [table.column(header) for header in asked if header])
    if site is None:
        return Places(None, None)
    if named.site:
        return Places(site, _around(table, site, options, notes))
    if own_column(table, "site") is site and (region := own_column(table, "region")):
        alone = _holds(site, options) and not _holds(region, options)
        return Places(site, [site if alone else region])
    areas = _areas(table, site)
    if options.regions and not _holds(site, options):
        return Places(site, [next((c for c in areas if _holds(c, options)), site)])
    if not options.regions:
        _offer(areas, site, notes)
    return Places(site, [site])


def _site_column(table: Table, named: Named, regions: list[str]) -> Column | None:
    if named.site is not None:
        return table.column(named.site) if named.site else None
    found = [column for column in table.columns if words.is_site(column.name)]
    also = vocabulary.NAME | vocabulary.CODE
    plain = [column for column in found if vocabulary.says_only(column.name, words.SITE, also)]
    # Of a site's code and its name, the one that was chosen for the regions is the site too.
    asked = set(map(checks.folded_name, regions))
    chosen = [column for column in found if {checks.folded_name(column.name)} == asked]
    found = plain or sorted(found, key=lambda column: bool(words.of(column.name) & words.SPOT))
    found = [column for column in found if words.of(column.name) & vocabulary.NAME] or found
    if chosen and count_groups([chosen[0].groups]) >= count_groups([found[0].groups]):
        return chosen[0]
    return own_column(table, "site") or (found[0] if found else None)


def _holds(column: Column, options: ReadOptions) -> bool:
    """Whether regions were asked for, and the column names them all."""
    try:
        wanted_regions([cells.name_in(cell) for cell in column.cells], options)
    except InputError:
        return False
    return bool(options.regions)


def _areas(table: Table, site: Column) -> list[Column]:
    """The columns that may name regions around the sites, the plainest first."""
    found = [
        column
        for column in table.columns
        if column is not site and column.sample and not words.is_site(column.name)
        if vocabulary.is_region(column.name)
        or (
            words.of(column.name) & words.AREA
            and not Evidence(column).numeric
            and count_groups([site.groups, column.groups]) == count_groups([site.groups])
        )
    ]
    return sorted(found, key=lambda c: (not vocabulary.is_region(c.name), Evidence(c).is_code))


def _offer(areas: list[Column], site: Column, notes: list[str]) -> None:
    if varying := [column for column in areas if count_groups([column.groups]) > 1]:
        notes.append(
            f"The sites in {site.title} were not grouped by {names(varying[:3])}. To fit by those "
            f"regions, give region_column (--region-column {shlex.quote(varying[0].name)})."
        )


def _around(table: Table, site: Column, options: ReadOptions, notes: list[str]) -> list[Column]:
    """The plain column of the regions that the sites lie in, if there is one."""
    areas = _areas(table, site)
    if holding := [column for column in [*areas, site] if _holds(column, options)]:
        return holding[:1]
    plain = [column for column in areas if vocabulary.is_region(column.name)]
    varying = [column for column in plain if count_groups([column.groups]) > 1]
    if not varying:
        _offer(areas, site, notes)
        return plain[:1]
    if exact := [column for column in varying if column.name.casefold() == "region"]:
        return exact[:1]
    together = count_groups([column.groups for column in varying])
    if any(count_groups([column.groups]) < together for column in varying):
        raise InputError(
            f"Several columns name regions: {names(varying)}. Choose one with --region-column, or "
            'give --region-column "" for one region of all the sites.'
        )
    return varying[:1]


def _with_site_table(
    table: Table,
    site: Column | None,
    named: Named,
    source: Any,
    options: ReadOptions,
    notes: list[str],
) -> Places:
    if site is None:
        raise InputError(
            f"A table of sites was given, but which column names each sample's site? Choose from "
            f"{names(table.columns)} with --site-column."
        )
    asked = [str(header) for header in as_list(options.region_column)]
    sites = read_site_table(source, site, [*asked, named.population or ""], notes)
    people = sites.population(named.population)
    if asked:
        listed = [sites.table.column(h) for h in asked if h and sites.has(h)]
        regions = [_in_samples(table, sites.table, h) for h in asked if h and not sites.has(h)]
    else:
        listed = _around(sites.table, sites.key, options, notes)
        regions = [] if listed else _around(table, site, options, notes)
    if not listed and people is None and named.population != "":
        raise InputError(
            f"The sites (--sites) give no region or population. Choose from "
            f"{names(sites.table.columns)} with --region-column or --population-column."
        )
    regions += [site if column is sites.key else sites.by_sample(column) for column in listed]
    if people:
        people = cells.with_counts(sites.by_sample(people), options.decimal, sites.table.delimiter)
    places = Places(site, regions, people)
    if added := [column for column in regions if column.made]:
        unlisted = added[0].each(lambda cell: cell == "" or (is_missing(cell) and cell != "NA"))
        if unlisted.any():
            notes.append(
                f"Left out {_some(site, unlisted)}, to which the table of sites gives no region. "
                'region_column="" (--region-column "") keeps all sites, as one region.'
            )
        return replace(places, unlisted=unlisted)
    if people and (sites.rows < 0).any():
        notes.append(f"The table of sites gives no population for {_some(site, sites.rows < 0)}.")
    return places


def _in_samples(table: Table, sites: Table, header: str) -> Column:
    """A column that the table of sites lacks. A misspelt header is looked for in both."""
    checks.find_name("column", header, [c.name for c in (*table.columns, *sites.columns)])
    return table.column(header)


def _some(site: Column, rows: np.ndarray) -> str:
    found = list(dict.fromkeys(cells.names_in(site)[rows]))
    return f"{checks.counted(len(found), 'site')} ({checks.quoted(found, 3)})"
