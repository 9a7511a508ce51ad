"""``bayesrt report``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bayesrt import files
from bayesrt.cli import options
from bayesrt.cli.situation import write_page
from bayesrt.cli.wiring import say


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What fit, batch or pooled wrote.")],
    *,
    out: Annotated[
        Path, options.flag("The page to write (default: report.html).", metavar="FILE")
    ] = Path("report.html"),
    title: Annotated[str | None, options.flag("The page's heading.", metavar="TEXT")] = None,
    locations: options.Locations = None,
    previous: options.Previous = None,
) -> None:
    """Turn the output of fit, batch or pooled into one HTML page that works offline."""
    from bayesrt.results.folders.output import check_file
    from bayesrt.results.folders.recognition import is_dashboard

    stored = [*folder.glob("*"), *(previous.glob("*") if previous else ())]
    results = [path for path in stored if path.suffix in (".csv", ".json", ".nc")]
    with files.protecting(folder, *results):
        page = check_file(out, is_dashboard)
        changed = write_page(folder, page, previous, title=title, locations=locations)
    say("\n".join([*changed, f"Wrote {out}. Open it in a browser."]))
