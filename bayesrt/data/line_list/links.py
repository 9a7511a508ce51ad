"""The cases' ids, and who infected whom."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import pandas as pd

from bayesrt import checks
from bayesrt.data.line_list.tables import headed_table, heads_pairs
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.content import is_file
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.table import names, too_many_cells
from bayesrt.data.reading.written_numbers import is_missing, is_undated, value_of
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
    number = value_of(name, ".")
    return str(int(number)) if number % 1 == 0 and abs(number) < 1e15 else checks.folded_name(name)


def read_pairs(source: Any, encoding: str | None, notes: list[str]) -> list[tuple[str, str]]:
    """Each infector with its infectee."""
    try:
        if not (is_file(source) or isinstance(source, pd.DataFrame | Mapping)):
            raise InputError("Give a file or a DataFrame with the columns infector and infectee.")
        table = headed_table(source, ReadOptions(encoding=encoding), heads_pairs)
        if table.overfull:
            raise InputError(too_many_cells(table.overfull[0]))
        ends = []
        for end in ("infector", "infectee"):
            found = [
                [c for c in table.columns if v.end_of_pair(c.name) == (end, n)] for n in (0, 1)
            ]
            if len(best := found[0] or found[1]) != 1:
                raise InputError(f"Which of {names(table.columns)} holds the {end}? Head it {end}.")
            ends.append(best[0].each(id_text, object))
    except InputError as error:
        raise InputError(f"In the pairs: {error}") from None
    notes += [f"In the pairs: {note}" for note in table.notes]
    return list(zip(*ends, strict=True))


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
    strangers: list[str] = []
    imported = set(cases["id"][cases["imported"]])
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
        "These infectees are not in the list, so their pairs were left out: {}.": strangers,
        "These cases have several possible infectors, so theirs was taken as unknown: {}.": [
            case for case in possible if case not in sole
        ],
        "These infectors are not in the list, and were taken as unknown: {}. Add them, "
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
