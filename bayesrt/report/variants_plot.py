"""The plots of variants: shares against the data, advantages by region, R_t, and coming cases."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.errors import InputError
from bayesrt.report import style
from bayesrt.results.container import Groups, Result, assemble, settings_of
from bayesrt.results.diagnostics import is_trustworthy
from bayesrt.results.variants.summary import variants_subject
from bayesrt.results.variants.tables import variant_bands, variant_groups, with_forecast

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 12
_STYLES = ("-", "--", ":")  # for when the colours run out
_LEAST_SHARE = 0.005  # below which a variant's R_t is not drawn, since it rests on no samples


def plot_variants(
    idata: Result,
    *,
    kind: str = "shares",
    regions: str | Sequence[str] | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Plot the variants' shares against the data, their advantages, their R_t, or coming cases.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_variants`.
    kind : {"shares", "advantages", "rt", "cases"}, default "shares"
        The last two need a fit with cases. All have medians and 95% bands.
    regions : str or list of str, optional
        Those to draw. By default all, or where each takes a panel, the 12 with most samples.
    figure : matplotlib Figure, optional
        An empty one to draw in.

    Returns
    -------
    matplotlib Figure
    """
    groups, settings = variant_groups(idata), settings_of(idata)
    checks.choice("kind", kind, ["shares", "advantages", "rt", "cases"])
    if kind == "rt" and "rt" not in groups["posterior"]:
        raise InputError('kind="rt" needs a fit with cases.')
    if kind == "cases" and "cases" not in groups.get("predictions", ()):
        raise InputError('kind="cases" needs a fit with counts of cases and a horizon.')
    everywhere = list(groups["posterior"]["region"].values)
    chosen = _chosen(groups, regions, math.inf if kind == "advantages" else _MOST_PANELS)
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
    title = variants_subject(settings)
    if kind == "advantages":
        _draw_advantages(figure, variant_bands(idata, "advantage"), chosen)
    else:
        for ax, region in zip(_panels(figure, len(chosen), kind != "cases"), chosen, strict=True):
            own = {
                name: group.sel(region=[region]) if "region" in group.dims else group
                for name, group in groups.items()
            }
            _PANELS[kind](ax, assemble(own, settings), region)
            if "predictions" in groups:
                ends = [groups[name]["date"].values[-1] for name in ("posterior", "predictions")]
                ax.axvspan(*ends, color="#F0F0F0", linewidth=0, zorder=0, label="Forecast")
            ax.set_title(style.plain(region, 30), loc="left", fontsize="medium")
            style.date_axis(ax, groups["posterior"]["date"])
        handles, names = figure.axes[0].get_legend_handles_labels()
        figure.legend(handles, names, loc="outside lower left", ncols=5, frameon=False)
        figure.supylabel({"shares": "Share", "rt": "$R_t$", "cases": "Cases a day"}[kind])
    if regions is None and len(chosen) < len(everywhere):
        title += f" (the {len(chosen)} of {len(everywhere)} regions with most samples)"
    warning = "" if is_trustworthy(idata) else "NOT CONVERGED. "
    if "period" in groups["posterior"].dims:
        warning += "THE ADVANTAGE IS NOT CONSTANT. "
    title = warning + style.plain(title[0].upper() + title[1:], 200)
    figure.suptitle(title, x=0.01, ha="left", fontsize="medium", wrap=True)
    return figure


def _chosen(groups: Groups, regions: str | Sequence[str] | None, most: float) -> list[str]:
    names = list(groups["posterior"]["region"].values)
    if regions is not None:
        wanted = [regions] if isinstance(regions, str) else regions
        return [checks.find_name("region", name, names) for name in wanted]
    sizes = groups["observed_data"]["count"].sum("variant").groupby("region").sum().to_series()
    return [name for name in names if sizes.rank(ascending=False, method="first")[name] <= most]


def _panels(figure: Figure, count: int, same_scale: bool, height: float = 2.3) -> list[Axes]:
    columns = min(count, 2 if count == 4 else 3)
    rows = math.ceil(count / columns)
    figure.set_size_inches(9, max(4.5, 1 + height * rows))
    panels: list[Axes] = []
    for place in range(count):
        shared = panels[0] if panels and same_scale else None
        panels.append(style.axes(figure.add_subplot(rows, columns, place + 1, sharey=shared)))
        panels[-1].tick_params(labelsize="small")
    return panels


