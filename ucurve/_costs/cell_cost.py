"""The form of the costs that are sums over the cells of a contingency table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._entropy import CellScorer
from .._kernels.cells import Rows
from .._kernels.cost_tables import CostTables, CountFunction
from .._kernels.logs import Logs
from .._kernels.packing import PackedTable, pack_table
from .._table import Table
from .cost import Atoms, Cost

_FINEST_BIT = 1 << 40  # so many places after the point lie well inside a double's 53
_LARGEST_VALUE = 1 << 61  # which leaves room to add two


@dataclass(frozen=True, eq=False)
class Setting:
    """What a cell cost may know of a search in order to make its terms."""

    table: Table
    atoms: Atoms
    required: Sequence[int]
    logs: Logs

    @cached_property
    def counts(self) -> np.ndarray:
        """0, 1, 2 and so on, for as long as a series' table is."""
        return np.arange(self.logs.limit, dtype=np.int64)

    @cached_property
    def one(self) -> int:
        """The logarithm of the number of classes: a cost of 1 for one observation."""
        return self.logs.of([self.table.n_classes]).item()

    @cached_property
    def n_log_n(self) -> CountFunction:
        return CountFunction(self.counts * self.logs.of(self.counts), n_log_n=1)


def label_bits(table: Table) -> int:
    """The bits that it takes to write down every observation's class."""
    return table.observations * (table.n_classes - 1).bit_length()


@dataclass(frozen=True, kw_only=True)
class CellCost(Cost[Table]):
    """A cost that the proof can minimize. `CostTables` says what form it must have."""

    terms: Callable[[Setting], CostTables]
    most_bits: Callable[[Table], int] = label_bits  # no subset's sum is larger

    tree = "cells"

    def pack(
        self, table: Table, atoms: Atoms, required: Sequence[int] = ()
    ) -> PackedTable:
        """Pack the atoms, each a list of columns by their place in the user's table."""
        bit = min(_FINEST_BIT, _LARGEST_VALUE // self.most_bits(table))
        setting = Setting(table, atoms, required, Logs(table.observations, bit))
        return pack_table(table, atoms, required, bit, self.terms(setting))

    def scorer(
        self, table: Table, atoms: Atoms, required: Sequence[int] = ()
    ) -> CellScorer:
        return CellScorer(Rows(self.pack(table, atoms, required)))
