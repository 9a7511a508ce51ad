"""The plot of calibrated priors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayesrt.errors import InputError
from bayesrt.priors import LocalLevelPriors, PriorSource
from bayesrt.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_calibration(priors: PriorSource, *, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """Plot the regions' maximum-likelihood estimates against the priors fitted to them.

    Parameters
    ----------
    priors : LocalLevelPriors or path
        The result of `calibrate_priors`, or its file.
    axes : two matplotlib Axes, optional
        Where to draw the precision and the signal-to-noise.

    Returns
    -------
    list of matplotlib Axes
    """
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
