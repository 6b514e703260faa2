"""A table with its numbers as they are, for the costs that fit a model."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from . import given, hazards, limits
from .binning.discretize import FEW_VALUES
from .block import BLOCK_CELLS, EXACT_INTEGERS, Block
from .encoding import Encoding, well_filled
from .frames import refuse_lazy, table_source
from .rows import KeptRows
from .side_columns import named_positions, read_sides
from .sources import ArraySource, Source
from .sparse import SparseSource
from .target import GivenTarget, Target
from .vectors import weighted_rows

EVERY_ROW = slice(None)
_MOST_LABELS = 50_000  # a category of more levels is an ID, and gets no term
# Released checkpoints tell these two tasks apart by the number of classes alone.
_TOLD_BY_CLASSES = ("regression", "classification")


@dataclass(frozen=True, eq=False)
class RawColumn:
    """Numbers, or the codes of a category from 0 up. NaN is a missing value."""

    values: np.ndarray  # may be the caller's memory: never write to it
    levels: int = 0  # of a category; 0 for numbers
    labels: tuple[str, ...] = ()  # of the levels, unless there are too many
    ordered: bool = False
    # Times count days, and huge integers count, from here: a float would round them.
    origin: float = 0
    dates: bool = False  # whether `origin` counts days from 1970
    durations: bool = False

    def floats(self, rows: slice = EVERY_ROW) -> np.ndarray:
        values = np.ascontiguousarray(self.values[rows], np.float64)
        return values if values.flags.aligned else values.copy()

    def of_rows(self, rows: np.ndarray) -> RawColumn:
        return replace(self, values=self.values[rows])


@dataclass(frozen=True, eq=False, kw_only=True)
class SparseColumn(RawColumn):
    """`values` holds only those that are not zero."""

    stored_rows: np.ndarray
    length: int

    def floats(self, rows: slice = EVERY_ROW) -> np.ndarray:
        start, stop, _ = rows.indices(self.length)
        own = slice(*self.stored_rows.searchsorted([start, stop]))
        dense = np.zeros(stop - start)
        dense[self.stored_rows[own] - start] = self.values[own]
        return dense

    def of_rows(self, rows: np.ndarray) -> RawColumn:
        stored = np.flatnonzero(values := self.floats()[rows])
        return replace(
            self, values=values[stored], stored_rows=stored, length=len(rows)
        )


class Cycle(NamedTuple):
    parent: int  # the position of a column of dates
    name: str


@dataclass(frozen=True, eq=False)
class RawTable:
    """The rows that have positive weight."""

    data: dict[int, RawColumn]  # by position in X, ascending
    target: Target
    weights: np.ndarray | None  # int64, each at least 1; None means all 1
    names: tuple[str, ...]  # one per column of X, those left out included
    notes: tuple[str, ...] = ()
    # The columns of `data` that X lacks, because they were derived from its dates.
    cycles: dict[int, Cycle] = field(default_factory=dict)
    # By option, the columns of X that are the target's side columns, and not in `data`.
    named: dict[str, int] = field(default_factory=dict)

    def parent(self, position: int) -> int:
        """The column of X that this one is, or was derived from."""
        return self.cycles[position].parent if position in self.cycles else position

    @property
    def columns(self) -> np.ndarray:
        return np.array([j for j in self.data if j not in self.cycles], np.int64)

    @property
    def rows(self) -> int:
        return len(self.target.values)

    @property
    def observations(self) -> int:
        return self.rows if self.weights is None else int(self.weights.sum())

    def arrays(self) -> Iterator[np.ndarray]:
        """All of the content, in a form that is the same on every platform."""
        data = {j: self.data[j] for j in self.columns.tolist()}
        yield np.array([(j, c.levels, c.ordered) for j, c in data.items()], "<i8")
        for column in data.values():
            yield np.nan_to_num(column.floats(), nan=np.finfo(float).tiny).astype("<f8")
        yield np.append(self.target.values, [self.target.classes]).astype("<f8")
        if self.target.task not in _TOLD_BY_CLASSES:
            yield np.frombuffer(self.target.task.encode(), np.uint8)
        if self.weights is not None:
            yield self.weights.astype("<i8")
        for name, values in [*self.target.arrays.items()][1:]:
            yield np.frombuffer(name.encode(), np.uint8)
            yield values.astype("<f8")
        if (nuisance := self.target.nuisance) is not None:
            yield np.array(nuisance[:3], "<f8")

    def of_rows(self, rows: np.ndarray) -> RawTable:
        """A copy with the rows in these places, in this order."""
        return replace(
            self,
            data={j: column.of_rows(rows) for j, column in self.data.items()},
            target=self.target.of_rows(rows),
            weights=None if self.weights is None else self.weights[rows],
        )


def read_raw(
    X: Any,
    y: Any,
    encoding: Encoding,
    read_target: Callable[[GivenTarget], Target],
    *,
    warn: bool,
) -> RawTable:
    """Check a table, and keep the rows of positive weight."""
    refuse_lazy("X", X)  # its cells are looked up for the names of levels
    source = table_source("X", X)
    rows = weighted_rows(encoding.sample_weight, source)
    sides = encoding.sides
    target = read_target(GivenTarget(y, source, rows, encoding.target_bins, (*sides,)))
    values: dict[str, Any] = read_sides(sides, X, source, rows)
    target, named = target._replace(**values), named_positions(sides, source.names)
    if len({*named.values()}) == source.n_columns:
        raise ValueError(f"X has no column beside that of {' and '.join(named)}")
    columns = _columns(X, source, rows, encoding.min_nonzero)
    data = {j: column for j, column in columns if j not in named.values()}
    if not data:
        raise ValueError(
            f"no column of X has min_nonzero={encoding.min_nonzero} non-zero values; "
            "lower it"
        )
    if warn and rows.weights is not None:
        hazards.check_weights(rows.weights, target.values, target.classes)
    data = dict(sorted(data.items()))
    table = RawTable(
        data, target, rows.weights, source.names, target.notes, named=named
    )
    if warn and not isinstance(source, SparseSource):
        _check_columns(table, X, rows)
    return table


def read_column(X: Any, source: Source, position: int) -> RawColumn:
    """All rows of one column. `source` is that of X."""
    rows = KeptRows(source.n_rows)
    ((_, block),) = given.columns(X, source, rows, [position])
    block = replace(block, positions=np.array([position]))
    if isinstance(source, SparseSource):
        return _sparse(block, 0, rows)
    if block.categorical:
        return _category(block, 0, X, rows)
    return _numbers(block, 0, X, rows, source.describe(position))


def _check_columns(table: RawTable, X: Any, rows: KeptRows) -> None:
    repeats, texts = hazards.Repeats(table.columns, rows.count), []
    for position in repeats.watched.tolist():
        repeats.add(np.array([position]), table.data[position].values[None])
    repeats.check(table.target.values)
    for position, column in table.data.items():
        if column.levels > FEW_VALUES:
            texts += hazards.text_numbers(X, position, column.values, rows)
    hazards.warn_of_text_numbers(texts, table.names)


def _columns(
    X: Any, source: Source, rows: KeptRows, min_nonzero: int
) -> Iterator[tuple[int, RawColumn]]:
    if isinstance(source, ArraySource) and rows.kept is None and not min_nonzero:
        cells = source.cells
        if type(cells) is np.ndarray and cells.dtype in (np.float32, np.float64):
            yield from enumerate(map(RawColumn, cells.T))  # views take no memory
            return
    width = max(BLOCK_CELLS // rows.count, 1)
    candidates = source.candidates(rows, min_nonzero)
    if len(candidates) * rows.count > limits.MAX_RAW_CELLS:
        raise ValueError(
            f"X has {rows.count:,} rows of {len(candidates):,} columns; the limit for "
            f"a cost that fits a model is {limits.MAX_RAW_CELLS:,} cells"
        )
    for block in source.compact_blocks(candidates, rows, width):
        block = well_filled(block, rows, min_nonzero) if min_nonzero else block
        for i, position in enumerate(block.positions.tolist()):
            if isinstance(source, SparseSource):
                yield position, _sparse(block, i, rows)
            elif block.categorical:
                yield position, _category(block, i, X, rows)
            else:
                yield position, _numbers(block, i, X, rows, source.describe(position))


def _sparse(block: Block, i: int, rows: KeptRows) -> SparseColumn:
    values = block.values[i]
    stored = np.flatnonzero(values)
    places = stored if block.rows is None else block.rows[stored]
    column = SparseColumn(values[stored], stored_rows=places, length=rows.count)
    if not block.categorical:
        return column
    levels = int(np.nanmax(values, initial=0)) + 1
    labels = tuple(map(str, range(levels))) if levels <= _MOST_LABELS else ()
    return replace(column, levels=levels, labels=labels)


def _category(block: Block, i: int, X: Any, rows: KeptRows) -> RawColumn:
    position, present = block.positions.item(i), _present(block, i)
    firsts, codes = _distinct(block.values[i, present])
    labels: list[str] = []
    order = given.level_order(X, position)
    if len(firsts) <= _MOST_LABELS:
        places = rows.positions(present[firsts]).tolist()
        cells = [given.cell(X, row, position) for row in places]
        if order is not None:
            ranked = np.argsort([order[cell] for cell in cells])
            codes, cells = ranked.argsort()[codes], [cells[k] for k in ranked]
        labels = list(map(str, cells))
    values = _with_gaps(codes.astype(np.min_scalar_type(len(firsts))), present, rows)
    return RawColumn(values, max(len(firsts), 1), tuple(labels), order is not None)


def _distinct(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each distinct code, ascending, a place that has it; and each code's rank."""
    codes = codes.astype(np.intp)
    places = np.full(codes.max(initial=0) + 1, -1)
    places[codes] = np.arange(len(codes))
    return places[places >= 0], ((places >= 0).cumsum() - 1)[codes]


