"""What headers and cells say of how far a count can be trusted."""

from __future__ import annotations

import re
from typing import NamedTuple

from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.written_numbers import is_missing

_UNFINISHED = re.compile(
    r"\b(is|data)?(incomplet|provisional|provisoir|provisori|provvisori|prelim|unvollstandig|"
    r"vorlaufig|vorlaeufig|voorlopig|onvolledig|unconsolidated|partial(ly)?\b|parcial|tentative|"
    r"interim)\w*|\b(report\w* )?(delay|lag) (period|window)\b|\breport\w* (delay|lag)\w*|"
    r"\bsubject to (change|revision)s?\b|\b(right )?truncated\b|\bstill (being )?report\w*"
)
_FINISHED = re.compile(
    r"\b(is|data)?(complet(e|ed|o|a|os|eness)?|final|finali[sz]ed|consolid\w+|definiti\w+|"
    r"vollstandig|vollstaendig|endgultig|volledig)\b"
)
# These may say the same, or something else.
_VAGUE = {
    True: re.compile(
        r"\b(unreliable|unstable|unsettled|pending|lag|lagged|delayed|under ?report\w*|revis\w+)\b"
    ),
    False: re.compile(r"\b(reliable|stable|settled|mature)\b"),
}
_NEGATION = frozenset(["not", "non", "nicht", "no"])
# Words that may stand beside those, and leave it clear that they are about the counts.
_ABOUT_COUNTS = v.COUNT_WORDS | v.DATE | _NEGATION | frozenset(
    re.split(" ", "is are in within the data daten donnees datos flag flagged indicator status "
    "reporting report row values figure figures estimate may be likely possibly yet yn recent")
)  # fmt: skip
_ABOUT_ROWS = _ABOUT_COUNTS | frozenset(
    re.split(" ", "obs note notes comment comments remark remarks quality type state footnote")
)
_SYMBOLS = frozenset(["*", "x", "p", "(p)", "[p]"])

_SOURCES = re.compile(
    r"\b(hospitals?|hosps?|sites?|facilit(y|ies)|providers?|labs?|laborator(y|ies)|practices?|"
    r"clinics?|sentinels?|cent(er|re)s|trusts|units|jurisdictions|eds|gps|krankenhauser|kliniken|"
    r"praxen|standorte|meldebereiche|hopitaux|etablissements|hospitales|centros)\b"
)
_REPORTING = re.compile(
    r"\b(reporting|reported|reporters|submitt\w+|participat\w+|respond\w+|contribut\w+|meldend\w*|"
    r"declarants?|notificantes?|included|active|with data|response)\b"
)
_AMOUNT = frozenset(
    re.split(" ", "n num number no nb nr count percent percentage pct perc share proportion prop "
    "fraction rate of total anzahl anteil nombre numero de")
)  # fmt: skip
# Vaccination has a coverage too, and may be complete.
_OTHER_SUBJECT = re.compile(r"vacc|\bvax|immuni|\bdose|booster|insur|genom|sequenc|mask")


def _text(label: object) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(label)[:120]).replace("%", " percent ")
    return " ".join(re.findall(r"[a-z]+", v.plain(spaced)))


class Said(NamedTuple):
    """Whether a label says incomplete or complete, and whether it says that of the counts."""

    incomplete: bool
    sure: bool


def _said(label: object) -> Said | None:
    text = _text(label)
    for pattern, incomplete in ((_UNFINISHED, True), (_FINISHED, False)):
        if pattern.search(text):
            rest = set(_FINISHED.sub(" ", _UNFINISHED.sub(" ", text)).split())
            return Said(incomplete != bool(rest & _NEGATION), rest <= _ABOUT_COUNTS)
    return next((Said(which, False) for which in _VAGUE if _VAGUE[which].search(text)), None)


def _flag(cell: object) -> bool | None:
    return {"t": True, "f": False}.get(str(cell).casefold(), v.yes_or_no(cell))


def incomplete_cells(header: str, cells: list[object]) -> tuple[list[object], bool]:
    """Those of a column's few distinct cells that may mark a row as incomplete, and if they do."""
    if len(cells) > 12 or _OTHER_SUBJECT.search(_text(header)):
        return [], False
    symbols = [cell for cell in cells if str(cell).casefold() in _SYMBOLS]
    given = [cell for cell in cells if not is_missing(cell) and cell not in symbols]
    said, words = _said(header), set(_text(header).split())
    if said and None not in map(_flag, given):
        answers = {cell: _flag(cell) for cell in given} | dict.fromkeys(symbols, True)
        marked = [cell for cell, yes in answers.items() if yes == said.incomplete]
        if not marked and not said.incomplete and answers:
            # Beside rows that are called complete, an empty cell may mean that one is not.
            return [cell for cell in cells if cell not in answers], False
        return marked, said.sure
    about_rows = words <= _ABOUT_ROWS or bool(said and said.sure)
    found = {cell: one for cell in given if (one := _said(cell)) and one.incomplete}
    found = {cell: one for cell, one in found.items() if one.sure or about_rows}
    if found:
        return list(found), about_rows and all(one.sure for one in found.values())
    if words & {"status", "flag"} and about_rows:
        finished = [cell for cell in given if _said(cell)]
        others = [cell for cell in given if finished and cell not in finished]
        return [*symbols, *others], False
    return [], False


def is_coverage(header: str) -> bool:
    """Whether a header names the number or the share of the hospitals or sites that reported."""
    text = _text(header)
    words = set(text.split())
    if words & {"coverage", "completeness", "abdeckung", "couverture", "cobertura"}:
        return not _OTHER_SUBJECT.search(text)
    # The second is how the CDC's hospital data abbreviate it.
    if ("complete" in words and words & _AMOUNT and len(words) < 4) or text.endswith("hosprep"):
        return not _OTHER_SUBJECT.search(text)
    rest = set(_REPORTING.sub(" ", _SOURCES.sub(" ", text)).split())
    sources, reporting = _SOURCES.search(text), _REPORTING.search(text)
    plural = bool(sources and sources[0].endswith(("s", "en", "er", "e", "x")))
    if sources and reporting:
        # "Cases reported by hospitals" counts cases, and "hospitals reporting cases" does not.
        return not words & {"by", "in", "from"} and (plural or rest <= _AMOUNT)
    if sources:
        return rest <= _AMOUNT and (plural or bool(rest & {"n", "num", "count"}))
    alone = reporting and reporting[0] not in ("reported", "included", "active")
    return bool(alone and rest <= _AMOUNT)
