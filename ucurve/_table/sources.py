"""What encoding needs of a table, and the tables that need no other library."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from . import limits
from .block import BLOCK_CELLS, Block, make_block, merged, spans
from .codes import DenseCollector
from .named import NamedArray
from .objects import object_block, plain_numbers
from .rows import KeptRows

_WIDE_BLOCK = 16  # columns

Reader = Callable[[np.ndarray, KeptRows, int], Iterator[Block]]


class Source:
    """A table whose shape is checked and whose columns can be read in blocks."""

    index: Any = None  # the row labels of a pandas object
    collector: type = DenseCollector  # the form in which its codes are kept
    level_cells = BLOCK_CELLS  # in one of its `level_blocks`; more if they are small

    def __init__(self, argument: str, shape: tuple[int, ...], names: Any) -> None:
        if len(shape) != 2:
            raise ValueError(
                f"{argument} must have two dimensions, rows and columns, but its "
                f"shape is {shape}; for a single column use reshape(-1, 1)"
            )
        for size, limit, noun in (
            (shape[0], limits.MAX_ROWS, "rows"),
            (shape[1], limits.MAX_COLUMNS, "columns"),
        ):
            if size == 0:
                raise ValueError(f"{argument} has no {noun}")
            if size > limit:
                raise ValueError(
                    f"{argument} has {size:,} {noun}; the limit is {limit:,}"
                )
        self.argument = argument
        self.n_rows, self.n_columns = shape
        self.has_names = names is not None
        if names is None:
            names = (f"x{j}" for j in range(self.n_columns))
        self.names = tuple(map(str, names))

    def describe(self, position: int) -> str:
        """How an error message refers to a column."""
        if self.argument != "X":
            return self.argument
        return f"column {self.names[position]!r} of X"

    def candidates(self, rows: KeptRows, min_nonzero: int) -> np.ndarray:
        """The positions of the columns that may reach `min_nonzero`, ascending."""
        return np.arange(self.n_columns, dtype=np.int64)

    def blocks(
        self, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[Block]:
        """The kept rows of the `candidates`, at most `width` columns at a time."""
        raise NotImplementedError

    def compact_blocks(
        self, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[Block]:
        """As `blocks`, but those of a sparse table may have `rows`."""
        return self.blocks(positions, rows, width)

    def level_blocks(
        self, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[Block]:
        """As `compact_blocks`, where a few whole numbers will stay levels anyway."""
        return self.compact_blocks(positions, rows, width)

    def batches(
        self, read: Reader, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[Iterable[Block]]:
        """What one of the above reads, in batches that any thread may go through."""
        return ([block] for block in merged(read(positions, rows, width), width))

    def typed(self, positions: np.ndarray, cells: np.ndarray) -> Iterator[Block]:
        """The blocks of a (columns, rows) array of any type, masked or not."""
        mask = None if type(cells) is np.ndarray else np.ma.getmaskarray(cells)
        cells = np.asarray(cells)
        if cells.dtype.kind in "biufmM" and cells.dtype.itemsize <= 8:
            yield make_block(positions, cells, mask)
            return
        if len(cells) > 1 and (numbers := plain_numbers(cells)) is not None:
            yield make_block(positions, numbers, mask)
            return
        for i, position in enumerate(positions.tolist()):
            one = slice(i, i + 1)
            if (numbers := plain_numbers(cells[one])) is not None:
                own_mask = None if mask is None else mask[one]
                yield make_block(positions[one], numbers, own_mask)
                continue
            column = cells[i].tolist()
            if mask is not None:
                for row in np.flatnonzero(mask[i]):
                    column[row] = None
            yield object_block(position, column, self.describe(position))


class ArraySource(Source):
    """A 2-D NumPy array, or anything that turns into one."""

    def __init__(self, argument: str, table: Any) -> None:
        names = table.names if isinstance(table, NamedArray) else None
        self.cells = as_array(argument, table)
        shape = (0, 0) if self.cells.shape == (0,) else self.cells.shape
        super().__init__(argument, shape, names)
        if self.cells.dtype.kind in "biu":
            self.level_cells *= 8 // self.cells.itemsize

    def blocks(
        self, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[Block]:
        for span in spans(len(positions), width):
            own = positions[span]  # every column is a candidate, so they are adjacent
            cells = rows.take(self.cells[:, own[0] : own[-1] + 1])
            if width >= _WIDE_BLOCK:
                cells = cells.copy(order="K")  # so that it is transposed in the cache
            yield from self.typed(own, cells.T)

    def batches(
        self, read: Reader, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[Iterable[Block]]:
        """Transposing is much of the work on numbers, so a batch does it when read."""
        if self.cells.dtype.kind not in "biuf":
            return super().batches(read, positions, rows, width)
        parts = spans(len(positions), width)
        return (read(positions[part], rows, width) for part in parts)


class RecordSource(Source):
    """A NumPy array with named fields."""

    def __init__(self, argument: str, table: np.ndarray) -> None:
        names = table.dtype.names or ()
        super().__init__(argument, (*table.shape, len(names)), names)
        self.records = table

    def blocks(
        self, positions: np.ndarray, rows: KeptRows, width: int
    ) -> Iterator[Block]:
        for j, name in enumerate(self.names):
            column = rows.take(self.records[name])
            if column.ndim != 1:
                raise TypeError(f"{self.describe(j)} must hold single values")
            yield from self.typed(positions[j : j + 1], column[None])


def as_array(argument: str, data: Any) -> np.ndarray:
    """`data` as a plain or masked array, with no value changed on the way."""
    if isinstance(data, np.ndarray) and hasattr(data, "mask"):
        return data
    if hasattr(data, "__array__"):
        return np.asarray(data)
    if isinstance(data, str | bytes | Mapping) or not isinstance(data, Sequence):
        raise TypeError(
            f"{argument} must be an array, a list or a data frame, "
            f"not {type(data).__name__}"
        )
    if data and _is_row(data[0]):
        for i, row in enumerate(data):
            if not _is_row(row) or len(row) != len(data[0]):
                raise ValueError(
                    f"row {i} of {argument} does not have {len(data[0])} values "
                    "as row 0 does"
                )
        if any(hasattr(row, "mask") for row in data):
            data = [row.tolist() if hasattr(row, "mask") else row for row in data]
    try:
        return np.array(data, dtype=object)
    except ValueError:
        raise ValueError(f"{argument} must hold single values") from None


def _is_row(item: Any) -> bool:
    if isinstance(item, str | bytes):
        return False
    return isinstance(item, Sequence) or getattr(item, "ndim", 0) > 0