def _numbers(block: Block, i: int, X: Any, rows: KeptRows, what: str) -> RawColumn:
    position, present = block.positions.item(i), _present(block, i)
    values = block.values[i] if len(present) == rows.count else block.values[i, present]
    column = RawColumn(values)
    if values.dtype.kind != "f" and values.itemsize > 2 and len(values):
        ends = [values.argmin(), values.argmax()]
        low, high = values[ends].tolist()
        days = given.days(X, rows.positions(present[ends]).tolist(), position)
        huge = type(low) is int and max(-low, high) > EXACT_INTEGERS
        try:
            if days or huge:
                column = RawColumn(_above(values, low), origin=low)
            elif values.dtype.kind == "O":
                column = RawColumn(values.astype(np.float64))
        except OverflowError:
            raise ValueError(f"{what} holds a number too large for a float") from None
        if days:
            first, span, dates = days
            in_days = column.values * (span / max(high - low, 1))
            column = RawColumn(in_days, origin=first, dates=dates, durations=not dates)
    return replace(column, values=_with_gaps(column.values, present, rows))


def _above(values: np.ndarray, low: int) -> np.ndarray:
    """The differences are exact before they are rounded to floats."""
    if values.dtype.kind == "O":
        return (values - low).astype(np.float64)
    return (values.astype(np.uint64) - np.uint64(low % 2**64)).astype(np.float64)


def _present(block: Block, i: int) -> np.ndarray:
    if block.missing is None:
        return np.arange(block.values.shape[1])
    return np.flatnonzero(~block.missing[i])


def _with_gaps(values: np.ndarray, present: np.ndarray, rows: KeptRows) -> np.ndarray:
    if len(present) == rows.count:
        return values
    spread = np.full(rows.count, np.nan, np.promote_types(values.dtype, np.float32))
    spread[present] = values
    return spread
