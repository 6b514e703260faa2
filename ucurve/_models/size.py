"""Refusing a model that is too large, with its size and a way on."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

_MOST_CELLS = 1 << 28


@contextlib.contextmanager
def enough_memory(count: int, rows: int, what: str) -> Iterator[None]:
    """Around work on a model of `count` of `what`, with so many numbers for each.

    It refuses at once what is beyond the limit, and later what the machine cannot hold.
    """
    model = f"a model of {count:,} {what} needs"
    way_on = (
        'merge rare levels or classes, use cost="additive", or thin out a sparse '
        "matrix with min_nonzero"
    )
    if count * rows > _MOST_CELLS:
        raise ValueError(
            f"{model} matrices of {count * rows:,} cells, and the limit is "
            f"{_MOST_CELLS:,}; {way_on}"
        )
    try:
        yield
    except MemoryError:
        raise ValueError(f"{model} more memory than there is; {way_on}") from None
