"""A block of columns to dense codes, under each mode of `discretize`."""

from __future__ import annotations

import numpy as np

from ..block import Block, code_type
from ..levels import count_below, distinct, filled, is_finite, ranks
from .edges import quantile_edges, uniform_edges
from .mean import above_mean

MODES = ("auto", "mean", "none", "quantile", "uniform")
FEW_VALUES = 10  # "auto" keeps a column of at most this many whole numbers as it is

_GLANCE = 32  # rows that nearly always expose a column that "auto" must split


def discretized(
    block: Block, weights: np.ndarray | None, mode: str, bins: int
) -> np.ndarray:
    """Codes that rise with the values; missing values get the last one."""
    values, missing = block.values, block.missing
    if missing is None and mode not in ("quantile", "uniform") and _all_bits(values):
        return (values > values.min(axis=1, keepdims=True)).view(np.uint8)
    present = None if missing is None else ~missing
    if present is not None:
        values = filled(values, present)
    if block.categorical or mode == "none":
        codes = ranks(values)
    else:
        usable = _usable(values, present)
        if mode == "auto":
            codes = _automatic(values, usable, weights)
        elif mode == "mean":
            codes = above_mean(values, usable, weights)
        elif mode == "uniform":
            codes = count_below(values, uniform_edges(values, usable, bins))
        else:
            codes = count_below(values, quantile_edges(values, usable, weights, bins))
    if missing is not None:
        top = int(codes.max()) + 1
        codes = codes.astype(code_type(top + 1), copy=False)
        codes[missing] = top
    elif block.categorical or mode == "none":
        return codes
    return ranks(codes)  # closes the gaps that empty bins leave


def _all_bits(values: np.ndarray) -> bool:
    return values.dtype.kind in "iu" and values.max() <= 1 and values.min() >= 0


def _usable(values: np.ndarray, present: np.ndarray | None) -> np.ndarray | None:
    """The cells that are neither missing nor infinite; None when all are."""
    if values.dtype.kind in "fO" and not (finite := is_finite(values)).all():
        return finite if present is None else finite & present
    return present


def _automatic(
    values: np.ndarray, usable: np.ndarray | None, weights: np.ndarray | None
) -> np.ndarray:
    codes = np.empty(values.shape, np.uint8)
    few = _few_whole_numbers(distinct(values[:, :_GLANCE]))
    if few.any():
        seen = distinct(_some(values, few))
        confirmed = _few_whole_numbers(seen)
        few[few] = confirmed
        if few.any():
            edges = distinct(seen[confirmed])[:, :-1]
            codes[few] = count_below(_some(values, few), edges)
    if not few.all():
        usable = None if usable is None else _some(usable, ~few)
        codes[~few] = above_mean(_some(values, ~few), usable, weights)
    return codes


def _some(values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return values if columns.all() else values[columns]


def _few_whole_numbers(seen: np.ndarray) -> np.ndarray:
    """Which columns stay categories, given their `distinct` values."""
    seen = seen[:, : FEW_VALUES + 2]  # one too many, even after minus infinity
    counted = is_finite(seen)
    counted[:, 1:] &= seen[:, 1:] != seen[:, :-1]
    few = counted.sum(axis=1) <= FEW_VALUES
    if seen.dtype.kind in "fO":
        seen = np.where(counted, seen, 0)
        whole = np.floor(seen) if seen.dtype.kind == "f" else seen // 1
        few &= (seen == whole).all(axis=1)
    return few
