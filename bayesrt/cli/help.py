"""Help pages that read the same under every Typer, and name no Python types."""

from __future__ import annotations

from typing import Any

from typer.core import TyperCommand, TyperGroup


def _without_types(parameters: list[Any]) -> list[Any]:
    """Typer would show a switch as ``<bool>``, even its own ``--help``."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class Group(TyperGroup):
    """The page that lists the commands."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class Command(TyperCommand):
    """A command's page. Arguments go in its text, as their table always has a column of types."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._arguments: list[Any] = [p for p in self.params if p.param_type_name == "argument"]
        for argument in self._arguments:
            argument.hidden = True
            self.help = f"{self.help}\n\n{argument.metavar}: {argument.help}"

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        names = [a.metavar if a.required else f"[{a.metavar}]" for a in self._arguments]
        return ["[OPTIONS]", *names]
