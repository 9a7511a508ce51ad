"""What several commands do with their output folder."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from bayesrt.cli.wiring import say
from bayesrt.errors import InputError

_TABLES = {"rt.csv": "a fit of R_t", "nowcast.csv": "a nowcast", "delay.csv": "a fitted delay"}


def require_free(out: Path, table: str | None) -> None:
    """Refuse a folder in which a result with this table would replace one of another kind."""
    from bayesrt.results.batch import MANIFEST

    if (out / MANIFEST).exists():
        raise InputError(
            f"{out} holds a batch, whose {table} would be replaced. Choose another --out."
        )
    for name, kind in _TABLES.items():
        if name != table and (out / name).exists() and (out / "posterior.nc").exists():
            raise InputError(
                f"{out} holds {kind}, whose posterior.nc would be replaced. Choose another --out."
            )


def write_plot(
    plot: Callable[..., Any], idata: Any, path: Path, panels: int = 1, **options: Any
) -> None:
    """Draw a result, and write the figure."""
    from bayesrt.report import signal_panels, style

    figure = style.new_figure(signal_panels.size_for(panels))
    plot(idata, ax=figure.add_subplot(), **options)
    style.save_figure(figure, path)


def say_outcomes(batch: Any, tables: list[str]) -> None:
    """How a batch's regions went, and what was written."""
    table = batch.diagnostics
    for note in batch.settings["notes"]:
        say(f"Note: {note}")
    problems = table[table["status"] != "ok"].sort_values(
        "status", kind="stable", key=lambda s: s == "skipped"
    )
    for row in problems.head(20).itertuples():
        say(f"{row.status}: {row.region}: {row.reason}")
    misfits = table[table["fits"].eq(False)]
    for row in misfits.head(20).itertuples():
        say(f"does not fit the data: {row.region}: {row.misfit}")
    counts = table["status"].value_counts()
    say(
        ", ".join(f"{counts.get(s, 0)} {s}" for s in ("ok", "unconverged", "skipped", "failed"))
        + "."
        + f" The fit check failed for {len(misfits)} of them." * bool(len(misfits))
    )
    written = ", ".join(f"{name}.csv" for name in tables)
    say(
        f"Wrote {written} and diagnostics.csv in {batch.folder}. The notes there list each change "
        "to the data."
    )


def exit_if_failed(batch: Any) -> None:
    """With status 1, if any region failed."""
    if (batch.diagnostics["status"] == "failed").any():
        raise typer.Exit(1)
