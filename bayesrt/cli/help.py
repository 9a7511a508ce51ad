"""Help pages that read the same under every Typer, and name no Python types."""

from __future__ import annotations

from typing import Any

from typer.core import TyperCommand, TyperGroup

# The pages that open with examples, and then the few flags that a first run needs.
EXAMPLES = {
    "fit": (
        "simulated_cases.csv --horizon 14",
        "simulated_cases.csv --model renewal --generation-time gamma:5,3",
        "--config out/settings.toml --out again",
    ),
    "batch": (
        "simulated_regions.csv --horizon 14 --out regions",
        "--config regions/settings.toml --out regions-again",
    ),
    "pooled": ("simulated_regions.csv --generation-time gamma:5,3 --out pool",),
}
_FIRST = "--out", "--region", "--model", "--generation-time", "--horizon", "--report", "--config"
# On those pages, the groups of the flags that other pages leave in none.
_PANELS = {
    "--start": "Days to fit",
    "--end": "Days to fit",
    "--infectious-days": "Model",
    "--priors": "Model",
    "--help": "Help",
}


def _without_types(parameters: list[Any]) -> list[Any]:
    """Typer would show a switch as ``<bool>``, even its own ``--help``."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


def _first_flags_first(parameters: list[Any]) -> list[Any]:
    """Typer shows the groups in the order of their first flags."""
    ranks = {}
    for parameter in parameters:
        flag = max(parameter.opts, key=len)
        if flag in _FIRST:
            parameter.rich_help_panel, ranks[parameter] = "Start here", _FIRST.index(flag)
        elif not parameter.rich_help_panel:
            parameter.rich_help_panel = _PANELS.get(flag, "Further output")
    return sorted(parameters, key=lambda parameter: ranks.get(parameter, len(_FIRST)))


class Group(TyperGroup):
    """The page that lists the commands."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class Command(TyperCommand):
    """A command's page. Arguments go in its text, as their table always has a column of types."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._arguments: list[Any] = [p for p in self.params if p.param_type_name == "argument"]
        paragraphs = [text.replace("\n", " ") for text in (self.help or "").split("\n\n")]
        for argument in self._arguments:
            argument.hidden = True
            paragraphs.append(f"{argument.metavar}: {argument.help}")
        if self.name in EXAMPLES:
            summary, *details, file = paragraphs
            lines = [f"bayesrt {self.name} {words}" for words in EXAMPLES[self.name]]
            heading = "Examples, to run in the folder out/demo that bayesrt demo writes:"
            paragraphs = [f"{summary} {file}", "\n".join([heading, *lines])]
            self.epilog = "\n\n".join(details)
        self.help = "\n\n".join(paragraphs)

    def get_params(self, ctx: Any) -> list[Any]:
        parameters = _without_types(super().get_params(ctx))
        return _first_flags_first(parameters) if self.name in EXAMPLES else parameters

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        names = [a.metavar if a.required else f"[{a.metavar}]" for a in self._arguments]
        return ["[OPTIONS]", *names]
