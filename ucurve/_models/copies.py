"""Columns that repeat an earlier one, perhaps in other units."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from .._table.block import spans
from .._table.raw import EVERY_ROW, RawTable

_TOLERANCE = 1e-5  # in standard deviations, which allows for single precision
_ROWS_SEEN = 1 << 14
_CHUNK_CELLS = 1 << 17


def copies(table: RawTable, positions: Sequence[int]) -> dict[int, int]:
    """For each column that is a linear function of an earlier one, the first such.

    Copies have the same absolute correlation with any vector. So only the columns that
    are neighbours by their correlation with a random one are compared in full.
    """
    probe = np.random.default_rng(0).normal(size=min(table.rows, _ROWS_SEEN))
    keys = np.empty(len(positions))
    for part in spans(len(keys), _CHUNK_CELLS // len(probe)):
        keys[part] = abs(_standard(table, positions[part], slice(len(probe))) @ probe)
    order = np.argsort(keys, kind="stable")
    is_near = np.diff(keys[order]) <= _TOLERANCE * np.linalg.norm(probe)
    edges = np.flatnonzero(np.diff(is_near, prepend=False, append=False))
    found: dict[int, int] = {}
    for first, last in edges.reshape(-1, 2).tolist():
        group = [positions[i] for i in np.sort(order[first : last + 1]) if keys[i]]
        found.update(_copies_among(table, group))
    return found


def _copies_among(table: RawTable, positions: list[int]) -> Iterator[tuple[int, int]]:
    originals: dict[object, list[tuple[int, np.ndarray]]] = {}
    for position in positions:
        column, (z,) = table.data[position], _standard(table, [position], EVERY_ROW)
        kind = (column.levels, column.ordered) if column.levels > 2 else None
        alike = originals.setdefault((kind, np.isnan(column.floats()).tobytes()), [])
        for original, other in alike:
            if min(np.abs(z - other).max(), np.abs(z + other).max()) < _TOLERANCE:
                yield position, original
                break
        else:
            alike.append((position, z))


def _standard(table: RawTable, positions: Sequence[int], rows: slice) -> np.ndarray:
    """In standard units, with 0 where missing or if a column has no such units."""
    z = np.array([table.data[j].floats(rows) for j in positions])
    missing = np.isnan(z)
    with np.errstate(all="ignore"):
        z -= np.take_along_axis(z, missing.argmin(axis=1)[:, None], 1)
        z[missing] = 0
        z /= np.abs(z).max(axis=1, keepdims=True)
        z -= z.sum(axis=1, keepdims=True) / (~missing).sum(axis=1, keepdims=True)
        z[missing] = 0
        z /= np.sqrt(np.einsum("ij,ij->i", z, z) / z.shape[1])[:, None]
    z[~np.isfinite(z).all(axis=1)] = 0
    return z
