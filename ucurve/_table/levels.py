"""Values to level numbers, for all columns of a (columns, rows) array at once."""

from __future__ import annotations

import numpy as np

from .block import code_type, spans

# Up to here one comparison for each edge is quicker than a binary search.
_FEW_EDGES = 24
# In so many integers, looking for each value of so narrow a range beats a sort.
_MANY_CELLS, _NARROW_RANGE = 1 << 13, 12


def count_below(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """How many of its column's ascending `edges` lie below each value."""
    codes = np.zeros(values.shape, code_type(edges.shape[1] + 1))
    if edges.shape[1] <= _FEW_EDGES:
        for edge in edges.T:
            codes += (values > edge[:, None]).view(np.uint8)
    else:
        for column, own_edges, out in zip(values, edges, codes, strict=True):
            for span in spans(len(column)):
                out[span] = own_edges.searchsorted(column[span])
    return codes


def distinct(values: np.ndarray) -> np.ndarray:
    """Each column's distinct values, ascending, padded with copies of the last."""
    parts = [_distinct(values[:, span]) for span in spans(values.shape[1])]
    return parts[0] if len(parts) == 1 else _distinct(np.hstack(parts))


def _distinct(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind in "iu" and values.size >= _MANY_CELLS:
        span = range(int(values.min()), int(values.max()) + 1)
        if span.stop - span.start <= _NARROW_RANGE:
            present = np.stack([(values == n).any(axis=1) for n in span], axis=1)
            values = np.where(present, np.array(span, values.dtype), values[:, :1])
    # A stable sort of bytes is a radix sort.
    ordered = np.sort(values, kind="stable" if values.itemsize == 1 else None)
    return _padded(ordered, _firsts(ordered))


def _firsts(ordered: np.ndarray) -> np.ndarray:
    first = np.ones(ordered.shape, bool)
    first[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    return first


def _padded(ordered: np.ndarray, first: np.ndarray) -> np.ndarray:
    counts = first.sum(axis=1, keepdims=True)
    padded = np.repeat(ordered[:, -1:], counts.max(), axis=1)
    padded[np.arange(padded.shape[1]) < counts] = ordered[first]
    return padded


def narrow_ranks(values: np.ndarray, most: int) -> np.ndarray | None:
    """`ranks` of integers, with no sort, if no column's range holds over `most`."""
    if values.dtype.kind not in "iu":
        return None
    low, high = values.min(axis=1, keepdims=True), values.max(axis=1, keepdims=True)
    ranges = (high - low).view(f"u{values.itemsize}")  # which undoes any overflow
    if ranges.max() >= most:
        return None
    codes = (values - low).astype(np.uint8, copy=False)
    for code in range(int(ranges.max()) - 1, 0, -1):
        absent = ~(codes == code).any(axis=1) & (ranges[:, 0] > code)
        if absent.any():
            codes[absent] -= codes[absent] > code
    return codes


def ranks(values: np.ndarray) -> np.ndarray:
    """The rank of each value among the distinct values of its column."""
    is_tall = values.dtype.kind == "u" and values.shape[1] >= _MANY_CELLS
    if is_tall and _NARROW_RANGE < values.max() <= values.shape[1]:
        return _looked_up_ranks(values)
    return count_below(values, distinct(values)[:, :-1])


def _looked_up_ranks(values: np.ndarray) -> np.ndarray:
    """Small whole numbers, such as a category's codes, need no sort and no search."""
    present = np.zeros((len(values), int(values.max()) + 1), bool)
    for column, own in zip(values, present, strict=True):
        for span in spans(len(column)):
            own[column[span].astype(np.intp)] = True
    below = present.cumsum(axis=1) - 1
    codes = np.empty(values.shape, code_type(int(below.max()) + 1))
    for column, own, out in zip(values, below.astype(codes.dtype), codes, strict=True):
        for span in spans(len(column)):
            out[span] = own.take(column[span].astype(np.intp))
    return codes


def sorted_ranks(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`ranks` and `distinct` from one sort, for columns of many values."""
    order = np.argsort(values)
    order += np.arange(0, values.size, values.shape[1])[:, None]
    ordered = values.take(order)
    first = _firsts(ordered)
    seen = ordered if first.all() else _padded(ordered, first)
    first[:, 0] = False
    codes = np.empty(values.size, code_type(seen.shape[1]))
    codes[order] = first.cumsum(axis=1, dtype=codes.dtype)
    return codes.reshape(values.shape), seen


def is_finite(values: np.ndarray) -> np.ndarray:
    """Like `np.isfinite`, for Python numbers too."""
    if values.dtype.kind == "O":
        return (values != np.inf) & (values != -np.inf)
    return np.isfinite(values)


def filled(values: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """A copy with a usable value of the same column, or 0, in every other cell."""
    first = values[np.arange(len(values)), usable.argmax(axis=1)]
    first[~usable.any(axis=1)] = 0
    return np.where(usable, values, first[:, None])
