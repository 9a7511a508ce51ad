"""Telling bayesrt's files by their content, in a folder that has no record of their run."""

from __future__ import annotations

import csv
import json
import re
import tomllib
from collections.abc import Collection
from pathlib import Path

import h5py
import tomli_w

from bayesrt.results.folders import kinds
from bayesrt.results.folders.kinds import Kind

# The name of one region's file in a batch, without its suffix.
KEY = re.compile(r"[A-Za-z0-9-]+-[0-9a-f]{10}")

_LIMITS = "mean,median,lower_95,lower_65,upper_65,upper_95"
_QUANTILES = r"(,q0\.\d+){23}"
# Patterns for the headers, by file, without the `_OPTIONAL` columns.
_HEADERS = {
    "rt.csv": f"region,date,{_LIMITS},prob_above_1",
    "trends.csv": "region,date,trend,prob_above_1,rt,lower_95,upper_95,growth_rate,.*,status,fits"
    "(,location_name,population,last_week_per_100k)?",
    "forecast_draws.csv": "region,signal,date,draws",
    "forecast.csv": f"region,date,{_LIMITS},prob_above_1",
    "forecast_cases.csv": f"region,date,days,{_LIMITS}",
    "forecast_weeks.csv": f"region,date,days,{_LIMITS}{_QUANTILES}",
    "forecast_signals.csv": f"region,signal,date,days,{_LIMITS}",
    "forecast_signal_weeks.csv": f"region,signal,date,days,{_LIMITS}{_QUANTILES}",
    "submission.csv": "reference_date,target,horizon,target_end_date,location,output_type,"
    "output_type_id,value",
    "signals.csv": f"region,signal,date,days,observed,fitted,{_LIMITS}",
    "ratios.csv": f"region,signal,date,{_LIMITS}",
    "site_fits.csv": "region,signal,site,lab,unit,population,date,observed,.*,disagrees",
    "classical.csv": "start,date,estimate,lower,upper,lower_65,upper_65,kind",
    "cases_used.csv": "region,date,cases,masked",
    "diagnostics.csv": "region,status,max_rhat,min_ess,divergences,seconds,reason,model,"
    "acceptance_rate,seed,posterior,notes(,fits,misfit)?",
    "effects.csv": f"covariate,region,{_LIMITS},prob_below_0,switch,scale,lag",
    "nowcast.csv": f"region,date,days,reported,{_LIMITS}",
    "nowcast_weeks.csv": f"region,date,days,reported,{_LIMITS}",
    "delay.csv": "quantity,median,lower_95,upper_95",
    "r0.csv": "quantity,median,lower_95,upper_95"
    "|region,r0,lower_95,upper_95,mean_daily_lower_95,mean_daily_upper_95",
    "regions.csv": "region,first_day,last_day,days,median_ratio,growth_rate,standard_error",
    "backtest.csv": "model,origin,date,days_ahead,observed,median,.*,baseline_log_wis,notes",
    "backtest_summary.csv": "model,days_ahead,forecasts,wis,relative_wis,.*,converged",
    "comparison.csv": "method,start,end,mean,last,lower,upper,rmse,shared_rmse,note",
    "estimates.csv": "method,start,date,estimate,lower,upper",
    "fitted.csv": "method,date,cases,fitted",
    "phases.csv": "phase,start,end,days,rt,lower_95,upper_95,rt_min,rt_max,.*",
    "changes.csv": "earlier,later,quantity,change,relative_change.*",
    "event_study.csv": "measure,day,regions,mean,se,lower_95,lower_65,upper_65,upper_95",
    "regressions.csv": "allowing_for,term,estimate,se,.*,r_squared,reading",
    "validation.csv": "against,region,date,rt,other",
    "simulated_cases.csv": "region,date,cases,true_rt",
    "simulated_regions.csv": "region,date,cases,true_rt",
    "simulated_measures.csv": "region,measure,date",
}
_OF_CALIBRATION = "region,(season,)?used,reason,.*(signal_to_noise|held_out_gain).*"
_OPTIONAL = {"infectious_days", "provisional", "estimable"}
_UNROUNDED = re.compile(rb"\d\.\d{11}")  # as in a table that a user's own program has written
_MODELS = {"local-level": "fit", "renewal": "fit"}
_WIDTHS = {900, 1200, 1350, 1800}  # of bayesrt's figures, in pixels
_AT_150_DPI = b"pHYs\x00\x00\x17\x12"
_UNREADABLE = OSError, ValueError, KeyError, TypeError, csv.Error


