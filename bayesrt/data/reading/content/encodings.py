"""The encoding of a text file.

A case file often has only a few names outside ASCII, too few for a general detector. So each code
page is scored by how surprising it makes those names, in bits, and the least surprising one wins.
"""

from __future__ import annotations

import codecs
import re
from itertools import islice

import charset_normalizer

from bayesrt import checks
from bayesrt.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "àâçéèêëîïôùûüœÿ äöüß áéíóúñüºª àèéìòù áàâãçéêíóôõúºª æøåé åäöé àçèéíïòóúü áðéíóúýþæö äõöüšž"  # noqa: E501  # fmt: skip
_CENTRAL = "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ äöüß"
# The letters of each language that a code page serves. The commoner code page comes first.
_LATIN = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "iso8859-2": _CENTRAL,
    "cp1254": "çğ\u0131öşüâî\u0307",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
    "mac-roman": _WESTERN,
}
# Sequences of letters that real names do not have. They appear when text is decoded with the wrong
# code page.
_MISSPELT = re.compile(
    r"[aeiouáíé][øæ]|[øæ][aeiouáíé]|[aeiouáí][ìùò]|[ìùòè][aeiouáí]|[ìùò]\w|^è\w\w|[aeouáí]è|"
    r"è[^aeiouy]*[aiouáíý]|ñ(?![aeiouáéíóúü])|õ(?!e)|(?<![aeiouáéíóúg])ï|ê[aeiou]|^[ßðý]|"
    r"[^aeiouáéíóúýö]ð|(?<=.)þ|ý[aeiouý]|ý.*ý|[^aeiouyáéíóúůýěrlm][čň][^aeiouyáéíóúůýěltr]|"
    r"[^aeiouyáéíóúůýě]ř(?![aeiouáéíóúů])|\w\w\w[ºª]|[ºª]\w"
)
_ALPHABETS = {
    "cp1251": "[\u0401-\u0491]+",
    "cp1253": "[\u0386-\u03ce]+",
    "cp1255": "[\u05d0-\u05ea]+",
    "cp1256": "[\u0621-\u064a\u067e-\u06d2]+",
}
_PLACES_IN_CHINA = (
    "北京天津河山西内蒙古辽宁吉林黑龙江上海苏浙安徽福建东南湖广重庆四川贵州云藏陕甘肃青夏新疆台湾香港澳门"
    "武汉黄冈深圳成都长沙阳城市省区县地中国日期增病例确诊累计人数死亡合"
)
_PLACES_IN_TAIWAN = "台臺北新桃園中南高雄基隆竹苗栗彰化投雲林嘉義屏東宜蘭花蓮澎湖金門連江市縣區香港九龍界日期增病例確診累計人數地"  # noqa: E501  # fmt: skip
_PLACES_IN_JAPAN = (
    "北海道青森岩手宮城秋田山形福島茨栃木群馬埼玉千葉東京神奈川新潟富石井梨長野岐阜静岡愛知三重滋賀都大阪"
    "兵庫良和歌鳥取根広口徳香媛高佐崎熊本分鹿児沖縄府県市区町村名日付年月規陽性者数感染全国地域"
)
_PLACES_IN_KOREA = (
    "서울부산대구인천광주전세종경기강원충청북남라상제도시군특별자치역지날짜일확진수신규누적합계검"
)
# For each code page: characters that are common in files of cases, the standard that it extends,
# and the first and last code of that standard's everyday characters.
_EAST_ASIAN = {
    "gb18030": (_PLACES_IN_CHINA, "gb2312", 0xB0A1, 0xD7FE),
    "cp949": (_PLACES_IN_KOREA, "euc_kr", 0xB0A1, 0xC8FE),
    "cp932": (_PLACES_IN_JAPAN, "cp932", 0x829F, 0x9872),
    "cp950": (_PLACES_IN_TAIWAN, "cp950", 0xA440, 0xC67E),
    "euc_jp": (_PLACES_IN_JAPAN, "euc_jp", 0xA4A1, 0xCFD3),
}
_PUNCTUATION = "\u2018\u2019\u201c\u201d\u2013\u2014\xa0…°§«»€©®±≤\u3000\uff08\uff09"
_WORD = re.compile(rf"[^\x00-@\[-`{{-\x7f{_PUNCTUATION}]+")
_NONSENSE = 14.0


