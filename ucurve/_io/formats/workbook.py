"""One sheet of an xlsx workbook."""

from __future__ import annotations

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ..._table import limits
from ..._utils.checks import MissingExtraError, require
from ..cells.infer import infer_columns
from ..content import Content
from ..errors import ReadError, listed, quoted, see
from ..file import File
from ..grid import Grid, Record, is_blank
from ..options import ReadOptions, position_of
from ..typed import Columns

_LAST_ROW = 1 << 20  # of the format


def matches(file: File) -> bool:
    return file.content.start().startswith(b"PK\x03\x04")


def read(file: File) -> Columns:
    return infer_columns(Workbook(file.content, file.options, file.notes), file)


class Workbook:
    """The chosen sheet's cells as text; a row's number serves as its line."""

    delimiter = ""

    def __init__(
        self, content: Content, options: ReadOptions, notes: list[str]
    ) -> None:
        data = b"".join(content.chunks())
        try:
            _check_archive(data)
            with warnings.catch_warnings():  # about styles and other parts not read
                warnings.filterwarnings("ignore", module="openpyxl")
                records = _read(data, options, notes)
        except (ReadError, MissingExtraError):
            raise
        except Exception as error:  # zipfile, XML and openpyxl each have their own
            raise ReadError(
                f"this is not a readable xlsx workbook: {quoted(str(error))}"
            ) from error
        self._records = [r for r in records if r.line > (options.skip or 0)]
        width = max((len(record.cells) for record in self._records), default=0)
        _check_cells(width * len(self._records))
        for _, cells in self._records:
            cells += [""] * (width - len(cells))

    def records(self) -> Iterator[Record]:
        return iter(self._records)

    def fill(self, grid: Grid, first_line: int) -> None:
        for record in self._records:
            if record.line >= first_line:
                grid.add(record)


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise ReadError("this zip archive is not an xlsx workbook; unpack it first")
        # zipfile never unpacks more than the size that a member declares.
        size = sum(member.file_size for member in archive.infolist())
    if size > limits.MAX_WORKBOOK_BYTES:
        raise ReadError(
            f"the workbook unpacks to {size:,} bytes; the limit is "
            f"{limits.MAX_WORKBOOK_BYTES:,}. Save the sheet as CSV"
        )


def _check_cells(count: int) -> None:
    if count > limits.MAX_WORKBOOK_CELLS:
        raise ReadError(
            f"the sheet exceeds the limit of {limits.MAX_WORKBOOK_CELLS:,} cells"
        )


def _sheets(data: bytes, *, values: bool) -> list[Any]:
    book = require("openpyxl", "files").load_workbook(
        io.BytesIO(data), read_only=True, data_only=values, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare a wrong size
    return book.worksheets


def _read(data: bytes, options: ReadOptions, notes: list[str]) -> list[Record]:
    sheets = _sheets(data, values=True)
    if options.sheet is None:
        chosen = _choose(sheets, notes)
    else:
        chosen = position_of("sheet", options.sheet, [s.title for s in sheets], "sheet")
    records, count = [], 0
    valueless: set[str] = set()
    for line, row in enumerate(sheets[chosen].iter_rows(), 1):
        _check_cells(count := count + len(row))
        if line > _LAST_ROW:
            raise ReadError(f"the sheet has more than {_LAST_ROW:,} rows")
        cells = [_text(cell.value, options.decimal or ".") for cell in row]
        valueless.update(cell.coordinate for cell in row if _lacks_value(cell))
        while cells and not cells[-1]:
            cells.pop()
        if not is_blank(cells):
            records.append(Record(line, cells))
    if valueless:
        _refuse_formulas(_sheets(data, values=False)[chosen], valueless)
    return records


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
        notes.append(f"sheet {title} is read, not {listed(others)} {see('sheet')}")
    return chosen


def _lacks_value(cell: Any) -> bool:
    """Whether a cell is stored without a value: for its style, or as a bare formula."""
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")


def _refuse_formulas(sheet: Any, valueless: set[str]) -> None:
    for row in sheet.iter_rows():
        for cell in row:
            if cell.data_type == "f" and cell.coordinate in valueless:
                raise ReadError(
                    f"the formula in cell {cell.coordinate} has no stored value; "
                    "open the workbook in a spreadsheet program and save it"
                )


def _text(value: Any, mark: str) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", mark)
    if isinstance(value, datetime.timedelta):
        return _text(value.total_seconds(), mark)
    return "" if value is None else str(value)
