"""One sheet of an xlsx workbook."""

from __future__ import annotations

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from ..._utils.checks import require
from .. import limits
from ..archive import is_workbook, open_zip
from ..cells.infer import find_mark, infer_columns
from ..cells.layout import Layout, find_layout, first_records
from ..cells.transposed import transposed_columns
from ..cells.words import OTHER_MARK, cleaned, number
from ..content import CHUNK_BYTES
from ..errors import ReadError, check_limit, listed, quoted, reading, see
from ..file import File
from ..grid import Grid, Record, is_blank
from ..options import position_of
from ..typed import Columns, distinct_names

_LAST_ROW = 1 << 20  # of the format
_REFERENCE = re.compile(rb""" r=["']([A-Z]{1,3})\d""")
# Libraries that cannot calculate store 0 for each formula, and set this.
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def matches(file: File) -> bool:
    return is_workbook(file.content)


def read(file: File) -> Columns:
    sheet = Workbook(file)
    is_narrow = all(len(cells) == 1 for _, cells in first_records(sheet.records()))
    if is_narrow and file.has_target and not file.is_part and any(sheet.records()):
        raise ReadError(
            "the sheet has only one column; if its cells are whole lines of text, "
            "split them into columns or save them as CSV"
        )
    if file.options.transpose:
        sheet.refuse_placeholders(set(), _LAST_ROW)
        return transposed_columns(sheet, file)
    layout = find_layout(sheet.records(), file.options, file.notes, file.target)
    texts = sheet.columns_to_keep_apart(layout, file.notes)
    ignored = file.ignored(distinct_names(layout.names, []))
    try:
        columns = infer_columns(sheet, file, layout, texts)
    except ReadError:  # which the zeros may have caused
        sheet.refuse_placeholders(ignored, _LAST_ROW)
        raise
    sheet.refuse_placeholders(ignored, columns.lines[-1])
    return columns


class _Value(str):
    """A number as we spell it, which tells nothing of the user's decimal mark."""

    __slots__ = ()


class _Survey(NamedTuple):
    """What a glance at a sheet's XML shows. The counts are never too high."""

    cells: int  # with the empty ones between others
    has_formulas: bool


