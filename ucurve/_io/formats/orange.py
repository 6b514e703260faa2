"""Orange's tables, whose header gives each column a type and a role.

Either two more rows follow the names, or a name has a prefix as in "cD#kind".
"""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple

from ..cells.infer import infer_columns
from ..cells.layout import Layout, first_records
from ..cells.words import cleaned
from ..errors import ReadError, lines_named, listed, see
from ..file import File
from ..grid import Record
from ..typed import Columns
from .delimited import text_of

_TYPES = {"c": "number", "continuous": "number", "n": "number", "numeric": "number"}
_TYPES |= {"d": "category", "discrete": "category", "categorical": "category"}
_TYPES |= {"s": "text", "string": "text", "text": "text"}
_TYPES |= {"t": "time", "time": "time", "": ""}
# Of several roles, Orange gives a column the first.
_ROLES = {"i": "ignore", "m": "meta", "w": "weight", "c": "class"}
_ROLES |= {role: role for role in _ROLES.values()}
_PREFIX = re.compile(r"(?=[^#])([cmiw]?)([CDNST]?)([cmiw]?)#(.+)")
_START_BYTES = 1 << 16
_MOST_TITLES = 10  # lines above the names
_MARKS = "|".join([*filter(None, _TYPES), *_ROLES])
# Spares most other files the search for a delimiter: a prefix, a type or a role.
_HINT = re.compile(rf'(^|[\t,;]) *"?([cmiwCDNST]{{1,2}}#|({_MARKS})\b)| class\b')


class _Declarations(NamedTuple):
    names: list[str]
    types: list[str]
    roles: list[str]
    rows: int  # the records that it takes up
    titles: int = 0  # the records above it


def matches(file: File) -> bool:
    if file.options.header is False:
        return False
    start = itertools.islice(file.lines(), (file.options.skip or 0) + _MOST_TITLES + 4)
    if not any(_HINT.search(line, 0, _START_BYTES) for line in start):
        return False
    text = text_of(dataclasses.replace(file, notes=[]))
    return _header(_cleaned(first_records(text.records()))) is not None


def read(file: File) -> Columns:
    text = text_of(file)
    head = _cleaned(first_records(text.records()))
    header = _header(head)
    assert header is not None
    if header.titles:
        lines = lines_named([record.line for record in head[: header.titles]])
        file.notes.append(f"left out as a title or comment: {lines}{see('skip')}")
        head = head[header.titles :]
    if len(head) == header.rows:
        raise ReadError("there is a header but no rows of data")
    if header.rows > 1:
        lines = lines_named([record.line for record in head[1 : header.rows]])
        file.notes.append(f"left out as Orange's types and roles: {lines}")
    classes, weights, others = (
        [j for j, role in enumerate(header.roles) if role in roles]
        for roles in (["class"], ["weight"], ["meta", "ignore"])
    )
    others += [j for j, kind in enumerate(header.types) if kind == "text"]
    texts = set(others) - set(weights)
    aside = {*texts, *weights, *classes[1:]} - set(classes[:1])
    layout = Layout(header.names, True, head[header.rows :], next(iter(classes), None))
    columns = infer_columns(text, file, layout, texts)
    for j in columns.positions:
        if header.types[j] == "category":
            columns.keep_as_categories(j)
    notes = columns.notes
    if names := [columns.all_names[j] for j in columns.positions if j in aside]:
        notes += (f"not features, by the header: {listed(names)}{see('target')}",)
    weighted = [columns.column(j).copy() for j in weights if j in columns.positions]
    return dataclasses.replace(
        columns, notes=notes, aside=frozenset(aside), weights=next(iter(weighted), None)
    )


def _cleaned(records: Iterable[Record]) -> list[Record]:
    return [Record(line, list(map(cleaned, cells))) for line, cells in records]


def _header(head: list[Record]) -> _Declarations | None:
    if len(head) < 2:
        return None
    for titles in range(min(_MOST_TITLES + 1, len(head) - 2)):
        if _has_class_below_types(*head[titles : titles + 3]):
            rows = {i: head[titles + i].cells for i in (1, 2)}
            if header := _in_rows(head[titles:], rows):
                return header._replace(titles=titles)
    if len(head[0].cells) < 2:
        return None
    # A row that is blank throughout, as that of the roles may be, is no record.
    first = head[0].line
    rows = {line - first: cells for line, cells in head[1:3] if line - first <= 2}
    return _in_rows(head, rows) or _in_prefixes(head[0].cells, head[1].cells)


def _has_class_below_types(names: Record, kinds: Record, flags: Record) -> bool:
    """Whether three records are such a header, even with titles or gaps about."""
    named = sum(bool(kind) and kind in _TYPES for kind in kinds.cells)
    return (
        any("class" in _flags(cell) for cell in flags.cells)
        and 2 * named > len(names.cells) > 1
    )


def _flags(cell: str) -> list[str]:
    """The flags other than key=value. A backslash keeps a blank within one."""
    return [word for word in re.split(r"(?<!\\)\s", cell) if word and "=" not in word]


def _role(flags: Iterable[str]) -> str:
    given = {_ROLES.get(word) for word in flags}
    return next((role for role in _ROLES.values() if role in given), "")


def _in_rows(head: list[Record], rows: dict[int, list[str]]) -> _Declarations | None:
    """`rows` has the types under 1 and the flags under 2, unless they are blank."""
    names = head[0].cells
    if not rows or any(any(cells[len(names) :]) for cells in rows.values()):
        return None
    kinds, flags = (
        [*rows.get(i, []), *[""] * len(names)][: len(names)] for i in (1, 2)
    )
    # A category's type may be the list of its values, and a flag may be key=value.
    types = [_TYPES.get(kind, "category" if " " in kind else "?") for kind in kinds]
    words = [_flags(cell) for cell in flags]
    odd = "?" in types or any(word not in _ROLES for each in words for word in each)
    if odd and not (len(rows) == 2 and _has_class_below_types(*head[:3])):
        return None
    roles = [_role(each) for each in words]
    if "class" not in roles and not any(kind and kind in _TYPES for kind in kinds):
        return None
    # Data may consist of the same letters, but then they recur in their columns.
    below = [cells for _, cells in head[1 + len(rows) :] if len(cells) == len(names)]
    marks = [(j, row[j]) for row in (kinds, flags) for j in range(len(names)) if row[j]]
    recurring = sum(any(cells[j] == mark for cells in below) for j, mark in marks)
    spelled_out = [(j, mark) for j, mark in marks if "class" in _flags(mark)]
    sure = spelled_out and not any(
        cells[j] == mark for j, mark in spelled_out for cells in below
    )
    if not sure and (odd or 2 * recurring >= len(marks) or all(flags)):
        return None
    return _Declarations(names, types, roles, 1 + len(rows))


def _in_prefixes(cells: list[str], below: list[str]) -> _Declarations | None:
    """A name such as "C#m" proves nothing, so a class flag or two prefixes must."""
    found = [_PREFIX.fullmatch(cell) for cell in cells]
    names = [m[4] if m else cell for m, cell in zip(found, cells, strict=True)]
    types = [_TYPES[m[2].lower()] if m else "" for m in found]
    roles = [_role(m[1] + m[3]) if m else "" for m in found]
    if "class" not in roles and sum(map(bool, found)) < 2:
        return None
    if len(below) != len(cells) or any(map(_PREFIX.fullmatch, below)):
        return None
    return _Declarations(names, types, roles, 1)
