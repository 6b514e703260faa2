"""The length of a code for the labels, and for the columns and cuts that it uses.

Each cell has its own class shares, under a Dirichlet prior of 1/K for each of the K
classes. docs/algorithms.md gives the formula and proves the bound.
"""

from __future__ import annotations

from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._kernels.cost_tables import CostTables
from .._table import Table
from .cell_cost import CellCost, Setting, label_bits

_COLUMN_BITS = 2  # naming all N columns takes N log e bits, and a subset no more

OfCount = TypeVar("OfCount", covariant=True)


class Arithmetic(Protocol[OfCount]):
    """A search uses `Logs`. The choice of cuts and the evidence use `RoundedLogs`."""

    def ratios(self, above: ArrayLike, below: ArrayLike) -> np.ndarray: ...
    def entropy(self, counts: np.ndarray) -> int: ...
    def rising(self, parts: int) -> OfCount: ...


class LabelCode(Generic[OfCount]):
    """The parts of the Bayes cost on one table, in the fixed point of `logs`."""

    def __init__(self, table: Table, logs: Arithmetic[OfCount]) -> None:
        self._logs, count = logs, len(table.columns)
        # A cell's negative log marginal likelihood is `of_cell` of its size, less
        # `of_class` of each class's count.
        self.of_cell, self.of_class = logs.rising(1), logs.rising(table.n_classes)
        # The empty subset costs the labels' entropy, or an ID column could beat it.
        # The limit on the total weight keeps these floating-point sums exact.
        classes = np.bincount(table.labels, table.weights).astype(np.int64)
        self.empty_cost = logs.entropy(classes)
        # The j-th of N columns costs log(N / j). The sums go up to one size too many.
        namings = logs.ratios(count, np.arange(1, count + 1))
        self.size_charges = np.concatenate(([0], namings, [0])).cumsum()
        self.cut_charges = np.zeros(count, np.int64)  # for each row of `table.codes`
        if table.cut_choices is not None:
            self.cut_charges = self.choosing(table.cut_choices)

    def naming(self, j: int) -> int:
        """The charge for a subset's `j`-th column."""
        return self.size_charges.item(j) - self.size_charges.item(j - 1)

    def choosing(self, choices: ArrayLike) -> np.ndarray:
        """The charge for a cut that is one of so many choices."""
        return self._logs.ratios(choices, 1)


def _cost_tables(setting: Setting) -> CostTables:
    table, required = setting.table, setting.required
    code = LabelCode(table, setting.logs)
    cuts = dict(zip(table.columns.tolist(), code.cut_charges.tolist(), strict=True))
    by_atom = np.zeros(len(setting.atoms), np.int64)
    if table.cut_choices is not None:
        by_atom[:] = [sum(cuts[column] for column in atom) for atom in setting.atoms]
    return CostTables(
        fit=code.of_cell,
        class_price=code.of_cell + -code.of_class,
        size_charges=code.size_charges[len(required) :]
        + sum(cuts[c] for c in required),
        atom_charges=by_atom,
        empty_cost=None if required else code.empty_cost,
    )


def _most_bits(table: Table) -> int:
    """Neither the fit nor the price exceeds the labels written out."""
    choices = () if table.cut_choices is None else table.cut_choices.tolist()
    cuts = sum(each.bit_length() for each in choices)
    return 2 * label_bits(table) + _COLUMN_BITS * len(table.columns) + cuts


BAYES = CellCost(
    name="bayes", terms=_cost_tables, most_bits=_most_bits, supervised=True
)
