"""The kinds of run, and the files that each may write."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

FORECASTS = ("forecast.csv", "forecast_cases.csv", "forecast_weeks.csv")
SIGNALS = ("signals.csv", "ratios.csv")
SIGNAL_FORECASTS = ("forecast_signals.csv", "forecast_signal_weeks.csv")
PAGE = "report.html"
_OF_RT = (
    *("rt.csv", "trends.csv", *FORECASTS, *SIGNALS, *SIGNAL_FORECASTS),
    *("effects.csv", "site_fits.csv", "submission.csv", PAGE),
)
_OF_REGIONS = ("cases_used.csv", "forecast_draws.csv")
_OF_NOWCASTS = ("nowcast.csv", "nowcast_weeks.csv")
_OF_BATCHES = ("batch.json", "diagnostics.csv")


@dataclass(frozen=True)
class Kind:
    """Runs of different kinds share a folder as long as they need no file of the same name.

    Attributes
    ----------
    key : str
        Its name in a folder's record.
    what : str
        Its name in messages.
    names : tuple of str
        Every file that it may write, but for the regions' posteriors.
    replaces : tuple of str
        The keys of other kinds whose files give way to this one's.
    """

    key: str
    what: str
    names: tuple[str, ...]
    replaces: tuple[str, ...] = ()


FIT = Kind(
    "fit",
    "a fit of R_t",
    (*_OF_RT, "classical.csv", "posterior.nc", "rt.png", "cases.png", "effects.png", "sites.png"),
)
BATCH = Kind(
    "batch",
    "a batch of R_t",
    (*_OF_BATCHES, *_OF_RT, *_OF_REGIONS),
    replaces=("fit",),
)
POOLED = Kind(
    "pooled",
    "a pooled fit",
    (*_OF_BATCHES, *_OF_RT, *_OF_REGIONS, "posterior.nc", "rt.png", "effects.png"),
)
NOWCAST = Kind("nowcast", "a nowcast", (*_OF_NOWCASTS, "posterior.nc", "cases.png"))
NOWCASTS = Kind(
    "nowcasts", "a batch of nowcasts", (*_OF_BATCHES, *_OF_NOWCASTS), replaces=("nowcast",)
)
DELAY = Kind("delay", "a fitted delay", ("delay.csv", "posterior.nc", "delay.png"))
OUTBREAK = Kind(
    "outbreak",
    "a small outbreak",
    (
        *("outbreak.txt", "outbreak.csv", "outbreak_end.csv", "outbreak_forecast.csv"),
        *("outbreak.png", "outbreak_end.png", "serial_interval.png", "death_delay.png"),
        "offspring.png",
        *("posterior.nc", "serial_interval.nc", "death_delay.nc", "fatality.nc"),
    ),
)
VARIANTS = Kind(
    "variants",
    "a fit of variants",
    (
        *("variants.txt", "variant_advantages.csv", "variant_growth_advantages.csv"),
        *("variant_shares.csv", "variant_takeovers.csv", "variant_rt.csv", "variant_cases.csv"),
        *("variant_shares.png", "variant_advantages.png", "variant_rt.png", "variant_cases.png"),
        "posterior.nc",
    ),
)
R0 = Kind(
    "r0",
    "an estimate of R0",
    (
        *("r0.csv", "regions.csv", "posterior.nc"),
        *("r0_uncertainty.png", "r0_sensitivity.png", "r0_growth.png", "r0_regions.png"),
    ),
)
BACKTEST = Kind("backtest", "a backtest", ("backtest.csv", "backtest_summary.csv", "backtest.png"))
COMPARE = Kind(
    "compare", "a comparison", ("comparison.csv", "estimates.csv", "fitted.csv", "comparison.png")
)
PHASES = Kind("phases", "a summary of phases", ("phases.csv", "changes.csv", "phases.png"))
INTERVENTIONS = Kind(
    "interventions",
    "a study of interventions",
    ("event_study.csv", "event_study.png", "regressions.csv", "validation.csv", "validation.png"),
)
DEMO = Kind(
    "demo",
    "the demo's simulated data",
    ("simulated_cases.csv", "simulated_regions.csv", "simulated_measures.csv"),
)

# A file that is in no record belongs to the first of these kinds that recognises it.
KINDS = {
    kind.key: kind
    for kind in (
        *(BATCH, POOLED, NOWCASTS, NOWCAST, DELAY, OUTBREAK, VARIANTS, R0, FIT),
        *(BACKTEST, COMPARE, PHASES, INTERVENTIONS, DEMO),
    )
}


def calibration(priors_file: Path) -> Kind:
    """Each priors file is a kind of its own, so that one folder can hold several."""
    stem, name = priors_file.stem, priors_file.name
    names = name, f"{stem}_regions.csv", f"{stem}_regions.png"
    return Kind(f"calibrate {name}", f"the calibration of {name}", names)


def batch_kind(model: object) -> Kind:
    """That of a batch folder whose settings name this model."""
    return {"nowcast": NOWCASTS, "pooled": POOLED}.get(str(model), BATCH)
