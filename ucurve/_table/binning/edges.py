"""The inner edges of bins. A value on an edge belongs to the lower bin."""

from __future__ import annotations

import numpy as np

from ..levels import filled


def uniform_edges(
    values: np.ndarray, usable: np.ndarray | None, bins: int
) -> np.ndarray:
    """Edges that cut the range of each column's usable values into equal parts."""
    finite = values if usable is None else filled(values, usable)
    low, high = finite.min(axis=1, keepdims=True), finite.max(axis=1, keepdims=True)
    steps = np.arange(1, bins)
    if values.dtype.kind == "O":
        from fractions import Fraction

        exact = np.vectorize(Fraction, otypes=[object])
        low, high = exact(low), exact(high)
        return low + (high - low) * steps.astype(object) / bins
    if values.dtype.kind != "f":
        low, high = low.astype(object), high.astype(object)
        return (low + (high - low) * steps.astype(object) // bins).astype(values.dtype)
    low, high = low.astype(np.float64), high.astype(np.float64)
    # A power of two keeps the products finite and changes no digit.
    scale = np.where(np.maximum(-low, high) > 1e300, 2.0**-32, 1)
    return (low * scale + (high * scale - low * scale) * steps / bins) / scale


def quantile_edges(
    values: np.ndarray, usable: np.ndarray | None, weights: np.ndarray | None, bins: int
) -> np.ndarray:
    """Edges that give each bin about the same weight.

    A value that takes up two edges, or the last edge and the top of the column,
    gets a bin of its own: the first of them moves down to the value before it.
    """
    steps = np.arange(1, bins)
    n_columns, n_rows = values.shape
    if usable is None and weights is None:
        ordered = np.sort(values)
        picks = np.tile((n_rows - 1) * steps // bins, (n_columns, 1))
    else:
        order = np.argsort(values)
        ordered = np.take_along_axis(values, order, axis=1)
        mass = np.ones(values.shape, np.int64) if weights is None else weights[order]
        if usable is not None:
            mass *= np.take_along_axis(usable, order, axis=1)
        picks = _weighted_picks(mass, steps, bins)
    edges = np.take_along_axis(ordered, picks, axis=1)
    if usable is not None:
        edges[~usable.any(axis=1)] = 0
    shared = edges == np.hstack([edges[:, 1:], ordered[:, -1:]])
    for step in np.flatnonzero(shared.any(axis=0)):
        columns = np.flatnonzero(shared[:, step])
        smaller = (ordered < edges[:, step, None]).sum(axis=1)[columns]
        edges[columns, step] = ordered[columns, np.maximum(smaller - 1, 0)]
    return edges


def _weighted_picks(mass: np.ndarray, steps: np.ndarray, bins: int) -> np.ndarray:
    """Where the quantiles would fall if each cell were repeated `mass` times."""
    n_columns, n_rows = mass.shape
    totals = mass.sum(axis=1, keepdims=True)
    running = np.cumsum(mass, out=mass.reshape(-1))  # one search serves every column
    targets = (
        running[n_rows - 1 :: n_rows, None] - totals + (totals - 1) * steps // bins
    )
    picks = running.searchsorted(targets, side="right")
    return np.clip(picks - n_rows * np.arange(n_columns)[:, None], 0, n_rows - 1)
