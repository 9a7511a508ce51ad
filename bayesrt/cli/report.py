"""``bayesrt report``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bayesrt import files
from bayesrt.cli import options
from bayesrt.cli.wiring import reporting_notes, say


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What fit, batch or pooled wrote.")],
    *,
    out: Annotated[
        Path, options.flag("The page to write (default: report.html).", metavar="FILE")
    ] = Path("report.html"),
    title: Annotated[str | None, options.flag("The page's heading.", metavar="TEXT")] = None,
) -> None:
    """Turn the output of fit, batch or pooled into one HTML page that works offline."""
    from bayesrt.report.dashboard import write_report
    from bayesrt.results.folders.output import check_file
    from bayesrt.results.folders.recognition import is_dashboard

    results = [path for path in folder.glob("*") if path.suffix in (".csv", ".json", ".nc")]
    with files.protecting(folder, *results), reporting_notes():
        write_report(folder, check_file(out, is_dashboard), title=title)
    say(f"Wrote {out}. Open it in a browser.")
