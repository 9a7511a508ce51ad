"""The cases' ids, and who infected whom."""

from __future__ import annotations

import re
from graphlib import CycleError, TopologicalSorter
from typing import Any

import pandas as pd

from bayesrt import checks
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.steps import read_table
from bayesrt.data.reading.table import names, too_many_cells
from bayesrt.data.reading.written_numbers import is_undated
from bayesrt.errors import InputError
from bayesrt.files import from_text

Pairs = list[tuple[str, str]]  # each infector's id with its infectee's
_SEPARATOR = re.compile(r" ?[,;|/] ?| or ")


def id_text(cell: Any) -> str:
    """An id as text, or "" for none. A column with gaps makes 1 into 1.0, and X may be a case."""
    text = from_text(str(cell))
    if is_undated(text) and text.casefold() != "x":
        return ""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)


def read_pairs(source: Any, encoding: str | None, notes: list[str]) -> Pairs:
    """From a file or a DataFrame."""
    try:
        table = read_table(source, ReadOptions(encoding=encoding))
        if table.overfull:
            raise InputError(too_many_cells(table.overfull[0]))
        ends = []
        for end in ("infector", "infectee"):
            if len(found := [c for c in table.columns if v.end_of_pair(c.name) == end]) != 1:
                raise InputError(f"Which of {names(table.columns)} holds the {end}? Head it {end}.")
            ends.append(found[0].each(id_text, object))
    except InputError as error:
        raise InputError(f"In the pairs: {error}") from None
    notes += [f"In the pairs: {note}" for note in table.notes]
    return list(zip(*ends, strict=True))


def with_infectors(cases: pd.DataFrame, pairs: Pairs, notes: list[str]) -> pd.DataFrame:
    """One row a case, with its infector where its own rows and the pairs name exactly one."""
    pairs = [*zip(cases["infector"], cases["id"], strict=True), *pairs]
    cases = _one_row_each(cases)
    ids, possible = set(cases["id"]), dict[str, set[str]]()
    for infector, infectee in pairs:
        if infector and infectee in ids:
            parts = set(_SEPARATOR.split(infector))
            several = infector not in ids and parts <= ids
            possible.setdefault(infectee, set()).update(parts if several else [infector])
    sole = {case: min(some) for case, some in possible.items() if len(some) == 1}
    links = {case: infector for case, infector in sole.items() if infector in ids}
    _refuse_cycles(links)

    def note(text: str, found: list[str]) -> None:
        if found:
            notes.append(f"{text}: {checks.quoted(dict.fromkeys(found), 8)}.")

    imported = set(cases["id"][cases["imported"]])
    note(
        "These infectees are not in the list, so their pairs were left out",
        [case for _, case in pairs if case and case not in ids],
    )
    note(
        "These cases have several possible infectors, so theirs was taken as unknown",
        [case for case in possible if case not in sole],
    )
    note(
        "Some infectors are not in the list, and were taken as unknown. Mark a case as imported if "
        "it was infected elsewhere, or add these",
        [name for case, name in sole.items() if case not in links and case not in imported],
    )
    note(
        "These imported cases have an infector in the list, so were taken as local",
        [case for case in links if case in imported],
    )
    infectors = cases["id"].map(links)
    return cases.assign(infector=infectors, imported=cases["imported"] & infectors.isna())


def _one_row_each(cases: pd.DataFrame) -> pd.DataFrame:
    """Without the rows that only give a case's further infectors. The index numbers the lines."""
    if (blank := cases["id"] == "").any():
        raise InputError(f"Row {checks.listed(cases.index[blank])} has no id. Give each case one.")
    further = cases.drop(columns="infector").duplicated() & ~cases.duplicated()
    ids = cases["id"][~further]
    if ids.duplicated().any():
        raise InputError(
            f"Several rows have the same id: {checks.quoted(ids[ids.duplicated()].unique(), 8)}. "
            "Give each case one row and its own id, or give --id-column."
        )
    return cases[~further]


def _refuse_cycles(links: dict[str, str]) -> None:
    try:
        TopologicalSorter({case: [infector] for case, infector in links.items()}).prepare()
    except CycleError as error:
        cycle = error.args[1][:-1]
        cause = f"The cases {checks.quoted(cycle, 20)} infect one another in a cycle"
        if len(cycle) == 1:
            cause = f"The case {cycle[0]!r} is its own infector, which makes a cycle"
        raise InputError(f"{cause}. Correct an infector, or leave it blank.") from None
