"""A submission's rows of each output type, all from the same draws."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.locations import PER
from bayesrt.errors import InputError
from bayesrt.results.forecasts import LEVELS
from bayesrt.results.hub import rate_change
from bayesrt.results.hub.paths import Paths
from bayesrt.results.hub.rules import HORIZON, LOCATION, Round
from bayesrt.results.hub.tasks import OutputType, Task
from bayesrt.seeds import generator

_STATED = ["output_type", "output_type_id", "value"]
_NO_DRAWS = "this folder keeps only the usual 23 quantiles, and no draws. Run the fit again"
# A row before it has the hub's columns: the location, the horizon, the id and the value.
Row = tuple[str, int, Any, float]


class _CannotError(Exception):
    """An output type cannot be made from this forecast, for the reason given."""


@dataclass(frozen=True)
class Forecast:
    """The ``paths`` and any ``populations``, by the hub's codes, and the round that they enter.

    ``of_counts`` says whether the data were whole numbers, and ``largest`` is the highest of any
    rates. What is changed or left out on the way to the rows is added to ``notes``.
    """

    round: Round
    paths: Paths
    populations: Mapping[str, float]
    of_counts: bool
    seed: int
    notes: list[str]
    largest: float = 0

    def table(self) -> pd.DataFrame:
        """The submission."""
        parts = []
        for task in self.round.rules.tasks:
            totals = self._totals(task)
            for kind in task.output_types.values():
                try:
                    rows = list(self._rows(task, kind, totals))
                except _CannotError as error:
                    what = f"{kind.name!r} of {task.target!r}"
                    if kind.required or kind.name in self.round.rules.asked:
                        raise InputError(f"Cannot write the {what}: {error}.") from None
                    self.notes.append(f"The {what} is left out: {error}.")
                    continue
                parts.append(self._laid_out(task, kind, rows))
        if not (parts := [part for part in parts if len(part)]):
            raise InputError(" ".join(["There is nothing to submit.", *self.notes]))
        ids = [value for part in parts for value in part["output_type_id"]]
        table = pd.concat(
            [part.drop(columns="output_type_id") for part in parts], ignore_index=True
        )
        return table.assign(output_type_id=pd.Series(ids))[list(parts[0])]

    def _totals(self, task: Task) -> dict[str, pd.DataFrame]:
        """By location, the draws in the target's units, with a column for each horizon."""
        weeks, found = self.round.weeks(task), {}
        is_change = task.target == rate_change.TARGET
        if is_change and weeks:
            horizon, day = next(iter(weeks.items()))
            weeks[rate_change.BASELINE] = day - pd.Timedelta(weeks=horizon - rate_change.BASELINE)
        for code, paths in self.paths.regions.items():
            own = pd.DataFrame({h: paths[day] for h, day in weeks.items() if day in paths})
            if code in task.allowed[LOCATION] and not own.empty:
                found[code] = own
        if not is_change:
            self._check_horizons(task, found)
        if task.is_share and not is_change:
            return self._as_shares(task, found)
        if task.is_rate and not is_change:
            return self._as_rates(task, found)
        return self._below_populations({code: own.round() for code, own in found.items()})

    def _check_horizons(self, task: Task, totals: Mapping[str, pd.DataFrame]) -> None:
        weeks = self.round.weeks(task)
        cure = f"The forecast must reach {calendar.label(self.round.last_day)} (--horizon)"
        had = {horizon for own in totals.values() for horizon in own}
        if not had:
            raise InputError(
                f"The forecast has none of the weeks of the round of "
                f"{calendar.label(self.round.date)}. They end on {calendar.labels(weeks.values())}."
            )
        for code, own in totals.items():
            if lacking := [h for h in task.required[HORIZON] if h in weeks and h not in own]:
                raise InputError(
                    f"The hub requires the horizon {checks.listed(lacking)}, which {code!r} lacks. "
                    f"{cure}."
                )
        if later := [horizon for horizon in weeks if horizon > max(had)]:
            self.notes.append(f"The hub also takes the horizon {checks.listed(later)}. {cure}.")
        if earlier := [horizon for horizon in weeks if horizon < min(had)]:
            self.notes.append(f"There is no estimate of the past horizon {checks.listed(earlier)}.")

    def _as_rates(self, task: Task, totals: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        if not self.of_counts or not self.populations:
            cure = " If they are counts, give locations (--locations)." if self.of_counts else ""
            self.notes.append(f"The data are taken to be in the hub's units: {task.units}.{cure}")
            return totals
        if lacking := [code for code in totals if code not in self.populations]:
            raise InputError(
                f"{task.target!r} is a rate, and the locations give no population for "
                f"{checks.quoted(lacking, 6)}."
            )
        self.notes.append(f"The counts were divided by the populations, to give {task.units}.")
        return {code: own * PER / self.populations[code] for code, own in totals.items()}

    def _as_shares(self, task: Task, means: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        """The model knows no upper limit."""
        self.notes.append(f"The data are taken to be in the hub's units: {task.units}.")
        most = min(kind.value.get("maximum", np.inf) for kind in task.output_types.values())
        if self.largest > most:
            raise InputError(
                f"The hub takes values of {task.target!r} up to {most:g}, and the data reach "
                f"{self.largest:g}. Give them in its units: {task.units}."
            )
        if cut := [code for code, own in means.items() if own.to_numpy().max() > most]:
            self.notes.append(f"Draws above {most:g} were cut to it: {checks.quoted(cut, 8)}.")
        return {code: own.clip(upper=most) for code, own in means.items()}

    def _below_populations(self, totals: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        most = {code: np.ceil(self.populations.get(code, np.inf)) - 1 for code in totals}
        for code, own in totals.items():
            if (middle := own.median().max()) > most[code]:
                raise InputError(
                    f"The forecast for {code!r} is {middle:,.0f} in a week, and its population "
                    f"{self.populations[code]:,.0f}. The hub takes only counts below the "
                    "population. Check the data and the locations."
                )
        if cut := [code for code, own in totals.items() if own.to_numpy().max() > most[code]]:
            self.notes.append(
                f"Draws above the population were cut to it: {checks.quoted(cut, 8)}."
            )
        return {code: own.clip(upper=most[code]) for code, own in totals.items()}

    def _rows(
        self, task: Task, kind: OutputType, totals: Mapping[str, pd.DataFrame]
    ) -> Iterator[Row]:
        levels = sorted(kind.ids) if kind.name == "quantile" else [0.5]
        usual = kind.name in ("quantile", "median") and set(levels) <= set(LEVELS)
        if not (usual or self.paths.are_draws):
            raise _CannotError(_NO_DRAWS)
        if kind.name == "sample":
            yield from self._samples(kind, totals)
            return
        if kind.name == "pmf":
            yield from self._changes(totals)
            return
        ids = levels if kind.name == "quantile" else [np.nan]
        for code, own in totals.items():
            for horizon in own:
                draws = own[horizon].to_numpy()
                values = np.r_[draws.mean()] if kind.name == "mean" else np.quantile(draws, levels)
                if task.is_count and kind.name != "mean":
                    values = values.round()
                yield from ((code, horizon, *pair) for pair in zip(ids, values, strict=True))

    def _samples(self, kind: OutputType, totals: Mapping[str, pd.DataFrame]) -> Iterator[Row]:
        """Each is one draw's whole path. The hub wants the same horizons in all of them."""
        counts = Counter(tuple(own) for own in totals.values())
        horizons = max(counts, key=lambda own: (counts[own], len(own)))
        whole = {code: own for code, own in totals.items() if set(horizons) <= set(own)}
        available, fewest = min(map(len, whole.values())), kind.samples["min_samples_per_task"]
        if available < fewest:
            raise _CannotError(
                f"the hub wants {fewest:,} sample paths, and the fit has {available:,} draws. Fit "
                "with more (--draws)"
            )
        if short := [code for code in totals if code not in whole]:
            self.notes.append(
                f"No sample paths, for want of some weeks: {checks.quoted(short, 8)}."
            )
        count = min(available, kind.samples["max_samples_per_task"])
        chosen = generator(self.seed, "sample paths").choice(available, count, replace=False)
        # Unless the hub takes a location's samples by themselves, one id spans all locations.
        apart = LOCATION in (kind.samples.get("compound_taskid_set") or [LOCATION])
        numbered = kind.samples.get("type") == "integer"
        for place, (code, own) in enumerate(whole.items()):
            first = 1 + place * count if apart else 1
            for number, path in enumerate(own[list(horizons)].to_numpy()[chosen], first):
                name = number if numbered else f"s{number}"
                if not numbered and len(str(name)) > kind.samples.get("max_length", np.inf):
                    raise _CannotError("the hub's ids are too short to tell so many apart")
                yield from ((code, h, name, value) for h, value in zip(horizons, path, strict=True))

    def _changes(self, totals: Mapping[str, pd.DataFrame]) -> Iterator[Row]:
        if not self.populations:
            raise _CannotError("it needs the populations. Give the hub's locations (--locations)")
        usable = [c for c in totals if c in self.populations and rate_change.BASELINE in totals[c]]
        if lacking := [code for code in totals if code not in usable]:
            cause = f"{checks.quoted(lacking, 8)} lack a population, or the week before the round"
            if not usable:
                raise _CannotError(cause)
            self.notes.append(f"Some have no rate change: {cause}.")
        for code in usable:
            own = totals[code]
            for horizon in own.columns.drop(rate_change.BASELINE):
                changes = (own[horizon] - own[rate_change.BASELINE]).to_numpy()
                shares = rate_change.probabilities(changes, horizon, self.populations[code])
                pairs = zip(rate_change.CATEGORIES, shares, strict=True)
                yield from ((code, horizon, *pair) for pair in pairs)

    def _laid_out(self, task: Task, kind: OutputType, rows: list[Row]) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=[LOCATION, HORIZON, "output_type_id", "value"])
        if kind.value.get("type") == "integer":
            table["value"] = table["value"].round()
        least, most = kind.value.get("minimum", -np.inf), kind.value.get("maximum", np.inf)
        if len(outside := table[~table["value"].between(least, most)]):
            raise InputError(
                f"The hub takes values of {task.target!r} from {least:g} to {most:g}, and the "
                f"forecast for {outside[LOCATION].iloc[0]!r} has {outside['value'].iloc[0]:g}. "
                "Check that the data are in the hub's units."
            )
        constant = {name: (task.allowed.get(name) or [None])[0] for name in task.columns}
        constant |= {**task.fixed, str(task.round_column): self.round.date}
        table = table.assign(**{k: v for k, v in constant.items() if k not in table})
        if task.end_column:
            table[task.end_column] = table[HORIZON].map(self.round.weeks(task))
        return table.assign(output_type=kind.name)[[*task.columns, *_STATED]]
