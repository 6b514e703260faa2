"""Columns of one type, in the form that discretizing works on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

# Cells handled at once: enough to hide NumPy's overhead, few enough for the cache.
BLOCK_CELLS = 1 << 16
EXACT_INTEGERS = 2**53  # a float holds every whole number up to this size


@dataclass(frozen=True, eq=False)
class Block:
    """Some columns of X. `values` may be the caller's memory: never write to it."""

    positions: np.ndarray  # in X, one per row of `values`
    values: np.ndarray  # (columns, rows): integers, floats, or exact Python numbers
    missing: np.ndarray | None  # like `values`; None when nothing is missing
    categorical: bool  # values are then codes, and 0 stands for zero or False alone
    # If given, `values` has only these of the kept rows, and then one row of zeros
    # that stands for all the others.
    rows: np.ndarray | None = None

    def content(self) -> Iterator[Any]:
        """Buffers that are equal only for equal blocks, for a hash."""
        values, whole = self.values, self.missing is None
        yield repr((values.dtype.str, values.shape, self.categorical, whole)).encode()
        for array in (self.positions, self.rows, self.missing, values):
            if array is not None and array.dtype.kind == "O":
                yield repr(array.tolist()).encode()
            elif array is not None:
                yield np.ascontiguousarray(array).view(np.uint8)

    def only(self, kept: np.ndarray) -> Block:
        """The columns that a mask keeps."""
        if kept.all():
            return self
        missing = None if self.missing is None else self.missing[kept]
        return replace(
            self,
            positions=self.positions[kept],
            values=self.values[kept],
            missing=missing,
        )

    def with_all_rows(self, count: int) -> Block:
        if self.rows is None:
            return self
        at = np.full(count, len(self.rows))
        at[self.rows] = np.arange(len(self.rows))
        missing = None if self.missing is None else self.missing[:, at]
        return replace(self, values=self.values[:, at], missing=missing, rows=None)


def make_block(
    positions: np.ndarray,
    values: np.ndarray,
    missing: np.ndarray | None = None,
    *,
    categorical: bool = False,
) -> Block:
    """A block of a (columns, rows) array of Booleans, numbers or times."""
    native = values.dtype.newbyteorder("=")
    values = np.ascontiguousarray(values, np.float32 if native == "f2" else native)
    absent = None
    if native.kind == "b":
        values, categorical = values.astype(np.uint8), True
    elif native.kind == "f":
        absent = np.isnan(values)
    elif native.kind in "mM":
        absent, values = np.isnat(values), values.view(np.int64)
    if absent is not None:
        missing = absent if missing is None else absent | missing
    if missing is not None and not missing.any():
        missing = None
    return Block(positions, values, missing, categorical)


def merged(blocks: Iterable[Block], width: int) -> Iterator[Block]:
    """Join narrow blocks of one type into blocks of about `width` columns."""
    waiting: dict[tuple[np.dtype, bool], list[Block]] = {}
    for block in blocks:
        if len(block.positions) > 1 or width == 1 or block.rows is not None:
            yield block
            continue
        kind = (block.values.dtype, block.categorical)
        waiting.setdefault(kind, []).append(block)
        if len(waiting[kind]) == width:
            yield _joined(waiting.pop(kind))
    yield from map(_joined, waiting.values())


def _joined(blocks: list[Block]) -> Block:
    missing = None
    if any(block.missing is not None for block in blocks):
        none = np.zeros(blocks[0].values.shape, bool)
        missing = np.vstack([none if b.missing is None else b.missing for b in blocks])
    return Block(
        np.concatenate([block.positions for block in blocks]),
        np.concatenate([block.values for block in blocks]),
        missing,
        blocks[0].categorical,
    )


def spans(length: int, step: int = BLOCK_CELLS) -> Iterator[slice]:
    """Consecutive slices that cover `range(length)`, in steps of at least 1."""
    step = max(step, 1)
    return (slice(start, start + step) for start in range(0, length, step))


def code_type(levels: int) -> np.dtype:
    """The least unsigned type that holds the codes 0 to `levels - 1`."""
    return np.min_scalar_type(max(levels - 1, 0))
