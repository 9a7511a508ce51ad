"""What headers and labels usually mean, in English and in the languages of open data sets."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_UNACCENTED = str.maketrans("łøđ\u0131", "lodi")


def plain(text: str) -> str:
    """Text without case or accents."""
    if text.isascii():
        return text.lower()
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(letters).casefold().translate(_UNACCENTED)


def _set(text: str) -> frozenset[str]:
    return frozenset(plain(text).split())


# Time. These languages' countries number their weeks as ISO 8601 does.
ISO_WEEK = _set(
    "woche meldewoche kalenderwoche berichtswoche kw semaine settimana vecka uke uge viikko "
    "tydzien tyden tyzden weeknummer saptamana"
)
ISO_YEAR = _set("jahr meldejahr berichtsjahr annee anno jaar vuosi rok år")
WEEK = ISO_WEEK | _set("week wk semana yearweek epiweek isoweek mmwrweek yyyyww")
YEAR = ISO_YEAR | _set("year yr ano anio epiyear isoyear mmwryear")
MONTH = _set("month monat mois mes mese maand yearmonth yyyymm")
DAY = _set("day tag jour dia giorno dag")
DATE = (WEEK - {"kw"}) | (DAY - {"dag"}) | _set(
    "date dates days t time timestamp datetime datum data fecha daterep meldedatum period onset "
    "дата"
)  # fmt: skip
CALENDAR = YEAR | WEEK | MONTH | DAY | _set(
    "weekday t dow doy quarter season yyyymmdd ymd epoch unix timestamp date time"
)  # fmt: skip
START = _set(
    "start starting starts beginning commencing begin wc beginn wochenbeginn ab inicio debut inizio"
)
END = _set("end ending ends ended ende bis fin fim")
EVENT = _set(
    "reference ref refdatum onset event specimen sample symptom symptoms occurrence diagnosis dx "
    "test admission death erkrankungsdatum erkrankungsbeginn sintomas"
)
REPORT = _set(
    "report reported reporting notification notified confirm received entry meldedatum "
    "notificacao notificacion"
)
CONFIRMATION = _set("confirmed confirmation diagnosed diagnosis dx result")
RELEASE = _set(
    "release released asof issue version snapshot vintage forecast published publication "
    "datenstand as"
)
DELAY = _set("delay delays lag lags verzug meldeverzug retraso atraso delai ritardo")

# Counts.
CASES = _set(
    "cases case confirm confirmed conf positives positive positivi casi casos cas falle faelle "
    "fallzahl infections confirmados confirmes count counts notifications neuinfektionen gevallen "
    "przypadki zakazenia pripady случаи случаев"
)
NEW = _set("new daily weekly incident nuovi neue nouveaux nuevos novos nowe nove nieuwe новые")
CUMULATIVE = _set(
    "cumulative cumulated cumul cum running kumulativ kumuliert acumulados acumulado cumules "
    "accumulated cumulatief kumulativni"
)
TOTAL = _set("total totals totale totaux sum summe gesamt insgesamt overall всего")
FILLER = _set("number num no nb n of reported covid covid19 19 anzahl per day week all lab de")
PLAIN_COUNT = _set("n i y value incidence")
IMPORTED = _set(
    "imported import imports importation importations importado importados importada importe "
    "importes importati importiert importierte overseas abroad"
)
TRAVEL = _set("travel traveller travellers traveler travelers")
LOCAL = _set("local locally locaux locales locais domestic autochthonous autoctonos autochtones")
ORIGIN_FILLER = _set("acquired related associated from transmission transmitted is")
PREVALENT = _set(
    "active prevalent prevalence current currently aktive aktiv activos ativos actifs attivi "
    "attualmente occupied occupancy inpatients census isolation"
)
MEASURE = PREVALENT | _set(
    "deaths death dead deceased died recovered test tests tested hosp hospital hospitalized icu "
    "rate hospitalised admissions incid inzidenz incidence percent per population smoothed "
    "average todesfalle deceduti deces muertes obitos doses rt latitude longitude local imported"
)  # fmt: skip
# What a column counts, where that is not cases. The first that matches names it.
OUTCOMES = {
    "deaths": _set(
        "deaths death dead deceased died fatalities todesfalle todesfall deceduti deces muertes "
        "fallecidos obitos"
    ),
    "intensive care admissions": _set("icu"),
    "admissions": _set(
        "admissions admission admitted hosp hospitalized hospitalised hospitalizations "
        "hospitalisations"
    ),
    "visits": _set("visits attendances consultations"),
}

# Places. The second set names regions only where the rows need it: "estado" is also a status.
REGION = _set(
    "region regions country countries state province county location entity area district city "
    "municipality jurisdiction territory territories dep departement department land bundesland "
    "landkreis kreis regione provincia pais pays canton geoid fips admin2 place nation outbreak"
)
PLACE = _set(
    "estado uf municipio departamento comuna comune commune ciudad cidade ville stadt gemeinde "
    "gemeente provincie kanton kommune kommun fylke wojewodztwo voivodeship powiat miasto kraj "
    "okres obec megye oblast prefecture governorate parish borough town village ward zone locality "
    "subregion regiao distrito ccaa utla ltla nuts ibge регион область город"
)
COUNTRY = _set("country countries pais pays nation")
CODE = _set("code id iso iso2 iso3 fips geoid abbr abbreviation cod codigo codice ibge nuts")
NAME = _set("name nome nombre nom naam nazwa nazev denominazione")
_REGION_FILLER = _set("name code id and or iso denominazione countryterritory")

# Other columns.
PERSON = _set("id age alter edad eta patient record row index unnamed zip postcode fips code")
ROW_NUMBER = _set("id no nr num number row index idx unnamed objectid fid record seq serial s sl")
STRATUM = _set(
    "age agegroup ageband alter altersgruppe edad idade eta sex gender geschlecht sexo sexe sesso "
    "ethnicity race variant subtype serotype vaccination strata stratum delay"
)
FLAG = _set(
    "breakpoint breakpoints flag holiday weekend lockdown intervention provisional accumulate is "
    "has indicator dummy"
)
STATUS = _set(
    "status result results classification class outcome pcr interpretation definition resultado "
    "ergebnis testergebnis befund resultat risultato esito classificacao clasificacion statut "
    "estado"
)
OTHER_CONDITION = _set("hiv tb hbv hcv pregnancy rh blood previous prior coinfection serology")
QUALIFIER = _set("probable suspected suspect provisional duplicate backlog")

# Line lists of outbreaks.
ONSET = _set("onset symptom symptoms erkrankungsdatum erkrankungsbeginn sintomas symptomes")
INFECTOR = _set("infector infectors infecteur ancestor")
_ID_FILLER = _set("id case patient no number of")
_SUBJECT = _set("case patient person subject participant caso cas fall")
_NUMBERED = _set("no nr num number code")

# Samples by variant. The second set names variants only where the first does not: "strain" is
# also the name of one sequence.
VARIANT = _set(
    "variant variants variante lineage lineages linie linaje linhagem lignee clade subtype "
    "serotype genotype serogroup"
)
STRAIN = _set("strain type voc pango pangolin sgtf")
VARIANT_FILLER = _set("pango pangolin nextstrain nextclade who name label call virus of concern")
SEQUENCES = _set("sequences seqs genomes samples specimens isolates detections count counts n")
SAMPLE_NAME = _set("id name strain accession sample specimen isolate sequence seq barcode")
FREQUENCY = _set("freq frequency")
SAMPLE_SIZE = TOTAL | _set("all sequenced typed genotyped denominator size")
SHARE = FREQUENCY | _set(
    "share shares proportion proportions prop percent percentage pct perc fraction frac "
    "prevalence ratio anteil lower upper ci"
)
_UNTYPED = _set(
    "unknown unk untyped untypable untypeable nontypeable nontypable unsubtyped unsubtypable "
    "unassigned unclassified unclassifiable undetermined indeterminate inconclusive equivocal "
    "unsequenced unspecified failed fail invalid insufficient pending missing none unbekannt "
    "inconnu desconocido"
)
_TYPING = _set(
    "typed typable typeable subtyped subtypable subtyping genotyped sequenced determined assigned "
    "classified specified performed tested done available known result call"
)
OTHER = _set("other others andere autres otros otras outros")

# Scripts that write no spaces are matched by phrase.
_PHRASES = {
    "date": "日期 日付 年月日 날짜 일자 기준일",
    "region": "地区 地區 地域 区域 지역",
    "country": "国家 國家 국가",
    "province": "省份 都道府県 縣市 시도",
    "city": "城市",
    "name": "名称 名稱",
    "new": "新增 新規 신규",
    "cumulative": "累计 累計 累積 누적",
    "total": "合计 合計 总计 總計 합계",
    "active": "现有 現有 现存",
    "cases": "病例 确诊 確診 感染者 陽性者 확진자 확진",
    "deaths": "死亡 사망",
    "recovered": "治愈 治癒 완치",
    "imported": "境外输入 境外移入 输入 輸入 해외유입",
    "local": "本土 국내발생",
    "positive": "阳性 陽性 양성",
    "negative": "阴性 陰性 음성",
    "result": "结果 結果 결과",
    "age": "年龄 年齡 年齢 연령",
    "sex": "性别 性別 성별",
    "number": "人数 人數 数 數 수",
}
_MEANING = {phrase: word for word, phrases in _PHRASES.items() for phrase in phrases.split()}
_PHRASE = re.compile("|".join(sorted(_MEANING, key=len, reverse=True)))
_WHOLE = DATE | CASES | REGION | CUMULATIVE | TOTAL | WEEK | YEAR | FLAG | STRATUM | CALENDAR
_GLUED = CASES | NEW | CUMULATIVE | TOTAL | IMPORTED | START | END | EVENT | REPORT | _set(
    "date week year day days month active deaths tests local num number name code country state "
    "region county test result status"
)  # fmt: skip
_KNOWN = _WHOLE | _GLUED | MEASURE | PLACE | STATUS | ROW_NUMBER


@lru_cache(maxsize=100_000)
def words(header: str) -> frozenset[str]:
    """The words of a header, without case, accents or punctuation, and apart where glued."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    latin = re.search("[A-Za-z]", text)
    text = plain(_PHRASE.sub(lambda found: f" {_MEANING[found[0]]} ", text))
    text = re.sub(r"(?<![a-z])to[\W_]?date\b", "cumulative", text)
    joined = re.sub(r"[\W_]", "", text)
    if joined == "countriesandterritories":
        return _set("countries")
    if joined in _WHOLE and (text.isalnum() or joined not in CALENDAR | FLAG):
        return frozenset([joined])
    found = re.findall(r"[a-z]+\d*|\d+" if latin else r"[^\W\d_]+\d*|\d+", text)
    return frozenset(piece for word in found for piece in _pieces(word) or [word])


