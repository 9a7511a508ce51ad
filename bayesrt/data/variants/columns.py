"""The layout of a table of variants, and the columns that hold its labels and counts."""

from __future__ import annotations

from bayesrt import checks
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.roles.time import find_timing
from bayesrt.data.reading.table import Column, Table, names
from bayesrt.data.reading.written_numbers import are_percentages, value_of
from bayesrt.errors import InputError

NO_COUNTS = (
    "Shares do not say how many samples they rest on. Give each variant's count: its share times "
    "the number of samples that were typed."
)
_COUNT = v.SEQUENCES | v.SAMPLE_SIZE | v.CASES | v.CUMULATIVE | {"number", "anzahl", "value"}
# "Eta" is a variant as well as the Italian for age.
_NO_VARIANT = v.MEASURE | v.CODE | v.PERSON - {"eta"} | {"pop", "lat", "lon", "long", "coverage"}


def find_columns(
    table: Table, options: ReadOptions, label: str | None, across: list[str], notes: list[str]
) -> tuple[Column | None, list[Column]]:
    """The labels, which a wide table lacks, and the counts, which a list of samples lacks."""
    if across:
        given = {"variant_column": label, "cases_column": options.cases_column}
        checks.unused("with variant_columns", **given)
        return None, [table.column(name) for name in dict.fromkeys(across)]
    found = [Evidence(column) for column in table.columns]
    headers = as_list(options.region_column) + as_list(options.sum_over)
    taken = find_timing(table, found, options).sources + list(map(table.column, headers))
    found = [item for item in found if item.column not in taken]
    shares = [item.column for item in found if holds_shares(item)]
    numbers = [item for item in found if item.numeric and item.column not in shares]
    amounts = [item for item in numbers if not _describes_rows(item)]
    variants = [table.column(item.name) for item in amounts if not item.words & _NO_VARIANT]
    typed = [column for column in variants if not v.is_every_variant(column.name)]
    labels = table.column(label) if label else _labels(found, len(typed) > 1, options)
    if labels:
        others = [item for item in found if item.column is not labels]
        return labels, _counts(table, others, [e for e in others if e in amounts], shares, options)
    if len(typed) < 2 and shares:
        raise InputError(f"There are shares in {names(shares)}. {NO_COUNTS}")
    if len(typed) < 2 or options.cases_column or options.layout not in (None, "wide"):
        raise InputError(
            f"No variants were found among {names(table.columns)}. Name the column of their "
            "labels with --variant-column, or two or more columns of counts with --variant-columns."
        )
    if unused := [item.column for item in numbers if item.column not in variants] + shares:
        notes.append(f"These columns are not variants, and were left out: {names(unused)}.")
    return None, variants


def holds_shares(item: Evidence) -> bool:
    """By its header or its cells. "Frequency" alone may also head counts."""
    if not item.numeric:
        return are_percentages(item.given)
    values = [min(value_of(cell, mark) for mark in ".,") for cell in item.given]
    fractions = any(0 < value < 1 for value in values) and max(values) <= 1
    named = bool(item.words & v.SHARE) and not item.words <= v.FREQUENCY
    return fractions or named or "%" in item.name + item.column.unit


def _describes_rows(item: Evidence) -> bool:
    """Whether its numbers say when, where or which row, and so count nothing."""
    period = v.says_only(
        item.name, v.CALENDAR | {"days"}, frozenset({"iso", "epi", "mmwr", "number", "of"})
    )
    place = v.says_only(item.name, v.REGION | v.PLACE, v.CODE)
    row = item.words <= v.ROW_NUMBER - {"s", "number"} or v.is_id(item.name)
    return period or place or row or item.digit_dates or bool(item.words & {"age", "unnamed"})


def _names_rows(item: Evidence) -> bool:
    """Whether each row has a name of its own, as samples do."""
    named = v.says_only(item.name, v.SAMPLE_NAME, v.PERSON | {"virus", "case", "lab", "central"})
    return named and not item.dates and len(item.column.cells) > 0.9 * len(item.column.codes)


def _labels(found: list[Evidence], may_be_wide: bool, options: ReadOptions) -> Column | None:
    """Beside a column of counts headed "wild", one headed "variant" holds counts too."""
    found = [item for item in found if item.given and options.layout != "wide"]
    if may_be_wide and not options.cases_column:
        found = [item for item in found if not (item.numeric and item.words & {"variant", "voc"})]
    sure = [item for item in found if v.says_only(item.name, v.VARIANT, v.VARIANT_FILLER)]
    possible = [item for item in found if v.says_only(item.name, v.STRAIN, v.VARIANT_FILLER)]
    chosen = [item for item in sure if item.words == {"variant"}] or sure
    chosen = chosen or [item for item in possible if not (item.constant or _names_rows(item))]
    if len(chosen) > 1:
        raise InputError(
            f"Several columns name variants: {names(item.column for item in chosen)}. Choose one "
            "with --variant-column."
        )
    return chosen[0].column if chosen else None


def _counts(
    table: Table,
    found: list[Evidence],
    amounts: list[Evidence],
    shares: list[Column],
    options: ReadOptions,
) -> list[Column]:
    """The column of counts beside the labels; none where each row is a sample."""
    if options.layout == "line-list":
        checks.unused("with a line list", cases_column=options.cases_column)
        return []
    if options.cases_column:
        return [table.column(options.cases_column)]
    also = v.COUNT_WORDS | v.VARIANT | {"known", "sample", "sequence"}
    empty = [item for item in found if not item.given]
    named = [item for item in amounts + empty if v.says_only(item.name, _COUNT | v.FREQUENCY, also)]
    named = [item for item in named if not (item.counts_rows and item.words & {"number"})]
    own = [item for item in named if not item.words & v.SAMPLE_SIZE]
    own = [item for item in own if not item.words & v.CUMULATIVE] or own
    if not named and options.layout is None and any(map(_names_rows, found)):
        return []
    if shares and not own:
        raise InputError(f"There are shares in {names(shares)}. {NO_COUNTS}")
    # Text under a header such as "count" is a fault in the counts, and no sign of a list.
    named = named or [item for item in found if item.words in ({"count"}, {"n"})]
    chosen = [item for item in own if item.words & (v.SEQUENCES | v.VARIANT)] or own or named
    if len(chosen) == 1 or not (chosen or amounts or options.layout):
        return [item.column for item in chosen]
    raise InputError(
        f"Which column holds the counts? Choose from {names(e.column for e in chosen or amounts)} "
        "with --cases-column, or give --layout line-list if each row is one sample."
    )
