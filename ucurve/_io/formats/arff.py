"""Weka's ARFF, with dense or sparse rows and row weights, and KEEL's form of it."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..cells import dates, words
from ..cells.word_column import WordColumn
from ..errors import ReadError, check_limit, listed, quoted, see
from ..file import File
from ..grid import Grid, Record
from ..lines import Lines, occurrences
from ..sparse import STORED, SparseRows
from ..typed import Columns, distinct_names

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_BEFORE_COMMENT = re.compile(rf"""(?:{_QUOTED}|[^%'"])*+(?=%)""")
_VALUE = re.compile(rf"""\s*+({_QUOTED}|(?!['"])[^,\t]*+)[ ]*+(,|\t\s*+,?|$)""")
_TOKEN = re.compile(rf"{_QUOTED}|\S++")
_SPARSE_VALUE = re.compile(rf"""\s*+(\d{{1,9}})\s++({_QUOTED}|[^,'"]++)\s*+(,|$)""")
_ATTRIBUTE = re.compile(rf"""(?i)@attribute\s++({_QUOTED}|[^\s{{]++)\s*+(.+)""")
_WEIGHT = re.compile(r",\s*+\{([^{}']*+)\}$")
_ROLE = re.compile(r"(?i)@(input|output)s?\s++(.+)")
_SPARSE_ROW = re.compile(rb"\n[ \t]*+\{")
_DATA_LINE = re.compile(rb"\n[ \t]*+@data\b")
_EPOCH = datetime.datetime(1970, 1, 1)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_NUMERIC = ("numeric", "real", "integer")
_MISSING = ("?", "<null>")  # the second is KEEL's
# Sparse rows that come to no more cells than this are read as a dense table.
_MOST_CELLS_MADE_DENSE = 1 << 22


@dataclass(frozen=True)
class _Attribute:
    name: str
    kind: str  # "numeric", "nominal", "string" or "date"
    values: tuple[str, ...] = ()  # of a nominal one
    pattern: str = ""  # of a date, in Java's letters


@dataclass(frozen=True)
class _Header:
    attributes: list[_Attribute]
    roles: dict[str, list[str]]  # the names under KEEL's "input" and "output"


def matches(file: File) -> bool:
    """Whether the first line that is not a comment declares something."""
    first = next(_statements(file.lines()), "").lower()
    return first.startswith(("@relation", "@attribute "))


def read(file: File) -> Columns:
    """The columns, of the types that the file declares."""
    _check_width(file)
    lines = file.lines()
    header = _header(lines)
    attributes = header.attributes
    names = distinct_names([attribute.name for attribute in attributes], file.notes)
    ignored = file.ignored(names)
    forced = file.as_text(names)
    positions = tuple(j for j in range(len(names)) if j not in ignored)
    target, aside = _roles(header, names, file)
    weights: list[int | float] = []
    rows = _rows(lines, weights)
    objects: dict[int, np.ndarray] = {}
    categories: dict[int, Sequence[str]] = {}
    file.check_cells(len(names), ",\t")  # of sparse rows it counts only what is stored
    if _is_large_and_sparse(file, len(names)):
        table = _SparseTable(attributes, forced, ignored)
        for line, text in rows:
            table.add(line, text)
        numbers, row_lines = table.rows.matrix(len(names)), table.rows.lines
        categories = {j: list(codes) for j, codes in table.codes.items()}
    else:
        grid = _dense_grid(attributes, forced, rows)
        numbers, row_lines = grid.numbers, grid.lines
        own = target if target in positions else None
        chosen = file.target_among(names, own, file.guess_target(names, positions))
        for j in positions:
            if grid.has_words[j]:
                column = WordColumn(grid, j, names[j], file)
                values = _typed(column, attributes[j], j in forced, j == chosen)
                if values.dtype == object:
                    objects[j] = values
    return Columns(
        names,
        positions,
        numbers,
        objects,
        row_lines,
        tuple(file.notes),
        weights=None if set(weights) == {1} else np.array(weights, object),
        target=target,
        aside=aside,
        categories=categories,
    )


def _check_width(file: File) -> None:
    """Refuse too many attributes before any of them is parsed."""
    count = 0
    for block in map(bytes.lower, file.lines().blocks()):
        count += block.count(b"@attribute")
        check_limit(count, limits.MAX_COLUMNS, "columns")
        if _DATA_LINE.search(b"\n" + block):
            return


def _roles(
    header: _Header, names: tuple[str, ...], file: File
) -> tuple[int | None, frozenset[int]]:
    """The target that KEEL declares, and the columns that it keeps from the inputs."""
    known = {name.casefold(): j for j, name in enumerate(names)}
    known |= {name: j for j, name in enumerate(names)}
    found: dict[str, list[int]] = {}
    for role, given in header.roles.items():
        for name in given:
            if (j := known.get(name, known.get(name.casefold()))) is None:
                raise ReadError(
                    f"@{role}s names {quoted(name)}, which is no @attribute"
                )
            found.setdefault(role, []).append(j)
    every = set(range(len(names)))
    others = every - set(found.get("input", every - set(found.get("output", []))))
    target = found["output"][0] if "output" in found else max(others, default=None)
    if aside := sorted(others - {target}):
        unused = listed([names[j] for j in aside])
        file.notes.append(f"not features, by the header: {unused}{see('target')}")
    return target, frozenset(aside)


def _rows(lines: Lines, weights: list[int | float]) -> Iterator[tuple[int, str]]:
    """The line and the text of each row. Its weight is added to `weights`."""
    for text in _statements(lines):
        match = _WEIGHT.search(text) if text.endswith("}") else None
        weight = words.number(match[1].strip(), ".") if match else 1
        if weight is None:
            raise ReadError(f"line {lines.number} has a weight that is not a number")
        weights.append(weight)
        yield lines.number, text[: match.start()].rstrip() if match else text


def _is_large_and_sparse(file: File, width: int) -> bool:
    rows = 0
    for block in file.lines().blocks():
        if b"{" in block:
            rows += len(_SPARSE_ROW.findall(b"\n" + block))
        if rows * width > _MOST_CELLS_MADE_DENSE:
            file.check_count(
                lambda block: occurrences(block, ",") + 2 * occurrences(block, "\n"),
                limits.MAX_SPARSE_VALUES,
                STORED,
            )
            return True
    return False


def _dense_grid(
    attributes: list[_Attribute], forced: set[int], rows: Iterator[tuple[int, str]]
) -> Grid:
    as_text = forced | {j for j, a in enumerate(attributes) if a.kind != "numeric"}
    zeros = [each.values[0] if each.values else "0" for each in attributes]
    grid = Grid(len(attributes), ".", as_text)
    for line, text in rows:
        if text.startswith("{"):
            cells = list(zeros)
            for j, cell in _pairs(text, len(zeros), line):
                cells[j] = cell
        elif len(cells := _values(text, line)) == 1 < len(zeros):
            # Weka lets blanks part the values too.
            cells = list(map(_unquoted, _TOKEN.findall(text)))
        grid.add(Record(line, cells))
    grid.finish()
    return grid


def _typed(
    column: WordColumn, attribute: _Attribute, forced: bool, is_target: bool
) -> np.ndarray:
    declared = {"", *attribute.values}
    for text in column.words:
        if attribute.kind == "nominal":
            valid = text in declared
        elif attribute.kind == "numeric" and not forced:
            valid = text in words.MISSING or words.number(text, ".") is not None
        else:
            valid = True
        if not valid:
            raise _not_allowed(attribute, column.located(text))
    # A year alone is a number like any other.
    if attribute.pattern.strip("y") and not (forced or is_target):
        parse = dates.java_parser(attribute.pattern)
        moments = {text: parse(text) for text in column.words if text}
        if "0" in moments:  # what a sparse row leaves out
            moments["0"] = _EPOCH
        unfit = next((text for text in moments if moments[text] is None), None)
        if unfit is None:
            return column.objects(moments.get)
        where, pattern = column.located(unfit), quoted(attribute.pattern)
        column.note(f"{where} does not fit {pattern}, which is not used", "text")
    values = None
    if attribute.kind == "date" or (attribute.kind == "numeric" and not forced):
        values = column.typed(".", True, is_feature=not (forced or is_target))
    return column.as_text(frozenset([""])) if values is None else values


def _not_allowed(attribute: _Attribute, where: str) -> ReadError:
    return ReadError(
        f"column {quoted(attribute.name)} has {where}, which its {attribute.kind} "
        f"@attribute does not allow{see('ignore')}"
    )


class _SparseTable:
    """Holds a category as its place among the declared ones, and a date as seconds."""

    def __init__(
        self, attributes: list[_Attribute], forced: set[int], ignored: set[int]
    ) -> None:
        self._attributes, self._ignored = attributes, ignored
        self.rows = SparseRows()
        self.codes = {
            j: {word: i for i, word in enumerate(dict.fromkeys(each.values or ["0"]))}
            for j, each in enumerate(attributes)
            if each.kind in ("nominal", "string") or j in forced
        }
        self._dates: dict[int, Callable[[str], datetime.datetime | None]] = {
            j: dates.java_parser(each.pattern)
            for j, each in enumerate(attributes)
            if each.kind == "date"
        }

    def add(self, line: int, text: str) -> None:
        width = len(self._attributes)
        if text.startswith("{"):
            pairs = _pairs(text, width, line)
        elif len(pairs := list(enumerate(_values(text, line)))) != width:
            raise ReadError(f"line {line} does not have {width} values")
        pairs = [pair for pair in pairs if pair[0] not in self._ignored]
        values = [self._value(j, cell, line) for j, cell in pairs]
        self.rows.add(line, [j for j, _ in pairs], values)

    def _value(self, j: int, cell: str, line: int) -> float:
        value: float | None
        if not cell or (j not in self.codes and cell in words.MISSING):
            return np.nan
        if j in self.codes:
            codes = self.codes[j]
            is_open = self._attributes[j].kind != "nominal"
            value = codes.setdefault(cell, len(codes)) if is_open else codes.get(cell)
        elif j in self._dates:
            moment = self._dates[j](cell)
            value = None if moment is None else _seconds(moment)
        else:
            value = words.number(cell, ".")
        if value is None or (type(value) is int and abs(value) > 1e300):
            raise _not_allowed(self._attributes[j], f"{quoted(cell)} in line {line}")
        return value


def _seconds(moment: datetime.datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()


def _statements(lines: Lines) -> Iterator[str]:
    for line in lines:
        if "%" in line and (match := _BEFORE_COMMENT.match(line)):
            line = match[0]
        if line := line.strip():
            lines.check_width(max(line.count(","), line.count("\t")))
            yield line
        else:
            lines.skip_empty()


def _header(lines: Lines) -> _Header:
    attributes: list[_Attribute] = []
    roles: dict[str, list[str]] = {}
    for text in _statements(lines):
        if text.lower() == "@data" and attributes:
            return _Header(attributes, roles)
        if text.lower().startswith("@relation"):
            continue
        if role := _ROLE.fullmatch(text):
            given = filter(None, _values(role[2], lines.number))
            roles.setdefault(role[1].lower(), []).extend(given)
            continue
        match = _ATTRIBUTE.fullmatch(text)
        if match is None:
            raise ReadError(f"line {lines.number} should declare an @attribute")
        name, kind = _unquoted(match[1]), re.split(r"[\s\[]", match[2])[0].lower()
        if kind.startswith("{") and text.endswith("}"):
            values = tuple(_values(match[2][1:-1], lines.number))
            attributes.append(_Attribute(name, "nominal", values))
        elif kind == "date":
            pattern = _unquoted(match[2][len(kind) :])
            attributes.append(_Attribute(name, kind, pattern=pattern))
        elif kind in (*_NUMERIC, "string"):
            attributes.append(_Attribute(name, "numeric" if kind in _NUMERIC else kind))
        else:
            raise ReadError(f"line {lines.number}: cannot read type {quoted(match[2])}")
    raise ReadError("there is no @data line")


def _values(text: str, line: int) -> list[str]:
    cells, at = [], 0
    while match := _VALUE.match(text, at):
        cells.append(_unquoted(match[1]))
        if not match[2]:
            return cells
        at = match.end()
    raise ReadError(f"line {line} has a misplaced quote")


def _pairs(text: str, width: int, line: int) -> list[tuple[int, str]]:
    """The positions and the cells of a sparse row."""
    pairs, inner, at = [], text[1:-1].strip(), 0
    while (match := _SPARSE_VALUE.match(inner, at)) and int(match[1]) < width:
        pairs.append((int(match[1]), _unquoted(match[2])))
        at = match.end()
    if at < len(inner) or not text.endswith("}"):
        raise ReadError(f"line {line} is not a valid sparse row")
    return pairs


def _unquoted(token: str) -> str:
    """A token's text; "" for the missing value."""
    token = token.strip()
    if token.startswith(("'", '"')):
        token = re.sub(r"\\(.)", lambda m: _ESCAPES.get(m[1], m[1]), token[1:-1])
    elif token in _MISSING:
        return ""
    return words.cleaned(token)
