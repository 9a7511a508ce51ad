"""``bayesrt doctor``."""

from __future__ import annotations

import platform
from importlib import metadata

from bayesrt.cli.wiring import say
from bayesrt.errors import EngineError
from bayesrt.resources import release

_EXTRAS = {
    "formats": ("xlsx and Parquet files", ["python-calamine", "pyarrow"]),
    "cluster": ("Dask clusters", ["distributed"]),
    "analysis": ("regressions", ["statsmodels"]),
    "report": ("the dashboard page", ["jinja2", "plotly"]),
}


def doctor() -> None:
    """Say which Stan engines and extras are available, and how to get the rest."""
    from bayesrt.engines import ENGINES, get_engine
    from bayesrt.engines.cmdstan import cache_folder
    from bayesrt.models.fit import fit_rt
    from bayesrt.simulation import demo_cases

    say(f"bayesrt {release()} on Python {platform.python_version()}")
    say(", ".join(f"{name} {_version(name)}" for name in ("arviz", "cmdstanpy", "numpy", "pandas")))
    available = []
    for name, engine in ENGINES.items():
        try:
            say(f"Engine {name}: available, version {engine().version}.")
            available.append(name)
        except EngineError as error:
            say(f"Engine {name}: not available. {error}")
    say(f"Programs compiled by CmdStan are kept in {cache_folder()}.")
    for extra, (purpose, packages) in _EXTRAS.items():
        state = "installed" if all(map(_version, packages)) else f"pip install 'bayesrt[{extra}]'"
        say(f"Extra for {purpose}: {state}")
    if not available:
        raise EngineError("No Stan engine is available. Install one, as the lines above say.")
    default = get_engine().name
    if default == "cmdstan":
        say("Running a test fit. The first time, CmdStan takes about a minute to compile it.")
    fit_rt(demo_cases(), draws=10, seed=1)
    say(f"The default engine is {default}, and a test fit ran on it.")


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
