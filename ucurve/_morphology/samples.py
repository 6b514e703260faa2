"""The patterns that a rectangle sees as it slides over images."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._table.block import spans
from .._utils.checks import whole_number

Shape: TypeAlias = tuple[int, int]

MAX_WINDOW_PIXELS = 10_000
_BAND_CELLS = 1 << 24


@dataclass(frozen=True)
class Samples:
    """Each distinct (pattern, output) once, with how often it occurs.

    A pattern lists the rectangle's pixels row by row.
    """

    patterns: np.ndarray
    outputs: np.ndarray
    counts: np.ndarray


def window_shape(window: Any) -> Shape:
    if not isinstance(window, tuple | list) or len(window) != 2:
        raise TypeError(f"window must be (height, width), not {window!r}")
    height = whole_number("the window's height", window[0], 1)
    width = whole_number("the window's width", window[1], 1)
    if height * width > MAX_WINDOW_PIXELS:
        raise ValueError(
            f"window has {height * width:,} pixels; the limit is {MAX_WINDOW_PIXELS:,}"
        )
    return height, width


def pixel_names(shape: Shape) -> list[str]:
    return [f"r{row}c{column}" for row, column in np.ndindex(shape)]


def bands(image: np.ndarray, shape: Shape) -> Iterator[tuple[slice, np.ndarray]]:
    """Runs of rows, each with a view whose [y, x] is the rectangle at that pixel."""
    margins = [(side // 2, (side - 1) // 2) for side in shape]
    seen = sliding_window_view(np.pad(image, margins), shape)
    for rows in spans(len(image), _BAND_CELLS // seen[0].size):
        yield rows, seen[rows]


def collect(pairs: Iterable[tuple[np.ndarray, np.ndarray]], shape: Shape) -> Samples:
    """Count band by band, so that memory follows the number of distinct patterns."""
    size = shape[0] * shape[1]
    parts = []
    for image, wanted in pairs:
        for rows, seen in bands(image, shape):
            bits = np.column_stack([seen.reshape(-1, size), wanted[rows].ravel()])
            parts.append(np.unique(_keys(bits), return_counts=True))
    keys, counts = map(np.concatenate, zip(*parts, strict=True))
    distinct, which = np.unique(keys, return_inverse=True)
    packed = distinct.view(np.uint8).reshape(len(distinct), -1)
    bits = np.unpackbits(packed, axis=1, count=size + 1).view(bool)
    totals = np.bincount(which, counts).astype(np.int64)
    return Samples(bits[:, :size], bits[:, size], totals)


def _keys(bits: np.ndarray) -> np.ndarray:
    """Each row as one sortable value: an integer where it fits, which sorts faster."""
    packed = np.packbits(bits, axis=1)
    width = max(8, packed.shape[1])
    padded = np.zeros((len(bits), width), np.uint8)
    padded[:, : packed.shape[1]] = packed
    return padded.view(np.uint64 if width == 8 else f"V{width}").ravel()
