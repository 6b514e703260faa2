"""Columns of Python objects: numbers where all are numbers, else categories."""

from __future__ import annotations

import datetime
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._utils.checks import warn
from .binning.discretize import FEW_VALUES
from .block import EXACT_INTEGERS, Block, make_block

_EPOCH = datetime.datetime(1970, 1, 1)
_MISSING_TYPES = {"NoneType", "NAType", "NaTType", "MaskedConstant"}
_TIMES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


class Level(str):
    """A value of an ordered category, for arrays, which have no such type."""

    rank: int

    @classmethod
    def ranked(cls, words: Iterable[str]) -> list[Level]:
        levels = list(map(cls, words))
        for rank, level in enumerate(levels):
            level.rank = rank
        return levels


def plain_numbers(cells: np.ndarray) -> np.ndarray | None:
    """Objects as one numeric array, if they are built-in numbers that it holds."""
    if cells.dtype != object or not {int, float}.issuperset(map(type, cells.flat)):
        return None
    try:
        values = cells.astype(np.float64)
    except OverflowError:
        return None
    return None if (np.abs(values) >= EXACT_INTEGERS).any() else values


def object_block(
    position: int,
    cells: Sequence[Any],
    what: str,
    picks: np.ndarray | None = None,
    *,
    categorical: bool = False,
) -> Block:
    """The block of the column `cells`, or of `cells[picks]` with -1 for missing.

    `what` names the column in errors.
    """
    try:
        ids = dict.fromkeys(cells, -1)
    except TypeError as error:
        raise TypeError(f"{what} must hold single values: {error}") from None
    distinct = [cell for cell in ids if not _is_missing(cell)]
    ids.update(zip(distinct, range(len(distinct)), strict=True))
    places = np.fromiter(map(ids.__getitem__, cells), np.int32, len(cells))
    types = set(map(type, distinct))
    if any(issubclass(kind, complex | np.complexfloating) for kind in types):
        raise TypeError(f"{what} holds complex numbers, which have no order")
    values = None if categorical else _numbers(distinct, types)
    if values is None:
        if not categorical and len(types) > 1:
            _warn_of_strays(distinct, what)
        values, categorical = _category_codes(distinct, types), True
    if picks is not None:
        places = np.append(places, np.int32(-1))
    values, missing = np.append(values, np.zeros(1, values.dtype))[places], places < 0
    if picks is not None:
        values = values.take(picks)
        missing = missing.take(picks) if missing[:-1].any() else picks < 0
    return make_block(
        np.array([position]), values[None], missing[None], categorical=categorical
    )


def _warn_of_strays(distinct: list, what: str) -> None:
    strays = [cell for cell in distinct if not _is_number(type(cell))]
    if 0 < len(strays) <= FEW_VALUES < len(distinct) - len(strays):
        warn(
            f"{what} holds numbers, but also {strays[0]!r:.40}, so its "
            f"{len(distinct)} values are categories; use None for a missing number"
        )


def _is_missing(cell: Any) -> bool:
    if type(cell) is str:
        return False
    if type(cell).__name__ in _MISSING_TYPES:
        return True
    return isinstance(cell, numbers.Number | np.datetime64) and bool(cell != cell)


def _is_number(kind: type) -> bool:
    return issubclass(kind, numbers.Number | np.bool_) and kind is not np.timedelta64


def _numbers(cells: list, types: set[type]) -> np.ndarray | None:
    """The cells in the first type that holds them all exactly; None for categories."""
    if types <= {bool, np.bool_}:
        return None
    if all(issubclass(kind, _TIMES) for kind in types):
        cells = [nanoseconds(cell) for cell in cells]
    elif all(issubclass(kind, datetime.time) for kind in types):
        cells = [nanoseconds(datetime.datetime.combine(_EPOCH, cell)) for cell in cells]
    elif not all(map(_is_number, types)):
        return None
    elif not types <= {int, float}:
        cells = [_built_in(cell) for cell in cells]
    exact = np.array(cells, object)
    for dtype in (np.float64, np.int64, np.uint64):
        try:
            values = exact.astype(dtype)
        except OverflowError:
            continue
        rounded = dtype is np.float64 and any(
            type(cell) is int and abs(cell) > EXACT_INTEGERS for cell in cells
        )
        if not rounded and values.tolist() == cells:
            return values
    return exact


def _built_in(number: Any) -> Any:
    if isinstance(number, numbers.Integral | np.bool_):
        return int(number)
    if abs(number) == math.inf:
        return float(number)
    numerator, denominator = number.as_integer_ratio()
    if denominator == 1:
        return numerator
    if isinstance(number, np.longdouble) and number != float(number):
        from fractions import Fraction

        return Fraction(numerator, denominator)
    return float(number)


def nanoseconds(time: Any) -> int:
    if type(time).__name__ == "Timestamp" and not 0 < time.year <= datetime.MAXYEAR:
        time = time.to_datetime64()
    if isinstance(time, np.datetime64 | np.timedelta64):
        item = time.item()
        if isinstance(item, int):  # finer or later than Python's own types
            # As nanoseconds, 64 bits would hold only six centuries.
            unit = np.datetime_data(time.dtype)[0]
            unit = unit if unit in _NANOSECONDS else "ns" if unit[1:] == "s" else "s"
            count = time.astype(f"{time.dtype.kind}8[{unit}]").astype(np.int64)
            return int(count) * _NANOSECONDS[unit]
        time = item
    extra = getattr(time, "nanosecond", 0) + getattr(time, "nanoseconds", 0)
    if isinstance(time, datetime.datetime):
        offset = time.utcoffset() or datetime.timedelta()
        time = datetime.datetime.combine(time.date(), time.time()) - _EPOCH - offset
    elif isinstance(time, datetime.date):
        time = time - _EPOCH.date()
    return (
        (time.days * 86400 + time.seconds) * 10**6 + time.microseconds
    ) * 1000 + extra


def _category_codes(cells: list, types: set[type]) -> np.ndarray:
    """Codes from 1 in an order that the values alone decide, and 0 for zero."""
    keys = cells if types == {str} else [_sort_key(cell) for cell in cells]
    codes = np.empty(len(cells), np.min_scalar_type(len(cells)))
    codes[sorted(range(len(cells)), key=keys.__getitem__)] = range(1, len(cells) + 1)
    if keys is not cells and (0, 0) in keys:
        codes[keys.index((0, 0))] = 0
    return codes


def _sort_key(cell: Any) -> tuple[int, Any]:
    if isinstance(cell, str):
        return 1, cell
    return (0, _built_in(cell)) if _is_number(type(cell)) else (2, repr(cell))
