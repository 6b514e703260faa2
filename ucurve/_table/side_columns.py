"""What a row has beside its target: an exposure, a weight for its variance, a cluster.

Each is a vector, or a column of X, which is then no candidate.
"""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._utils.checks import positions
from . import given
from .block import Block
from .frames import library_of
from .rows import KeptRows
from .sources import Source
from .vectors import numbers_of, vector_block

_WIDEST_RATIO = 1e100


def named_positions(sides: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, int]:
    """By option, the column of X that it names, if it does."""
    found: dict[str, int] = {}
    for option, value in sides.items():
        if isinstance(value, str | numbers.Integral) and not isinstance(value, bool):
            key = str(value) if isinstance(value, str) else int(value)
            (found[option],) = positions(option, [key], names)
    return found


def read_sides(
    sides: Mapping[str, Any], X: Any, source: Source, rows: KeptRows
) -> dict[str, np.ndarray]:
    """By option: positive numbers, or for "clusters" codes from 0 up."""
    named, found = named_positions(sides, source.names), {}
    for option, value in sides.items():
        what = option
        if option in named:
            what = f"{option}, {source.describe(named[option])},"
            ((_, block),) = given.columns(X, source, rows, [named[option]])
            if block.missing is not None:
                row = rows.position(int(block.missing.argmax()))
                raise ValueError(f"{what} has a missing value in row {row}")
            is_sparse = library_of(X) == "scipy"
            value = None if is_sparse else given.column_of(X, named[option])
        else:
            block = vector_block(option, value, source, rows)
        if option == "clusters":
            found[option] = _codes(what, block)
        else:
            found[option] = positive(what, numbers_of(what, value, block, rows), rows)
    return found


def positive(what: str, values: np.ndarray, rows: KeptRows) -> np.ndarray:
    if not (values > 0).all():
        row = int(np.argmin(values > 0))
        raise ValueError(
            f"{what} must be positive, but has {values[row]:g} in row "
            f"{rows.position(row)}; mend that row, or leave it out"
        )
    if values.max() / _WIDEST_RATIO > values.min():
        row = rows.position(int(values.argmin()))
        raise ValueError(
            f"{what} has {values.min():g} in row {row}, which is "
            f"too far below its greatest value, {values.max():g}"
        )
    return values


def _codes(what: str, block: Block) -> np.ndarray:
    codes = np.unique(block.values[0], return_inverse=True)[1]
    if not codes.any():
        raise ValueError(f"{what} has only one value; at least two are needed")
    return codes