class Workbook:
    """The chosen sheet's cells as text; a row's number serves as its line."""

    delimiter = ""

    def __init__(self, file: File) -> None:
        self._mark = file.options.decimal or "."
        self._records: list[Record] = []
        self._odd_spellings: set[int] = set()  # columns with text such as "01"
        self._placeholders: dict[int, tuple[int, str]] = {}  # a column's first
        with (
            open(file.content.on_disk(), "rb") as stream,
            reading("xlsx workbook"),
            warnings.catch_warnings(),  # about styles and other parts not read
        ):
            warnings.filterwarnings("ignore", module="openpyxl")
            self._load(stream, file)
        skip = file.options.skip or 0
        self._records = [record for record in self._records if record.line > skip]
        if file.options.decimal is None:
            self._take_mark_of_text(file.notes)
        self.mark: str | None = self._mark
        width = max((len(record.cells) for record in self._records), default=0)
        for _, cells in self._records:
            cells += [""] * (width - len(cells))

    def records(self) -> Iterator[Record]:
        return iter(self._records)

    def fill(self, grid: Grid, first_line: int) -> None:
        for record in self._records:
            if record.line >= first_line:
                grid.add(record)

    def _take_mark_of_text(self, notes: list[str]) -> None:
        """Numbers that were typed as text may have a decimal comma, as in a CSV."""
        texts = [
            Record(line, [cell for cell in cells if type(cell) is str])
            for line, cells in first_records(self._records)
        ]
        self._mark = find_mark(texts, "", notes)
        if self._mark == ",":
            for _, cells in self._records:
                for j, cell in enumerate(cells):
                    if type(cell) is _Value:
                        cells[j] = _Value(cell.replace(".", ","))
                    elif _is_spelled_oddly(cell, ","):
                        self._odd_spellings.add(j)

    def columns_to_keep_apart(self, layout: Layout, notes: list[str]) -> set[int]:
        """The columns in which cells typed as text would merge if read as numbers."""
        found = set()
        body = [cells for line, cells in self._records if line >= layout.body[0].line]
        names = distinct_names(layout.names, [])
        for j in sorted(self._odd_spellings):
            seen: dict[float, str] = {}
            for text in dict.fromkeys(cleaned(cells[j]) for cells in body):
                value = number(text, self._mark)
                if value is not None and seen.setdefault(value, text) != text:
                    if _is_grouped(text + seen[value], self._mark):
                        continue  # no code has its thousands set apart
                    found.add(j)
                    notes.append(
                        f"column {quoted(names[j])}: {quoted(seen[value])} and "
                        f"{quoted(text)} differ as text, so all are categories"
                    )
                    break
        return found

    def refuse_placeholders(self, ignored: set[int], last_line: int) -> None:
        """Refuse formulas that store 0 for lack of a result, if they are data."""
        for j, (line, coordinate) in self._placeholders.items():
            if j not in ignored and line <= last_line:
                raise _no_stored_value(coordinate)

    def _load(self, stream: IO[bytes], file: File) -> None:
        openpyxl = require("openpyxl", "files")
        with open_zip(file.content) as archive:
            surveys = _surveys(archive)
            uncalculated = _RECALCULATE.search(_main_part(archive)) is not None
        _check_cells(min((each.cells for each in surveys.values()), default=0))
        sheets = _sheets(openpyxl, stream, values=True)
        if file.options.sheet is None:
            chosen = _choose(sheets, file.notes)
        else:
            titles = [sheet.title for sheet in sheets]
            chosen = position_of("sheet", file.options.sheet, titles, "sheet")
        part = getattr(sheets[chosen], "_worksheet_path", "")
        survey = surveys.get(part, _Survey(0, True))
        _check_cells(survey.cells)
        valueless, zeros = self._read(sheets[chosen], uncalculated)
        if survey.has_formulas and (valueless or zeros):
            formulas = _sheets(openpyxl, stream, values=False)[chosen]
            self._check_formulas(formulas, valueless, zeros)

    def _read(self, sheet: Any, uncalculated: bool) -> tuple[set[str], set[str]]:
        """Store the records. Return the cells with no value, and the doubtful zeros."""
        count = width = 0
        valueless, zeros = set(), set()
        for line, row in enumerate(sheet.iter_rows(), 1):
            _check_cells(count := count + len(row))
            check_limit(line, _LAST_ROW, "rows")
            cells: list[str] = []
            for j, cell in enumerate(row):
                if (value := cell.value) is None:
                    if _lacks_value(cell):
                        valueless.add(cell.coordinate)
                    continue
                if text := _text(value, self._mark):
                    cells += [*[""] * (j - len(cells)), text]
                if isinstance(value, str) and _is_spelled_oddly(text, self._mark):
                    self._odd_spellings.add(j)
                elif uncalculated and value == 0:
                    zeros.add(cell.coordinate)
            if not is_blank(cells):
                self._records.append(Record(line, cells))
                width = max(width, len(cells))
                _check_cells(width * len(self._records))
        return valueless, zeros

    def _check_formulas(self, sheet: Any, valueless: set[str], zeros: set[str]) -> None:
        """A column in which some formula stores more than 0 has been calculated."""
        calculated = set()
        for line, row in enumerate(sheet.iter_rows(), 1):
            for j, cell in enumerate(row):
                if cell.data_type != "f":
                    continue
                if cell.coordinate in valueless:
                    raise _no_stored_value(cell.coordinate)
                if cell.coordinate in zeros:
                    self._placeholders.setdefault(j, (line, cell.coordinate))
                else:
                    calculated.add(j)
        for j in calculated:
            self._placeholders.pop(j, None)


def _main_part(archive: zipfile.ZipFile) -> bytes:
    """The list of sheets. Refuses the Office files that openpyxl cannot read."""
    names = archive.namelist()
    part = b"".join(
        archive.read(name) for name in names if name.endswith("workbook.xml")
    )
    if b"//purl.oclc.org/ooxml/spreadsheetml" in part:
        kind = "a Strict Open XML workbook"
    elif "xl/workbook.bin" in names:
        kind = "a binary workbook (xlsb)"
    elif "word/document.xml" in names or "ppt/presentation.xml" in names:
        kind = "a Word or PowerPoint file"
    else:
        return part
    raise ReadError(f"this is {kind}; save the table as an ordinary xlsx or as CSV")


