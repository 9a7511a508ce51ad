"""List what the importable bayesrt offers: names, arguments, flags, and the shapes of results.

To store a release's surface, run this file on a checkout of that release:

    PYTHONPATH=CHECKOUT python tools/surface.py > tests/formats/surface/RELEASE.json

Each entry is a list of facts, to which a later release may add.
"""

from __future__ import annotations

import inspect
import json
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import typer

import bayesrt
from bayesrt.cli import app
from bayesrt.results.container import groups_of
from tools.api_reference import RETURNED

Surface = dict[str, list[str]]


def names() -> Surface:
    """The public names, their arguments, and the members of public and returned classes."""
    surface, items = {}, {kind.__name__: kind for kind in RETURNED}
    for module in (bayesrt, bayesrt.classical, bayesrt.analysis, bayesrt.simulation):
        surface[module.__name__] = sorted(module.__all__)
        items |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    for name, item in items.items():
        if isinstance(item, ModuleType):
            continue
        if inspect.isclass(item) and issubclass(item, Exception):
            surface[name] = [f"is a {base.__name__}" for base in item.__mro__[1:-1]]
            continue
        if item not in RETURNED:
            surface[f"{name}()"] = _arguments(item)
        if inspect.isclass(item):
            members = {*dir(item), *getattr(item, "__dataclass_fields__", ())}
            surface[name] = sorted(member for member in members if not member.startswith("_"))
            for member in surface[name]:
                if inspect.isroutine(method := getattr(item, member, None)):
                    surface[f"{name}.{member}()"] = _arguments(method)
    return surface


def _arguments(function: Callable[..., Any]) -> list[str]:
    facts, required = [], []
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        if one.kind in (one.VAR_KEYWORD, one.VAR_POSITIONAL):
            facts.append("**" if one.kind == one.VAR_KEYWORD else "*")
            continue
        facts.append(one.name)
        if one.kind != one.KEYWORD_ONLY:
            facts.append(f"{one.name} at {place}")
        if one.default is one.empty:
            required.append(one.name)
    return [*facts, f"requires only ({', '.join(required)})"]


def commands() -> Surface:
    """Each command's arguments and flags, and which take a value or may be repeated."""
    root = typer.main.get_command(app)
    surface = {}
    for name, command in {"": root, **root.commands}.items():
        facts = []
        for one in command.params:
            if one.param_type_name == "argument":
                facts.append(f"argument {one.name}")
                continue
            for flag in [*one.opts, *one.secondary_opts]:
                facts.append(flag if one.is_flag else f"{flag} VALUE")
                if one.multiple:
                    facts.append(f"{flag} repeated")
        required = [one.name for one in command.params if one.required]
        surface[f"$ bayesrt {name}".strip()] = [*facts, f"requires only ({', '.join(required)})"]
    return surface


def results() -> Surface:
    """The variables and dimensions of each kind of result, and the columns of tables."""
    surface = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the fits are far too short to converge
        for kind, found in _examples().items():
            if isinstance(found, pd.DataFrame):
                surface[f"table: {kind}"] = list(found.columns)
                continue
            for name, group in groups_of(found).items():
                shapes = (f"{key}({', '.join(one.dims)})" for key, one in group.variables.items())
                surface[f"result: {kind}, {name}"] = sorted(shapes)
    return surface


def _examples() -> dict[str, Any]:
    """Short fits of simulated cases, of every kind that this release has."""
    rng, dates = np.random.default_rng(1), pd.date_range("2024-01-01", periods=28)
    means = 200 * np.exp(0.03 * np.arange(len(dates)))
    regions = pd.concat(
        pd.DataFrame({"region": name, "date": dates, "cases": rng.poisson(means)}) for name in "AB"
    )
    cases = regions[regions["region"] == "A"]
    short = {"chains": 1, "draws": 20, "seed": 1}
    timed = {**short, "generation_time": "gamma:4,2"}
    whole = {"horizon": 14, "prior_draws": 20}
    batch = bayesrt.fit_regions(regions, horizon=14, workers=1, progress=False, **short)
    found = {
        "local-level": bayesrt.fit_rt(cases, weekday=True, **whole, **short),
        "local-level by NUTS": bayesrt.fit_rt(cases, sampler="nuts", **short),
        "renewal": bayesrt.fit_rt(cases, model="renewal", weekday=True, **whole, **timed),
        "r0": bayesrt.fit_r0(regions, **short),
        "read_cases": bayesrt.read_cases(regions),
        "backtest": bayesrt.backtest(cases, origins=1, **short),
        "classical": bayesrt.classical.cori(cases, "gamma:4,2").table,
    }
    found["bands"] = bayesrt.bands(found["renewal"])
    for name in ("rt", "diagnostics", "cases_used", "forecast", "forecast_cases", "forecast_weeks"):
        if hasattr(batch, name):
            found[f"batch {name}"] = getattr(batch, name)
    if not hasattr(bayesrt, "nowcast"):
        return found
    quick = {**timed, "sampler": "laplace", "horizon": 14}
    arrivals = [
        (day, day + pd.Timedelta(days=delay), rng.poisson(mean))
        for day in dates
        for delay, mean in enumerate([40, 30, 10])
        if day + pd.Timedelta(days=delay) <= dates[-1]
    ]
    reports = bayesrt.read_reports(pd.DataFrame(arrivals, columns=["date", "report_date", "cases"]))
    water = pd.Series(means * rng.lognormal(0, 0.2, len(dates)), dates)
    signals = {
        "deaths": bayesrt.Signal(pd.Series(rng.poisson(means / 10), dates), delay="gamma:5,2"),
        "water": bayesrt.Signal(water, kind="concentration", delay="gamma:4,2"),
    }
    nowcast = bayesrt.nowcast(reports, sampler="laplace", **short)
    return found | {
        "nowcast": nowcast,
        "nowcast bands": bayesrt.bands(nowcast),
        "renewal of a nowcast": bayesrt.fit_rt(nowcast, **quick),
        "delay": bayesrt.fit_delay(reports, **short),
        "signals": bayesrt.fit_rt(cases, signals=signals, **quick),
        "pooled": bayesrt.fit_pooled(regions, measures={"Masks": "2024-01-15"}, **quick),
        "hub_table": bayesrt.hub_table(batch),
    }


if __name__ == "__main__":
    entries = {**names(), **commands(), **results()}
    lines = (f"{json.dumps(key)}: {json.dumps(facts)}" for key, facts in entries.items())
    print("{\n" + ",\n".join(lines) + "\n}")
