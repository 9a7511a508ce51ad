"""Build docs/api.md from the docstrings of the public names."""

import inspect
import re
import textwrap
from pathlib import Path
from types import ModuleType

import bayesrt
from bayesrt.analysis.comparison import Comparison
from bayesrt.analysis.phases import Phases
from bayesrt.analysis.regression import Regression
from bayesrt.analysis.validation import Validation
from bayesrt.results.batch import Batch
from bayesrt.results.diagnostics import Diagnostics

PAGE = Path(__file__).resolve().parent.parent / "docs/api.md"
RETURNED = [Batch, Comparison, Diagnostics, Phases, Regression, Validation]
METHODS = ["load", "save", "posterior"]


def signature(name: str, item: object) -> str:
    parameters = [
        one.replace(annotation=one.empty)
        for one in inspect.signature(item).parameters.values()
        if one.name not in ("self", "provenance")
    ]
    text = f"{name}{inspect.Signature(parameters)}"
    return "```text\n" + textwrap.fill(text, 96, subsequent_indent="    ") + "\n```"


def markdown(docstring: str) -> str:
    """NumPy-style sections as lists."""
    summary, *sections = re.split(r"\n+(\w+)\n-+\n", docstring.replace("``", "`"))
    blocks = [summary]
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        items = []
        for entry in re.split(r"\n(?=\S)", body.strip()):
            head, _, text = entry.partition("\n")
            name, _, kind = head.partition(" : ")
            label = f"`{name}`" + f" ({kind})" * bool(kind)
            items.append(f"- {label}{': ' * bool(text)}{' '.join(text.split())}")
        blocks += [f"{heading}:", "\n".join(items)]
    return "\n\n".join(blocks)


def entry(name: str, item: object, callable_by_users: bool = True) -> str:
    blocks = [f"### {name}"]
    if callable_by_users and not (inspect.isclass(item) and issubclass(item, Exception)):
        blocks.append(signature(name, item))
    blocks.append(markdown(inspect.getdoc(item) or ""))
    for method in METHODS if inspect.isclass(item) else ():
        if function := getattr(item, method, None):
            blocks += [
                signature(f"{name}.{method}", function),
                markdown(inspect.getdoc(function) or ""),
            ]
    return "\n\n".join(blocks)


def text() -> str:
    blocks = [
        "# API reference",
        "Built from the docstrings by `make docs`. For flags, run `bayesrt COMMAND --help`.",
    ]
    for module in (bayesrt, bayesrt.classical, bayesrt.analysis, bayesrt.simulation):
        items = {name: getattr(module, name) for name in module.__all__}
        names = [name for name, item in items.items() if not isinstance(item, ModuleType)]
        names.sort(key=lambda name: (name[0].isupper(), name))
        blocks += [
            f"## {module.__name__}",
            ", ".join(f"[{name}](#{name.lower()})" for name in names),
        ]
        blocks += [entry(name, items[name], name != "Estimate") for name in names]
    blocks += ["## Returned objects", *(entry(kind.__name__, kind, False) for kind in RETURNED)]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
