"""A table's codes, collected block by block into a dense, sparse or packed array."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .block import code_type, spans

_PACKED_BYTES_AT_ONCE = 1 << 17


class DenseCollector:
    def __init__(self, columns: int, rows: int) -> None:
        self._codes = np.empty((columns, rows), np.uint8)

    def add(
        self, slots: np.ndarray, codes: np.ndarray, rows: np.ndarray | None
    ) -> None:
        needed = code_type(int(codes.max()) + 1)
        if needed.itemsize > self._codes.itemsize:
            self._codes = self._codes.astype(needed)
        self._codes[slots] = codes

    def finished(self, kept: np.ndarray) -> np.ndarray:
        """The codes of the slots that were added, which `kept` lists."""
        codes = self._codes
        if len(kept) < len(codes):
            for new, old in enumerate(kept):
                codes[new] = codes[old]
            codes.resize((len(kept), codes.shape[1]), refcheck=False)
        return codes


class SparseCollector:
    def __init__(self, columns: int, rows: int) -> None:
        self._usual, self._rows = np.zeros(columns, np.uint32), rows
        self._entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add(
        self, slots: np.ndarray, codes: np.ndarray, rows: np.ndarray | None
    ) -> None:
        """`rows` are those of the block, as in `Block.rows`."""
        usual = np.array([*map(_commonest, codes)]) if rows is None else codes[:, -1]
        self._usual[slots] = usual
        at = np.divmod(np.flatnonzero(codes != usual[:, None]), codes.shape[1])
        own = at[1] if rows is None else rows[at[1]]
        self._entries.append(
            (slots[at[0]].astype(np.int32), own.astype(np.int32), codes[at])
        )

    def finished(self, kept: np.ndarray) -> SparseCodes:
        slots, rows, codes = map(np.concatenate, zip(*self._entries, strict=True))
        order, usual = slots.argsort(kind="stable"), self._usual[kept]
        kind = code_type(int(codes.max(initial=usual.max())) + 1)
        starts = np.append(slots[order].searchsorted(kept), len(slots))
        return SparseCodes(
            self._rows,
            usual.astype(kind),
            starts,
            rows[order],
            codes[order].astype(kind),
        )


class PackedCollector:
    def __init__(self, columns: int, rows: int) -> None:
        self._quads = np.zeros((-(-columns // 4), rows), np.uint8)
        self._wide: dict[int, np.ndarray] = {}

    def add(
        self, slots: np.ndarray, codes: np.ndarray, rows: np.ndarray | None
    ) -> None:
        wide = codes.max(axis=1) > 3
        self._wide.update(zip(slots[wide].tolist(), codes[wide], strict=True))
        for k in range(4):
            own = (slots & 3 == k) & ~wide
            shifted = codes[own].astype(np.uint8, copy=False) * np.uint8(1 << 2 * k)
            self._quads[slots[own] >> 2] |= shifted

    def finished(self, kept: np.ndarray) -> PackedCodes:
        return PackedCodes(self._quads, kept, self._wide)


@dataclass(frozen=True, eq=False)
class PackedCodes:
    """A (columns, rows) array of which nearly all columns have at most four levels.

    A byte holds one row of four columns, so rows can be reordered without unpacking.
    It is indexed as `SparseCodes` is.
    """

    quads: np.ndarray  # place p has the bits 2 (p % 4) and up of row p // 4
    places: np.ndarray  # of each column
    wide: dict[int, np.ndarray]  # by place, the columns of more levels

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.places), self.quads.shape[1]

    def __getitem__(self, key: Any) -> np.ndarray:
        places = self.places[key]
        if isinstance(key, int | np.integer):
            place = int(places)
            if place in self.wide:
                return self.wide[place]
            return self.quads[place >> 2] >> 2 * (place & 3) & 3
        dense = self.quads[places >> 2]
        dense >>= (2 * (places & 3)).astype(np.uint8)[:, None]
        dense &= 3
        for i in np.flatnonzero(np.isin(places, list(self.wide))):
            own = self.wide[places[i]]
            dense = dense.astype(np.promote_types(dense.dtype, own.dtype), copy=False)
            dense[i] = own
        return dense

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self[:], dtype)

    def only_rows(self, rows: np.ndarray) -> PackedCodes:
        wide = {place: own[rows] for place, own in self.wide.items()}
        return replace(self, quads=self.quads.take(rows, axis=1), wide=wide)

    def pack_bits(
        self, columns: np.ndarray, masks: np.ndarray, rows: np.ndarray, out: np.ndarray
    ) -> None:
        """As `SparseCodes.pack_bits`."""
        places, used = self.places[columns], -(-len(rows) // 8)
        shifted = ((masks & 3) << 2 * (places & 3)).astype(np.uint8)[:, None]
        step = max(_PACKED_BYTES_AT_ONCE // self.shape[1], 1) * 8
        for span in spans(len(places), step):
            quads, which = np.unique(places[span] >> 2, return_inverse=True)
            bits = self.quads[quads].take(rows, axis=1)[which]
            bits &= shifted[span]
            out[span, :used] = np.packbits(bits, axis=1, bitorder="little")
        for i in np.flatnonzero(np.isin(places, list(self.wide))):
            bits = self.wide[places[i]][rows] & masks[i : i + 1] != 0
            out[i, :used] = np.packbits(bits, bitorder="little")


def _commonest(codes: np.ndarray) -> int:
    return int(np.bincount(codes).argmax())


@dataclass(frozen=True, eq=False)
class SparseCodes:
    """A (columns, rows) array, as each column's usual code and its exceptions.

    Indexing by columns gives a dense array of them, and `np.asarray` gives them all.
    """

    n_rows: int
    usual: np.ndarray
    starts: np.ndarray  # column j has the exceptions [j] up to [j + 1]
    rows: np.ndarray  # of each exception
    codes: np.ndarray  # of each exception

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.usual), self.n_rows

    def __getitem__(self, key: Any) -> np.ndarray:
        if isinstance(key, int | np.integer):
            return self[[key]][0]
        dense = self.usual[key][:, None].repeat(self.n_rows, axis=1)
        places, at = self._exceptions(key)
        dense[places, self.rows[at]] = self.codes[at]
        return dense

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self[:], dtype)

    def _exceptions(self, columns: Any) -> tuple[np.ndarray, np.ndarray]:
        """For each exception in these columns: its column's place, and its index."""
        starts = self.starts[:-1][columns]
        counts = self.starts[1:][columns] - starts
        places = np.arange(len(counts)).repeat(counts)
        shifts = starts + counts - counts.cumsum()
        return places, np.arange(len(places)) + shifts[places]

    def sort_keys(self, columns: Sequence[int]) -> Iterator[tuple[np.ndarray, int]]:
        """A few columns, with their levels, that order and equate the rows as these do.

        Key k stands for each row's exception number k. Where two rows first differ, the
        earlier exception decides: by whether it lies above or below the usual code.
        """
        slots = np.array(columns, np.intp)
        places, at = self._exceptions(slots)
        rows, codes = self.rows[at], self.codes[at]
        sides = np.where(codes > self.usual[slots[places]], 1, -1)
        keys = (sides.astype(np.int64) * (len(slots) - places) << 32) + codes
        seen, ranks = np.unique(np.append(keys, 0), return_inverse=True)
        order = rows.argsort(kind="stable")
        counts = np.bincount(rows, minlength=self.n_rows)
        firsts, left = counts.cumsum() - counts, np.arange(self.n_rows)
        for k in range(counts.max()):
            left = left[counts[left] > k]
            key = np.full(self.n_rows, ranks[-1])
            key[left] = ranks[order[firsts[left] + k]]
            yield key, len(seen)

    def pack_bits(
        self, columns: np.ndarray, masks: np.ndarray, rows: np.ndarray, out: np.ndarray
    ) -> None:
        """Pack whether each column's codes have its mask, in distinct `rows`.

        `out` starts as zeros, and has a row of bytes for each column.
        """
        every = np.packbits(np.ones(len(rows), bool), bitorder="little")
        out[self.usual[columns] & masks != 0, : len(every)] = every
        row_place = np.full(self.n_rows, -1)
        row_place[rows] = np.arange(len(rows))
        places, at = self._exceptions(columns)
        bits = row_place[self.rows[at]]
        differs = (self.codes[at] ^ self.usual[columns[places]]) & masks[places] != 0
        places, bits = places[differs & (bits >= 0)], bits[differs & (bits >= 0)]
        np.bitwise_xor.at(out, (places, bits >> 3), (1 << (bits & 7)).astype(np.uint8))


def row_keys(
    labels: np.ndarray, span: int, columns: Iterable[tuple[np.ndarray, int]]
) -> np.ndarray:
    """Integers that sort as the rows do, and are equal only for equal rows.

    Each column comes with its number of levels. Codes of one byte must be unsigned.
    """
    keys = labels.astype(np.int64)
    for codes, levels in _in_bytes(columns):
        if span * levels >= 1 << 63:
            distinct, keys = np.unique(keys, return_inverse=True)
            span = len(distinct)
            if span == len(keys):
                break
        keys *= levels
        keys += codes
        span *= levels
    return keys


def _in_bytes(
    columns: Iterable[tuple[np.ndarray, int]],
) -> Iterator[tuple[np.ndarray, int]]:
    """Neighbouring columns as one, while they fit a byte, which is quick to add."""
    held, span = None, 1
    for codes, levels in columns:
        if held is not None and span * levels < 256:
            held, span = held * levels + codes, span * levels
            continue
        if held is not None:
            yield held, span
        held, span = codes, levels
    if held is not None:
        yield held, span
