"""Weka's ARFF format, with dense or sparse rows and row weights."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..cells import words
from ..cells.word_column import WordColumn
from ..errors import ReadError, quoted
from ..file import File
from ..grid import Grid, Record
from ..lines import Lines
from ..options import positions_of
from ..typed import Columns, distinct_names

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_BEFORE_COMMENT = re.compile(rf"""(?:{_QUOTED}|[^%'"])*+(?=%)""")
_VALUE = re.compile(rf"""\s*+({_QUOTED}|(?!['"])[^,\t]*+)[ ]*+(,|\t\s*+,?|$)""")
_SPARSE_VALUE = re.compile(rf"""\s*+(\d{{1,9}})\s++({_QUOTED}|[^,'"]++)\s*+(,|$)""")
_ATTRIBUTE = re.compile(rf"""(?i)@attribute\s++({_QUOTED}|[^\s{{]++)\s*+(.+)""")
_WEIGHT = re.compile(r",\s*+\{([^{}']*+)\}$")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_NUMERIC = ("numeric", "real", "integer")


@dataclass(frozen=True)
class _Attribute:
    name: str
    kind: str  # "numeric", "nominal", "string" or "date"
    values: tuple[str, ...] = ()  # of a nominal one


def matches(file: File) -> bool:
    """Whether the first line that is not a comment declares a relation."""
    return next(_statements(file.lines()), "").lower().startswith("@relation")


def read(file: File) -> Columns:
    """The columns, of the types that the file declares."""
    lines, options, notes = file.lines(), file.options, file.notes
    attributes = _attributes(lines)
    names = distinct_names([attribute.name for attribute in attributes], notes)
    ignored = positions_of("ignore", options.ignore, names)
    as_text = positions_of("text", options.text, names)
    as_text |= {j for j, a in enumerate(attributes) if a.kind != "numeric"}
    zeros = [
        attribute.values[0] if attribute.values else "0" for attribute in attributes
    ]
    grid, weights = Grid(len(names), ".", as_text), []
    for text in _statements(lines):
        weight = _WEIGHT.search(text) if text.endswith("}") else None
        weights.append(words.number(weight[1].strip(), ".") if weight else 1)
        if weights[-1] is None:
            raise ReadError(f"line {lines.number} has a weight that is not a number")
        text = text[: weight.start()].rstrip() if weight else text
        if text.startswith("{"):
            cells = _sparse_values(text, zeros, lines.number)
        else:
            cells = _values(text, lines.number)
        grid.add(Record(lines.number, cells))
    grid.finish()
    positions = tuple(j for j in range(len(names)) if j not in ignored)
    objects = {}
    for j in positions:
        if grid.has_words[j]:
            column = WordColumn(grid, j, names[j], notes)
            values = _typed(column, attributes[j], j in as_text)
            if values.dtype == object:
                objects[j] = values
    weighted = None if set(weights) == {1} else np.array(weights, object)
    return Columns(
        names,
        positions,
        grid.numbers,
        objects,
        grid.lines,
        tuple(notes),
        None,
        weighted,
    )


def _typed(column: WordColumn, attribute: _Attribute, as_text: bool) -> np.ndarray:
    declared = {"", *attribute.values}
    for text in column.words:
        if attribute.kind == "nominal":
            valid = text in declared
        else:
            valid = (
                as_text or text in words.MISSING or words.number(text, ".") is not None
            )
        if not valid:
            raise ReadError(
                f"column {quoted(attribute.name)} has {column.located(text)}, "
                f"which its {attribute.kind} @attribute does not allow"
            )
    typed = not as_text or attribute.kind == "date"
    values = column.typed(".", mark_is_given=True) if typed else None
    return column.as_text(frozenset([""])) if values is None else values


def _statements(lines: Lines) -> Iterator[str]:
    for line in lines:
        if "%" in line and (match := _BEFORE_COMMENT.match(line)):
            line = match[0]
        if line := line.strip():
            yield line
        else:
            lines.skip_empty()


def _attributes(lines: Lines) -> list[_Attribute]:
    attributes: list[_Attribute] = []
    for text in _statements(lines):
        if text.lower() == "@data" and attributes:
            return attributes
        if text.lower().startswith("@relation"):
            continue
        match = _ATTRIBUTE.fullmatch(text)
        if match is None:
            raise ReadError(f"line {lines.number} should declare an @attribute")
        name, kind = _unquoted(match[1]), match[2].split()[0].lower()
        if kind.startswith("{") and text.endswith("}"):
            values = tuple(_values(match[2][1:-1], lines.number))
            attributes.append(_Attribute(name, "nominal", values))
        elif kind in (*_NUMERIC, "string", "date"):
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


def _sparse_values(text: str, zeros: list[str], line: int) -> list[str]:
    cells, inner, at = list(zeros), text[1:-1].strip(), 0
    while (match := _SPARSE_VALUE.match(inner, at)) and int(match[1]) < len(cells):
        cells[int(match[1])] = _unquoted(match[2])
        at = match.end()
    if at < len(inner) or not text.endswith("}"):
        raise ReadError(f"line {line} is not a valid sparse row")
    return cells


def _unquoted(token: str) -> str:
    """A token's text; "" for the missing value."""
    token = token.strip()
    if token.startswith(("'", '"')):
        token = re.sub(r"\\(.)", lambda m: _ESCAPES.get(m[1], m[1]), token[1:-1])
    elif token == "?":
        return ""
    return words.cleaned(token)
