"""A SciPy sparse array that remembers the names and the kinds of its columns.

Importing this module imports SciPy, so only a sparse file does it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from .named import is_axis


class NamedSparse(csr_array):
    """As `NamedArray`: indexing, copying and pickling keep the names."""

    names: tuple[str, ...] | None = None
    categorical: np.ndarray | None = None  # for each column, whether it holds codes

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        keys = key if isinstance(key, tuple) else (key,)
        if self.names is None or self.categorical is None:
            return part
        if np.ndim(part) != 2 or not all(map(is_axis, keys)):
            return part
        if len(keys) == 1 or keys[-1] is Ellipsis:
            return named_sparse(part, self.names, self.categorical)
        if not any(isinstance(each, slice) or each is Ellipsis for each in keys):
            return part  # two lists pick single cells
        names = np.array(self.names, object)[keys[-1]].tolist()
        return named_sparse(part, names, self.categorical[keys[-1]])

    def copy(self) -> Any:
        twin = super().copy()
        twin.names, twin.categorical = self.names, self.categorical
        return twin


def named_sparse(values: Any, names: Sequence[str], categorical: np.ndarray) -> Any:
    """`values`, not copied if it is in CSR form, with columns called `names`."""
    array = NamedSparse(values)
    array.names, array.categorical = tuple(names), categorical
    return array