def _pieces(word: str, first: bool = True) -> list[str]:
    """``totalcases`` as its words. Empty unless every piece is known."""
    if word in (_KNOWN if first else _GLUED) and (first or len(word) > 2):
        return [word]
    for cut in range(min(len(word) - 3, 14), 0, -1) if len(word) < 40 else ():
        start = word[:cut]
        known = (cut > 2 and start in _GLUED) or (first and start == "n")
        if known and (rest := _pieces(word[cut:], False)):
            return [start, *rest]
    return []


def says_only(header: str, meaning: frozenset[str], also: frozenset[str] = frozenset()) -> bool:
    """Whether a header has a word of this meaning, and no others but ``also``."""
    found = words(header)
    return bool(found & meaning) and all(word in meaning or word in also for word in found)


def is_region(header: str) -> bool:
    """Whether a header plainly names places."""
    return says_only(header, REGION, _REGION_FILLER)


COUNT_WORDS = CASES | NEW | CUMULATIVE | TOTAL | FILLER | PLAIN_COUNT


def cases_rank(header: str) -> int | None:
    """0 for a header of new cases, 1 of cases, 2 of a total, 3 of any count; else None."""
    found = words(header)
    if not found or not found <= COUNT_WORDS:
        return None
    if found & (CUMULATIVE | TOTAL) and not found & NEW:
        return 2 if found & (CASES | CUMULATIVE) else 3
    if found & CASES:
        return 0 if found & NEW else 1
    return 3 if found & (NEW | PLAIN_COUNT) else None


