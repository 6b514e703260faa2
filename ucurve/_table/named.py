"""A NumPy array that remembers the names of its columns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np


class NamedArray(np.ndarray):
    """A 2-D array with `names`.

    Indexing, copying and pickling keep the names. Any other operation drops them,
    because it may have moved the columns.
    """

    names: tuple[str, ...] | None = None

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        if not isinstance(part, NamedArray):
            return part
        keys = key if isinstance(key, tuple) else (key,)
        if self.names is None or part.ndim != 2 or not all(map(is_axis, keys)):
            return part.view(np.ndarray)
        if len(keys) > 1 and keys[-1] is not Ellipsis:
            return named(part, np.array(self.names, object)[keys[-1]].tolist())
        return named(part, self.names)

    def __array_wrap__(
        self, array: Any, context: Any = None, return_scalar: bool = False
    ) -> Any:
        return array.view(np.ndarray)[()]

    def copy(self, order: Any = "C") -> Any:
        return named(super().copy(order), self.names)

    def __copy__(self) -> Any:
        return self.copy("K")

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy("K")  # the cells are immutable

    def __reduce__(self) -> Any:
        return named, (self.view(np.ndarray), self.names)


def named(values: np.ndarray, names: Sequence[str] | None) -> NamedArray:
    """A view of `values` whose columns are called `names`."""
    array = values.view(NamedArray)
    array.names = None if names is None else tuple(names)
    return array


def is_axis(key: Any) -> bool:
    """Whether indexing by `key` leaves one axis where there was one."""
    return key is Ellipsis or isinstance(key, slice) or np.ndim(key) == 1
