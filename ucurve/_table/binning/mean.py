"""Splitting columns at their exact weighted mean."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..block import EXACT_INTEGERS, spans
from ..levels import filled
from ..rows import weighted_sums

# A limb times the largest total weight stays below 2**53, so its sums are exact.
_LIMB_BITS = 22


def above_mean(
    values: np.ndarray, usable: np.ndarray | None, weights: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Which values exceed the mean of the usable ones in their column; those means."""
    if values.dtype.kind == "O":
        above, doubtful = np.zeros(values.shape, bool), np.ones(len(values), bool)
        means = np.zeros(len(values))
    else:
        above, doubtful, means = _estimate(values, usable, weights)
    if doubtful.any() and values.dtype.kind != "f":
        means = means.astype(object)  # a float may not hold the exact one
    for j in np.flatnonzero(doubtful):
        rows = slice(None) if usable is None else usable[j]
        mean = exact_mean(values[j][rows], None if weights is None else weights[rows])
        above[j] = values[j] > mean
        means[j] = mean.item() if isinstance(mean, np.generic) else mean
    return above.view(np.uint8), means[:, None]


def _estimate(
    values: np.ndarray, usable: np.ndarray | None, weights: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The split at a float mean, the columns where its error could matter, and it."""
    n_rows = values.shape[1]
    finite = values if usable is None else filled(values, usable)
    low, high = finite.min(axis=1), finite.max(axis=1)
    size = np.maximum(-low.astype(np.float64), high)
    with np.errstate(all="ignore"):
        total: Any = n_rows if weights is None else weights.sum()
        if usable is not None:
            finite *= usable
            total = np.maximum(weighted_sums(usable, weights), 1)
        mean = weighted_sums(finite, weights) / total
        # Twice the worst rounding error of the sum, in any order, and the division.
        error = (n_rows + 4) * (size * 2.0**-52 + 5e-324)
        if values.dtype.kind != "f":
            error[size * total < EXACT_INTEGERS] = 0
        constant = low == high
        mean[constant], error[constant] = low[constant], 0
        above = values > (mean + error)[:, None]
        maybe_above = values > (mean - error)[:, None]
    return above, (above != maybe_above).any(axis=1) | ~np.isfinite(mean), mean


def exact_mean(values: np.ndarray, weights: np.ndarray | None) -> Any:
    """The mean of finite values, rounded once, in a form that compares exactly.

    Integers that no float holds get the floor of their mean, which splits them as
    the mean itself does.
    """
    if weights is None:
        weights = np.broadcast_to(np.int64(1), len(values))
    total = max(int(weights.sum()), 1)
    if values.dtype.kind == "O":
        from fractions import Fraction

        pairs = zip(values.tolist(), weights.tolist(), strict=True)
        return sum((Fraction(v) * w for v, w in pairs), Fraction()) / total
    parts = ((values[span], weights[span]) for span in spans(len(values)))
    if values.dtype.kind == "f":
        return np.float64(sum(_float_sum(*part) for part in parts) / (total << 1126))
    exact = sum(_integer_sum(*part) for part in parts)
    if max(-int(values.min()), int(values.max())) > EXACT_INTEGERS:
        return values.dtype.type(exact // total)
    return np.float64(exact / total)


def _integer_sum(values: np.ndarray, weights: np.ndarray) -> int:
    wide = values if values.itemsize == 8 else values.astype(np.int64)
    high, low = (wide >> 32).astype(np.int64), (wide & 0xFFFFFFFF).astype(np.int64)
    return (int(high @ weights) << 32) + int(low @ weights)


def _float_sum(values: np.ndarray, weights: np.ndarray) -> int:
    """The weighted sum times 2**1126, which makes the least mantissa whole."""
    fractions, exponents = np.frexp(values.astype(np.float64))
    mantissas = np.ldexp(fractions, 53).astype(np.int64)
    least = int(exponents.min())
    exact = 0
    for shift in (2 * _LIMB_BITS, _LIMB_BITS, 0):
        limbs = mantissas >> shift
        mantissas -= limbs << shift
        sums = np.bincount(exponents - least, limbs * weights)
        for exponent in np.flatnonzero(sums).tolist():
            exact += int(sums[exponent]) << (exponent + least + 1073 + shift)
    return exact
