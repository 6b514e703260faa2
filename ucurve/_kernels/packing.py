"""Codes to bitsets: equal rows are merged, and each bit of a code gets a plane."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from .._table import Table
from .._table.block import spans
from .._table.codes import PackedCodes, SparseCodes, row_keys
from .cost_tables import Aligned, CostTables

_ROWS_AT_ONCE = 1 << 15
_CODES_AT_ONCE = 1 << 19
_MANY_COPIES = 4
_MANY_LEVELS = 1 << 30


@dataclass(frozen=True, eq=False)
class PackedTable(Aligned):
    """The distinct rows, sorted by class, then weight, then codes.

    So it does not depend on the order of the table's rows. The last atom holds the
    required columns. Every atom has a plane, if only one of zeros.
    """

    planes: np.ndarray  # (planes, words) uint64
    first_plane: np.ndarray  # int64; atom a has the planes [a] up to [a + 1]
    levels: np.ndarray  # int64; an atom's codes lie below; 1 only for no columns
    sizes: np.ndarray  # int64; the columns in each atom but the last
    labels: np.ndarray
    weights: np.ndarray  # uint32
    bit: int  # log 2 in the fixed point of `tables`
    tables: CostTables

    def bits(self, planes: slice | np.ndarray) -> np.ndarray:
        """These planes with a byte for each row."""
        raw = self.planes[planes].astype("<u8", copy=False).view(np.uint8)
        return np.unpackbits(raw, axis=1, count=len(self.labels), bitorder="little")


def pack_table(
    table: Table,
    atoms: Sequence[Sequence[int]],
    required: Sequence[int],
    bit: int,
    tables: CostTables,
) -> PackedTable:
    units = (*atoms, required)
    sizes = np.fromiter(map(len, units), np.int64, len(units))
    used = table.columns.searchsorted(np.fromiter(chain(*units), np.int64))
    owners = np.arange(len(units)).repeat(sizes)
    widths = np.frexp(table.levels[used] - 1)[1]  # the bits of each column's codes
    bits = np.bincount(owners, widths, len(units)).astype(np.int64)
    planes = np.maximum(bits, 1)
    # Each plane's row of `codes`, and its bit. No code has the bit 32.
    sources = np.full((planes.sum(), 2), (0, 32))
    real = (bits > 0).repeat(planes)
    sources[real, 0] = used.repeat(widths)
    sources[real, 1] = np.arange(bits.sum()) - (widths.cumsum() - widths).repeat(widths)
    levels = 1 << np.minimum(bits, 32)
    levels[sizes == 1] = table.levels[used[sizes[owners] == 1]]

    rows, weights = _merge_rows(table, used.tolist())
    order = np.lexsort((weights, table.labels[rows]))
    rows = rows[order]
    return PackedTable(
        _planes(table.codes, rows, sources),
        np.append(0, planes.cumsum()),
        np.where(sizes, np.minimum(np.maximum(levels, 2), _MANY_LEVELS), 1),
        sizes[:-1],
        table.labels[rows],
        weights[order],
        bit,
        tables,
    )


def without_repeats(table: Table) -> Table:
    """A tall table whose rows must repeat, as weighted distinct rows; else itself."""
    count = len(table.labels)
    bits = np.log2(table.levels).sum() + np.log2(table.n_classes * _MANY_COPIES)
    if count <= _ROWS_AT_ONCE or table.ranking is not None or bits > np.log2(count):
        return table
    rows, weights = _merge_rows(table, list(range(len(table.levels))))
    return replace(
        table,
        codes=np.asarray(table.codes).take(rows, axis=1),
        labels=table.labels[rows],
        weights=weights.astype(np.int64),
    )


def _planes(
    codes: np.ndarray | SparseCodes | PackedCodes, rows: np.ndarray, sources: np.ndarray
) -> np.ndarray:
    words = -(-len(rows) // 64)
    planes = np.zeros((len(sources), 8 * words), np.uint8)
    masks = 1 << sources[:, 1:].astype(np.int64)
    if not isinstance(codes, np.ndarray):
        codes.pack_bits(sources[:, 0], masks[:, 0], rows, planes)
    else:
        masks = masks.astype(codes.dtype)
        for part in spans(len(sources), _CODES_AT_ONCE // codes.shape[1]):
            used, which = np.unique(sources[part, 0], return_inverse=True)
            bits = codes[used].take(rows, axis=1)[which]
            bits &= masks[part]
            packed = np.packbits(bits, axis=1, bitorder="little")
            planes[part, : packed.shape[1]] = packed
    return planes.view("<u8").astype(np.uint64, copy=False)


def _merge_rows(table: Table, used: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """One of each distinct row, and the weight of all its copies.

    A part at a time, so that memory follows the distinct rows of a tall table.
    """
    rows, weights = np.empty(0, np.intp), np.empty(0, np.uint32)
    start, count = 0, len(table.labels)
    is_sparse = isinstance(table.codes, SparseCodes)
    at_once = count if is_sparse else _ROWS_AT_ONCE
    while start < count:
        end = min(count, start + max(at_once, 2 * len(rows)))
        rows = np.concatenate((rows, np.arange(start, end)))
        columns = (
            table.codes.sort_keys(used)
            if is_sparse
            else ((table.codes[i].take(rows), int(table.levels[i])) for i in used)
        )
        keys = row_keys(table.labels[rows], table.n_classes, columns)
        order = np.argsort(keys)
        keys = keys[order]
        firsts = np.flatnonzero(np.concatenate(([True], keys[1:] != keys[:-1])))
        more = np.ones(end - start, np.uint32)
        if table.weights is not None:
            more[:] = table.weights[start:end]
        weights = np.concatenate((weights, more))[order]
        weights = np.add.reduceat(weights, firsts, dtype=np.uint32)
        rows, start = rows[order[firsts]], end
    return rows, weights
