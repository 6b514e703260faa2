"""Workbooks and ARFF files."""

import datetime
import sys
import zipfile

import openpyxl
import pytest
import xlsxwriter

from ucurve._io import limits
from ucurve._io.errors import ReadError
from ucurve._io.read import read_table
from ucurve._table import encode
from ucurve._utils.checks import MissingExtraError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAY = datetime.datetime(2021, 3, 4)
X = [[i + 0.125, "ab"[i % 2], DAY, i > 2] for i in range(6)]
ROWS = [["size", "kind", "day", "big", "y"], *([*r, i % 2] for i, r in enumerate(X))]


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_workbook_keeps_its_types(tmp_path, decimal):
    table = read_table(workbook(tmp_path, data=ROWS), decimal=decimal)
    assert (table.names, table.X.tolist()) == (tuple(ROWS[0][:-1]), X)
    assert table.y.dtype.kind == "i" and not table.notes


def test_the_table_is_found_among_notes_and_margins(tmp_path):
    shifted = [[], ["Survey"], *([None, *row] for row in ROWS)]
    path = workbook(tmp_path, about=[["p", "q"], [1, 2]], data=shifted)
    table = read_table(path)
    assert table.X.tolist() == X
    assert "'data' is read, not 'about'" in table.notes[0]
    assert read_table(path, sheet="about").names == ("p",)
    with pytest.raises(ReadError, match=r"--sheet.*'about', 'data'"):
        read_table(path, sheet="other")


def test_a_formula_without_a_value_is_not_taken_as_missing(tmp_path):
    with pytest.raises(ReadError, match="A8"):
        read_table(workbook(tmp_path, data=[*ROWS, ["=1+1", "a", DAY, True, 0]]))


@pytest.mark.parametrize("limit", ["MAX_WORKBOOK_BYTES", "MAX_WORKBOOK_CELLS"])
def test_workbook_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 20)
    with pytest.raises(ReadError, match="limit"):
        read_table(workbook(tmp_path, data=ROWS))


def test_without_openpyxl(tmp_path, monkeypatch):
    path = workbook(tmp_path, data=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(MissingExtraError, match="files"):
        read_table(path)


ARFF = r"""% A comment
@RELATION trial
@attribute 'leaf size' REAL
@attribute code{1.5, 2.5, 9.5, NA}
@attribute remark string % another
@attribute y {"a, b",c}
@DATA
0.5, 2.5, 'it\'s 5%', "a, b"
?,NA,?,c % and another
{0 2, 2 x, 3 c}, {3}
"""


def test_arff(tmp_path):
    (tmp_path / "trial.txt").write_text(ARFF)
    table = read_table(tmp_path / "trial.txt")
    assert table.names == ("leaf size", "code", "remark")
    assert table.X[:, 1:].tolist() == [["2.5", "it's 5%"], ["NA", None], ["1.5", "x"]]
    assert table.y.tolist() == ["a, b", "c", "c"]
    assert table.sample_weight.tolist() == [1, 1, 3]
    assert encode(table.X, table.y).codes[0].tolist() == [0, 2, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ARFF + "1,NA,x\n", "line 11 has 3 values"),
        (ARFF + "1,7,x,c\n", "'code' has '7' in line 11"),
        (ARFF + "one,NA,x,c\n", "'leaf size' has 'one' in line 11"),
        (ARFF + "1,NA,'x,c\n", "line 11.*quote"),
        (ARFF + "{9 1}\n", "line 11.*sparse"),
        (ARFF + "1,NA,x,c,{0.5}\n", "line 11.*weight"),
        (ARFF.replace("REAL", "relational"), "line 3"),
        (ARFF.partition("@DATA")[0], "@data"),
    ],
)
def test_broken_arff(tmp_path, text, message):
    (tmp_path / "trial.arff").write_text(text)
    with pytest.raises(ReadError, match=message):
        read_table(tmp_path / "trial.arff")


def with_formulas(tmp_path, value, total=False):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["a", "twice", "y"])
        for i in range(1, 5):
            sheet.write_row(i, 0, [i - 1, None, "pq"[i % 2]])
            sheet.write_formula(i, 1, f"=2*A{i + 1}", None, value(i - 1))
        if total:
            sheet.write_row(5, 0, ["=SUM(A2:A5)", None, "Total"])
    return tmp_path / "book.xlsx"


def test_formulas_that_were_never_calculated(tmp_path):
    path = with_formulas(tmp_path, lambda a: 0)
    with pytest.raises(ReadError, match="B2 has no stored value"):
        read_table(path)
    assert read_table(path, ignore="twice").names == ("a",)
    path = with_formulas(tmp_path, lambda a: 2 * a, total=True)
    assert read_table(path).X[:, 1].tolist() == [0, 2, 4, 6]


def test_cells_typed_as_text(tmp_path):
    rows = [["1.1", "01", "1.50", 0], ["1.10", 1, "2", 1], ["2", 2, "2", 0]]
    table = read_table(workbook(tmp_path, data=[list("abcy"), *rows]))
    assert table.X.tolist() == [["1.1", "01", 1.5], ["1.10", "1", 2], ["2", "2", 2]]
    assert "'1.1' and '1.10'" in table.notes[0]


@pytest.mark.parametrize("value", [1, "with r=0.5"])
def test_a_cell_far_to_the_right_is_refused_unparsed(tmp_path, monkeypatch, value):
    book = openpyxl.Workbook()
    for row in range(3100):
        book.active.append([row])
    book.active["XFD3100"] = value
    book.save(tmp_path / "book.xlsx")
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(ReadError, match="limit of 50,000,000 cells"):
        read_table(tmp_path / "book.xlsx")


@pytest.mark.parametrize(
    "cells",
    [
        ["1.554", "682", "1.331,5", 2.25, 1554],
        ["1,554", "682", "1,331.5", 2.25, 1554],
        ["1 554", 682, "1 331,5", "2,25", "1554"],
    ],
)
def test_numbers_typed_as_text_with_their_thousands_apart(tmp_path, cells):
    rows = [["mass", "size", "y"], *([cell, 1.125, "a"] for cell in cells)]
    found = read_table(workbook(tmp_path, data=rows)).X
    assert found.T.tolist() == [[1554, 682, 1331.5, 2.25, 1554], [1.125] * 5]


@pytest.mark.parametrize(
    ("name", "part", "message"),
    [
        ("xl/workbook.xml", "http://purl.oclc.org/ooxml/spreadsheetml/main", "Strict"),
        ("xl/workbook.bin", "", "xlsb"),
        ("word/document.xml", "", "Word"),
    ],
)
def test_other_office_files_are_named(tmp_path, name, part, message):
    with zipfile.ZipFile(tmp_path / "t", "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr(name, f'<workbook xmlns="{part}"/>')
    with pytest.raises(ReadError, match=message):
        read_table(tmp_path / "t")
