"""The layout of a two-class table for `bounds`: one class in each half of a word."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...._kernels.packing import PackedTable

_MOST_LEVELS = 8
_MOST_ROWS = 65_535  # a count fits 16 bits
_MOST_BITS = 1 << 24
# A weight becomes copies of its row. A table may have this many for each distinct row,
# and _FREE_ROWS more.
_MOST_COPIES = 4
_FREE_ROWS = 256
_WORD_DEPTH = 3  # the log of the rows in a cell that is likely to fit one word


@dataclass(frozen=True, eq=False)
class Halves:
    """Every observation is a row here: a weight of 3 becomes three rows.

    An atom of two levels has one lane, and an atom of more has one per level, the
    last of which is not needed to divide by it. The required columns come last.
    """

    lanes: np.ndarray  # (lanes, words) uint64
    first_lane: np.ndarray  # intc; atom a has the lanes [a] up to [a + 1]
    rows: np.ndarray  # (words,) uint64: the bits in use


def halves_of(packed: PackedTable, atoms: np.ndarray, capacity: int) -> Halves | None:
    """Lay out `atoms`, or return None if the general bounds suit the table better."""
    total = int(packed.weights.sum())
    levels = packed.levels[atoms]
    counts = np.zeros(len(packed.levels), np.int64)
    counts[atoms] = np.where(levels == 2, 1, levels)
    if (
        packed.labels[-1] != 1
        or len(atoms) == 0
        or levels.max() > _MOST_LEVELS
        or total > min(_MOST_COPIES * len(packed.labels) + _FREE_ROWS, _MOST_ROWS)
        or total * counts.sum() > _MOST_BITS
        or total.bit_length() > capacity + _WORD_DEPTH
    ):
        return None

    def bits(atom: int) -> np.ndarray:
        return packed.bits(slice(*packed.first_plane[atom : atom + 2]))

    lanes = []
    for atom in np.flatnonzero(counts).tolist():
        planes = bits(atom)
        if len(planes) > 1:
            codes = (1 << np.arange(len(planes))) @ planes
            planes = codes == np.arange(counts[atom])[:, None]
        lanes.append(planes)
    required = bits(len(counts) - 1)
    counts[-1] = len(required)
    ones = np.ones((1, len(packed.labels)), np.uint8)
    matrix = np.concatenate((*lanes, required, ones)).repeat(packed.weights, axis=1)

    first = int(packed.weights[packed.labels == 0].sum())
    words = -(-max(first, total - first) // 32)
    halves = np.zeros((len(matrix), 2, 32 * words), np.uint8)
    halves[:, 0, :first], halves[:, 1, : total - first] = np.split(matrix, [first], 1)
    low, high = (
        np.packbits(halves, axis=2, bitorder="little").view("<u4").swapaxes(0, 1)
    )
    both = np.ascontiguousarray(low | high.astype(np.uint64) << np.uint64(32))
    return Halves(both[:-1], np.cumsum([0, *counts], dtype=np.intc), both[-1])
