"""Step 5, dates: each count's day. A row with a bad date stops its own region, and no other."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.dates import bad_rows, periods, reported
from bayesrt.data.reading.dates.parsing import parse_dates
from bayesrt.data.reading.dates.repeats import repeated
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.table import Column
from bayesrt.data.reading.values import LINE_LIST, REGIONS_ACROSS, Dated, Dates, Roles
from bayesrt.errors import InputError


def read_dates(roles: Roles, options: ReadOptions) -> Dated:
    """Dates are read for the whole file, since any region's may show the convention."""
    review = bad_rows.Review(roles, options)
    other_days = None
    if roles.date:
        dates = _of_rows(roles.date, roles, options)
        review.check_readable(roles.date, dates)
        review.check_strays(dates)
    else:
        dates = _of_headers(roles, options)
    if roles.other_date:
        other = _of_reports(roles.other_date, dates, roles, options)
        if not roles.delays:
            review.check_readable(roles.other_date, other)
        if options.two_dates:
            review.check_last_reports(other)
            dates = replace(dates, how=f"{dates.how}; {other.how}", notes=dates.notes + other.notes)
        other_days = other.numbers
    elif roles.unused_reports:
        with suppress(InputError):  # the counts do not depend on these dates
            paired = replace(options, two_dates=True)
            other_days = _of_reports(roles.unused_reports, dates, roles, paired).numbers
    faults, kept = review.faults(), review.kept.copy()

    if roles.layout == REGIONS_ACROSS:
        labels = [roles.labels[place] for place in roles.wanted]
        roles = replace(roles, counts=[roles.counts[p] for p in roles.wanted], labels=labels)
    elif len(roles.wanted) < len(roles.labels):
        kept &= np.isin(roles.regions, roles.wanted)
    roles = roles.take(kept)
    if roles.date:
        dates = replace(dates, numbers=dates.numbers[kept])
        other_days = None if other_days is None else other_days[kept]
    if not kept.any() or np.isnan(dates.numbers).all():
        raise InputError(next(iter(faults.values()), "No row has a date. Choose --date-column."))
    if roles.layout != LINE_LIST:
        faults = (
            repeated(roles, dates if roles.date else None, other_days, options.two_dates) | faults
        )
    # Each row holds all the regions, so a bad date concerns them all.
    if faults and roles.layout == REGIONS_ACROSS:
        raise InputError(next(iter(faults.values())))
    return Dated(roles, dates, other_days, faults, (*roles.notes, *dates.notes, *review.notes))


def _runs_up_to_a_day(roles: Roles, options: ReadOptions) -> bool:
    if options.two_dates:
        return False
    words = vocabulary.words(roles.counts[0].name) if len(roles.counts) == 1 else frozenset()
    named = roles.totals or bool(words & (vocabulary.CUMULATIVE | vocabulary.TOTAL))
    return named if options.running_totals is None else options.running_totals


def _of_rows(column: Column, roles: Roles, options: ReadOptions) -> Dates:
    def place(cell: int) -> str:
        return f"row {roles.lines[(column.codes == cell).argmax()]}"

    dates = parse_dates(column, options, place)
    if not roles.spans or options.dated_by or vocabulary.words(column.name) & vocabulary.START:
        dates = periods.by_last_day(dates, column.name, _runs_up_to_a_day(roles, options), options)
    how = f"{dates.how} from {roles.date_source}" if roles.date_source else "one row a day"
    return replace(dates, numbers=dates.numbers[column.codes], how=how)


def _of_reports(column: Column, dates: Dates, roles: Roles, options: ReadOptions) -> Dates:
    if roles.delays:
        return reported.after_delays(column, dates, roles.lines)
    other = _of_rows(column, roles, options)
    if not options.two_dates:
        return other
    if options.dated_by and np.nansum((other.numbers - dates.numbers) % 7):
        # The option dated_by describes the dates of the cases, and not these dates of report.
        other = _of_rows(column, roles, replace(options, dated_by=None))
    return replace(reported.beside(other, dates, column.name), how=f"reports from {column.title}")


def _of_headers(roles: Roles, options: ReadOptions) -> Dates:
    headers = [column.name for column in roles.counts]
    places = np.array([column.place + 1 for column in roles.counts])
    column = Column("", np.arange(len(headers)), headers)
    dates = parse_dates(column, options, lambda index: f"column {places[index]}")
    if (wrong := np.isnan(dates.numbers) | pd.Series(dates.numbers).duplicated().to_numpy()).any():
        first = int(wrong.argmax())
        reason = periods.no_such_week(column.shapes[first], dates) or (
            f"its header {headers[first]!r} is repeated, or is not a date that exists. Correct it."
        )
        raise InputError(f"Column {places[first]}: {reason}")
    for columns, stray in bad_rows.find_strays(dates, np.zeros(len(places), int), False):
        reason = bad_rows.too_far(dates, columns[0], stray)
        raise InputError(f"Column {places[columns[0]]}: {reason} Correct its year, or remove it.")
    return periods.by_last_day(dates, "", _runs_up_to_a_day(roles, options), options)
