"""What a hub asks of one submission. All of it can be checked before anything is fitted."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.locations import key_of
from bayesrt.errors import InputError
from bayesrt.results.hub import rate_change
from bayesrt.results.hub.codes import require_distinct
from bayesrt.results.hub.tasks import Task, read_tasks

LOCATION, HORIZON = "location", "horizon"
_OF_TOTALS = ("quantile", "median", "mean", "sample")  # the types that weekly totals are given in
_WEEK = pd.Timedelta(weeks=1)


@dataclass(frozen=True)
class Rules:
    """The hub's tasks that a submission takes on, each with only the output types to be written.

    ``asked`` are the types that the user named. Without any, one that cannot be made is left out
    if the hub allows that. ``also_required`` are other targets that the hub marks as required,
    and ``for_rates`` are all that a signal of rates could enter.
    """

    tasks: list[Task]
    asked: Collection[str]
    also_required: Sequence[str]
    for_rates: Sequence[str] = ()

    @classmethod
    def read(cls, source: Any, target: str | None, output_types: Iterable[str] | None) -> Rules:
        """For this target of a tasks.json, or by default its only one of weekly counts."""
        every = read_tasks(source)
        target = _target(every, target)
        names = {target, rate_change.TARGET} if target == rate_change.OF else {target}
        tasks = sorted((t for t in every if t.target in names), key=lambda t: t.target != target)
        asked = _asked(tasks, output_types)
        if target == rate_change.TARGET:
            asked = ["pmf"]
        tasks = [task for task in (_narrowed(task, asked) for task in tasks) if task.output_types]
        for task in tasks:
            _check_columns(task)
        others = [t.target for t in every if any(t.required.get(name) for name in t.fixed)]
        rates = {t.target for t in every if _types_made(t) and not t.is_count} - {
            rate_change.TARGET
        }
        return cls(tasks, asked, sorted(set(others) - names), sorted(rates))

    def require_kind(self, is_rate: bool) -> None:
        """Refuse a signal of counts for a proportion, and one of rates for a count."""
        task = self.tasks[0]
        if task.is_share and not is_rate:
            raise InputError(
                f"The target {task.target!r} is not a weekly count, or a rate per 100,000, so "
                'counts cannot forecast it. Fit its own values with kind="rate" (--kind rate), and '
                "if there are several signals, name that one as signal (--hub-signal)."
            )
        if is_rate and task.target not in self.for_rates:
            raise InputError(
                f"The target {task.target!r} needs counts, and this signal is of rates. Name "
                "another signal (--hub-signal), or another target (--hub); for rates the hub has "
                f"{checks.quoted(self.for_rates) or 'none'}."
            )

    @property
    def weekday(self) -> int:
        """The day on which the hub's weeks end. Monday is 0."""
        task = self.tasks[-1]
        return int((task.week_ends if task.end_column else task.rounds)[-1].weekday())

    def round_after(self, end: pd.Timestamp, known: str, given: Day | None) -> Round:
        """The ``given`` round, or that of data which end on one day and were ``known`` on another.

        That is the first round once the data were known, and once the week after them is over.
        """
        dates = pd.DatetimeIndex(sorted({day for task in self.tasks for day in task.rounds}))
        column = self.tasks[0].round_column
        if given is None:
            week_end = end + pd.Timedelta(days=1 + (self.weekday - end.weekday() - 1) % 7)
            day = max(week_end, pd.Timestamp(known or end))
            found = dates[(dates >= day) & (dates < day + _WEEK)]
            cause = f"in the week from {calendar.label(day)}, which these data are for"
        else:
            day = pd.Timestamp(calendar.parse_day("reference_date", given, True), unit="D")
            found, cause = dates[dates == day], f"on {day.day_name()} {calendar.label(day)}"
        if found.empty:
            nearest = [*dates[dates < day][-1:], *dates[dates > day][:1]]
            raise InputError(
                f"The hub has no round {cause}. Its nearest {column}: {calendar.labels(nearest)}. "
                "Choose one with reference_date (--reference-date), or give a newer tasks.json."
            )
        tasks = [task for task in self.tasks if found[0] in task.rounds]
        return Round(found[0], replace(self, tasks=tasks))


