"""What `read_table` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table read from a file.

    Attributes
    ----------
    X : ndarray or scipy.sparse.csr_array of shape (rows, features)
        Floats if every feature is numeric, else objects; sparse if the file is.
        It carries `names` to `search`.
    y : ndarray of shape (rows,)
        The target.
    names : tuple of str
        The name of each column of `X`.
    target : str or None
        The name of the column that `y` is; None for the count format.
    sample_weight : ndarray of shape (rows,), or None
        The counts of the count format, or the row weights of ARFF or Orange.
    notes : tuple of str
        Which reading was taken wherever the file allowed more than one.
    """

    X: Any
    y: np.ndarray
    names: tuple[str, ...]
    target: str | None
    sample_weight: np.ndarray | None
    notes: tuple[str, ...]