def recognised(folder: Path, kind: Kind, taken: Collection[str]) -> list[str]:
    """The files of a run of this kind, but for those that other runs have ``taken``."""
    names = [name for name in kind.names if name not in taken and _is_of(kind, folder / name)]
    if "batch.json" in kind.names:
        return _of_batch(folder, names) if "batch.json" in names else []
    # One file is too little evidence of a run: a table may be a user's copy, and a figure does not
    # show what drew it.
    enough = len(names) > 1 or (kind.key.startswith(("r0", "calibrate")) and kind.names[0] in names)
    return names if enough and not all(name.endswith(".png") for name in names) else []


def posterior_model(path: Path) -> str | None:
    """The model of a posterior file, if bayesrt wrote it."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            ours = file.attrs["inference_library"] == "bayesrt"
            return str(file.attrs["model"]) if ours else None
    except _UNREADABLE:
        return None


def is_part(path: Path) -> bool:
    """Whether this is a finished fit or refit that a run has kept."""
    if not KEY.fullmatch(path.stem) or path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(20).startswith(b'{"fingerprint":')


def is_dashboard(path: Path) -> bool:
    """Whether this is a page that bayesrt wrote."""
    return b'<footer class="hint">Made with bayesrt ' in path.read_bytes()


def _of_batch(folder: Path, names: list[str]) -> list[str]:
    manifest = json.loads((folder / "batch.json").read_text(encoding="utf-8"))
    if manifest.get("complete") and not manifest["settings"].get("horizon"):
        # A batch without a horizon has always removed the forecasts that were in its folder.
        names = [name for name in names if name not in kinds.FORECASTS]
    stored = [path for path in folder.glob("posteriors/*.nc") if KEY.fullmatch(path.stem)]
    names += [f"posteriors/{path.name}" for path in stored if posterior_model(path)]
    if manifest["settings"]["model"] == "pooled":
        names += [f"parts/{path.name}" for path in folder.glob("parts/*.json") if is_part(path)]
        if (folder / "parts/run.lock").is_file():
            names.append("parts/run.lock")
    return names


def _is_of(kind: Kind, path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    try:
        if kind.key.startswith("calibrate") and path.name == kind.names[0]:
            return _is_calibration(path)
        if path.suffix == ".json":
            manifest = json.loads(path.read_text(encoding="utf-8"))
            ours = "bayesrt_version" in manifest
            return ours and kinds.batch_kind(manifest["settings"]["model"]) == kind
        if path.suffix == ".nc":
            model = posterior_model(path) or ""
            return _MODELS.get(model, model) == kind.key
        with path.open("rb") as stream:
            start = stream.read(1000)
        if path.suffix == ".png":
            drawn = b"Matplotlib" in start and _AT_150_DPI in start
            return drawn and int.from_bytes(start[16:20]) in _WIDTHS
        columns = start.decode("latin-1").partition("\n")[0].split(",")
        header = ",".join(name for name in columns if name not in _OPTIONAL)
        pattern = _HEADERS[path.name] if kind.key in kinds.KINDS else _OF_CALIBRATION
        if not re.fullmatch(pattern, header) or _UNROUNDED.search(start):
            return False
        return path.name != "submission.csv" or _is_submission(path)
    except _UNREADABLE:
        return False


def _is_calibration(path: Path) -> bool:
    text = path.read_text(encoding="utf-8")
    tables = tomllib.loads(text)
    return "cases_sha256" in tables["provenance"] and tomli_w.dumps(tables) == text


def _is_submission(path: Path) -> bool:
    """Any model's submission has this header. Ours repeats the weekly forecasts beside it."""
    tables = [path.with_name(f"forecast_{name}.csv") for name in ("weeks", "signal_weeks")]
    forecast = {
        (row["date"], float(name[1:]), float(value))
        for table in filter(Path.is_file, tables)
        for row in _rows(table)
        for name, value in row.items()
        if name.startswith("q0.") and value
    }
    submitted = {
        (row["target_end_date"], float(row["output_type_id"]), float(row["value"]))
        for row in _rows(path)
    }
    return bool(submitted) and submitted <= forecast


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream, restkey=""))
