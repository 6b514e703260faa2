"""A table with the columns of other files, whose rows are matched by ID.

Only IDs decide which rows are kept. The table's own `numbers` are neither read nor
copied here, so they may be large, sparse or packed.
"""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._utils.text import counted
from . import limits
from .cells.layout import first_records
from .cells.words import is_number, lacks_number
from .columns import columns_of, format_of, read_as
from .content import Content, Path
from .errors import ReadError, check_limit, flag, listed, quoted, settable
from .file import File
from .formats import plink
from .formats.delimited import DelimitedText
from .options import ReadOptions, keys_of, positions_of
from .typed import Columns, as_text, check_shape, distinct_names, is_missing

_WHOLE_NUMBER = re.compile(r"0*(\d+?)(\.0*)?")


class _Ids(NamedTuple):
    names: list[str]  # of one column, or of PLINK's two
    cells: list[np.ndarray]  # as spelled; None is missing

    def keys(self, width: int) -> list[str | None]:
        """Each row's ID by the last `width` columns, since IID alone names a person."""
        rows = zip(*(each.tolist() for each in self.cells[-width:]), strict=True)
        return [row[-1] and "\t".join(cell or "" for cell in row) for row in rows]


def joined(file: File, others: Sequence[tuple[str, Path]]) -> Columns:
    """Read `file` and add the others, each with its label. Unmatched rows are left out.

    The target is the table's own, or else the first joined column.
    """
    options = file.options
    passed_on = ReadOptions(
        ignore=_names(options.ignore),
        text=_names(options.text),
        dates=options.dates,
        missing=options.missing,
    )
    target = file.target if isinstance(file.target, str) else None
    parts = []
    for label, path in others:
        with _blaming(label):
            part = File(Content(path), passed_on, True, target, is_part=True)
            part.is_joined = True
            parts.append((label, part, format_of(part)))
    file.is_part = True
    file.has_ids = any(found.name != "CLS" for _, _, found in parts)
    table = columns_of(file)
    ids, count = _ids(file, table), len(table.lines)
    table = _without_empty_target(table, file)
    kept, known = np.ones(count, bool), set(table.all_names)
    for label, part, found in parts:
        part.has_ids = found.name != "CLS"
        part.target_is_first = (
            file.target is None and table.target is None and not file.lacks_target
        )
        with _blaming(label):
            if found.name == "CSV":
                _settle_header(part, ids)
            other = read_as(found, part)
            notes = list(other.notes)
            if part.has_ids:
                rows = _match(ids, _ids(part, other), table, notes)
            elif len(other.lines) == count:
                rows = np.arange(count)
            else:
                raise ReadError(
                    f"it has {counted(len(other.lines), 'sample')}, but the table "
                    f"has {counted(count, 'row')}"
                )
            table = _widened(table, other, rows, part, label, notes)
        kept &= rows >= 0
        known.update(other.all_names)
    if not kept.any():
        raise ReadError("no ID is in all of the joined files")
    for option in ("ignore", "text"):  # refuses a name that none of the files has
        unknown = [
            key for key in _names(getattr(file.options, option)) if key not in known
        ]
        positions_of(option, unknown, table.all_names)
    if isinstance(file.target, int) and file.target < 0:
        raise ReadError(f"with {flag('join')}, count the target's position from 0")
    return table if kept.all() else table.with_rows(np.flatnonzero(kept))


@contextlib.contextmanager
def _blaming(label: str) -> Iterator[None]:
    """Name the joined file in an error, and give only advice that can reach it."""
    try:
        with settable("ignore", "text", "target", "dates", "missing"):
            yield
    except ReadError as error:
        raise ReadError(f"joining {label}: {error}") from error.__cause__


def _names(keys: Any) -> list[str]:
    """The names among some columns. A position is one in the table's own file."""
    return [key for key in keys_of(keys) if isinstance(key, str)]


