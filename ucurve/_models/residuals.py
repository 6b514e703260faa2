"""Residuals as classes with small whole weights, which a cell cost can scan."""

from __future__ import annotations

import numpy as np

_MOST_WEIGHT = 7


def residual_classes(
    residuals: np.ndarray, unit: float, dither: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """The signs, and the sizes as `whole_weights`."""
    signs = residuals > 0
    return signs, whole_weights(signs.view(np.uint8), np.abs(residuals), unit, dither)


def whole_weights(
    labels: np.ndarray, sizes: np.ndarray, unit: float, dither: np.ndarray | float
) -> np.ndarray:
    """The sizes as whole weights, with `unit` for a typical one.

    Sizes are scaled within each class, because those of a common class are all small
    and would round to 0. Adding `dither`, which is uniform from 0 to 1, before rounding
    down leaves each weight unbiased.
    """
    sums, squares = (np.bincount(labels, each) for each in (sizes, sizes**2))
    scales = unit * sums / np.maximum(squares, 1e-300)
    return np.minimum(sizes * scales[labels] + dither, _MOST_WEIGHT).astype(np.int64)