def is_imported(label: str) -> bool:
    """Whether a header or a cell names cases that were infected elsewhere."""
    return says_only(label, IMPORTED | TRAVEL, (COUNT_WORDS | ORIGIN_FILLER) - {"no"})


def is_local(label: str) -> bool:
    """Whether a header or a cell names cases that were infected at home."""
    return says_only(label, LOCAL, COUNT_WORDS | ORIGIN_FILLER)


def is_infector(header: str) -> bool:
    """Whether a header names each case's infector. "Source" alone may be that of the data."""
    found = words(header)
    phrase = found - _ID_FILLER in ({"infected", "by"}, {"infectedby"}, {"infectorid"})
    source = found in ({"source", "case"}, {"source", "case", "id"})
    also = _ID_FILLER - {"no", "number"} | {"likely", "probable", "possible", "name"}
    return phrase or source or says_only(header, INFECTOR, also)


def end_of_pair(header: str) -> str | None:
    """What a header names in a table of pairs: "infector", "infectee" or neither."""
    if is_infector(header) or says_only(header, _set("from source"), _ID_FILLER):
        return "infector"
    return "infectee" if says_only(header, _set("infectee to target"), _ID_FILLER | NAME) else None


def is_id(header: str) -> bool:
    """Whether a header plainly gives cases' ids."""
    return says_only(header, _set("id caseid identifier uid patientid epid"), _SUBJECT | _NUMBERED)