@dataclass(frozen=True)
class Round:
    """The rules that hold on one of the hub's dates."""

    date: pd.Timestamp
    rules: Rules

    def weeks(self, task: Task) -> dict[int, pd.Timestamp]:
        """The last day of each horizon's week."""
        # A week that ends on the round's date or just before it has horizon 0, as in FluSight. A
        # hub with rounds in midweek, such as RespiCast, does not have the last week's data by
        # then, so its horizon 0 is the week before that.
        gap = (self.date.weekday() - self.rules.weekday) % 7
        zero = self.date - pd.Timedelta(days=gap if gap < 3 else gap + 7)
        horizons = sorted(task.allowed[HORIZON])
        if task.target == rate_change.TARGET:
            horizons = [horizon for horizon in horizons if horizon in rate_change.LIMITS]
        ends = {horizon: zero + horizon * _WEEK for horizon in horizons}
        return {h: day for h, day in ends.items() if not task.end_column or day in task.week_ends}

    @property
    def last_day(self) -> pd.Timestamp:
        """That of the last week that may be forecast."""
        days = [day for task in self.rules.tasks for day in self.weeks(task).values()]
        if not days:
            raise InputError(f"The hub takes no week in its round of {calendar.label(self.date)}.")
        return max(days)

    def matched(self, codes: Mapping[str, str], notes: list[str]) -> dict[str, str]:
        """Each region's code as the hub spells it."""
        known = [code for task in self.rules.tasks for code in task.allowed[LOCATION]]
        spellings = {key_of(str(code)): code for code in known} | {code: code for code in known}
        found = {
            region: spellings.get(code, spellings.get(key_of(code)))
            for region, code in codes.items()
        }
        if unknown := [codes[region] for region, code in found.items() if code is None]:
            raise InputError(
                f"The hub has no location {checks.quoted(unknown, 6)}: its codes are "
                f"{checks.quoted(dict.fromkeys(known), 5)}. To turn names into codes, give its "
                "table as locations (--locations). Fit only the regions that it has (--region)."
            )
        needed = {code for task in self.rules.tasks for code in task.required[LOCATION]}
        if lacking := sorted(needed - set(found.values())):
            raise InputError(f"The hub requires the location {checks.quoted(lacking, 6)} too.")
        if changed := [f"{codes[r]} as {code}" for r, code in found.items() if code != codes[r]]:
            notes.append(f"Locations are written as the hub spells them: {checks.listed(changed)}.")
        return require_distinct({region: str(code) for region, code in found.items()})


def _target(tasks: list[Task], given: str | None) -> str:
    usable = [task for task in tasks if _types_made(task)]
    names = list(dict.fromkeys(task.target for task in usable))
    if not names:
        raise InputError(
            "The hub has no target of weekly counts or rates, which bayesrt forecasts."
        )
    if given is None:
        totals = [task for task in usable if task.target != rate_change.TARGET]
        counts = {task.target for task in totals if task.is_count}
        if len(choices := counts or {task.target for task in totals}) != 1:
            raise InputError(f"Say which target (--hub) the data are of: {checks.quoted(names)}.")
        return choices.pop()
    found = checks.find_name("target", given, dict.fromkeys(task.target for task in tasks))
    if found not in names:
        raise InputError(
            f"The target {found!r} is not a weekly count, rate or proportion, so bayesrt cannot "
            f"forecast it. Of this hub's, it can: {checks.quoted(names)}."
        )
    return found


def _types_made(task: Task) -> list[str]:
    """Those of the task's output types that a forecast of weekly totals can give."""
    if task.target == rate_change.TARGET:
        return [name for name in task.output_types if name == "pmf"]
    if not task.is_weekly_incidence:
        return []
    return [name for name in _OF_TOTALS if name in task.output_types]


def _asked(tasks: list[Task], given: Iterable[str] | None) -> list[str]:
    if given is None:
        return []
    offered = list(dict.fromkeys(name for task in tasks for name in _types_made(task)))
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not names:
        raise InputError(f"output_types is empty. The hub takes {checks.quoted(offered)}.")
    return [checks.choice("For this target, output_types", name, offered) for name in names]


def _narrowed(task: Task, asked: Collection[str]) -> Task:
    names = [name for name in _types_made(task) if not asked or name in asked]
    lacking = [
        name for name, one in task.output_types.items() if one.required and name not in names
    ]
    if names and lacking:
        made = set(lacking) <= set(_types_made(task))
        raise InputError(
            f"For {task.target!r} the hub requires the output type {checks.quoted(lacking)}"
            + (". Add it to output_types." if made else ", which bayesrt does not write.")
        )
    if "pmf" in names and set(task.output_types["pmf"].ids) != set(rate_change.CATEGORIES):
        raise InputError(
            f"The categories of {task.target!r} are not those whose limits bayesrt knows: "
            f"{checks.quoted(rate_change.CATEGORIES)}. Leave 'pmf' out of output_types."
        )
    return replace(task, output_types={name: task.output_types[name] for name in names})


def _check_columns(task: Task) -> None:
    lacking = [name for name in (LOCATION, HORIZON) if not task.allowed.get(name)]
    if lacking or task.rounds.empty:
        raise InputError(
            f"The hub's target {task.target!r} has no {checks.listed(lacking) or 'dates of rounds'}"
            f", which bayesrt needs. Its columns are {checks.quoted(task.columns)}."
        )
    filled = {LOCATION, HORIZON, task.round_column, task.end_column, *task.fixed}
    for name, values in task.allowed.items():
        if name not in filled and len(values) > 1:
            raise InputError(
                f"The hub also tells forecasts apart by {name} ({checks.quoted(values, 4)}), which "
                "bayesrt cannot choose. Leave only your value of it in a copy of tasks.json."
            )
