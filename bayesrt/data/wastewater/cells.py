"""The columns of a table of samples, and their cells as numbers."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.numbers.convention import parse_amounts
from bayesrt.data.reading.table import Column, Table, names
from bayesrt.data.reading.written_numbers import is_missing, is_number
from bayesrt.errors import InputError

_VALUE = frozenset(["concentration", "conc", "konzentration", "copies", "gc", "rna", "load"])
_FLOW = frozenset(["flow", "flows", "flowrate", "inflow", "durchfluss", "debit", "caudal"])
_LIMIT = frozenset(["lod", "limit", "nachweisgrenze"])
_SITE = frozenset(["site", "plant", "wwtp", "sewershed", "catchment", "station", "klaranlage"])
_NORMALISED = frozenset(["normalized", "normalised", "norm", "load", "capita", "pmmov"])
_NOT_VALUES = vocabulary.CALENDAR | vocabulary.ROW_NUMBER | _SITE | {"days", "replicate"}
_BELOW = re.compile(r"(?:<=?|≤) ?(.+)")
_UNDETECTED = re.compile(
    r"(?:<|below|b) ?(?:the )?(?:lod|dl|loq)|n\.? ?d\.?|n/d|(?:non?t?[ -]?|un)detect(?:ed)?"
    r"|neg(?:ative)?"
)


def _is_amount(cell: Any) -> bool:
    return is_number(_limit_in(cell) or cell) or _is_undetected(cell)


def _is_undetected(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_UNDETECTED.fullmatch(cell.casefold()))


def _limit_in(cell: Any) -> str | None:
    """The number in a cell such as ``<50``."""
    found = isinstance(cell, str) and not _is_undetected(cell) and _BELOW.fullmatch(cell)
    return found[1] if found else None


def _amounts(table: Table) -> list[Column]:
    """The columns of which most cells are numbers or non-detects."""
    given = {c: [cell for cell in c.sample if not is_missing(cell)] for c in table.columns}
    return [
        c for c, cells in given.items() if cells and 2 * sum(map(_is_amount, cells)) >= len(cells)
    ]


def _headed(columns: list[Column], words: frozenset[str]) -> list[Column]:
    return [column for column in columns if vocabulary.words(column.name) & words]


def _one(found: list[Column], what: str, flag: str) -> Column | None:
    if len(found) > 1:
        raise InputError(f"Which column holds the {what}? Choose from {names(found)} with {flag}.")
    return found[0] if found else None


def find_columns(
    table: Table, value: str | None, flow: str | None, limit: str | None
) -> dict[str, Column]:
    """The concentration, and any flow and detection limit: those named, or as their headers say."""
    named = {"concentration": value, "flow": flow, "detection_limit": limit}
    found = {role: table.column(name) for role, name in named.items() if name}
    free = [column for column in _amounts(table) if column not in found.values()]
    limits = [c for c in _headed(free, _LIMIT) if "below" not in vocabulary.words(c.name)]
    flows = [c for c in _headed(free, _FLOW) if not _headed([c], _VALUE | _NORMALISED)]
    if value is None:
        rest = [c for c in free if c not in flows and not _headed([c], _LIMIT)]
        plain = [c for c in rest if c.name and not _headed([c], _NOT_VALUES)]
        plain = [column for column in plain if not vocabulary.is_region(column.name)]
        column = _one(_headed(rest, _VALUE) or plain, "concentrations", "--concentration-column")
        if column is None:
            raise InputError(
                "No column holds concentrations. Name one with --concentration-column."
            )
        found["concentration"] = column
    refuse_logarithms(found["concentration"].name)
    # Concentrations that are already normalised by flow need no flow column, and their unit differs
    # from that of the detection limit.
    if not _headed([found["concentration"]], _NORMALISED | _FLOW):
        if flow is None and (column := _one(flows, "flow", "--flow-column")):
            found["flow"] = column
        if limit is None and (column := _one(limits, "limits", "--limit-column")):
            found["detection_limit"] = column
    return {role: found[role] for role in named if role in found}


def refuse_logarithms(header: str) -> None:
    """They would pass for concentrations, and give an R_t far too near 1."""
    if re.search(r"(?<![a-z])(?:log|ln|ct)(?![a-z])", header.casefold()):
        raise InputError(
            f"{header!r} is named like logarithms or PCR cycles. Turn them back into "
            "concentrations, or rename it if they are that already."
        )


def site_column(table: Table) -> str | None:
    """The header of the sampling sites, if one plainly names them."""
    found = [
        column
        for column in table.columns
        if vocabulary.words(column.name) - vocabulary.NAME - vocabulary.CODE <= _SITE
        and _headed([column], _SITE)
    ]
    return (_headed(found, vocabulary.NAME) or found)[0].name if found else None


def amounts_in(
    column: Column, decimal: str | None, delimiter: str
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's value, and any limit in its cell. A non-detect is 0, and nonsense infinite."""
    texts = [0 if _is_undetected(cell) else _limit_in(cell) or cell for cell in column.cells]
    values = parse_amounts(texts, decimal, delimiter, [])
    below = np.array([bool(_limit_in(cell)) for cell in column.cells]) & np.isfinite(values)
    return np.where(below, 0, values)[column.codes], np.where(below, values, np.nan)[column.codes]
