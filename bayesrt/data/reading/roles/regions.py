"""Which columns name the regions, and each row's region."""

from __future__ import annotations

import re
from itertools import combinations

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.roles.evidence import Evidence, Kind, looks_like_names
from bayesrt.data.reading.table import Column, combined, count_groups, first_rows, names
from bayesrt.errors import InputError
from bayesrt.files import from_text

BLANK = "(blank)"


def region_columns(
    kinds: dict[Evidence, Kind], keys: list[np.ndarray] | None, options: ReadOptions
) -> list[Column]:
    """The fewest columns that, with ``keys``, tell the rows apart. A line list has no keys."""
    sure = sorted((item for item in kinds if kinds[item] is Kind.REGION), key=_doubt)[:6]
    possible = sorted((item for item in kinds if kinds[item] is Kind.PLACE), key=_doubt)[:4]
    wanted = set(map(_loose, options.regions))
    for item in sure + possible if wanted else ():
        if wanted <= set(map(_loose, item.column.cells)):
            return [item.column]
    chosen = _for_people(sure) if keys is None else _telling(sure, keys)
    if keys is not None and _apart(chosen, keys) < len(keys[0]):
        if sure and all(item.constant for item in sure):
            # The file covers one country. An unrecognised column of names that tells its rows apart
            # is taken to name the regions within it.
            texts = [item for item in kinds if kinds[item] is Kind.TEXT and looks_like_names(item)]
            possible += [item for item in texts if _apart([item], keys) == len(keys[0])]
        chosen = _telling(sure + possible, keys) if possible else chosen
    return [item.column for item in _by_name(chosen, sure + possible)]


def _doubt(item: Evidence) -> tuple[bool, ...]:
    whole_country = item.constant and bool(item.words & vocabulary.COUNTRY)
    return whole_country, item.is_code, item.words != {"region"}


def _apart(items: list[Evidence], keys: list[np.ndarray]) -> int:
    return count_groups([*keys, *(item.column.groups for item in items)])


def _telling(candidates: list[Evidence], keys: list[np.ndarray]) -> list[Evidence]:
    if len(candidates) < 2:
        return candidates
    most = _apart(candidates, keys)
    choices = (list(some) for size in (1, 2, 3) for some in combinations(candidates, size))
    return next((some for some in choices if _apart(some, keys) == most), candidates)


def _for_people(candidates: list[Evidence]) -> list[Evidence]:
    varying = [item for item in candidates if not item.constant] or candidates[:1]
    if len(varying) > 1 and _apart(varying, []) > _apart(varying[:1], []):
        raise InputError(
            f"Several columns name regions: {names(item.column for item in varying)}. Choose one "
            "with --region-column."
        )
    return varying[:1]


def _by_name(chosen: list[Evidence], candidates: list[Evidence]) -> list[Evidence]:
    """Names in place of codes, where they make the same regions."""
    if not any(item.is_code for item in chosen):
        return chosen
    regions, named = _apart(chosen, []), [item for item in candidates if not item.is_code]
    if regions == 1:
        named = [item for item in named if not item.words & vocabulary.COUNTRY] or named
    for size in (1, 2):
        for some in map(list, combinations(named, size)):
            if _apart(some, []) == regions == _apart(some + chosen, []):
                return some
    return chosen


def _loose(name: object) -> str:
    """A name as it survives a spreadsheet or a keyboard: no accents, and no leading zeros."""
    text = vocabulary.plain(checks.folded_name(name))
    if found := re.fullmatch(r"0*(\d+)(?:\.0+)?", text):
        return found[1]
    return re.sub(r"[-_]", " ", text)


def region_labels(
    columns: list[Column], size: int, keys: list[np.ndarray] | None, notes: list[str]
) -> tuple[np.ndarray, list[str]]:
    """Each row's region, and the regions' names. Spellings that differ in case are one region."""
    if not columns:
        return np.zeros(size, int), [""]
    codes = combined([column.groups for column in columns])
    parts = [[from_text(str(c.at(row))) for c in columns] for row in first_rows(codes)]
    labels = [", ".join(filter(None, part)) for part in parts]
    if len(labels) == 1:
        return codes, ["" if labels[0] == "X" else labels[0]]
    if any(len(set(map(str, c.cells))) > c.groups.max() + 1 for c in columns):
        notes.append("Region names that differ only in letter case were taken as one region.")
    spellings: dict[tuple[str, ...], list[int]] = {}
    for region, part in enumerate(parts):
        spellings.setdefault(tuple(map(_loose, part)), []).append(region)
    alike = [regions for regions in spellings.values() if len(regions) > 1]
    if alike:
        codes, labels = _joined(codes, labels, alike, keys, notes)
    return codes, [label or BLANK for label in labels]


def _joined(
    codes: np.ndarray,
    labels: list[str],
    alike: list[list[int]],
    keys: list[np.ndarray] | None,
    notes: list[str],
) -> tuple[np.ndarray, list[str]]:
    """Two spellings are one region, unless both have a count for one day."""
    into = np.arange(len(labels))
    for regions in alike:
        into[regions] = max(regions, key=lambda r: (labels[r][:1] == "0", len(labels[r].encode())))
    clashing = set()
    if keys is not None:
        rows = pd.DataFrame(
            {"key": combined([into[codes], *keys]), "code": codes}
        ).drop_duplicates()
        clashing = set(into[rows["code"][rows["key"].duplicated()]])
    found: dict[bool, list[str]] = {False: [], True: []}
    for regions in alike:
        clash = into[regions[0]] in clashing
        found[clash].append(" and ".join(repr(labels[region]) for region in regions))
        if clash:
            into[regions] = regions
    if found[False]:
        notes.append(f"These spellings were taken as one region: {checks.listed(found[False], 4)}.")
    if found[True]:
        notes.append(
            f"These are alike, but share dates, so stay apart: {checks.listed(found[True], 4)}."
        )
    codes, used = pd.factorize(into[codes])
    return codes, [labels[region] for region in used]


def wanted_regions(labels: list[str], options: ReadOptions) -> list[int]:
    """The places in ``labels`` of the regions that the user asked for; by default all."""
    wanted = [str(name) for name in as_list(options.region)]
    if wanted and labels == [""] and any(wanted):
        raise InputError(
            f"The region {wanted[0]!r} was asked for, but no column names regions. Leave out "
            "--region, or name the column with --region-column."
        )
    if not wanted:
        return list(range(len(labels)))
    spelt = {_loose(label): label for label in labels}
    exact = set(map(checks.folded_name, labels))
    wanted = [n if checks.folded_name(n) in exact else spelt.get(_loose(n), n) for n in wanted]
    found = {checks.find_name("region", name, labels) for name in wanted}
    return [place for place, label in enumerate(labels) if label in found]
