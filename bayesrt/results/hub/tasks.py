"""Reading a hub's ``tasks.json``: what it accepts for each of its targets."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrt import checks
from bayesrt.errors import InputError

_ROUND_COLUMNS = ("reference_date", "origin_date", "forecast_date")
_END_COLUMNS = ("target_end_date", "target_date")


@dataclass(frozen=True)
class OutputType:
    """One way to state a forecast, such as by quantiles.

    ``ids`` are its levels or categories. ``value`` and ``samples`` are the hub's own rules for the
    column ``value``, and for sample paths.
    """

    name: str
    required: bool
    ids: list[Any]
    value: Mapping[str, Any]
    samples: Mapping[str, Any]


@dataclass(frozen=True)
class Task:
    """One target of one of the hub's model tasks.

    Attributes
    ----------
    columns
        Those that tell the hub's tasks apart, with the ones that only its other targets use.
    allowed, required
        By column, the values that a submission may have, and those that it must.
    fixed
        The values that name the target, by column.
    rounds
        The dates of the rounds that take it, which ``round_column`` holds.
    week_ends
        The last days of the weeks that may be forecast, if there is an ``end_column`` for them.
    """

    target: str
    units: str
    is_weekly_incidence: bool
    columns: list[str]
    allowed: Mapping[str, list[Any]]
    required: Mapping[str, list[Any]]
    fixed: Mapping[str, str]
    round_column: str | None
    rounds: pd.DatetimeIndex
    end_column: str | None
    week_ends: pd.DatetimeIndex
    output_types: Mapping[str, OutputType]

    @property
    def is_rate(self) -> bool:
        """Whether the target is given for 100,000 residents."""
        units = self.units.casefold().replace(",", "").replace(" ", "")
        return "100000" in units or "100k" in units

    @property
    def is_share(self) -> bool:
        """Whether it is a proportion, or a rate on some other scale."""
        words = "proportion", "percent", "%", "rate", "per "
        return not self.is_rate and any(word in self.units.casefold() for word in words)

    @property
    def is_count(self) -> bool:
        return not (self.is_rate or self.is_share)


def read_tasks(source: Any) -> list[Task]:
    """From the file's path, that of the hub's folder, or the file's content as a mapping."""
    name, content = ("tasks", source) if isinstance(source, Mapping) else _opened(source)
    try:
        tasks = [task for one in content["rounds"] for task in _of_round(one)]
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else "its layout is unknown"
        raise InputError(
            f"{name} is not a hub's tasks.json: {cause}. Give the file from the hub's folder "
            "hub-config."
        ) from None
    if not tasks:
        raise InputError(f"{name} describes no target.")
    return tasks


def _opened(source: Any) -> tuple[str, Any]:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"tasks must be a hub's tasks.json, not {checks.shown(source)[:60]}.")
    given = Path(source).expanduser()
    places = given, given / "tasks.json", given / "hub-config/tasks.json"
    path = next((place for place in places if place.is_file()), None)
    if path is None:
        raise InputError(f"There is no file {given}. Give the hub's tasks.json.")
    try:
        return str(path), json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path} as a hub's tasks.json: {error}.") from None


def _of_round(rules: Mapping[str, Any]) -> Iterator[Task]:
    parts = rules["model_tasks"]
    columns = list(dict.fromkeys(name for part in parts for name in part["task_ids"]))
    for part in parts:
        allowed = {name: _values(own) for name, own in part["task_ids"].items()}
        required = {name: own.get("required") or [] for name, own in part["task_ids"].items()}
        if rules["round_id_from_variable"]:
            dated = rules["round_id"]
        else:
            dated = next((name for name in _ROUND_COLUMNS if allowed.get(name)), None)
        ends = next((name for name in _END_COLUMNS if allowed.get(name)), None)
        types = {name: _output_type(name, own) for name, own in part["output_type"].items()}
        for target in part["target_metadata"]:
            weekly = target["is_step_ahead"] and target.get("time_unit") == "week"
            words = target["target_id"].casefold().replace("_", " ").split()
            yield Task(
                target["target_id"],
                target.get("target_units", ""),
                bool(weekly) and not {"cum", "cumulative"} & set(words),
                columns,
                allowed,
                required,
                target["target_keys"] or {},
                dated,
                pd.DatetimeIndex(allowed[dated] if dated else []).sort_values(),
                ends,
                pd.DatetimeIndex(allowed[ends] if ends else []),
                types,
            )


def _output_type(name: str, rules: Mapping[str, Any]) -> OutputType:
    """Before version 4 of the schema, a type was required if any of its levels was."""
    ids, samples = rules.get("output_type_id", {}), rules.get("output_type_id_params", {})
    required = rules.get("is_required", samples.get("is_required", ids.get("required")))
    return OutputType(name, bool(required), _values(ids), rules["value"], samples)


def _values(rules: Mapping[str, Any]) -> list[Any]:
    both = [*(rules.get("required") or []), *(rules.get("optional") or [])]
    return list(dict.fromkeys(both))