def _surveys(archive: zipfile.ZipFile) -> dict[str, _Survey]:
    """Check the archive's size, and survey each part that has rows."""
    # With these two methods, zipfile never unpacks more than a member declares.
    bounded = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    members = archive.infolist()
    if any(member.compress_type not in bounded for member in members):
        raise ReadError("the workbook is packed in a way that xlsx does not allow")
    size = sum(member.file_size for member in members)
    check_limit(size, limits.MAX_WORKBOOK_BYTES, "bytes; save the sheet as CSV")
    surveys = {}
    for member in members:
        if "worksheets/" in member.filename and member.filename.endswith(".xml"):
            with archive.open(member) as part:
                surveys[member.filename] = _survey(part)
    return surveys


def _survey(part: IO[bytes]) -> _Survey:
    """Parsing XML is slow, so a sheet that is too large must be known without it."""
    rows = filled = widest = spanned = stored = 0
    has_formulas, before = False, b""
    while chunk := part.read(CHUNK_BYTES):
        has_formulas = has_formulas or b"f>" in before + chunk
        before = chunk[-1:]
        stored += chunk.count(b"<c") - chunk.count(b"<co") - chunk.count(b"<cf")
        check_limit(rows := rows + chunk.count(b"<row"), _LAST_ROW + 1, "rows")
        for row in chunk.split(b"row>", _LAST_ROW)[:-1]:
            spanned += _last_column(row, len(row))
            if (end := max(row.rfind(b"v>"), row.rfind(b"is>"))) > 0:
                filled, widest = filled + 1, max(widest, _last_column(row, end))
        if max(stored, spanned, filled * widest) > limits.MAX_WORKBOOK_CELLS:
            break
    return _Survey(max(stored, spanned, filled * widest), has_formulas)


def _last_column(row: bytes, end: int) -> int:
    """The number of the last column that a row's XML names before `end`."""
    match = None
    while not match and (end := row.rfind(b" r=", 0, end)) >= 0:  # text may have it too
        match = _REFERENCE.match(row, end)
    column = 0
    for letter in match[1] if match else b"":
        column = 26 * column + letter - ord("A") + 1
    return column


def _check_cells(count: int) -> None:
    check_limit(count, limits.MAX_WORKBOOK_CELLS, "cells of a sheet")


def _sheets(openpyxl: Any, stream: IO[bytes], *, values: bool) -> list[Any]:
    book = openpyxl.load_workbook(
        stream, read_only=True, data_only=values, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare a wrong size
    return book.worksheets


def _choose(sheets: list[Any], notes: list[str]) -> int:
    """The first visible sheet that is not much emptier than the fullest."""
    sizes = [
        sum(len(row) - row.count(None) for row in s.iter_rows(1, 50, values_only=True))
        * (s.sheet_state == "visible")
        for s in sheets
    ]
    chosen = next(i for i, size in enumerate(sizes) if size >= max(sizes) / 4)
    others = [s.title for i, s in enumerate(sheets) if sizes[i] and i != chosen]
    if others:
        title = quoted(sheets[chosen].title)
        notes.append(f"sheet {title} is read, not {listed(others)}{see('sheet')}")
    return chosen


def _lacks_value(cell: Any) -> bool:
    """Whether a cell is stored without a value: for its style, or as a bare formula."""
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")


def _no_stored_value(coordinate: str) -> ReadError:
    return ReadError(
        f"the formula in cell {coordinate} has no stored value; "
        "open the workbook in a spreadsheet program and save it"
    )


def _is_grouped(digits: str, mark: str) -> bool:
    return any(each in OTHER_MARK[mark] + "'’" or each.isspace() for each in digits)


def _is_spelled_oddly(text: str, mark: str) -> bool:
    """Whether text is a number, but not as a cell that holds the number is read."""
    value = number(cleaned(text), mark)
    return value is not None and _text(value, mark) != cleaned(text)


def _text(value: Any, mark: str) -> str:
    if isinstance(value, float):
        return _Value(repr(value).removesuffix(".0").replace(".", mark))
    if isinstance(value, datetime.timedelta):
        return _text(value.total_seconds(), mark)
    return "" if value is None else str(value)
