"""One self-contained HTML page from the output of a fit or a batch."""

from __future__ import annotations

import re
from collections.abc import Mapping
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from bayesrt import files
from bayesrt.errors import import_extra
from bayesrt.report.page_data import page_data
from bayesrt.results.bands import STATISTICS
from bayesrt.results.outputs import read_outputs, require_columns
from bayesrt.results.trends import USE_RENEWAL
from bayesrt.results.view import given_signals
from bayesrt.version import __version__

_PAGE = Path(__file__).with_name("page")
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)


def write_report(
    source: Any,
    path: files.PathLike,
    *,
    title: str | None = None,
    locations: Any = None,
    previous: Any = None,
) -> None:
    """Write the situation report: one HTML file that needs no server and no network.

    Parameters
    ----------
    source : path, Batch, result of `fit_rt` or `fit_pooled`, list of results, or DataFrame
        A path is the folder that ``bayesrt fit``, ``batch`` or ``pooled`` wrote, or a table of R_t.
    path : path
        The file to write, such as ``report.html``.
    title : str, optional
        The page's heading.
    locations : DataFrame or path, optional
        As in `fit_rt`: the page shows names in place of codes, and rates per 100,000. By default,
        any that the fit was given.
    previous : optional
        An earlier run, in any form that ``source`` may have. The page shows what has changed since:
        the trend, R_t, and how far the data were revised.
    """
    jinja = import_extra("jinja2", "report", "The page")
    plotly = import_extra("plotly.offline", "report", "The page")
    outputs = read_outputs(source).located(locations)
    require_columns(outputs.rt, STATISTICS)
    earlier = None if previous is None else read_outputs(previous)
    environment = jinja.Environment(autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    settings = outputs.settings
    page = environment.from_string(_part("page.html")).render(
        title=title or "Is the epidemic growing?",
        version=__version__,
        settings=settings,
        has_local_level="local-level" in set(outputs.diagnostics.get("model", ())),
        may_be_revised=_may_be_revised(settings),
        use_renewal=USE_RENEWAL,
        data=page_data(outputs, earlier),
        plotly=plotly.get_plotlyjs(),
        css=_part("page.css"),
        js=_script(),
    )
    files.write_text(page, path)


def _may_be_revised(settings: Mapping[str, Any]) -> bool:
    """Whether the fit was told that the last counts are incomplete, or had their past releases."""
    each = [settings, *given_signals(settings).values()]
    return any(one.get(key) for one in each for key in ("known_on", "max_delay", "truncation"))


def _part(name: str) -> str:
    return (_PAGE / name).read_text("utf-8")


def _script() -> str:
    """The page's modules as one, each after those that it imports.

    They then share one scope, so no two may have a top-level name in common.
    """
    sources = {path.name: _part(path.name) for path in sorted(_PAGE.glob("*.js"))}
    imports = {name: _IMPORT.findall(text) for name, text in sources.items()}
    ordered = (sources[name] for name in TopologicalSorter(imports).static_order())
    return "\n".join(_EXPORT.sub("", _IMPORT.sub("", text)) for text in ordered)
