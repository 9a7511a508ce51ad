"""Which columns of a table of samples hold its numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.table import Column, Table, names
from bayesrt.data.reading.written_numbers import is_missing, is_number, value_of
from bayesrt.data.wastewater import cells, words
from bayesrt.errors import InputError

_LABELS = vocabulary.CALENDAR | vocabulary.ROW_NUMBER | words.SITE | {"days", "replicate"}
_OTHER = words.CONTROL | words.SPREAD | words.VARIANT | words.CHEMISTRY | words.CYCLES
_CYCLES = (5, 50)  # the range of a PCR's cycles


@dataclass(frozen=True)
class Named:
    """The headers that the user gave. None asks for a column to be detected, and "" for none."""

    value: str | None = None
    flow: str | None = None
    limit: str | None = None
    site: str | None = None
    lab: str | None = None
    population: str | None = None


def own_column(table: Table, name: str) -> Column | None:
    """The column of this very name, if the table is headed as `read_samples` heads its own."""
    headed = {column.name: column for column in table.columns}
    return headed.get(name) if {"region", "date", "concentration"} <= set(headed) else None


def find_numbers(
    table: Table, named: Named, taken: list[Column], notes: list[str]
) -> dict[str, Column]:
    """The concentration, and any flow, limits and population: as named, or as headed."""
    given = {
        "concentration": named.value,
        "flow": named.flow,
        "detection_limit": named.limit,
        "population": named.population,
    }
    found = {role: table.column(name) for role, name in given.items() if name}
    for role, name in given.items():
        if name is None and (column := own_column(table, role)) and not column.sample:
            found[role] = column
    free = [c for c in table.columns if c not in (*taken, *found.values())]
    free = [column for column in free if cells.holds_amounts(column)]
    if "concentration" not in found:
        found["concentration"] = _value(free, notes)
    value = found["concentration"]
    refuse_logarithms(value.name)
    _refuse_crossing_points(value)
    free = [column for column in free if column is not value]

    limits = [c for c in free if _is_limit(c) and not _of_another(c, value)]
    upper = [column for column in limits if words.of(column.name) & words.LOQ]
    choices = {
        "flow": [column for column in free if _is_flow(column)],
        "detection_limit": [column for column in limits if column not in upper],
        "quantification_limit": upper,
        "population": [column for column in free if words.is_population(column.name)],
    }
    given["quantification_limit"] = named.limit
    choices = {r: some for r, some in choices.items() if given[r] is None and r not in found}
    if words.is_normalised(f"{value.name} {value.unit}"):
        # Rain has been allowed for, and the limits are in another unit.
        unused = [c for role in choices.keys() - {"population"} for c in choices.pop(role)]
        if "flow" in found:
            notes.append(
                f"{value.title} is named like a load or a normalised value. If it is one, it must "
                "not be multiplied by the flow again: leave out --flow-column."
            )
        if unused := sorted(filter(_is_limit, unused), key=lambda column: column.place):
            notes.append(
                f"{value.title} is a load or is normalised, so {names(unused)} was not used. If "
                "it is in the same unit, give --limit-column."
            )
    if "flow" in choices:
        choices["flow"] = _filled(choices["flow"], value, notes)
    if len(choices.get("population", [])) > 1:
        notes.append(
            f"No population was read. Choose from {names(choices.pop('population'))} with "
            "--population-column."
        )
    if questions := [_question(role, some) for role, some in choices.items() if len(some) > 1]:
        raise InputError(" ".join(questions))
    found |= {role: some[0] for role, some in choices.items() if some}
    return {role: found[role] for role in given if role in found}


def _question(role: str, candidates: list[Column]) -> str:
    what = "limit" if role.endswith("limit") else role
    plural = "" if what == "flow" else "s"
    return (
        f"Which column holds the {what}{plural}? Choose from {names(candidates)} with "
        f"--{what}-column."
    )


def _is_flow(column: Column) -> bool:
    said = words.of(column.name)
    loads = words.VALUE | words.TARGET | {"normalized", "normalised", "norm", "capita"}
    return bool(said & words.FLOW) and not said & loads and not _marks_rows(column)


def _is_limit(column: Column) -> bool:
    said = words.of(column.name)
    bound = said & (words.SPREAD | {"confidence"}) and not said & (words.LOD | words.LOQ)
    bound = bound and not said & words.DETECTED
    return bool(said & words.LIMIT) and not bound and not _marks_rows(column)


def _marks_rows(column: Column) -> bool:
    """Whether zeros and ones say something of each sample, and measure nothing."""
    if not cells.is_flag(column):
        return False
    said = words.of(column.name) & (words.BELOW | words.ABOVE | words.RESULT | words.QUALITY)
    return bool(said or "<" in column.name or any(str(cell) == "0" for cell in column.cells))


def _of_another(column: Column, value: Column) -> bool:
    """Whether a header is about a control, or about another target than the concentrations."""
    said, own = words.of(column.name), words.of(value.name)
    other = said & words.TARGET and own & words.TARGET and not said & words.TARGET <= own
    return bool(other or said & words.CONTROL - own)


def _is_label(column: Column) -> bool:
    """Whether numbers only name the row, its day or its place."""
    said = words.of(column.name)
    if not column.name or vocabulary.is_region(column.name) or words.is_site(column.name):
        return True
    measured = said & (words.VALUE | words.TARGET | {"mean", "avg", "average", "value", "per"})
    return bool(vocabulary.words(column.name) & _LABELS and not measured)


def _is_other(column: Column) -> bool:
    """Whether a header names something else that is measured in a sample, or its spread."""
    said = words.of(column.name)
    if said & words.VALUE:
        said -= {"fraction"}  # the solid or the liquid one
    if said & {"corrected", "adjusted"}:
        said -= words.CONTROL
    ratio = said & (words.TARGET | {"normalized", "normalised", "norm", "per", "ratio"})
    return bool(said & (_OTHER - {"pmmov", "crassphage"} if ratio else _OTHER))


def _value(free: list[Column], notes: list[str]) -> Column:
    """The one column that is headed as concentrations, or else the only one that could be."""
    rest = [c for c in free if not (_is_flow(c) or _is_limit(c) or _is_label(c))]
    rest = [column for column in rest if not words.is_population(column.name)]
    rest = [c for c in rest if not _marks_rows(c) or words.of(c.name) <= words.VALUE] or rest
    likely = [column for column in rest if not _is_other(column)]
    headed = [column for column in likely if words.of(column.name) & words.VALUE]
    rivals = [
        column
        for column in likely
        if column not in headed
        and words.of(column.name) & (words.TARGET | {"mean", "value", "virus", "viral"})
        and not words.of(column.name) & (vocabulary.CASES | vocabulary.MEASURE - {"per"})
    ]
    if not rest:
        raise InputError("No column holds concentrations. Name one with --concentration-column.")
    if len(headed or rest) > 1:
        offered = headed + rivals if headed else rest
        raise InputError(_question("concentration", sorted(offered, key=lambda c: c.place)))
    chosen = (headed or rest)[0]
    if headed and rivals:
        notes.append(
            f"The concentrations were read from {chosen.title}, and not from {names(rivals[:4])}. "
            "--concentration-column chooses."
        )
    return chosen


def _filled(flows: list[Column], value: Column, notes: list[str]) -> list[Column]:
    """Of several columns of flows, the only one that most samples have; or else all of them."""
    if len(flows) < 2 or not (sampled := ~value.each(is_missing)).any():
        return flows
    usual = [column for column in flows if np.mean(column.each(is_missing)[sampled]) < 0.5]
    if len(usual) != 1:
        return flows
    notes.append(
        f"The flow was read from {usual[0].title}, since most samples have none in "
        f"{names(c for c in flows if c not in usual)}. --flow-column chooses."
    )
    return usual


def refuse_logarithms(header: str) -> None:
    """They would pass for concentrations, and give an R_t far too near 1."""
    said = words.of(header)
    if said & words.CYCLES or any(map(words.logarithm, [header, *said])):
        raise InputError(
            f"{header!r} is named like logarithms or PCR cycles. Turn them back into "
            "concentrations, or rename it if they are that already."
        )


def _refuse_crossing_points(column: Column) -> None:
    """``Cp`` stands for copies as well, so the numbers must look like cycles too."""
    numbers = [min(value_of(c, "."), value_of(c, ",")) for c in column.sample if is_number(c)]
    cycles = bool(numbers) and all(_CYCLES[0] < n <= _CYCLES[1] for n in numbers if n)
    said = words.of(column.name)
    if cycles and said & {"cp", "crossing"} and not said & {"l", "ml", "ul", "g", "per"}:
        raise InputError(
            f"{column.title} looks like PCR cycles. Turn them into concentrations, or rename it "
            "if they are that already."
        )
