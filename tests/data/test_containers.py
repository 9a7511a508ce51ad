"""Archives, workbooks, encodings, rows of units and very wide files."""

import bz2
import io
import lzma
import zipfile

import openpyxl
import pytest

from bayesrt import InputError, read_cases
from tests.data.texts import WOBBLE, assert_counts, days, notes, read, rows, sums

TEXT = rows(days(8)).replace("|", "\n").encode()
CASES = [["date", "cases"], *zip(days(8), WOBBLE, strict=True)]


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return io.BytesIO(stream.getvalue())


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name.startswith("old") else "visible"
        for line in lines:
            sheet.append(line)
    book.save(stream)
    return io.BytesIO(stream.getvalue())


def test_archives():
    litter = {"README.txt": "Simulated", "__MACOSX/._a.csv": "\0", "data_dictionary.csv": "a,b"}
    for source in (
        zipped(**{"data/a.csv": TEXT}, **litter),
        zipped(**{"a.xlsx": workbook(a=CASES).read()}),
        io.BytesIO(bz2.compress(TEXT)),
        io.BytesIO(lzma.compress(TEXT)),
    ):
        assert_counts(read_cases(source), WOBBLE)
    two = {"a.csv": TEXT[:-13], "b.csv": TEXT}
    with pytest.raises(InputError, match=r"several tables: 'a.csv', 'b.csv'.*--sheet"):
        read_cases(zipped(**two))
    assert_counts(read_cases(zipped(**two), sheet="b.csv"), WOBBLE)


@pytest.mark.parametrize(
    "other",
    [
        {"old": [["date", "cases"], *([day, 1] for day in days(20))]},
        {"Towns": [["town", "population"], *([f"Town {n}", 1000 + n] for n in range(20))]},
        {"Sheet2": [["Title"], *[["A long note", 2024]] * 20]},
        {"Notes": [["date", "change"], *([day, "revised"] for day in days(20))]},
        {"Deaths": [["date", "count"], *([day, 1] for day in days(20))]},
    ],
    ids=lambda sheets: next(iter(sheets)),
)
def test_the_sheet_of_cases_is_found(other):
    frame = read_cases(workbook(**other, Data=CASES))
    assert_counts(frame, WOBBLE)
    assert next(iter(other)) in notes(frame)


def test_a_hidden_sheet_can_be_asked_for_and_errors_name_the_sheet():
    assert_counts(read_cases(workbook(old=CASES, new=CASES[:4]), sheet="old"), WOBBLE)
    with pytest.raises(InputError, match="In the sheet 'Towns': No column holds dates"):
        read_cases(workbook(Towns=[["town", "people"], ["A", 1], ["B", 2]]))


@pytest.mark.parametrize("header", ["date,cases", "onset date,confirmed"])
@pytest.mark.parametrize(
    "units", ["YYYY-MM-DD,persons", "(day),(count)", ",people", "#date,#affected+infected", "day,1"]
)
def test_a_row_of_units(header, units):
    frame = read(rows(days(8), header=f"{header}|{units}"))
    assert_counts(frame, WOBBLE)
    assert "units in row 2" in notes(frame) and header.split(",")[1] in frame.attrs["description"]


def test_units_can_say_that_counts_are_totals():
    assert_counts(read(rows(days(3), [2, 5, 9], "date,cases|yyyy-mm-dd,cumulative")), [2, 3, 4])


def wide(count):
    names = [f"Municipio de nome {number:07}" for number in range(count)]
    lines = [",".join([day, *[str(n)] * count]) for day, n in zip(days(3), WOBBLE, strict=False)]
    return "|".join([",".join(["date", *names]), *lines])


@pytest.mark.slow
def test_thousands_of_regions_as_columns():
    found = sums(read(wide(5570)))
    assert len(found) == 5570 and set(found.values()) == {16}


def test_the_limit_of_columns_is_named():
    with pytest.raises(InputError, match="more than 20,000 columns"):
        read(wide(20_001))


NAMES = {
    "gbk": ["武汉 黄冈", "北京 上海", "孝感 荆州 襄阳", "乌鲁木齐 哈密"],
    "big5": ["台北市 新北市", "高雄 板橋區"],
    "cp932": ["東京都 大阪府", "札幌 仙台", "さいたま 横浜"],
    "euc_jp": ["東京都 大阪府", "北海道 沖縄"],
    "cp949": ["서울 대구", "수원 용인 고양", "부산 창원"],
    "cp1250": [
        "Łódź Kraków",
        "Plzeň Třebíč",
        "Győr Pécs",
        "Košice Žilina Trenčín",
        "Přerov Brno",
        "Iaşi Timişoara",
        "Děčín Most",
    ],
    "iso8859-2": ["Śląskie Łódzkie", "Košice Žilina"],
    "cp1252": [
        "Liège Genève",
        "Tromsø Bærum",
        "Córdoba Logroño",
        "Zürich Köln",
        "Forlì Cantù",
        "Sertãozinho Camões",
        "Malmö Växjö",
        "Île Orléans",
        "Bogotá Ñuble",
        "Isère Corrèze",
        "Ísafjörður Höfn",
        "Øygarden Åsnes",
        "Paraíba Açores",
    ],
    "cp1251": ["Москва Тверь", "Київ Львів"],
    "cp1253": ["Αθήνα Θεσσαλονίκη"],
    "cp1254": ["İstanbul Muğla Ş\u0131rnak"],
}


@pytest.mark.parametrize(
    ("encoding", "names"), [(code, names) for code, lists in NAMES.items() for names in lists]
)
def test_legacy_encodings(encoding, names):
    lines = [f"{name},{day},5" for name in names.split() for day in days(3)]
    raw = "\n".join(["region,date,cases", *lines]).encode(encoding)
    assert list(read_cases(io.BytesIO(raw))["region"].unique()) == names.split()
