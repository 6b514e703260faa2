"""A block of columns to dense codes, under each mode of `discretize`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..block import Block, code_type
from ..levels import (
    count_below,
    distinct,
    filled,
    is_finite,
    narrow_ranks,
    ranks,
    sorted_ranks,
)
from .cuts import Cuts
from .edges import quantile_edges, uniform_edges
from .mean import above_mean

MODES = ("auto", "mean", "none", "quantile", "supervised", "uniform")
BINNED = ("quantile", "uniform")  # the modes that read `bins`
FEW_VALUES = 10  # "auto" keeps a column of at most this many whole numbers as it is

_GLANCE = 32  # rows that nearly always expose a column that "auto" must split
_NEVER_CUT = 3  # "supervised" leaves so few values, such as genotypes, as they are
# By mode, whole numbers are not cut if their range holds no more than this.
_UNCUT = {"auto": FEW_VALUES, "none": FEW_VALUES, "supervised": _NEVER_CUT}


class Discretized(NamedTuple):
    """Codes rise with the values, and missing values get the last one.

    Each column has the first `counts` of its row of `values`. They are its cuts;
    but under "supervised" its codes are ranks, and these are what they stand for.
    """

    codes: np.ndarray
    values: np.ndarray | None = None
    counts: np.ndarray | None = None
    few: np.ndarray | None = None  # under "supervised": whether it may stay uncut


def discretized(
    block: Block, weights: np.ndarray | None, mode: str, bins: int
) -> Discretized:
    values, missing = block.values, block.missing
    most = _UNCUT.get("none" if block.categorical else mode)
    if missing is None and most and (codes := narrow_ranks(values, most)) is not None:
        return Discretized(codes)
    if missing is None and mode == "mean" and _all_bits(values):
        return Discretized((values > values.min(axis=1, keepdims=True)).view(np.uint8))
    present = None if missing is None else ~missing
    if present is not None:
        values = filled(values, present)
    if block.categorical or mode == "none":
        return Discretized(_with_missing(ranks(values), missing))
    if mode == "supervised":
        return _ranked(values, missing, weights)
    usable = _usable(values, present)
    cut = np.ones(len(values), bool)
    if mode == "auto":
        codes, edges, cut = _automatic(values, usable, weights)
    elif mode == "mean":
        codes, edges = above_mean(values, usable, weights)
    else:
        if mode == "uniform":
            edges = uniform_edges(values, usable, bins)
        else:
            edges = quantile_edges(values, usable, weights, bins)
        codes = count_below(values, edges)
    # An empty bin leaves no gap in the codes, and its edge is no cut.
    lower = distinct(codes)
    counts = (lower[:, :-1] < lower[:, -1:]).sum(axis=1) * cut
    lower = lower[:, :-1]
    cuts = np.take_along_axis(edges, lower.clip(max=edges.shape[1] - 1), axis=1)
    return Discretized(_with_missing(count_below(codes, lower), missing), cuts, counts)


def cut_at(block: Block, cuts: Cuts) -> np.ndarray:
    """The codes under given cuts. A column without any keeps its values as levels."""
    thresholds = [cuts[position] for position in block.positions.tolist()]
    whole = np.array([not own for own in thresholds], bool)
    codes = np.zeros(block.values.shape, np.uint32)
    if whole.any():
        codes[whole] = discretized(block.only(whole), None, "none", 0).codes
    for i in np.flatnonzero(~whole).tolist():
        values = block.values[i]
        if values.dtype == np.float32:  # or NumPy would round the thresholds
            values = values.astype(np.float64)
        for threshold in thresholds[i]:
            codes[i] += values > threshold
        if block.missing is not None:
            codes[i, block.missing[i]] = len(thresholds[i]) + 1
    return codes


def _with_missing(codes: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
    """Missing cells must hold the code of one that is present, if there is any."""
    if missing is None:
        return codes
    last = (codes.max(axis=1).astype(np.int64) + 1) * ~missing.all(axis=1)
    kind = code_type(int(last.max()) + 1)
    return np.where(missing, last.astype(kind)[:, None], codes.astype(kind, copy=False))


def _ranked(
    values: np.ndarray, missing: np.ndarray | None, weights: np.ndarray | None
) -> Discretized:
    few = _few_whole_numbers(distinct(values[:, :_GLANCE]))
    if few.all() and (seen := distinct(values)).shape[1] <= FEW_VALUES:
        codes = count_below(values, seen[:, :-1])  # far quicker than sorting with rows
    else:
        codes, seen = sorted_ranks(values)
    counts = codes.max(axis=1).astype(np.int64) + 1
    total = values.shape[1] if weights is None else weights.sum()
    # Fractions are few only if they repeat, which they do not in a short table.
    few = _few_whole_numbers(seen) | (counts <= 2) | (2 * counts <= total)
    few &= counts <= FEW_VALUES
    counts[few & (counts <= _NEVER_CUT)] = 0
    return Discretized(_with_missing(codes, missing), seen, counts, few)


def _all_bits(values: np.ndarray) -> bool:
    return values.dtype.kind in "iu" and values.max() <= 1 and values.min() >= 0


def _usable(values: np.ndarray, present: np.ndarray | None) -> np.ndarray | None:
    """The cells that are neither missing nor infinite; None when all are."""
    if values.dtype.kind in "fO" and not (finite := is_finite(values)).all():
        return finite if present is None else finite & present
    return present


def _automatic(
    values: np.ndarray, usable: np.ndarray | None, weights: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The codes, the means, and which columns were cut at them."""
    codes = np.empty(values.shape, np.uint8)
    means = np.zeros((len(values), 1))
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
        codes[~few], own = above_mean(_some(values, ~few), usable, weights)
        means = means.astype(own.dtype)
        means[~few] = own
    return codes, means, ~few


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
