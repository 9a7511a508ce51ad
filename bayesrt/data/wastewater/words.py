"""What the headers and labels of a table of samples mean, in the languages of open data sets."""

from __future__ import annotations

import re
from functools import lru_cache

from bayesrt.data.reading import vocabulary


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Measurements.
VALUE = _set(
    "concentration concentrations conc konzentration concentracion concentrazione concentratie "
    "concentracao copies copias kopien genkopien gc gcl gcml rna load viruslast"
)
TARGET = _set(
    "n1 n2 n3 orf1 orf1ab rdrp sars sarscov2 cov cov2 covid covid19 flu influenza iav ibv rsv "
    "norovirus noro mpox"
)
FLOW = _set("flow flows flowrate inflow durchfluss zufluss volumenstrom debit debiet caudal")
LOD = _set("lod mdl dl ldd nwg nachweisgrenze detectielimiet detectiegrens")
LOQ = _set("loq lloq ldq lq bg bestimmungsgrenze quantification quantitation cuantificacion")
LIMIT = LOD | LOQ | _set("limit limite")
POPULATION = _set("population pop einwohner einwohnerzahl inhabitants residents habitants inwoners")
POPULATION |= _set("poblacion habitantes popolazione abitanti populacao bevolkerung")
# What is measured to check a sample, and not to follow the epidemic.
CONTROL = _set(
    "control controls ntc blank spike recovery rec wiederfindung inhibition inhibited inhibitor "
    "inhibitors inhibitie inhibicion hemmung pmmov crassphage bcov brsv hum"
)
SPREAD = _set("sd se std stdev stddev deviation error err cv ci lower upper schranke uncertainty")
VARIANT = _set("variant variants variante lineage mutation fraction")
CHEMISTRY = _set("ph ammonia ammonium nh3 nh4 temperature temp conductivity tss rain rainfall")
CYCLES = _set("ct cq cts cqs cycle cycles ctvalue cqvalue ctwert cqwert zyklus zyklen ciclos")

# Places.
SITE = _set("site plant wwtp sewershed catchment station klaranlage")
OTHER_SITE = _set(
    "sites wwtw wtw stp rwzi awzi standort klaeranlage klarwerk edar facility works sitename "
    "siteid sitecode samplelocation depuradora"
)
SAMPLING = _set("sample sampling")
SPOT = _set("location point")
SITE_FILLER = (
    vocabulary.NAME
    | vocabulary.CODE
    | _set("treatment wastewater sewage ww monitoring collection de d du epuration")
)
AREA = vocabulary.REGION | vocabulary.PLACE | _set("board authority hb health")

REPLICATE = vocabulary.ROW_NUMBER | _set("replicate rep sample time well run")

# Dates.
COLLECTED = _set(
    "collect collected collection sample sampled sampling probenahme probenahmedatum entnahme "
    "prelevement muestreo prelievo monstername"
)
LATER = (vocabulary.REPORT | vocabulary.RELEASE) | _set(
    "analysed analyzed analysis analyse analysedatum analisis tested test result results "
    "processed extraction extracted run updated lab"
)

# What sets the scale of a value.
LAB = _set("lab labs laboratory labor labo laboratoire laboratorio laboratorium labid labname")
METHOD = _set(
    "method methods methode metodo methodology assay protocol protokoll protocole protocolo "
    "verfahren kit platform instrument workflow matrix gene primer primers"
)
METHOD_FILLER = (vocabulary.NAME | vocabulary.CODE) | _set(
    "analysis analytical analysing analyzing analyse testing test processing reporting major pcr "
    "concentration extraction quantification sample sampling target type version used agg d de du"
)
CHANGE = _set("change changed changes switch switched wechsel changement cambio")
LAB_CHANGE = _set("laborwechsel methodenwechsel")
UNIT = _set("unit units uom einheit masseinheit unite unites unidad unidades unita eenheid")
UNIT_FILLER = VALUE | _set("value result measure measurement of de mesure pcr target reported")

# What says how far to trust a value.
BELOW = _set(
    "below under less lt unter kleiner sous inferieur bajo debajo sotto onder non not no nicht nd "
    "bdl bld blod bloq blq dnq censored censoring cens zensiert censure undetected nondetect "
    "nondetects negative"
)
ABOVE = _set("above over greater gt uber ueber oberhalb dessus superieur sobre sopra boven")
DETECTED = _set(
    "detect detects detected detection detectable detecte detectado nachweis nachgewiesen "
    "nachweisbar gedetecteerd aangetoond rilevato positive positiv present"
)
QUANTIFIED = _set("quantified quantifiable quantifizierbar quantifie")
RESULT = vocabulary.STATUS | _set(
    "description qualifier qual flag flags flagged indicator comment comments note notes remark "
    "remarks bemerkung kommentar commentaire opmerking observaciones operator sign vorzeichen"
)
RESULT_FILLER = VALUE | _set(
    "is was the of than de la del der target value sample test lab analysis virus viral code left "
    "yes y n ja nein true false"
)
VALID = _set("valid validity pass passed ok accepted usable gultig valide valido geldig")
INVALID = _set("invalid fail failed failure rejected exclude excluded ungultig ungueltig invalide")
QUALITY = _set(
    "quality qc qa qaqc qualitat qualite calidad kwaliteit outlier ausreisser suspect warning "
    "reliable unreliable reliability representative confidence provisional preliminary estimated "
    "imputed interpolated"
)