def may_be_id(header: str) -> bool:
    """Whether a header may give cases' ids. "Case" may also head counts, and "name" regions."""
    return says_only(header, _SUBJECT | {"name"}, _NUMBERED)


def is_total(cell: object) -> bool:
    """Whether a cell labels a row or a column of totals."""
    return isinstance(cell, str) and says_only(cell, TOTAL, CASES | {"grand", "all"})


def is_untyped(label: str) -> bool:
    """Whether a header or a cell names the samples whose variant is not known."""
    found = words(label)
    denied = found & {"not", "no", "non"} and found & _TYPING
    return bool(found & _UNTYPED or denied) and not found & OTHER


def is_every_variant(label: str) -> bool:
    """Whether a header or a cell names the samples of all variants together."""
    also = VARIANT | NEW | {"number", "num", "no", "of", "grand", "sample", "confirmed", "positive"}
    return says_only(label, SAMPLE_SIZE | SEQUENCES | {"cases", "positives"}, also)


_EVERYONE = _set("all both alle tous todos ambos tutti persons")


def is_every_stratum(cell: object) -> bool:
    """Whether a cell labels the stratum that holds all the others."""
    also = STRATUM | _set("ages sexes genders groups races")
    text = str(cell)
    return says_only(text, TOTAL | _EVERYONE, also | CASES) or text in ("0+", "00+")


_VERDICTS = {
    "discarded": r"discard|descartad|scartat|verworfen|ausgeschlossen|ecarte|exclu|reject|"
    r"ruled out|not a case|non ?case|no case|kein fall|omit error|duplicate|deleted|denotified",
    "negative": r"negativ|negatif|negatief|^neg$|(not|non|no|nao) ?(detec|reac|reag)|undetected",
    "doubtful": r"\b(not|non|no|false)\b|unconfirmed",
    "case": r"confirm|bestatigt|probable|positi[vf]|positief|^pos$|detec|reactive|reagente",
}


def verdict(cell: object) -> str:
    """What a cell says of a person: "case", "discarded", "negative" or "doubtful"."""
    text = plain(_PHRASE.sub(lambda found: _MEANING[found[0]], str(cell)[:60]))
    text = " ".join(re.findall(r"[a-z]+", text))
    return next((kind for kind, sign in _VERDICTS.items() if re.search(sign, text)), "doubtful")


_YES, _NO = _set("1 true yes y ja oui si sim"), _set("0 false no n nein non nao")


def yes_or_no(cell: object) -> bool | None:
    """What a flag says, if the cell is one."""
    text = plain(str(cell)).removesuffix(".0")
    return True if text in _YES else False if text in _NO else None