def to_utf8(raw: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """The text in UTF-8, which pandas reads without making a string of the whole file."""
    if encoding is None and raw.isascii() and b"\0" not in raw[:2000]:
        return raw
    return _decoded(raw, encoding, notes).encode("utf-8", "replace")


def _decoded(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or next(
        (name for mark, name in _MARKS.items() if raw.startswith(mark)), None
    )
    if encoding is None and raw[:2000].count(0) > len(raw[:2000]) / 4:
        encoding = "utf-16-le" if raw[1:2000:2].count(0) > raw[:2000:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try cp1252 or utf-16.") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"The file is damaged, or is not in {encoding}: {error}.") from None
    lenient = raw.decode("utf-8", "replace")
    damaged = lenient.count("\ufffd")
    if len(raw) - len(lenient) > 2 * damaged:
        notes.append(f"The file is UTF-8 but for {checks.counted(damaged, 'damaged character')}.")
        return lenient
    encoding = _code_page(raw)
    notes.append(
        f"The file is not UTF-8, and was read as {encoding}. If names look wrong, give --encoding."
    )
    return raw.decode(encoding, "replace")


def _code_page(raw: bytes) -> str:
    runs = re.finditer(rb"(?<![@-~\x80-\xff])[@-~]*[\x80-\xff][@-~\x80-\xff]*", raw)
    sample = b" ".join(islice(dict.fromkeys(run[0][:60] for run in islice(runs, 10**6)), 500))
    pages = [*_LATIN, *_EAST_ASIAN, *_ALPHABETS]
    best = min(pages, key=lambda page: _surprise(sample.decode(page, "replace"), page))
    if best in _ALPHABETS:  # these differ in how often each letter occurs
        guess = charset_normalizer.from_bytes(sample, cp_isolation=list(_ALPHABETS)).best()
        return guess.encoding if guess and guess.encoding in _ALPHABETS else best
    return best


def _surprise(text: str, page: str) -> float:
    bits = (16.0 if page in _EAST_ASIAN else 8.0) * sum(map(text.count, _PUNCTUATION))
    bits += 20 * text.count("\ufffd")
    for word in _WORD.findall(text):
        foreign = [letter for letter in word if not letter.isascii()]
        cased = word.isupper() or word[1:] == word[1:].lower()
        if page in _EAST_ASIAN:
            bits += sum(_rarity(letter, page) for letter in foreign)
            if 0 < len(foreign) < len(word):
                bits += 8
        elif page in _ALPHABETS:
            sound = cased and re.fullmatch(_ALPHABETS[page], word)
            bits += len(foreign) * (5 if sound else _NONSENSE)
            if word.islower():
                bits += 2
            if len(word) < 3:
                bits += 4
        else:
            bits += len(foreign) * _per_accent(word, page)
            if foreign and not cased:
                bits += 3
    return bits


def _per_accent(word: str, page: str) -> float:
    lower = word.lower()
    accents = {letter for letter in lower if not letter.isascii()}
    if not any(accents <= set(letters) for letters in _LATIN[page].split()):
        return _NONSENSE
    if len(word) > 1 and not any(letter.isascii() for letter in word):
        return 10
    return 7 if _MISSPELT.search(lower) else 4


def _rarity(character: str, page: str) -> float:
    usual, standard, first, last = _EAST_ASIAN[page]
    if character in usual:
        return 7
    code = int.from_bytes(character.encode(standard, "ignore"))
    return 13 if first <= code <= last else 22