def _without_empty_target(table: Columns, file: File) -> Columns:
    """Set aside the IDs, and a target of the file's own that has no values."""
    aside, target = table.aside | set(file.id_columns(table.all_names)), table.target
    if target not in table.positions:
        target = None
    elif target is not None and is_missing(table.column(target)).all():
        aside, target = aside | {target}, None
    return dataclasses.replace(table, aside=aside, target=target)


def _ids(file: File, columns: Columns) -> _Ids:
    places = file.id_columns(columns.all_names)
    if places:
        check_limit(len(columns.lines), limits.MAX_LABELS, "rows to match by ID")
    return _Ids(
        [columns.all_names[j] for j in places],
        [as_text(columns.column(j)) for j in places],
    )


def _settle_header(part: File, ids: _Ids) -> None:
    """The table's IDs show whether a text file has a header, and one ID or two."""
    pairs = set(ids.keys(2)) if len(ids.cells) == 2 else set()

    def has_pairs(head: list[list[str]]) -> bool:
        return any("\t".join(cells[:2]) in pairs for cells in head)

    head = _first_cells(part)
    if not has_pairs(head) and has_pairs([" ".join(row).split() for row in head]):
        # PLINK lets one file mix tabs and blanks.
        part.options = dataclasses.replace(part.options, delimiter=" ")
        head = _first_cells(part)
    if not head:
        return
    first, wide = head[0], [cells for cells in head if len(cells) == 3]
    if has_pairs(wide) or (
        len(wide) > 1 and all(a == b for a, b, _ in wide)  # FID is often the IID again
    ):
        part.ids = (0, 1)
    person = first[: len(part.ids)][-1]
    if first[0].upper().removeprefix("#") in ("FID", "IID"):
        part.options = dataclasses.replace(part.options, header=True, skip=0)
    elif person in set(ids.keys(1)) or (
        len(part.ids) == 2
        and first in wide
        and (is_number(first[2]) or lacks_number(first[2]))
    ):
        part.options = dataclasses.replace(part.options, header=False)


def _first_cells(part: File) -> list[list[str]]:
    text = DelimitedText(part.content, part.encoding, part.options, [])
    records = first_records(text.records())
    return [[cell.strip() for cell in cells[:3]] for _, cells in records]


def _match(ours: _Ids, theirs: _Ids, table: Columns, notes: list[str]) -> np.ndarray:
    """For each of the table's rows, the other file's row with its ID, or -1."""
    width = min(len(ours.cells), len(theirs.cells))
    keys, other_keys = ours.keys(width), theirs.keys(width)
    own, its = (quoted(" ".join(each.names[-width:])) for each in (ours, theirs))
    rows = _rows_of(keys, other_keys)
    if (rows < 0).any() and (plain := _plain(keys)) and (other := _plain(other_keys)):
        # A spreadsheet or a column of numbers has lost the zeros of "007".
        again = _rows_of(plain, other)
        if (again != rows).any():
            rows = again
            notes.append("IDs are matched as numbers, since they are spelled otherwise")
    lost = np.flatnonzero(rows < 0).tolist()
    if len(lost) == len(keys):
        advice = "; the IDs must be in the first column" * (width == 1)
        if 2 * len(set(table.all_names).intersection(other_keys)) > len(other_keys):
            advice = f"; the table's samples are in columns, so add {flag('transpose')}"
        raise ReadError(
            f"no ID matches: the table's column {own} has {_shown(keys[:3])}, and its "
            f"column {its} has {_shown(other_keys[:3])}{advice}"
        )
    _refuse_repeats(keys, f"the table's column {own}")
    _refuse_repeats(other_keys, f"column {its}")
    if lost:
        notes.append(
            f"no match for {len(lost):,} of the table's {counted(len(keys), 'row')}, "
            f"left out: {_shown([keys[i] for i in lost])}"
        )
    if spare := len(other_keys) - len(keys) + len(lost):
        notes.append(
            f"no match for {spare:,} of its {counted(len(other_keys), 'row')}, not used"
        )
    return rows


