"""The flags with which a command also writes the page, and says what has changed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bayesrt.cli import options
from bayesrt.cli.wiring import reporting_notes
from bayesrt.errors import import_extra
from bayesrt.results.folders.kinds import PAGE

if TYPE_CHECKING:
    from bayesrt.data.panel import Panel
    from bayesrt.results.outputs import Outputs


@dataclass(frozen=True)
class Situation:
    report: Annotated[
        bool, options.flag("Also write the page, report.html.", "--report", panel="Report")
    ] = False
    previous: options.Previous = None

    @property
    def names(self) -> list[str]:
        """The files that it will write."""
        return [PAGE] if self.report or self.previous is not None else []

    @cached_property
    def _earlier(self) -> Outputs | None:
        """Read once, as the new run may be about to replace it."""
        from bayesrt.results.outputs import read_outputs

        return None if self.previous is None else read_outputs(self.previous)

    def rehearse(self, data: Callable[[], tuple[Panel, Any]]) -> None:
        """Refuse before the fit what would fail after it. ``data`` is from `preview`."""
        from bayesrt.results.changes import require_earlier

        for module in ("jinja2", "plotly") if self.names else ():
            import_extra(module, "report", "The page")
        if self._earlier is not None:
            panel, end = data()
            require_earlier(self._earlier, [*panel.regions, *panel.faults], end)

    def write(self, result: Any, stage: Path) -> list[str]:
        """Write the page, if it was asked for. Returns what to say once it is in place."""
        if not self.names:
            return []
        return [*write_page(result, stage / PAGE, self._earlier), f"Wrote {PAGE}."]


def write_page(
    source: Any, path: Path, previous: Any, title: str | None = None, locations: str | None = None
) -> list[str]:
    """Write it, and give the lines on what has changed."""
    from bayesrt.report.dashboard import write_report
    from bayesrt.results.changes import change_lines
    from bayesrt.results.outputs import read_outputs

    with reporting_notes():
        outputs = read_outputs(source).located(locations)
        earlier = None if previous is None else read_outputs(previous)
        write_report(outputs, path, title=title, previous=earlier)
        return [] if earlier is None else change_lines(outputs, earlier)


def preview(
    cases: Any, flags: dict[str, Any], several: bool = False, pooled: bool = False
) -> Callable[[], tuple[Panel, Any]]:
    """A function that gives the data which these flags would fit, and their last day."""
    from bayesrt.data import calendar
    from bayesrt.models.job import job_for

    @cache
    def data() -> tuple[Panel, Any]:
        others = {name: value for name, value in flags.items() if name != "region"}
        panel = job_for(cases, others, flags.get("region"), several=several, pooled=pooled).panel
        return panel, panel.dates[calendar.within(panel.dates, None, flags.get("end"))][-1]

    return data
