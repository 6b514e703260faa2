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
    if count * rows > _MOST_CELLS:
        needs = f"matrices of {count * rows:,} cells, and the limit is {_MOST_CELLS:,}"
        raise _refusal(count, what, needs)
    try:
        yield
    except MemoryError:
        raise _refusal(count, what, "more memory than there is") from None


def _refusal(count: int, what: str, needs: str) -> ValueError:
    return ValueError(
        f"a model of {count:,} {what} needs {needs}; merge rare levels or classes, use "
        'cost="additive", or thin out a sparse matrix with min_nonzero'
    )
