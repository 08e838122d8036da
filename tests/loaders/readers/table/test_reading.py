"""A table as people save it equals the clean one, or is refused with its row and column."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile
from contextlib import suppress

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pathdiv_loaders.errors import (
    InvalidParameterError,
    LimitExceededError,
    PathdivError,
    UnreadableSourceError,
)
from pathdiv_loaders.readers import files
from pathdiv_loaders.readers.table import read_table

WANTED = {"source": ["from"], "cost": [], "name": []}
CLEAN = 'source,cost,name\n1,12.5,Hauptstraße\n1004,1250.75,"Rue; d\'Été, Nord"\n'
VALUES = ([1, 1004], [12.5, 1250.75], ["Hauptstraße", "Rue; d'Été, Nord"])
GERMAN = 'source;cost;name\n1;12,5;Hauptstraße\n1004;1250,75;"Rue; d\'Été, Nord"\n'


def values(table):
    return table.integers("source").tolist(), table.numbers("cost").tolist(), table.texts("name")


def written(grid, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(grid)
    return text.getvalue()


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, grid in sheets.items():
        sheet = book.create_sheet(title)
        for row in grid:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


GRID = [["source", "cost", "name"], *map(list, zip(*VALUES, strict=True))]
FORMS = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": GERMAN,
    "German thousands": GERMAN.replace("1250,75", "1.250,75"),
    "French thousands": GERMAN.replace("1250,75", "1\u202f250,75"),
    "English thousands": CLEAN.replace("1250.75", '"1,250.75"').replace("1004", '"1,004"'),
    "Excel's sep line": "sep=;\n" + GERMAN,
    "Excel's Unicode text": written(GRID, delimiter="\t").encode("utf-16"),
    "bars": written(GRID, delimiter="|"),
    "all quoted": written(GRID, quoting=csv.QUOTE_ALL),
    "other headings": CLEAN.replace("source,cost,name", " FROM , Cost (min),Name "),
    "other order": written([["notes", *row[::-1]] for row in GRID]),
    "title rows": "Road cost survey, 2024\n\n" + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "padding": CLEAN.replace("1,12.5,", " 1 , 12.5 , "),
    "comments": "# exported\n" + CLEAN + "# the end\n",
    "repeated header": CLEAN.replace("1004", "source,cost,name\n1004"),
    "totals": CLEAN + "Total,1263.25,\n",
    "ids as floats": CLEAN.replace("1004", "1004.0"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip from macOS": zipped({"a/edges.csv": CLEAN, "__MACOSX/a/._edges.csv": "x"}),
    "xlsx": workbook(Notes=[["Read me"]], Roads=[["Survey"], [], *GRID]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_values(save, form):
    assert values(read_table(save(FORMS[form]), WANTED)) == VALUES


def test_a_frame_gives_them_too_and_so_does_its_index():
    frame = pd.DataFrame(GRID[1:], columns=GRID[0])
    assert values(read_table(frame, WANTED)) == VALUES
    assert values(read_table(frame.set_index("source"), WANTED)) == VALUES


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Большая Садовая улица"),
        ("gbk", "中山北路与湖南路的交叉口"),
        ("cp1252", "Église"),
    ],
)
def test_a_guessed_code_page_is_said_to_be_a_guess(save, encoding, name):
    table = read_table(save(f"source,cost,name\n1,2,{name}\n".encode(encoding)), WANTED)
    assert table.texts("name") == [name]
    assert "name the encoding" in table.warnings[0]


def test_a_named_code_page_wins(save):
    file = save("source,cost,name\n1,2,Łódź\n".encode("cp1250"))
    table = read_table(file, WANTED, encoding="cp1250")
    assert (table.texts("name"), table.warnings) == (["Łódź"], [])
    with pytest.raises(InvalidParameterError, match="no text encoding named 'klingon'"):
        read_table(file, WANTED, encoding="klingon")


def test_ids_keep_all_64_bits(save):
    file = save(f"source,cost\n{2**63 - 1},1\n{2**53 + 1},1\n{-(2**63)},1\n")
    assert read_table(file, WANTED).integers("source").tolist() == [2**63 - 1, 2**53 + 1, -(2**63)]


HEAD = "source,cost,name\n1,2,a\n"
FAULTS = [
    (HEAD + "2,fast,b", "edges.csv, row 3, column 'cost': 'fast' is not a number"),
    ("Title\n\n" + HEAD + "\n2,,b", "row 6, column 'cost': the cell is empty"),
    (HEAD + "2,5 min,b", "row 3, column 'cost': '5 min' is not a number"),
    (HEAD + "2,NaN,b", "row 3, column 'cost': 'NaN' is not a number"),
    (HEAD + "2,1e999,b", "row 3, column 'cost': '1e999' is not a finite number"),
    (HEAD + "2,12,5,b", "row 3: 'b' lies beyond the 3 columns"),
    (HEAD + '2,3,"b\n3,4,c', "row 3: a quotation mark is not closed"),
    (HEAD + '2,"1,250",b', "row 3, column 'cost': '1,250' could have decimals or a thousands"),
    ("source;cost;name\n1;1.250;a", "row 2, column 'cost': '1.250' could have decimals"),
    ("source;cost;name\n1;1,5;a\n2;2.5;b", "row 3, column 'cost': '2.5' has another decimal mark"),
    (HEAD + "1.23457E+11,1,b", "row 3, column 'source': '1.23457E.11' may have been rounded"),
    (HEAD + "2.5,1,b", "row 3, column 'source': '2.5' is not a whole number"),
    (HEAD + "#REF!,1,b", "row 3, column 'source': '#REF!' is not an id"),
    (HEAD + f"{2**63},1,b", "row 3, column 'source': .* does not fit in 64 bits"),
    (workbook(A=[GRID[0], [2**60, 1, "a"]]), "row 2, column 'source': .* may have been rounded"),
    ("source,COST,Cost\n1,2,3", "2 columns that could be cost"),
    (workbook(A=GRID, B=GRID), "on several sheets: 'A', 'B'"),
    (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "does not hold exactly one table"),
    (" \n", "is empty"),
    ("<!DOCTYPE html><html>", "is a web page"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not a text file: line 3"),
    (b"\xd0\xcf\x11\xe0", r"is an \.xls"),
    (FORMS["gzip"][:-12], "truncated or damaged"),
    (FORMS["xlsx"][:-200], "truncated or damaged"),
]


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_fault_is_named_with_its_place(save, content, message):
    with pytest.raises(UnreadableSourceError, match=message) as raised:
        values(read_table(save(content), WANTED))
    assert raised.value.hint


def test_a_sheet_can_be_named(save):
    file = save(workbook(A=GRID[:2], B=GRID))
    assert values(read_table(file, WANTED, layer="B")) == VALUES
    with pytest.raises(InvalidParameterError, match="Its sheets are 'A', 'B'"):
        read_table(file, WANTED, layer="C")


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"a": data})]
)
def test_the_limit_is_on_the_decompressed_size(save, monkeypatch, pack):
    monkeypatch.setattr(files, "MOST_BYTES", 2**20)
    with pytest.raises(LimitExceededError, match="limit of 1 MiB"):
        read_table(save(pack(CLEAN.encode() + b"\n" * 2**20)), WANTED)


NAMES = st.text("ab1 \"',;|#\t\né道😀")


@given(
    st.lists(
        st.tuples(st.integers(-(2**63), 2**63 - 1), st.floats(-1e15, 1e15), NAMES), min_size=1
    ),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_was_written_is_read_back(save, data, delimiter, encoding):
    mark = "," if delimiter == ";" else "."
    grid = [(source, f"{cost:.17e}".replace(".", mark), name) for source, cost, name in data]
    file = save(written([GRID[0], *grid], delimiter=delimiter).encode(encoding))
    found = list(zip(*values(read_table(file, WANTED)), strict=True))
    assert found == [(source, cost, name.strip() or None) for source, cost, name in data]


PIECES = [*"0123456789,,;;\t|\n\n\"' .-+eE#\\\0é−", "1.234", "nan", "source", "cost", "Total"]


@settings(max_examples=150)
@given(
    st.sampled_from(["", "source,cost,name\n", "source;cost;name\n", "source cost name\n"]),
    st.binary() | st.lists(st.sampled_from(PIECES)).map(lambda parts: "".join(parts).encode()),
)
def test_any_bytes_give_values_or_our_own_error(save, header, body):
    with suppress(PathdivError):
        table = read_table(save(header.encode() + body), WANTED)
        table.require(*WANTED)
        assert [len(column) for column in values(table)] == [len(table)] * 3
