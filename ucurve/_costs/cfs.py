"""Minus the merit of Hall's correlation-based feature selection (1999).

With u for the symmetrical uncertainty, the merit of a subset is its *relevance*, the
sum of u(column, labels), over the square root of its *redundancy*, the sum of
u(column, column) over all ordered pairs with 1 for a column and itself. Both sums are
exact integers, so a subset has one cost however it is reached.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from .._core import members
from .._kernels.pairs import ONE, Uncertainties
from .._table import Table
from .cost import Atoms, Cost

_COLUMN_WORK = 10  # for each column of the table, in a call of `neighbours`
_MEMBER_WORK = 200  # for each column of a subset


class Merit:
    """The cost on one table. Columns go by their place in its codes."""

    def __init__(self, table: Table, atoms: Atoms, required: Sequence[int]) -> None:
        place = {column: i for i, column in enumerate(table.columns.tolist())}
        self._atoms = [[place[column] for column in atom] for atom in atoms]
        self._required = [place[column] for column in required]
        self._grouped = np.fromiter(chain(*self._atoms), np.intp)
        self._starts = np.cumsum([0, *map(len, atoms)])[:-1]
        self._pairs = Uncertainties(replace(table, codes=np.asarray(table.codes)))
        self._relevance = self._pairs.with_labels()
        # The columns whose neighbours were last asked for, and the sum of their rows.
        self._base: set[int] = set()
        self._shared = np.zeros(len(place), np.int64)
        self._work = 0

    @property
    def work(self) -> int:
        return self._work + self._pairs.work

    def cost(self, subset: int) -> float:
        columns = self._columns(subset)
        if not len(columns):
            return 0.0
        relevance = int(self._relevance[columns].sum()) / ONE
        return 0.0 - relevance / math.sqrt(self._pairs.total(columns) / ONE)

    def neighbours(self, subset: int, atoms: np.ndarray, work: int) -> np.ndarray:
        """All of the values at once: near the last subset, they need few new rows."""
        columns = self._columns(subset)
        self._move_base(set(columns.tolist()))
        self._work += _COLUMN_WORK * len(self._shared)
        sign = -1 if subset >> atoms.item(0) & 1 else 1
        relevance = _moved(self._relevance[columns], sign * self._atom_relevance[atoms])
        shared = self._by_atom(self._shared)[atoms]
        redundancy = _moved(
            self._shared[columns], 2 * sign * shared + self._atom_redundancy[atoms]
        )
        # Only the empty subset has a redundancy below 1, and it has no relevance.
        return 0.0 - relevance / np.sqrt(np.maximum(redundancy, 1))

    def to_float(self, value: float) -> float:
        return value

    @cached_property
    def _atom_relevance(self) -> np.ndarray:
        return self._by_atom(self._relevance)

    @cached_property
    def _atom_redundancy(self) -> np.ndarray:
        atoms = (np.array(sorted(atom), np.intp) for atom in self._atoms)
        return np.array([*map(self._pairs.total, atoms)], np.int64)

    def _by_atom(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[self._grouped], self._starts)

    def _columns(self, subset: int) -> np.ndarray:
        columns = [column for atom in members(subset) for column in self._atoms[atom]]
        self._work += _MEMBER_WORK * len(columns)
        return np.array(sorted(self._required + columns), np.intp)

    def _move_base(self, columns: set[int]) -> None:
        if len(columns) < len(columns ^ self._base):
            self._base, self._shared = set(), np.zeros_like(self._shared)
        for column in sorted(columns - self._base):
            self._shared += self._pairs.row(column)
        for column in sorted(self._base - columns):
            self._shared -= self._pairs.row(column)
        self._base = columns


def _moved(terms: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """The sum of fixed-point `terms` with each change in turn, rounded only once."""
    wholes, parts = np.divmod(changes + sum(terms.tolist()) % ONE, ONE)
    return wholes + sum(terms.tolist()) // ONE + parts / ONE


class CorrelationCost(Cost[Table]):
    cuts_jointly = False
    default_method = "best-first"  # Hall's choice

    def scorer(self, table: Table, atoms: Atoms, required: Sequence[int] = ()) -> Merit:
        return Merit(table, atoms, required)


CFS = CorrelationCost(name="cfs", supervised=True)
