"""What ``fit`` and ``batch`` leave behind, read into one shape."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.locations import Location, given_locations, recorded_locations
from bayesrt.data.measure import Measure
from bayesrt.data.side_tables import read_daily_values
from bayesrt.errors import InputError, warn_about_data
from bayesrt.results.bands import main_kind, stored_bands
from bayesrt.results.batch import (
    MANIFEST,
    POOLED_POSTERIOR,
    Batch,
    forecast_names,
    holds_pooled,
    load_batch,
    read_table,
    refuse_unfinished,
    signal_columns,
)
from bayesrt.results.container import Result, groups_of, notes_of, settings_of
from bayesrt.results.diagnostics import diagnose
from bayesrt.results.effects import effect_lines
from bayesrt.results.folders.record import recover
from bayesrt.results.forecasts import TABLES, forecast_tables
from bayesrt.results.pooled import left_out_rows
from bayesrt.results.signals import AHEAD, fitted_bands, signal_forecasts
from bayesrt.results.storage import load
from bayesrt.results.summary import assumption
from bayesrt.results.trends import stored_trend, trend_of, trend_table, with_locations
from bayesrt.results.view import ResultView


@dataclass(frozen=True, eq=False)
class Outputs:
    """Tables laid out as a batch's, and a way to a region's draws at an infectious period.

    ``cases`` has the values of the `measure`. ``draws_file`` is a folder's ``forecast_draws.csv``.
    """

    rt: pd.DataFrame
    diagnostics: pd.DataFrame
    cases: pd.DataFrame
    settings: Mapping[str, Any]
    posterior: Callable[[str, float | None], Result]
    trends: pd.DataFrame
    forecasts: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    locations: Mapping[str, Location] = field(default_factory=dict)
    draws_file: Path | None = None
    has_posteriors: bool = True

    @property
    def known_on(self) -> str:
        """The date on which the data stood so, if they have releases or dates of report."""
        return self.settings.get("known_on", "")

    @property
    def measure(self) -> Measure:
        return Measure.recorded(self.settings)

    def located(self, source: Any) -> Outputs:
        """With the locations of a file or table, if one is given."""
        if source is None:
            return self
        found = given_locations(source, list(self.diagnostics["region"].unique()))
        return replace(self, locations=found, trends=with_locations(self.trends, found))

    @property
    def infectious_days(self) -> float | None:
        """For outputs of one infectious period. Fits with a generation time have none."""
        days = self.diagnostics["infectious_days"].dropna()
        return days.iloc[0] if len(days) else None

    def period_settings(self) -> dict[str, Any]:
        """The settings as one fit has them, for outputs of one infectious period."""
        return _at_period(self.settings, self.infectious_days)

    @property
    def periods(self) -> list[float]:
        """The infectious periods, where several were fitted."""
        return sorted(set(self.rt.get("infectious_days", ())))

    def by_period(self) -> list[Outputs]:
        """`at_period`, for each one that was fitted."""
        return [self.at_period(days) for days in self.periods] or [self]

    def at_period(self, infectious_days: float | None) -> Outputs:
        """Only the fits of one infectious period."""
        fitted = self.periods or sorted(set(self.diagnostics["infectious_days"].dropna()))
        if infectious_days is None and len(fitted) < 2:
            return self
        if infectious_days is None or not np.isclose(fitted, infectious_days, rtol=1e-5).any():
            raise InputError(
                "infectious_days (--infectious-days) must be one of those fitted: "
                f"{checks.listed(f'{days:g}' for days in fitted) or 'none is recorded'}."
            )

        names = "rt", "diagnostics", "cases", "trends"
        tables = {name: of_period(getattr(self, name), infectious_days) for name in names}
        ahead = {name: of_period(one, infectious_days) for name, one in self.forecasts.items()}
        return replace(self, **tables, forecasts=ahead)


def read_outputs(source: Any) -> Outputs:
    """From a folder, a batch, one result or several, or a bare table of R_t."""
    if isinstance(source, str | Path):
        source = _opened(Path(source))
    if isinstance(source, Outputs):
        return source
    if isinstance(source, Batch):
        return _from_batch(source)
    if isinstance(source, pd.DataFrame):
        return _from_table(source)
    if isinstance(source, dict):
        source = list(source.values())
    if isinstance(source, list | tuple):
        outputs = _from_results([ResultView(idata) for idata in source])
        # Separate fits share no notes: each one's are in its own rows of the diagnostics.
        return replace(outputs, settings={**outputs.settings, "notes": []})
    return replace(_from_results([ResultView(source)]), settings=pooled_settings(source))


def _opened(path: Path) -> Any:
    recover(path if path.is_dir() else path.parent)
    if (path / MANIFEST).is_file():
        return load_batch(path)
    beside_tables = path.name == POOLED_POSTERIOR and (path.parent / MANIFEST).is_file()
    if beside_tables and holds_pooled(batch := load_batch(path.parent)):
        return batch  # the file itself may be larger than memory
    if (path / "posterior.nc").is_file() or path.suffix == ".nc":
        return load(path)
    if path.name == "rt.csv" and (path.parent / MANIFEST).is_file():
        return load_batch(path.parent)
    if not path.exists():
        raise InputError(f"There is no file or folder {path}.")
    if path.is_dir() and not (path / "rt.csv").is_file():
        refuse_unfinished(path)
        raise InputError(f"{path} holds no output of bayesrt fit or bayesrt batch.")
    notes: list[str] = []
    file = path / "rt.csv" if path.is_dir() else path
    table = read_daily_values(file, "the table of R_t", notes, also_by="infectious_days")
    warn_about_data(notes)
    return table.rename(columns=str.casefold).reset_index()


def _from_batch(batch: Batch) -> Outputs:
    settings, rt, fits, cases = batch.settings, batch.rt, batch.diagnostics, batch.cases_used
    names = [*forecast_names(settings), *AHEAD.keys() & signal_columns(settings)]
    ahead = {name: getattr(batch, name) for name in names}
    if Measure.recorded(settings).is_sampled:
        cases = _samples(batch.signals)
    locations, draws = recorded_locations(settings), batch.folder / "forecast_draws.csv"
    if settings.get("has_trends"):
        trends = read_table(batch.folder / "trends.csv")
    else:
        trends = _stored_trends(rt, fits, cases, settings)
    outputs = Outputs(rt, fits, cases, settings, batch.posterior, trends, ahead, locations)
    kept = settings.get("has_trends") and ahead and draws.is_file()
    whole = holds_pooled(batch) or bool((fits["posterior"] != "").any())
    return replace(outputs, draws_file=draws if kept else None, has_posteriors=whole)


def _samples(signals: pd.DataFrame) -> pd.DataFrame:
    """The first signal's concentrations, laid out as counts are."""
    first = signals[signals["signal"] == signals["signal"].iloc[0]] if len(signals) else signals
    keys = list(first.columns.intersection(["region", "date", "infectious_days"]))
    return first[keys].assign(cases=first["observed"], masked=False)