def _rows_of(keys: list[str | None], among: list[str | None]) -> np.ndarray:
    places = {key: row for row, key in enumerate(among) if key}
    return np.array([places.get(key or "", -1) for key in keys], np.int64)


def _refuse_repeats(keys: list[str | None], where: str) -> None:
    seen = set()
    for key in filter(None, keys):
        if key in seen:
            raise ReadError(
                f"{where} has the duplicate ID {_shown([key])}; each row needs an ID "
                "of its own"
            )
        seen.add(key)


def _plain(keys: list[str | None]) -> list[str | None] | None:
    """The IDs with whole numbers in one spelling, if that keeps them all apart."""

    def spelled(cell: str) -> str:
        return found[1] if (found := _WHOLE_NUMBER.fullmatch(cell)) else cell

    plain = [key and "\t".join(map(spelled, key.split("\t"))) for key in keys]
    return plain if len(set(plain)) == len(set(keys)) else None


def _shown(keys: list[str | None]) -> str:
    return listed([(key or "").replace("\t", " ") for key in keys])


def _widened(
    table: Columns,
    other: Columns,
    rows: np.ndarray,
    part: File,
    label: str,
    notes: list[str],
) -> Columns:
    """The table with the columns of `other`. Where `rows` is -1, they hold anything."""
    ids = part.id_columns(other.all_names)
    is_plink = plink.has_its_ids(other.all_names, ids)
    aside = other.aside | (plink.relatives(other.all_names) if is_plink else set())
    own = [j for j in range(len(other.all_names)) if j not in ids]
    used = [j for j in other.positions if j not in ids]
    first = part.guess_target(other.all_names, [j for j in used if j not in aside])
    chosen = part.target_among(other.all_names, other.target, first)
    if not own:
        raise ReadError("it has no column besides the IDs")
    if other.weights is not None:
        notes.append("its weights are not used")
    check_shape(len(rows), len(own))
    if other.is_sparse:  # whose columns are taken one by one
        other = dataclasses.replace(other, numbers=other.numbers.tocsc())
    places = dict(zip(own, itertools.count(len(table.all_names))))
    objects, spelled = dict(table.objects), part.as_text(other.all_names)
    for j in used:
        values = other.column(j)
        if is_plink and j not in spelled:
            values = plink.as_plink_reads(values, j == chosen, notes)
        objects[places[j]] = values[rows]
    given = [other.all_names[j] for j in own]
    if is_plink and not part.options.header and given == [f"x{j}" for j in own]:
        given = [f"PHENO{i + 1}" for i in range(len(own))]  # as PLINK 2 calls them
    names = _all_names(table, given, notes)
    wider = dataclasses.replace(
        table,
        all_names=names,
        positions=(*table.positions, *(places[j] for j in used)),
        objects=objects,
        aside=table.aside | {places[j] for j in own if j in aside},
    )
    if chosen is not None and chosen in used and (part.target or part.target_is_first):
        place = places[chosen]
        if part.target is None:
            notes.append(f"{quoted(names[place])} is the target (see {flag('target')})")
        # A row without a class is then reported by its line in the target's file.
        unit = f"{label}, {other.unit}"
        wider = dataclasses.replace(
            wider, target=place, lines=other.lines[rows], unit=unit
        )
    told = (*table.notes, *(f"{label}: {note}" for note in notes))
    return dataclasses.replace(wider, notes=told)


def _all_names(table: Columns, given: list[str], notes: list[str]) -> tuple[str, ...]:
    """A name stays with the table's column, unless that is not in use, as SEX is."""
    idle = (table.aside - {table.target}) & set(range(len(table.all_names)))
    taken = set(given)
    ours = [
        f"{name}_{j}" if j in idle and name in taken else name
        for j, name in enumerate(table.all_names)
    ]
    names = distinct_names([*ours, *given], [])
    if renamed := [new for new in names[len(ours) :] if new not in taken]:
        notes.append(f"renamed, as the table has such columns too: {listed(renamed)}")
    return names
