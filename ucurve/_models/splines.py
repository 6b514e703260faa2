"""A penalized spline in one number, as curves whose coefficients share one prior.

It is a P-spline (Eilers and Marx, 1996) of degree 1, with a penalty on second
differences. In the basis of Demmler and Reinsch (1975) that penalty is a plain ridge,
and the curves come in the order of their smoothness, so the roughest can be left out.
"""

from __future__ import annotations

import numpy as np

from .._result.model.forms import Curve, Product, Spline
from .._result.model.lookups import interpolated
from .._table.raw import RawTable

_KNOTS = 25
_ROWS_SEEN = 20_000
_TAIL = 0.003  # the share of the rows at either end that the spacing of knots ignores
_HUGE = 1e150
_MOST_CURVES, _LEAST_CURVES = 16, 3  # of one spline
_MOST_PARAMETERS = 600  # of all splines, unless that leaves one with fewer curves


def curves_each(splines: int) -> int:
    """How many curves each of so many splines may have, counting every outcome."""
    return min(max(_MOST_PARAMETERS // max(splines, 1), _LEAST_CURVES), _MOST_CURVES)


def spline_of(
    table: RawTable, position: int, most: int
) -> tuple[Product, Spline] | None:
    """A line and up to `most` curves beside it, if the column has over two values.

    All have a mean of 0 over the rows. The line and the first curve have a variance of
    1, and the other curves less, in proportion to that of their prior.
    """
    step = table.rows // _ROWS_SEEN + 1
    x = table.data[position].floats()[::step]
    weights = np.ones(len(x)) if table.weights is None else table.weights[::step] * 1.0
    present = np.abs(x) < _HUGE
    x, weights = x[present], weights[present] / weights.sum()
    knots, places = _knots(x, weights)
    if len(knots) < 3:
        return None
    hats = interpolated(x, knots, np.eye(len(knots)))
    means = hats @ weights / weights.sum()
    hats -= means[:, None]
    covariance = (hats * weights) @ hats.T
    line = (knots - knots @ means) / (knots[-1] - knots[0])
    line /= np.sqrt(line @ covariance @ line)
    # The prior is an integrated random walk along the places. It is made orthogonal to
    # the line, and keeps a slope in the places, which bends where the column is skewed.
    walk = np.maximum(places - places[:-1, None], 0) * np.sqrt(np.diff(places))[:, None]
    walk[0] = places
    walk -= (walk @ means)[:, None]
    walk -= np.outer(walk @ covariance @ line, line)
    variances, vectors = np.linalg.eigh(walk @ covariance @ walk.T)
    count = min(most, len(knots) - 2)
    curves = vectors[:, ::-1][:, :count].T @ walk / np.sqrt(variances[-1])
    shown = tuple(knots.tolist())
    ends = Curve((shown[0], shown[-1]), (line.item(0), line.item(-1)))
    heights = tuple(map(tuple, curves.tolist()))
    return Product((position,), (ends,)), Spline((position,), shown, heights)


def _knots(x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values of the column, and their places from 0 to 1, along which they are even.

    A place is halfway between a value's rank and its share of the range. So knots lie
    closer where the rows do, and a long tail still gets some.
    """
    values, codes = np.unique(x, return_inverse=True)
    if len(values) < 3:
        return values, values
    counts = np.bincount(codes, weights)
    ranks = (counts.cumsum() - counts / 2) / counts.sum()
    low, high = np.interp([_TAIL, 1 - _TAIL], ranks, values)
    places = (ranks + (values.clip(low, high) - low) / (high - low)) / 2
    wanted = np.linspace(places[0], places[-1], _KNOTS)
    kept = np.unique(
        np.rint(np.interp(wanted, places, np.arange(len(values)))).astype(int)
    )
    return values[kept], places[kept]
