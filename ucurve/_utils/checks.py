"""Checks of what users pass and have installed, and warnings that point at them."""

from __future__ import annotations

import importlib
import math
import numbers
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from types import FrameType, ModuleType
from typing import Any, TypeAlias

import numpy as np

Column: TypeAlias = int | str

_LIBRARIES = {"ucurve", "sklearn", "joblib", "contextlib"}


class OtherProblem(ValueError):
    """A checkpoint is whole, but was saved by the search of another problem."""


def warn(message: str) -> None:
    """Issue a UserWarning from the nearest caller outside the libraries."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame = frame.f_back
        level += 1
    warnings.warn(message, UserWarning, stacklevel=level)


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say in one line which extra provides it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{module.partition('.')[0]} is not installed: "
            f'run pip install ".[{extra}]" in the ucurve source folder'
        ) from error


def whole_number(name: str, value: Any, least: float) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def column_list(name: str, columns: Any) -> tuple[Column, ...]:
    """Positions as plain integers, and names as plain strings."""
    result: list[Column] = []
    for column in listed(name, columns):
        if isinstance(column, str):
            result.append(str(column))
        elif isinstance(column, numbers.Integral) and not isinstance(column, bool):
            result.append(int(column))
        else:
            raise TypeError(f"{name} must hold positions or names, not {column!r}")
    return tuple(result)


def positions(
    argument: str, columns: Iterable[Column], names: Sequence[str]
) -> list[int]:
    """Look up columns given by position or by name."""
    by_name: dict[str, int | None] = {}
    result = []
    for column in columns:
        if isinstance(column, int):
            if not 0 <= column < len(names):
                label = f'; "{column}" is a name' if str(column) in names else ""
                raise ValueError(
                    f"{argument} names column {column}, but positions run from 0 "
                    f"to {len(names) - 1}{label}"
                )
            result.append(column)
            continue
        if not by_name:
            for i, name in enumerate(names):
                by_name[name] = None if name in by_name else i
        position = by_name.get(column)
        if position is None:
            fault = "several columns are" if column in by_name else "no column is"
            raise ValueError(f"{argument} names {column!r}, but {fault} called that")
        result.append(position)
    return result


def listed(name: str, value: Any) -> tuple[Any, ...]:
    if isinstance(value, str | bytes | dict) or not np.iterable(value):
        raise TypeError(f"{name} must be a list, not {value!r}")
    return tuple(value)


def real_number(
    name: str, value: Any, least: float = -math.inf, most: float = math.inf
) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not least <= float(value) <= most:
        raise ValueError(f"{name} must lie between {least} and {most}, not {value}")
    return float(value)


def is_word(name: str, value: object, word: str) -> bool:
    if isinstance(value, str) and value != word:
        raise ValueError(f"{name} must be a number or {word!r}, not {value!r}")
    return isinstance(value, str)


_REAL_TYPES = (int, np.floating, np.integer)  # these need no slower check


def checked_cost(
    function: Callable[[tuple[int, ...]], Any], columns: tuple[int, ...]
) -> float:
    """Call a user's cost, and refuse anything but a number."""
    value = function(columns)
    if type(value) is not float:
        if not isinstance(value, _REAL_TYPES) and not _is_number(value):
            raise TypeError(f"cost returned {value!r} for {columns}, not a number")
        value = float(value)
    if math.isnan(value):
        raise ValueError(f"cost returned NaN for {columns}")
    return value


def _is_number(value: Any) -> bool:
    if np.ndim(value) or np.iscomplexobj(value):
        return False
    return hasattr(value, "__float__") and not isinstance(value, str | bytes)
