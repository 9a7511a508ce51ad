"""The layout of a table with a column of dates, and the columns that hold its counts."""

from __future__ import annotations

from collections.abc import Callable

from bayesrt import checks
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles.evidence import Evidence, Kind
from bayesrt.data.reading.table import names
from bayesrt.data.reading.values import LINE_LIST, LONG, REGIONS_ACROSS
from bayesrt.data.reading.written_numbers import are_percentages
from bayesrt.errors import InputError

_COUNTS = (Kind.CASES, Kind.IMPORTED, Kind.LOCAL, Kind.MEASURE, Kind.NUMBERS)


def of_kind(kinds: dict[Evidence, Kind], *wanted: Kind) -> list[Evidence]:
    """The columns of these kinds, in the file's order."""
    return [item for item, kind in kinds.items() if kind in wanted]


def find_counts(
    kinds: dict[Evidence, Kind],
    repeats: bool,
    one_row_each: Callable[[], bool],
    options: ReadOptions,
) -> tuple[str, list[Evidence]]:
    """``one_row_each`` tells whether each region has one row for a date."""
    if options.layout == "line-list":
        return LINE_LIST, []
    numeric = [item for item in of_kind(kinds, *_COUNTS) if item.numeric]
    if options.layout == "wide" or (options.layout is None and _is_wide(kinds, repeats, options)):
        return REGIONS_ACROSS, _across(kinds, options)
    if known := _cases(kinds):
        return LONG, [known]
    if not numeric and not options.two_dates:
        shares = [item for item in kinds if are_percentages(item.given)]
        if len(shares) == 1 and not repeats:
            return LONG, shares
    if not numeric and options.layout is None:
        people = any(item.words & (v.PERSON | v.ROW_NUMBER) for item in kinds)
        # A column that was taken for a flag or a row number because of its values, and not its
        # header, may still be the counts if it is the only candidate.
        doubtful = [e for e in of_kind(kinds, Kind.IDENTIFIER, Kind.FLAG) if e.numeric and e.words]
        if len(doubtful) == 1 and not people and one_row_each():
            return LONG, doubtful
        if repeats or people or options.two_dates:
            return LINE_LIST, []
    if len(numeric) == 1 and (options.layout == "long" or options.sum_over or one_row_each()):
        return LONG, numeric
    regions = options.region_column or of_kind(kinds, Kind.REGION)
    if len(numeric) < 2 or (repeats and not regions):
        raise _ask(numeric, ", or give --layout line-list if each row is one case")
    raise _ask(numeric, "" if regions else ", or give --layout wide if each is a region")


def _is_wide(kinds: dict[Evidence, Kind], repeats: bool, options: ReadOptions) -> bool:
    regions = options.region_column or any(v.is_region(item.name) for item in kinds)
    if regions or (repeats and not options.sum_over):
        return False
    plain = [item for item in of_kind(kinds, *_COUNTS) if not v.is_total(item.name)]
    return len(plain) >= 2 and all(kinds[item] is Kind.NUMBERS for item in plain)


def _across(kinds: dict[Evidence, Kind], options: ReadOptions) -> list[Evidence]:
    def is_region(item: Evidence) -> bool:
        counts = item.name and kinds[item] in (*_COUNTS, Kind.EMPTY) and not v.is_total(item.name)
        return bool(counts) or checks.folded_name(item.name) in options.regions

    if not (found := list(filter(is_region, kinds))):
        raise _ask([])
    return found


def _cases(kinds: dict[Evidence, Kind]) -> Evidence | None:
    """The column whose header most clearly says cases. A tie is an error."""
    ranks = {item: v.cases_rank(item.name) or 0 for item in of_kind(kinds, Kind.CASES)}
    found = [item for item, rank in ranks.items() if rank == min(ranks.values())]
    # Beside the reported cases, a column of infections is a model's estimate of them.
    found = [item for item in found if "infections" not in item.words] or found
    if not found and of_kind(kinds, Kind.IMPORTED):
        found = of_kind(kinds, Kind.LOCAL)
        found = [item for item in found if not item.words & v.CUMULATIVE] or found
    if len(found) > 1:
        raise _ask(found)
    return found[0] if found else None


def imported_beside(cases: Evidence, kinds: dict[Evidence, Kind]) -> Evidence | None:
    """The one column of imported cases that is of the same sort as the cases: new, or a total."""

    def is_total(item: Evidence) -> bool:
        return bool(item.words & (v.CUMULATIVE | v.TOTAL) and not item.words & v.NEW)

    found = [item for item in of_kind(kinds, Kind.IMPORTED) if item is not cases]
    alike = [item for item in found if is_total(item) == is_total(cases)]
    # "total" beside "imported" may be the sum of local and imported, and no running total.
    if not cases.words & v.CUMULATIVE or len(found) == 1:
        alike = alike or [item for item in found if not is_total(item) and not item.words & v.NEW]
    return alike[0] if len(alike) == 1 else None


def _ask(candidates: list[Evidence], also: str = "") -> InputError:
    if not candidates:
        return InputError(f"No column holds counts. Name one with --cases-column{also}.")
    return InputError(
        f"Which column holds the cases? Choose from {names(item.column for item in candidates)} "
        f"with --cases-column{also}."
    )
