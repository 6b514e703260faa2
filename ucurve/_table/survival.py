"""A target of two columns: a time, and whether it ended in an event or was censored."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import given
from .frames import library_of, table_source
from .rows import KeptRows
from .sources import Source, as_array
from .vectors import numbers_of, vector_block

_SHAPE = (
    'task="survival" needs two columns in y: a time, and an event that is Boolean or '
    "0 and 1"
)


def two_columns(y: Any, rows: int) -> dict[str, Any] | None:
    """They are keyed by how a message names them. None if `y` has another shape."""
    if isinstance(y, tuple) and len(y) == 2 != rows and all(map(np.iterable, y)):
        return {f"column {j} of y": column for j, column in enumerate(y)}
    if library_of(y) is None and (isinstance(y, list | tuple) or hasattr(y, "ndim")):
        first = y[0] if isinstance(y, list | tuple) and len(y) else None
        if np.iterable(first) and not isinstance(first, str):
            y = as_array("y", y)
    fields = getattr(getattr(y, "dtype", None), "names", None) or ()
    if library_of(y) == "scipy" or (
        len(fields) != 2 and tuple(getattr(y, "shape", ()))[1:] != (2,)
    ):
        return None
    source = table_source("y", y)
    keys = source.names if source.has_names and len({*source.names}) > 1 else range(2)
    return {f"column {key!r} of y": given.column_of(y, j) for j, key in enumerate(keys)}


def times_and_events(
    y: Any, table: Source, rows: KeptRows
) -> tuple[np.ndarray, np.ndarray]:
    """A duration counts in days."""
    if (vectors := two_columns(y, table.n_rows)) is None:
        raise ValueError(_SHAPE)
    values, is_boolean = {}, {}
    for what, vector in vectors.items():
        block = vector_block(what, vector, table, rows)
        values[what] = numbers_of(what, vector, block, rows)
        first = given.item(vector, rows.position(0))
        is_boolean[what] = isinstance(first, bool | np.bool_)
    event = _event_column(values, is_boolean, rows)
    events = values.pop(event) > 0
    ((what, times),) = values.items()
    if (times < 0).any():
        row = int(np.argmax(times < 0))
        raise ValueError(
            f"{what} has the negative time {times[row]:g} in row {rows.position(row)}"
        )
    if not events.any():
        raise ValueError(f"{event} has no events: every row is censored")
    return times, events


def _event_column(
    values: dict[str, np.ndarray], is_boolean: dict[str, bool], rows: KeptRows
) -> str:
    others = {what: (each != 0) & (each != 1) for what, each in values.items()}
    binary = [what for what in values if not others[what].any()]
    if sum(is_boolean.values()) == 1:
        binary = [what for what in values if is_boolean[what]]
    if len(binary) == 1:
        return binary[0]
    several = "If these are two targets, search for each target in turn"
    if binary:
        raise ValueError(
            f"both {' and '.join(binary)} hold only 0 and 1, so either could be the "
            f"event; make the event Boolean. {several}"
        )
    what = min(values, key=lambda each: len(np.unique(values[each])))
    row = int(others[what].argmax())
    raise ValueError(
        f"neither of the two columns of y can be the event, which is Boolean or 0 and "
        f"1: {what} has {values[what][row]:g} in row {rows.position(row)}. {several}"
    )
