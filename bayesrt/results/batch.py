"""Reading a batch folder."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrt import checks
from bayesrt.errors import InputError
from bayesrt.files import PathLike, from_text
from bayesrt.results import sites
from bayesrt.results.container import Result
from bayesrt.results.folders.recognition import posterior_model
from bayesrt.results.folders.record import recover
from bayesrt.results.forecasts import TABLES
from bayesrt.results.signals import AHEAD
from bayesrt.results.signals import TABLES as SIGNAL_TABLES
from bayesrt.results.storage import load, load_region

FORMAT_VERSION = 1
MANIFEST = "batch.json"
POOLED_POSTERIOR = "posterior.nc"
UNFINISHED = "run.unfinished"  # among a run's parts, until the run has ended
_NOT_FINISHED = "The batch in {} has not finished. Run it again to finish it."
_TEXT = [
    "region",
    "covariate",
    "signal",
    "site",
    "lab",
    "unit",
    "status",
    "reason",
    "model",
    "notes",
    "posterior",
    "misfit",
    "location_name",
    "draws",
]


@dataclass(frozen=True)
class Batch:
    """The results of `fit_regions`, `nowcast_regions` or ``bayesrt pooled``, read on demand.

    Attributes
    ----------
    folder : Path
        Where the files are.
    settings : dict
        The options of the run, with its seed.
    rt, diagnostics, cases_used, forecast, forecast_cases, forecast_weeks : DataFrame
        The CSV files of those names, with region names restored.
    signals, ratios, forecast_signals, forecast_signal_weeks : DataFrame
        The same, of a batch with signals.
    site_fits : DataFrame
        The same, of a batch with several wastewater sites in a region.
    effects : DataFrame
        The same, of a pooled fit with covariates.
    nowcast, nowcast_weeks : DataFrame
        The same, of a batch of nowcasts, which has only these and ``diagnostics``.
    """

    folder: Path
    settings: dict[str, Any] = field(repr=False)

    @property
    def rt(self) -> pd.DataFrame:
        return self._table("rt")

    @property
    def diagnostics(self) -> pd.DataFrame:
        return read_table(self.folder / "diagnostics.csv")

    @property
    def cases_used(self) -> pd.DataFrame:
        return self._table("cases_used")

    @property
    def forecast(self) -> pd.DataFrame:
        return self._ahead("forecast")

    @property
    def forecast_cases(self) -> pd.DataFrame:
        return self._ahead("forecast_cases")

    @property
    def forecast_weeks(self) -> pd.DataFrame:
        return self._ahead("forecast_weeks")

    @property
    def signals(self) -> pd.DataFrame:
        return self._of_signals("signals")

    @property
    def ratios(self) -> pd.DataFrame:
        return self._of_signals("ratios")

    @property
    def forecast_signals(self) -> pd.DataFrame:
        return self._of_signals("forecast_signals")

    @property
    def forecast_signal_weeks(self) -> pd.DataFrame:
        return self._of_signals("forecast_signal_weeks")

    @property
    def site_fits(self) -> pd.DataFrame:
        if not self.settings.get("has_sites"):
            raise InputError(
                "No region of this batch has several wastewater sites or laboratories."
            )
        return self._table("site_fits")

    @property
    def effects(self) -> pd.DataFrame:
        if not (self.settings.get("effects") or self.settings.get("covariates")):
            raise InputError("This batch holds no effects. Fit with covariates or measures.")
        return read_table(self.folder / "effects.csv")

    @property
    def nowcast(self) -> pd.DataFrame:
        return self._table("nowcast")

    @property
    def nowcast_weeks(self) -> pd.DataFrame:
        return self._table("nowcast_weeks")

    def _table(self, name: str) -> pd.DataFrame:
        nowcasts = self.settings.get("model") == "nowcast"
        if nowcasts and not name.startswith("nowcast"):
            raise InputError("This batch holds nowcasts. For R_t, use fit_regions (bayesrt batch).")
        if name.startswith("nowcast") and not nowcasts:
            raise InputError("This batch holds R_t. For nowcasts, use nowcast_regions.")
        return read_table(self.folder / f"{name}.csv")

    def _ahead(self, name: str) -> pd.DataFrame:
        if not self.settings.get("horizon"):
            raise InputError("This batch holds no forecast. Run it with horizon=N.")
        if name not in forecast_names(self.settings):
            raise InputError("This batch holds forecasts of R_t only. Run it again to add cases.")
        return read_table(self.folder / f"{name}.csv")

    def _of_signals(self, name: str) -> pd.DataFrame:
        if name not in signal_columns(self.settings):
            needs = "signals and a horizon" if name in AHEAD else "signals"
            raise InputError(f"This batch holds no {name}.csv. Run it with {needs}.")
        return read_table(self.folder / f"{name}.csv")

    def posterior(self, region: str, infectious_days: float | None = None) -> Result:
        """One region's full result, from a run with ``keep_posteriors=True``."""
        table = self.diagnostics
        rows = table[table["region"] == checks.find_name("region", region, table["region"])]
        fitted = checks.listed(rows["infectious_days"])
        if infectious_days is not None:
            rows = rows[(rows["infectious_days"] - infectious_days).abs() < 1e-3]
        if len(rows) != 1:
            raise InputError(f"infectious_days must be one of those fitted: {fitted}.")
        row = rows.iloc[0]
        if holds_pooled(self) and row["status"] in ("ok", "unconverged"):
            return load_region(self.folder / POOLED_POSTERIOR, row["region"])
        if not row["posterior"]:
            why = row["reason"] or "Run the batch with keep_posteriors=True (--keep-posteriors)."
            raise InputError(f"There is no posterior for {region}. {why}")
        return load(self.folder / "posteriors" / Path(row["posterior"]).name)