_NORMALISED = re.compile(
    r"normali[sz]|normier|pm ?mo ?v|crass|flowpop|fracht|100 ?000|100 ?k|"
    r"\b(?:norm|load|flow|capita|cap|persons?|people|persona|personne|pers|pop|population|"
    r"inhabitants?|residents?|einwohner|ew|hab|habitante?s?|abitant[ei]|inwoners?|dry|solids)\b|"
    r"\b(?:per|pro|par|por|gc|copies) (?:day|d|tag|jour|dia|dag|24 ?h|g|gram|inh)\b"
)
_LOGARITHM = re.compile(
    r"(?<![a-z])(?:natural[ _]log(?:arithm)?|log[ _(]?e|ln|(?:log(?:arithm[a-z]*)?|lg)"
    r"(?:[ _(]?(?:base )?(10|2))?)(?![a-z\d])|(?<![a-z])log(10|2)?(?=conc|cop|gc|rna|load|vir)"
)
_WRITTEN_UNIT = re.compile(r"(?:copies|copias|kopien|gc|cp) ?(?:/|per |pro |par |por ).+")


@lru_cache(maxsize=10_000)
def _splits(text: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The words with and without breaks at capitals, as ``siteName`` needs and ``LoD`` does not."""
    broken = re.sub(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    first, second = (re.findall(r"[^\W\d_]+\d*", vocabulary.plain(t)) for t in (broken, text))
    return tuple(first), tuple(second)


def of(text: str) -> frozenset[str]:
    """Every word that a header may be read to hold."""
    first, second = _splits(text)
    return frozenset(first + second)


def only(text: str, meaning: frozenset[str], also: frozenset[str] = frozenset()) -> bool:
    """Whether a header has a word of this meaning, and no others but ``also``."""
    return any(set(some) & meaning and set(some) <= meaning | also for some in _splits(text))


def is_normalised(text: str) -> bool:
    """Whether a header or a unit is that of an amount which rain does not dilute."""
    broken = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).replace("/", " per ")
    spaced = re.sub(r"[\W_]+", " ", vocabulary.plain(broken))
    denied = r"\b(?:un|non|not|nicht) ?(?:(?:flow|population|pmmov) )?norm\w*"
    return bool(_NORMALISED.search(re.sub(denied, "", spaced)))


def logarithm(text: str) -> re.Match[str] | None:
    """Where a header or a unit says that its numbers are logarithms."""
    return _LOGARITHM.search(vocabulary.plain(text))


def is_written_unit(cell: object) -> bool:
    """Whether a cell is such as ``copies/L``."""
    return bool(_WRITTEN_UNIT.search(vocabulary.plain(str(cell)[:60])))


def is_site(header: str) -> bool:
    """Whether a header plainly names sampling sites."""
    if only(header, SITE | OTHER_SITE, SITE_FILLER | SAMPLING):
        return True
    return bool(of(header) & SAMPLING) and only(header, SPOT, SITE_FILLER | SAMPLING)


def is_population(header: str) -> bool:
    """Whether a header plainly gives the people whom a site serves."""
    also = SITE | _set("served connected covered size total estimated equivalent desservie of")
    return only(header, POPULATION, also)


UNDETECTED, UNQUANTIFIED, WEAK, FAILED, POSITIVE = range(1, 6)
_UNDER = r"(?:<=?|≤|below|under|less than|unter|sous|inferieure? a|b) ?(?:the |der |la )?"
_VERDICTS = {
    FAILED: r"(?!not? (?:fail|inv|rej))"
    r"(?:\w+ ){0,2}(?:fail(?:ed|ure)?|invalid[eo]?|rejected|void|ungu?e?ltig|ongeldig|"
    r"fehlgeschlagen|echec|not valid|not (?:analy[sz]ed|tested))(?:\W.*)?",
    UNQUANTIFIED: rf"{_UNDER}(?:l?loq|lq|ldq|bg|ql|bestimmungsgrenze|quanti\w+ limit|"
    r"limite? (?:of|de) quanti\w+)",
    UNDETECTED: rf"{_UNDER}(?:lod|m?dl|ldd?|nw?g|nachweisgrenze|(?:detection )?limit|detection|"
    r"limite? (?:of|de) detection)|n\.? ?d\.?|n/d|n\.n\.|neg(?:ati(?:ve?|f|ef|vo))?|absent|"
    r"(?:non?t?[ -]?|un)(?:detect|rilevat)\w*|nicht nach\w+|niet (?:aangetoond|gedetecteerd)|"
    r"<=?|≤|undetermined|(?:left[ -])?censored",
    WEAK: r".*\b(?:dnq|nq|trace|weak(?:ly)?|schwach|faible(?:ment)?|(?:non?t?[ -]?|un|nicht )"
    r"quantifi\w+)\b.*",
    POSITIVE: r"pos(?:iti(?:ve?|f|ef|vo))?|detect(?:ed?|ado)?|quantifi\w+|nachgewiesen|present|=|"
    r"ok|good|normal|valid|pass(?:ed)?|(?:>=?|above) ?(?:lod|loq)",
}


def verdict(cell: object) -> int:
    """What a cell says of a sample, such as `UNDETECTED`; 0 if nothing."""
    if not isinstance(cell, str) or cell[:1].isdigit():
        return 0
    text = vocabulary.plain(cell[:80]).replace("_", " ")
    return next((kind for kind, sign in _VERDICTS.items() if re.fullmatch(sign, text)), 0)


_ANSWERS = dict.fromkeys(_set("t j x wahr vrai waar verdadero"), True)
_ANSWERS |= dict.fromkeys(_set("f nee falsch faux onwaar falso"), False)


def yes_or_no(cell: object) -> bool | None:
    """What a flag says, also as R and spreadsheets in other languages write it."""
    return _ANSWERS.get(str(cell).casefold(), vocabulary.yes_or_no(cell))