def _stored_trends(
    rt: pd.DataFrame, fits: pd.DataFrame, cases: pd.DataFrame, settings: Mapping[str, Any]
) -> pd.DataFrame:
    """The trends as far as the other tables tell them."""
    estimates, counts = (dict(list(table.groupby("region"))) for table in (rt, cases))
    is_counts, rows = Measure.recorded(settings).is_counts, []
    for fit in fits.to_dict("records"):
        row, days = verdict_of(fit), fit["infectious_days"]
        own = of_period(estimates.get(fit["region"], rt[:0]), days)
        if len(own) and "prob_above_1" in own:
            used = counts.get(fit["region"], cases[:0]) if is_counts else cases[:0]
            row |= stored_trend(own, of_period(used, days), _at_period(settings, days))
        rows.append(row)
    return trend_table(rows, {})


def verdict_of(fit: Mapping[str, Any]) -> dict[str, Any]:
    """What a row of the trends takes from one of the diagnostics."""
    return {name: fit.get(name) for name in ("region", "status", "fits", "infectious_days")}


def of_period(table: pd.DataFrame, days: float | None) -> pd.DataFrame:
    """The rows of one infectious period, from a table that may have several."""
    if days is None or "infectious_days" not in table:
        return table
    known = table["infectious_days"]  # unknown for a region whose rows could not be read
    return table[np.isclose(known, days, rtol=1e-5) | known.isna()]


def _at_period(settings: Mapping[str, Any], days: float | None) -> dict[str, Any]:
    """A batch records a list of infectious periods, and a fit has one or none."""
    others = {name: value for name, value in settings.items() if name != "infectious_days"}
    return others if pd.isna(days) else others | {"infectious_days": days}