def load_batch(folder: PathLike) -> Batch:
    """Open the folder that `fit_regions`, `nowcast_regions`, their commands or ``pooled`` wrote.

    Parameters
    ----------
    folder : path

    Returns
    -------
    Batch
    """
    manifest = read_manifest(Path(folder))
    if manifest is None:
        refuse_unfinished(Path(folder))
        raise InputError(f"{folder} is not a batch folder: it has no {MANIFEST}.")
    if not manifest.get("complete"):
        raise InputError(_NOT_FINISHED.format(folder))
    return Batch(Path(folder), manifest["settings"])


def holds_pooled(batch: Batch) -> bool:
    """Whether the run was a pooled fit that kept its posterior."""
    return batch.settings["model"] == "pooled" == posterior_model(batch.folder / POOLED_POSTERIOR)


def refuse_unfinished(folder: Path) -> None:
    """For a folder without results: say so if that is because its first batch has not ended."""
    if (folder / "parts" / UNFINISHED).is_file():
        raise InputError(_NOT_FINISHED.format(folder))


def forecast_names(settings: Mapping[str, Any]) -> list[str]:
    """The forecast tables of a run. One that records no ``future`` wrote only that of R_t."""
    if not settings.get("horizon"):
        return []
    return list(TABLES) if "future" in settings else ["forecast"]


def signal_columns(settings: Mapping[str, Any]) -> dict[str, list[str]]:
    """The tables that a run's signals add, with their columns."""
    if not settings.get("signals"):
        return {}
    tables = SIGNAL_TABLES | (AHEAD if settings.get("horizon") else {})
    return tables | ({"site_fits": sites.COLUMNS} if settings.get("has_sites") else {})


def table_names(settings: Mapping[str, Any]) -> list[str]:
    """The tables of estimates that a run of R_t has written."""
    names = ["rt", "trends", *forecast_names(settings), *signal_columns(settings)]
    return [*names, "effects"] if settings.get("covariates") else names


def regions_that_misfit(diagnostics: pd.DataFrame) -> list[str]:
    """Those whose fit check failed. A stored table may have no such column."""
    if "fits" not in diagnostics:
        return []
    return list(diagnostics["region"][diagnostics["fits"].eq(False)].unique())


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The folder's record of its run, if there is one."""
    recover(folder)
    path = folder / MANIFEST
    if not path.is_file():
        return None
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        version, _ = manifest["format_version"], manifest["settings"]["seed"]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or is not bayesrt's. Use another folder.") from error
    checks.format_version(str(path), version, FORMAT_VERSION)
    return manifest


def read_table(path: Path) -> pd.DataFrame:
    """A CSV file that bayesrt wrote. Names such as ``NA`` and ``01`` stay names."""
    try:
        table = pd.read_csv(
            path, dtype=dict.fromkeys(_TEXT, str), keep_default_na=False, na_values=[""]
        )
        for name in table.columns.intersection(_TEXT):
            table[name] = table[name].fillna("").map(from_text)
        if "date" in table and table["date"].dtype.kind == "f":  # a region without a fit has none
            table["date"] = table["date"].astype("Int64")
        elif "date" in table and table["date"].dtype.kind != "i":
            table["date"] = pd.to_datetime(table["date"], format="ISO8601")
    except (OSError, ValueError) as error:
        cause = str(error).split(". ")[0]
        raise InputError(
            f"Cannot read {path}: {cause}. Delete it, and run the batch again to restore it."
        ) from error
    return table
