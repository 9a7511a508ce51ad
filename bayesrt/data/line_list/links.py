"""The cases' ids, and who infected whom."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.cells import cells_in_memory, read_cells
from bayesrt.data.reading.content import is_file, read_content
from bayesrt.data.reading.header import with_header
from bayesrt.data.reading.table import names, too_many_cells
from bayesrt.data.reading.written_numbers import is_missing, is_undated
from bayesrt.errors import InputError
from bayesrt.files import from_text

_NOBODY = frozenset(["0", "-1", "index", "index case", "primary", "seed", "unk", "unlinked"])
_SEPARATOR = re.compile(r" ?[,;|/] ?| or ")


def id_text(cell: Any) -> str:
    """An id as text, or "" for none. A column with gaps makes 1 into 1.0, and X may be a case."""
    text = from_text(str(cell))
    if is_missing(text) and text.casefold() != "x":
        return ""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)


def _loose(name: str) -> str:
    """An id as it survives a spreadsheet or a keyboard."""
    return re.sub(r"^0+(?=\d+$)", "", checks.folded_name(name))


def read_pairs(source: Any, encoding: str | None, notes: list[str]) -> list[tuple[str, str]]:
    """Each infector with its infectee, from the first sheet that has both columns."""

    def ends(headers: list[Any]) -> list[list[int]]:
        tests = (lambda h: v.is_infector(h) or v.says_only(h, v.FROM, v.ID_FILLER), v.is_infectee)
        return [[at for at, header in enumerate(headers) if test(str(header))] for test in tests]

    try:
        if is_file(source):
            grids = read_cells(read_content(source, encoding, None), None)
        elif isinstance(source, list | tuple) and all(np.shape(one) == (2,) for one in source):
            grids = [cells_in_memory(pd.DataFrame(source, columns=["infector", "infectee"]))]
        elif isinstance(source, pd.DataFrame | dict):
            grids = [cells_in_memory(source)]
        else:
            raise InputError("Give a file or a DataFrame with the columns infector and infectee.")
        for cells in grids:
            # Rows that hold nothing but names would pass for titles above a later header.
            top = cells.top or []
            header = next((row for row, texts in enumerate(top) if all(ends(texts))), None)
            if header is not None and not any(re.search(r"\d", str(r)) for r in top[header + 1 :][:2]):
                cells = replace(cells, top=top[: header + 1])
            if header is not None or cells is grids[-1]:
                table = with_header(cells)
                break
        if table.overfull:
            raise InputError(too_many_cells(table.overfull[0]))
        found = ends([column.name for column in table.columns])
        if [len(places) for places in found] != [1, 1]:
            raise InputError(
                f"The columns are {names(table.columns)}. Head one infector and one infectee."
            )
    except InputError as error:
        raise InputError(f"In the pairs: {error}") from None
    notes += [f"In the pairs: {note}" for note in table.notes]
    infectors, infectees = (table.columns[at].each(id_text, object) for (at,) in found)
    return list(zip(infectors, infectees, strict=True))


def one_row_each(cases: pd.DataFrame, linked: bool, doubts: list[str]) -> pd.DataFrame:
    """Without the rows that only give a case's further infectors. The index numbers the lines."""
    blank = cases["id"] == ""
    if linked and blank.any():
        raise InputError(
            f"Row {checks.listed(cases.index[blank])} has no id. Where infectors are given, every "
            "case needs one."
        )
    cases = cases.assign(id=cases["id"].mask(blank, [f"row {line}" for line in cases.index]))
    if linked:
        further = cases.drop(columns="infector").duplicated() & ~cases.duplicated()
        cases = cases[~further]
    if repeated := [name for name, count in Counter(cases["id"]).items() if count > 1]:
        text = f"Several rows have the same id: {checks.quoted(repeated, 8)}."
        if linked:
            raise InputError(f"{text} Give each case one row and its own id, or give --id-column.")
        doubts.append(f"{text} Each row was counted as a case.")
    return cases


def with_infectors(
    cases: pd.DataFrame, pairs: list[tuple[str, str]], doubts: list[str]
) -> pd.DataFrame:
    """With each case's one infector in the list, where the pairs name exactly one."""
    ids = set(cases["id"])
    alike = Counter(map(_loose, ids))
    spellings = {_loose(name): name for name in ids if alike[_loose(name)] == 1}

    def listed(name: str) -> str:
        return name if name in ids else spellings.get(_loose(name), name)

    possible: dict[str, set[str]] = {}
    strangers, imported = [], set(cases["id"][cases["imported"]])
    for infector, infectee in ((listed(one), listed(other)) for one, other in pairs):
        parts = set(map(listed, _SEPARATOR.split(infector)))
        if infectee not in ids:
            strangers += filter(None, [infectee])
        elif infector not in ids and v.is_imported(infector):
            imported.add(infectee)
        elif infector in ids or not (is_undated(infector) or infector.casefold() in _NOBODY):
            several = infector not in ids and parts <= ids
            possible.setdefault(infectee, set()).update(parts if several else [infector])
    sole = {case: min(some) for case, some in possible.items() if len(some) == 1}
    links = {case: infector for case, infector in sole.items() if infector in ids}
    _refuse_cycles(links)
    absent = [name for case, name in sole.items() if case not in links and case not in imported]
    remarks = {
        "These infectees are not in the list of cases, so their pairs were left out: {}.": strangers,
        "These cases have several possible infectors, so theirs was taken as unknown: {}.": [
            case for case in possible if case not in sole
        ],
        "These infectors are not in the list of cases, and were taken as unknown: {}. Add them, "
        "or mark a case as imported if it was infected elsewhere.": absent,
        "These cases are marked as imported but have an infector in the list, so were taken as "
        "local: {}. If one was infected elsewhere, leave its infector blank.": [
            case for case in links if case in imported
        ],
    }
    for text, found in remarks.items():
        if found:
            doubts.append(text.format(checks.quoted(dict.fromkeys(found), 8)))
    return cases.assign(
        infector=[links.get(name) for name in cases["id"]],
        imported=cases["id"].isin(imported - set(links)) if pairs else cases["imported"],
    )


def _refuse_cycles(links: dict[str, str]) -> None:
    try:
        TopologicalSorter({case: [infector] for case, infector in links.items()}).prepare()
    except CycleError as error:
        cycle = error.args[1][:-1]
        cause = f"The cases {checks.quoted(cycle, 20)} infect one another in a cycle"
        if len(cycle) == 1:
            cause = f"The case {cycle[0]!r} is its own infector, which makes a cycle"
        raise InputError(f"{cause}. Correct an infector, or leave it blank.") from None
