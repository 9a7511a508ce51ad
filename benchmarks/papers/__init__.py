"""Recompute the three papers' figures, and rewrite the tables of docs/papers.md."""

import re
from pathlib import Path

from benchmarks.papers import locatelli, mondal, tracking_r

PAGE = Path(__file__).resolve().parents[2] / "docs/papers.md"


def run(files: Path) -> None:
    page = PAGE.read_text(encoding="utf-8")
    for paper in (mondal, locatelli, tracking_r):
        for name, rows in paper.tables(files / "data"):
            lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
            lines.insert(1, "|" + "---|" * len(rows[0]))
            table = "\n".join(lines)
            print(f"\n{name}\n{table}")
            place = re.search(rf"<!-- {name} -->\n((?:\|.*\n)*)", page)
            if place is None:
                raise SystemExit(f"{PAGE} has no place for the table {name!r}.")
            page = f"{page[: place.start(1)]}{table}\n{page[place.end(1) :]}"
    PAGE.write_text(page, encoding="utf-8")