def _from_results(results: Sequence[ResultView]) -> Outputs:
    for result in results:
        if "rt" not in result.groups["posterior"]:
            raise InputError(
                "This result holds no R_t. Give that of fit_rt or fit_pooled; a nowcast can be "
                "the first argument of fit_rt."
            )
    names = [name for result in results for name in result.region_names]
    if not names or len(set(names)) < len(names):
        raise InputError("Give one result for each region, each with a name of its own.")
    regions = [region for result in results for region in result.regions()]
    by_name = {name: region.idata for name, region in zip(names, regions, strict=True)}
    tables, rows, cases = zip(*map(tabulate, by_name.values()), strict=True)
    if len({assumption(result.settings) for result in results}) > 1:
        raise InputError("The results rest on different assumptions, so their R_t do not compare.")
    each = [forecast_tables(region.idata) | signal_forecasts(region) for region in regions]
    ahead = {name: [one[name] for one in each if len(one.get(name, ()))] for name in TABLES | AHEAD}
    locations = {k: v for one in results for k, v in recorded_locations(one.settings).items()}
    parts = zip(regions, tables, rows, strict=True)
    trends = [trend_of(region, rt) | verdict_of(row) for region, rt, row in parts]
    unfitted = [row for result in results for row in left_out_rows(result.idata)]
    trends += map(verdict_of, unfitted)
    if Measure.recorded(results[0].settings).is_sampled:
        cases = tuple(_samples(fitted_bands(region.signals[0])) for region in regions)
    return Outputs(
        pd.concat(tables, ignore_index=True),
        pd.DataFrame([*rows, *({"notes": "", "misfit": "", **row} for row in unfitted)]),
        pd.concat(cases, ignore_index=True),
        results[-1].common_settings(),
        lambda name, _: by_name[name],
        trend_table(trends, locations),
        {name: pd.concat(own, ignore_index=True) for name, own in ahead.items() if own},
        locations,
    )


def pooled_settings(idata: Result) -> dict[str, Any]:
    """What holds for all the regions of a result, with any effects, as its folder records it."""
    return {**ResultView(idata).common_settings(), "effects": effect_lines(idata)}


def tabulate(idata: Result) -> tuple[pd.DataFrame, dict[str, Any], pd.DataFrame]:
    """One fit's part of ``rt.csv``, ``diagnostics.csv`` and ``cases_used.csv``."""
    rt = stored_bands(idata, main_kind(idata))
    row = diagnostics_row(idata)
    used = groups_of(idata)["constant_data"][["cases", "masked"]].to_dataframe().reset_index()
    return rt, row, used.assign(region=row["region"])[["region", "date", "cases", "masked"]]


def diagnostics_row(idata: Result) -> dict[str, Any]:
    """A result's part of ``diagnostics.csv``."""
    settings, verdict = settings_of(idata), diagnose(idata)
    return {
        "region": str(settings["region"]),
        "status": "ok" if verdict.converged else "unconverged",
        "max_rhat": verdict.max_rhat,
        "min_ess": verdict.min_ess,
        "divergences": verdict.divergences,
        "reason": "; ".join(verdict.problems),
        "infectious_days": settings.get("infectious_days"),
        "model": settings["model"],
        "acceptance_rate": settings.get("acceptance_rate"),
        "notes": " ".join(notes_of(idata)),
        "fits": verdict.fits,
        "misfit": verdict.misfit,
    }


def _from_table(table: pd.DataFrame) -> Outputs:
    require_columns(table, ["region", "date"])
    dates = table["date"]
    try:
        dates = dates if dates.dtype.kind in "iM" else pd.to_datetime(dates, format="ISO8601")
    except (ValueError, TypeError):
        raise InputError("The dates of the table of R_t must be written year-month-day.") from None
    table = table.assign(region=table["region"].astype(str), date=dates)
    keys = list(table.columns.intersection(["region", "date", "infectious_days"]))
    if table.empty or dates.isna().any() or table.duplicated(keys).any():
        raise InputError("The table of R_t must have one row for each region and date.")
    diagnostics = table[[key for key in keys if key != "date"]].drop_duplicates()
    unknown = {"status": "unknown", "reason": "", "notes": ""}
    diagnostics = diagnostics.assign(**unknown).reindex(
        columns=["region", "infectious_days", *unknown]
    )

    def no_draws(region: str, infectious_days: float | None) -> Result:
        raise InputError("A table holds no draws. Give a batch run with --keep-posteriors.")

    no_cases = table[["region", "date"]][:0].assign(cases=0.0, masked=False)
    trends = _stored_trends(table, diagnostics, no_cases, {})
    return Outputs(table, diagnostics, no_cases, {}, no_draws, trends, has_posteriors=False)


def require_columns(table: pd.DataFrame, columns: Iterable[str]) -> None:
    """Refuse a table of R_t that lacks one of these columns, or has text in place of numbers."""
    if absent := [name for name in columns if name not in table]:
        raise InputError(
            f"The table of R_t has no column {checks.quoted(absent)}. If these are cases, fit "
            "them first with fit_regions (bayesrt batch), and give its folder."
        )
    for name in set(columns) - {"region", "date"}:
        if len(table) and (table[name].dtype.kind not in "fiu" or np.isinf(table[name]).any()):
            raise InputError(f"The column {name!r} of the table of R_t must hold only numbers.")
