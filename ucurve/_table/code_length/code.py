"""What the Bayes cost of one table is made of."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable

import numpy as np

from ..record import Table
from .partition import Partition
from .terms import Terms

# A row costs under 32 nats, so this keeps the longest code, twice over, in 63 bits.
_NAT = 2.0**25
_KEYS_A_ROW = 4  # cells are renumbered when they could be more than this

_terms = functools.lru_cache(maxsize=4)(Terms)

Levels = tuple[np.ndarray, int]  # a column's codes, and how many there may be


class LabelCode:
    """`most_stored` bounds the time that goes into tables, which few counts repay."""

    def __init__(self, table: Table, most_stored: int) -> None:
        self.table = table
        self.total = int(
            len(table.labels) if table.weights is None else table.weights.sum()
        )
        size = min(1 << self.total.bit_length(), most_stored)
        self.terms = _terms(table.n_classes, _NAT, size)

    @staticmethod
    def price(choices: float) -> int:
        """What it costs to name one of so many choices."""
        return round(math.log(choices) * _NAT)

    @staticmethod
    def prices(choices: np.ndarray) -> np.ndarray:
        kinds, kind_of = np.unique(choices.ravel(), return_inverse=True)
        prices = np.array(list(map(LabelCode.price, kinds.tolist())), np.int64)
        return prices[kind_of].reshape(choices.shape)

    def naming(self, j: int) -> int:
        """The charge for a subset's `j`-th column."""
        return self.price(len(self.table.columns) / j)

    def empty(self, class_counts: Iterable[int]) -> int:
        """The empty subset costs the labels' entropy, and not what its cell would."""
        nats = math.fsum(n * math.log(self.total / n) for n in class_counts if n)
        return round(nats * _NAT)

    @staticmethod
    def log10(length: np.ndarray) -> np.ndarray:
        return length / (_NAT * math.log(10))

    def partition(self, columns: Iterable[Levels]) -> Partition:
        """The rows, grouped by the cells of these columns."""
        rows = len(self.table.labels)
        cells, span = np.zeros(rows, np.int64), 1
        for codes, levels in columns:
            cells *= levels
            cells += codes
            span *= levels
            if span > _KEYS_A_ROW * rows:
                seen, cells = np.unique(cells, return_inverse=True)
                span = len(seen)
        return Partition(self.terms, cells, span, *self.rows)

    @functools.cached_property
    def rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows in the order of their classes; each row's class; and its weight."""
        labels, weights = self.table.labels, self.table.weights
        return (
            np.argsort(labels, kind="stable").astype(np.uint32),
            labels.astype(np.uint32),
            (np.ones_like(labels) if weights is None else weights).astype(np.uint32),
        )
