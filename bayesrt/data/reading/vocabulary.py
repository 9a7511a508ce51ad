"""What headers usually mean, in English and in the languages of the larger open data sets."""

from __future__ import annotations

import re
import unicodedata


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


DATE = _set(
    "date dates day days t time timestamp datetime datum data fecha jour dia tag giorno daterep "
    "meldedatum period onset week wk woche meldewoche semaine semana settimana yearweek epiweek"
)
WEEK = _set(
    "week wk woche meldewoche kw semaine semana settimana yearweek epiweek isoweek mmwrweek"
)
YEAR = _set("year yr jahr meldejahr annee ano anno epiyear isoyear mmwryear")
START = _set("start starting beginning commencing begin")
CASES = _set(
    "cases case confirmed positives positive positivi casi casos cas falle faelle fallzahl "
    "infections confirmados confirmes count counts notifications"
)
NEW = _set("new daily weekly incident nuovi neue nouveaux nuevos novos")
CUMULATIVE = _set("cumulative cumulated cumul cum running kumulativ kumuliert acumulados cumules")
TOTAL = _set("total totals totale totaux sum summe gesamt insgesamt overall")
FILLER = _set("number num no nb n of reported covid covid19 19 anzahl per day week all lab de")
PLAIN_COUNT = _set("n i y value incidence")
MEASURE = _set(
    "deaths death dead deceased died recovered tests tested hosp hospital hospitalized icu rate "
    "hospitalised admissions incid inzidenz incidence percent per population active smoothed "
    "average todesfalle deceduti deces muertes doses rt lat long latitude longitude local imported"
)
PERSON = _set("id age alter edad eta patient record row index unnamed zip postcode fips code")
CALENDAR = YEAR | WEEK | _set("month day weekday t")
REGION = _set(
    "region regions country countries state province county location entity area district city "
    "municipality jurisdiction territory territories dep departement department land bundesland "
    "landkreis kreis regione provincia pais pays canton geoid fips admin2 place nation outbreak"
)
_REGION_FILLER = _set("name code id and or iso denominazione countryterritory")


def words(header: object) -> frozenset[str]:
    """The words of a header, without case, accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(header))
    plain = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().casefold()
    known = {"countriesandterritories": "countries", "newcases": "new cases"}
    joined = re.sub(r"\W", "", plain)
    if joined in DATE | CASES | REGION | CUMULATIVE | TOTAL:
        return _set(joined)
    return frozenset(re.findall(r"[a-z]+\d*|\d+", known.get(joined, plain)))


def is_region(header: str) -> bool:
    """Whether a header names places."""
    found = words(header)
    return bool(found & REGION) and found <= REGION | _REGION_FILLER


def cases_rank(header: str) -> int | None:
    """0 for a header of new cases, 1 of cases, 2 of a total, 3 of any count; else None."""
    found = words(header)
    if not found or not found <= CASES | NEW | CUMULATIVE | TOTAL | FILLER | PLAIN_COUNT:
        return None
    if found & (CUMULATIVE | TOTAL) and not found & NEW:
        return 2 if found & (CASES | CUMULATIVE) else 3
    if found & CASES:
        return 0 if found & NEW else 1
    return 3 if found & (NEW | PLAIN_COUNT) else None


def is_total(cell: object) -> bool:
    """Whether a cell labels a row or a column of totals."""
    found = words(cell) if isinstance(cell, str) else frozenset()
    return bool(found & TOTAL) and found <= TOTAL | CASES | {"grand", "all"}
