"""What every cost offers, and the form of those that are sums over cells."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np

from .._entropy import CellScorer
from .._kernels.cells import Rows
from .._kernels.cost_tables import CostTables, Series
from .._kernels.logs import Logs
from .._kernels.packing import PackedTable, pack_table
from .._table import Table

_FINEST_BIT = 1 << 40  # so many places after the point lie well inside a double's 53
_LARGEST_VALUE = 1 << 61  # which leaves room to add two

Atoms = Sequence[Sequence[int]]


class Scorer(Protocol):
    """A cost on one table. A subset is an integer with one bit for each atom."""

    @property
    def work(self) -> int:
        """Estimated nanoseconds spent so far."""

    def cost(self, subset: int) -> float: ...

    def neighbours(self, subset: int, atoms: np.ndarray, work: int) -> np.ndarray:
        """The values with each atom flipped: as many as about `work` allows."""

    def to_float(self, value: float) -> float:
        """The cost that a value stands for."""


class Cost(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def supervised(self) -> bool:
        """Whether `discretize="auto"` chooses the cuts with the labels."""

    @property
    def default_method(self) -> str:
        """What `method="auto"` stands for."""

    def scorer(self, table: Table, atoms: Atoms, required: Sequence[int]) -> Scorer: ...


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
    def n_log_n(self) -> Series:
        return Series(self.counts * self.logs.of(self.counts), n_log_n=1)


def label_bits(table: Table) -> int:
    """The bits that it takes to write down every observation's class."""
    return _observations(table) * (table.n_classes - 1).bit_length()


@dataclass(frozen=True, kw_only=True)
class CellCost:
    """A cost that the proof can minimize. `CostTables` says what form it must have."""

    name: str
    terms: Callable[[Setting], CostTables]
    most_bits: Callable[[Table], int] = label_bits  # no subset's sum is larger
    supervised: bool = False
    # Whether a column that divides no mixed cell can never lower the cost.
    drops_useless: bool = True

    default_method: ClassVar[str] = "auto"

    def pack(
        self, table: Table, atoms: Atoms, required: Sequence[int] = ()
    ) -> PackedTable:
        """Pack the atoms, each a list of columns by their place in the user's table."""
        bit = min(_FINEST_BIT, _LARGEST_VALUE // self.most_bits(table))
        setting = Setting(table, atoms, required, Logs(_observations(table), bit))
        return pack_table(table, atoms, required, bit, self.terms(setting))

    def scorer(
        self, table: Table, atoms: Atoms, required: Sequence[int] = ()
    ) -> CellScorer:
        return CellScorer(Rows(self.pack(table, atoms, required)))


def _observations(table: Table) -> int:
    return len(table.labels) if table.weights is None else int(table.weights.sum())
