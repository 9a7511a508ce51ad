"""What several commands do with their output folder."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from bayesrt.cli.wiring import say
from bayesrt.results.folders.kinds import Kind

if TYPE_CHECKING:
    from bayesrt.results.folders.output import OutputFolder


@contextmanager
def writing(out: Path, kind: Kind, names: Iterable[str] | None = None) -> Iterator[OutputFolder]:
    """`output_folder`. At the end it names the files that could be mistaken for this run's."""
    from bayesrt.results.folders.output import output_folder

    with output_folder(out, kind, names) as folder:
        yield folder
    say_left(folder.path, kind)


def say_left(out: Path, kind: Kind) -> None:
    """Name the files that could be mistaken for those of the run that has just ended."""
    from bayesrt.results.folders.output import OutputFolder

    for note in OutputFolder(out, kind).notes():
        say(f"Note: {note}")


def write_plot(
    plot: Callable[..., Any],
    idata: Any,
    path: Path,
    size: tuple[float, float] = (9, 4.5),
    **options: Any,
) -> None:
    """Draw a result, and write the figure."""
    from bayesrt.report import style

    figure = style.new_figure(size)
    plot(idata, ax=figure.add_subplot(), **options)
    style.save_figure(figure, path)


def say_outcomes(batch: Any, tables: list[str]) -> None:
    """How a batch's regions went, and what was written."""
    from bayesrt.data.locations import name_of, recorded_locations
    from bayesrt.results.nowcasts import too_early

    table, locations = batch.diagnostics, recorded_locations(batch.settings)
    table = table.assign(region=[name_of(region, locations) for region in table["region"]])
    for note in [*batch.settings["notes"], *too_early(table)]:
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
    tally = ", ".join(f"{counts.get(s, 0)} {s}" for s in ("ok", "unconverged", "skipped", "failed"))
    if len(misfits):
        tally += f". The fit check failed for {len(misfits)} of them"
    say(f"{tally}.")
    written = ", ".join(f"{name}.csv" for name in tables)
    say(
        f"Wrote {written} and diagnostics.csv in {batch.folder}. The notes there list each change "
        "to the data."
    )


def exit_if_failed(batch: Any) -> None:
    """With status 1, if any region failed."""
    if (batch.diagnostics["status"] == "failed").any():
        raise typer.Exit(1)
