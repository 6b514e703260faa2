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

    Examples
    --------
    >>> import pathlib, tempfile, ucurve
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trial.csv")
    ...     _ = path.write_text("water,sun,crop\\n" + "1,3,rye\\n8,3,rice\\n" * 2)
    ...     table = ucurve.read_table(path)
    >>> table.X.shape, table.target, table.notes
    ((4, 2), 'crop', ())
    >>> ucurve.search(table.X, table.y, sample_weight=table.sample_weight).names
    ('water',)
    """

    X: Any
    y: np.ndarray
    names: tuple[str, ...]
    target: str | None
    sample_weight: np.ndarray | None
    notes: tuple[str, ...]
