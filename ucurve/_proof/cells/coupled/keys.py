"""The layout of a table for the coupled bound: one word for each distinct row."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...._kernels.logs import Logs
from ...._kernels.packing import PackedTable
from .bounds import SLICES

_MOST_BITS = 64
_MOST_OBSERVATIONS = 65_535  # a count fits 16 bits
_LONGEST_TABLE = 1 << 17  # of n log n

# The bound repays its slower nodes only within these limits.
_FEWEST_OBSERVATIONS = 500
_DEEP_ENOUGH = 1  # a size limit must reach log2 of the observations, less this
_SPARE_ATOMS = 5  # so many atoms beyond that log2 would tell random rows apart
_MOST_PATTERNS = 0.55  # for each observation
_FEWEST_SINGLE = 0.125  # of the patterns


@dataclass(frozen=True, eq=False)
class RowKeys:
    """A row's key has a bit for each atom, which is set at the atom's rarer level.

    The bits of the required columns come after those.
    """

    keys: np.ndarray  # uint64
    counts: np.ndarray  # uint32: a row's weight, in the upper half for the second class
    required: int  # the required columns' bits
    cells: np.ndarray  # uint32: a row's cell under those columns
    bits: np.ndarray  # intc: each atom's bit
    n_log_n: np.ndarray  # uint64, for counts in slices of an observation


def keys_of(packed: PackedTable, atoms: np.ndarray, capacity: int) -> RowKeys | None:
    """Lay out `atoms`, or return None unless the bound holds and is likely to pay."""
    total = int(packed.weights.sum())
    planes = packed.first_plane[atoms]
    if packed.levels[-1] > 1:
        planes = np.r_[planes, slice(*packed.first_plane[-2:])]
    if (
        not packed.tables.two_class_entropy
        or packed.labels[-1] != 1
        or len(atoms) == 0
        or len(planes) > _MOST_BITS
        or packed.levels[atoms].max() > 2
        or not _FEWEST_OBSERVATIONS <= total <= _MOST_OBSERVATIONS
        or capacity < min(total.bit_length() - _DEEP_ENOUGH, len(atoms))
    ):
        return None
    values = packed.bits(planes)
    values ^= 2 * values.sum(axis=1, keepdims=True) > values.shape[1]
    keys = np.zeros(values.shape[1], np.uint64)
    for bit, row in enumerate(values):
        keys |= row.astype(np.uint64) << np.uint64(bit)
    required = (1 << len(planes)) - (1 << len(atoms))
    if not _are_alike(keys, packed.weights, len(atoms), required):
        return None

    counts = np.arange(min(SLICES * (total + 1), _LONGEST_TABLE))
    logs = Logs(len(counts), packed.bit).of(counts)
    n_log_n = counts.astype(np.uint64) * logs.astype(np.uint64)

    cells = np.unique(keys & np.uint64(required), return_inverse=True)[1]
    by_class = packed.weights << 16 * packed.labels.astype(np.uint32)
    bits = np.zeros(len(packed.sizes), np.intc)
    bits[atoms] = np.arange(len(atoms))
    return RowKeys(keys, by_class, required, cells.astype(np.uint32), bits, n_log_n)


def _are_alike(
    keys: np.ndarray, weights: np.ndarray, atoms: int, required: int
) -> bool:
    """Whether rows repeat, but not all, under atoms enough to tell random ones apart.

    Otherwise there are few twins, or few observations that an atom can isolate.
    """
    total = int(weights.sum())
    count = total.bit_length() + _SPARE_ATOMS
    spaced = np.linspace(0, atoms - 1, count).round().astype(int)
    mask = required | sum(1 << bit for bit in set(spaced.tolist()))
    patterns = np.unique(keys & np.uint64(mask), return_inverse=True)[1]
    sizes = np.bincount(patterns, weights)
    return bool(
        len(sizes) <= _MOST_PATTERNS * total and (sizes == 1).mean() >= _FEWEST_SINGLE
    )