def _look(place: int) -> dict[str, Any]:
    turn, colour = divmod(place, len(style.PALETTE))
    return {"color": style.PALETTE[colour], "linestyle": _STYLES[turn % len(_STYLES)]}


def _draw_band(ax: Axes, table: pd.DataFrame, label: str, look: dict[str, Any]) -> None:
    dates, limits = table["date"].to_numpy(), (table["lower_95"], table["upper_95"])
    # Matplotlib leaves a label that begins with an underscore out of the legend.
    ax.plot(dates, table["median"], linewidth=1.4, label=f" {style.plain(label)}", **look)
    ax.fill_between(dates, *limits, color=look["color"], alpha=0.2, linewidth=0)


def _draw_shares(ax: Axes, idata: Result, region: str) -> None:
    """Each dot is a batch, at the middle of its samples' days. Its area follows their number."""
    counts = variant_groups(idata)["observed_data"]["count"]
    counts = counts.isel(batch=(counts["region"] == region).values)
    totals, table = counts.sum("variant").values, with_forecast(idata, "share")
    day = np.timedelta64(24, "h") if calendar.is_dated(counts["date"]) else 1
    middles = counts["date"].values - counts["days_before"].values * day
    table["date"] = table["date"] - (settings_of(idata)["days"] - 1) / 2 * day
    for place, (name, rows) in enumerate(table.groupby("variant", sort=False)):
        look = _look(place)
        _draw_band(ax, rows, str(name), look)
        areas = 4 + 20 * totals / totals.max()
        ax.scatter(middles, counts.values[:, place] / totals, areas, look["color"], linewidth=0)
    ax.set_ylim(-0.02, 1.02)


def _draw_rt(ax: Axes, idata: Result, region: str) -> None:
    table, shares = with_forecast(idata, "rt"), with_forecast(idata, "share")
    table.loc[shares["median"] < _LEAST_SHARE, ["median", "lower_95", "upper_95"]] = np.nan
    for place, (name, rows) in enumerate(table.groupby("variant", sort=False)):
        _draw_band(ax, rows, str(name), _look(place))
    ax.axhline(1, color="black", linewidth=0.9, zorder=1.5)


def _draw_cases(ax: Axes, idata: Result, region: str) -> None:
    reported = variant_groups(idata)["constant_data"]["reported"].sel(region=region)
    ax.plot(reported["date"].values, reported, ".", color=style.GREY, markersize=3, label="Cases")
    top = float(reported.max())
    for variable, label, colour in (
        ("cases_without_variants", "Forecast without variants", style.BLUE),
        ("cases", "Forecast with variants", style.VERMILION),
    ):
        table = variant_bands(idata, variable, "forecast")
        _draw_band(ax, table, label, {"color": colour})
        top = np.nanmax([top, 1, *(1.5 * table["median"])])
    ax.set_ylim(0, 1.1 * top)


def _draw_advantages(figure: Figure, table: pd.DataFrame, regions: list[str]) -> None:
    """A panel for each variant: the overall ratio first, then each region's and each period's."""
    table = table[table["region"].isin(["", *regions])]
    names = table["region"].replace("", "Overall")
    if "period" in table:
        periods = table["period"].dropna().convert_dtypes().astype(object).map(calendar.label)
        names = ("From " + periods).combine_first(names)
    variants = table.groupby("variant", sort=False)
    panels = _panels(figure, len(variants), False, 0.8 + 0.2 * len(table) / len(variants))
    for place, (ax, (variant, rows)) in enumerate(zip(panels, variants, strict=True)):
        heights, colour = -np.arange(len(rows)), _look(place + 1)["color"]
        for level, width in ((95, 1), (65, 3)):
            limits = rows[f"lower_{level}"], rows[f"upper_{level}"]
            ax.hlines(heights, *limits, color=colour, linewidth=width)
        ax.plot(rows["median"], heights, "o", color=colour, markersize=5)
        ax.axvline(1, color="black", linewidth=0.9)
        ax.axvline(rows["median"].iloc[0], color=style.GREY, linestyle=":", linewidth=1)
        ax.set_yticks(heights, [style.plain(name, 24) for name in names[rows.index]])
        ax.set_title(style.plain(variant, 30), loc="left", fontsize="medium")
    figure.supxlabel("Ratio of R, with 65% and 95% intervals", fontsize="medium")


_PANELS = {"shares": _draw_shares, "rt": _draw_rt, "cases": _draw_cases}
