"""The plot of calibrated priors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special, stats

from bayesrt.errors import InputError
from bayesrt.priors import LocalLevelPriors, PriorSet, PriorSource, RenewalPriors, read_toml
from bayesrt.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RENEWAL = {
    "volatility": "Volatility",
    "overdispersion": "Overdispersion",
    "transmission_noise": "Noise of transmission",
    "weekday": "Spread of the weekdays' effects",
}


def plot_calibration(priors: PriorSource, *, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """Plot the regions' estimates against the priors fitted to them.

    The renewal model's priors are shown before and after the calibration.

    Parameters
    ----------
    priors : LocalLevelPriors, RenewalPriors, path or str
        The result of `calibrate_priors`, its file, or the name of bundled priors that it made.
    axes : two or four matplotlib Axes, optional
        Where to draw the precision and the signal-to-noise; or the renewal model's volatility,
        overdispersion, noise of transmission and weekdays.

    Returns
    -------
    list of matplotlib Axes
    """
    source = priors if isinstance(priors, PriorSet | Mapping) else read_toml(priors)
    if "log_volatility" in (source.to_dict() if isinstance(source, PriorSet) else source):
        return _before_and_after(RenewalPriors.load(priors), axes)
    loaded = LocalLevelPriors.load(priors)
    used = [record for record in loaded.provenance.get("regions", []) if record["used"]]
    if not used:
        raise InputError("These priors hold no regions. Pass the result of calibrate_priors.")
    panels = style.panels(axes, 2)
    for ax, name in zip(panels, ("precision", "signal_to_noise"), strict=True):
        # Estimates of zero and infinity are drawn at the ends of the scale.
        low, high = (1e-6, 1e4) if name == "signal_to_noise" else (1e-3, 1e9)
        values = np.clip([record[name] for record in used], low, high)
        grid = np.geomspace(values.min() / 30, values.max() * 10, 200)
        prior = getattr(loaded, name)
        ax.ecdf(values, color=style.BLUE, label=f"Estimates, {len(used)} regions")
        ax.plot(
            grid,
            special.gammainc(prior.shape, prior.rate * grid),
            "--",
            color=style.VERMILION,
            label="Prior",
        )
        ax.set(
            xscale="log",
            xlabel=name.replace("_", "-").capitalize(),
            ylabel="Share below",
            ylim=(0, 1.01),
        )
        ax.set_title(f"Gamma({prior.shape:.3g}, {prior.rate:.3g})", loc="left", fontsize="medium")
    style.legend_below(panels[0])
    return panels


def _before_and_after(priors: RenewalPriors, axes: Sequence[Axes] | None) -> list[Axes]:
    if "starting_priors" not in priors.provenance:
        raise InputError("These priors were not calibrated. Pass the result of calibrate_priors.")
    if axes is None:
        from matplotlib import pyplot

        axes = list(pyplot.subplots(2, 2, figsize=(9, 6), layout="constrained")[1].ravel())
    panels, records = style.panels(axes, 4), priors.provenance.get("regions", [])
    for ax, (name, label) in zip(panels, _RENEWAL.items(), strict=True):
        before = _distribution(name, priors.provenance["starting_priors"])
        after = _distribution(name, priors.to_dict())
        values = [record[name] for record in records if record.get(name)]
        ends = [*before.ppf([0.01, 0.999]), *after.ppf([0.01, 0.999]), *values]
        grid = np.geomspace(min(ends), max(ends), 300)
        # The densities are those of the logarithm, so that equal areas have equal probability.
        ax.plot(grid, grid * before.pdf(grid), "--", color=style.VERMILION, label="Before")
        ax.plot(grid, grid * after.pdf(grid), color=style.BLUE, label="After")
        if values:
            marks = f"Posterior medians, {len(values)} series"
            ax.plot(values, np.zeros(len(values)), "|", color=style.GREY, ms=14, label=marks)
        ax.set(xscale="log", xlabel=label, ylabel="Density", yticks=[], ylim=(0, None))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
        if before.kwds == after.kwds:
            ax.set_title("Unchanged", loc="left", fontsize="medium")
    style.legend_below(panels[2])
    return panels


def _distribution(name: str, tables: Mapping[str, Any]) -> Any:
    if logs := tables.get(f"log_{name}"):
        return stats.lognorm(logs["sd"], scale=np.exp(logs["mean"]))
    if name == "weekday":  # the root mean square of six contrasts
        return stats.chi(6, scale=tables[name]["sd"] / np.sqrt(6))
    return stats.halfnorm(scale=tables[name]["sd"])
