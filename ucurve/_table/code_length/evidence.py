"""How strongly the labels speak for each column, given the others that were chosen.

From the chosen columns, the one whose loss leaves the least Bayes cost is taken away,
again and again. The cheapest subset on that way is the core. A column's evidence
compares the core with it and the core without it.

The way goes on past a rise. Once cells hold a row or two, each further noise column
lowers the cost, so a subset that was fitted to noise is often a local minimum.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from ..block import BLOCK_CELLS, spans
from ..record import Table
from .code import LabelCode, Levels
from .partition import divided_costs
from .tally import costs_without, count_all, count_distinct, summed, summed_cost

_STORED_TERMS = 4096
# An array of all possible counts is quicker than keys, up to so many for each row.
_COUNTS_A_ROW = 8
_FEW_COUNTS = 4096
_MOST_COUNTS = 1 << 26
_MANY_COLUMNS = 16  # from here on it pays to set aside the rows that stay alone
_ONE_BY_ONE = 24  # half of the columns beyond so many are dropped at once
_CELLS_AT_ONCE = 256 * BLOCK_CELLS  # Ctrl-C is heard between two batches


class Evidence:
    """Log10 Bayes factors. Columns are named by their rows in `table.codes`."""

    def __init__(self, table: Table, chosen: Sequence[int]) -> None:
        self._table, self._chosen = table, chosen
        self._code = code = LabelCode(table, _STORED_TERMS)
        columns = {slot: self._column(slot) for slot in chosen}
        cells = first = _counted(code, columns, table.labels, table.weights)
        self._empty = code.empty(cells.class_counts())
        # For each column, cells that still have it and all that were dropped after it.
        # Lists are large, so the first of them serves for all.
        self._holders: dict[int, _Cells] = {}
        self._core: list[int] = []
        self._gains: dict[int, int] = {}  # of the core's columns
        self._core_cost = self._empty  # of its cells, without the charges
        least = math.inf
        while True:
            size = len(cells.slots)
            cost = cells.cost() if size else self._empty
            gains = self._losses(cells, cost)
            if (whole := cost + self._charge(cells.slots)) < least:
                least, self._core_cost = whole, cost
                self._core, self._gains = cells.slots, gains
            if not size:
                break
            weakest = sorted(gains, key=gains.__getitem__)
            dropped = set(weakest[: max((size - _ONE_BY_ONE) // 2, 1)])
            holder = cells if isinstance(cells, _Array) else first
            self._holders.update(dict.fromkeys(dropped, holder))
            cells = cells.only([slot for slot in cells.slots if slot not in dropped])

    def of_chosen(self) -> np.ndarray:
        gains, naming = dict(self._gains), self._code.naming(len(self._core) + 1)
        for slot in self._holders.keys() - self._core:
            cost = self._holders[slot].only([*self._core, slot]).cost()
            gains[slot] = self._core_cost - cost - naming - self._price(slot)
        return self._code.log10(np.array([gains[slot] for slot in self._chosen]))

    def of_all(self) -> np.ndarray:
        table, code = self._table, self._code
        partition = code.partition(map(self._column, self._core))
        slots, most = np.arange(len(table.columns)), int(table.levels.max())
        step = max(_CELLS_AT_ONCE // len(table.labels), 1)
        costs = np.concatenate(
            [
                divided_costs(partition, table.codes, slots[span], most)
                for span in spans(len(slots), step)
            ]
        )
        costs += code.naming(len(self._core) + 1)
        if table.cut_choices is not None:
            costs += code.prices(table.cut_choices)
        scores = code.log10(self._core_cost - costs)
        scores[list(self._chosen)] = self.of_chosen()
        return scores

    def _losses(self, cells: _Cells, cost: int) -> dict[int, int]:
        """By how much the cost would rise without each column."""
        size = len(cells.slots)
        if not size:
            return {}
        rises = cells.rises() if size > 1 else [self._empty - cost]
        naming = self._code.naming(size)
        return {
            slot: rise - naming - self._price(slot)
            for slot, rise in zip(cells.slots, rises, strict=True)
        }

    def _charge(self, slots: list[int]) -> int:
        naming = self._code.naming
        return sum(naming(j) + self._price(slot) for j, slot in enumerate(slots, 1))

    def _price(self, slot: int) -> int:
        choices = self._table.cut_choices
        return 0 if choices is None else self._code.price(choices[slot])

    def _column(self, slot: int) -> Levels:
        return self._table.codes[slot], int(self._table.levels[slot])


def _counted(
    code: LabelCode,
    columns: dict[int, Levels],
    labels: np.ndarray,
    weights: np.ndarray | None,
) -> _Cells:
    classes = code.table.n_classes
    levels = {slot: count for slot, (_, count) in columns.items()}
    room = max(_FEW_COUNTS, classes, min(_COUNTS_A_ROW * len(labels), _MOST_COUNTS))
    every = [*columns.values(), (labels, classes)]
    if math.prod(levels.values()) * classes <= room:
        return _Array(code, levels, count_all(every, weights))
    rows, sums = count_distinct(every, weights)
    if len(rows) < len(labels) or weights is None or (labels[1:] < labels[:-1]).any():
        order = np.argsort(labels[rows], kind="stable")
        rows, weights = rows[order], sums[order]
        columns = {slot: (c.take(rows), n) for slot, (c, n) in columns.items()}
        labels = labels[rows]
    return _Listed(code, columns, labels, weights)


class _Array:
    """Counts with an axis for each column, and a last one for the class."""

    def __init__(
        self, code: LabelCode, levels: dict[int, int], counts: np.ndarray
    ) -> None:
        self._code, self._levels, self._counts = code, levels, counts
        self._classes = code.table.n_classes
        self.slots = list(levels)

    def class_counts(self) -> list[int]:
        return self.only(())._counts.tolist()

    def cost(self) -> int:
        return self._summed_cost(1, len(self._counts))

    def rises(self) -> list[int]:
        cost, stride, rises = self.cost(), len(self._counts), []
        for levels in self._levels.values():
            stride //= levels
            rises.append(self._summed_cost(levels, stride) - cost)
        return rises

    def only(self, slots: Collection[int]) -> _Array:
        counts, stride, kept = self._counts, len(self._counts), {}
        for slot, levels in self._levels.items():
            stride //= levels
            if slot in slots:
                kept[slot] = levels
            else:
                counts = summed(counts, levels, stride)
        return _Array(self._code, kept, counts)

    def _summed_cost(self, levels: int, stride: int) -> int:
        terms = self._code.terms
        return summed_cost(terms, self._counts, self._classes, levels, stride)


class _Listed:
    """One weighted row for each class of each cell, in the order of the classes."""

    def __init__(
        self,
        code: LabelCode,
        columns: dict[int, Levels],
        labels: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        self._code, self._columns = code, columns
        self._labels, self._weights = labels, weights
        self.slots = list(columns)

    def class_counts(self) -> list[int]:
        classes = self._labels, self._code.table.n_classes
        return count_all([classes], self._weights).tolist()

    def cost(self) -> int:
        return int(self._costs(slice(None), 0)[-1])

    def rises(self) -> list[int]:
        rows: slice | np.ndarray = slice(None)
        if len(self.slots) >= _MANY_COLUMNS:
            # A row that is alone under each half is alone without any one column.
            columns = list(self._columns.values())
            halves_alone = np.zeros(len(self._labels), np.uint8)
            for half in columns[::2], columns[1::2]:
                firsts, sizes = count_distinct(half, None)
                halves_alone[firsts[sizes == 1]] += 1
            rows = np.flatnonzero(halves_alone < 2)
            if not len(rows):
                return [0] * len(columns)
        costs = self._costs(rows, len(self.slots))
        return (costs[:-1] - costs[-1]).tolist()

    def only(self, slots: Collection[int]) -> _Cells:
        columns = {slot: self._columns[slot] for slot in sorted(slots)}
        return _counted(self._code, columns, self._labels, self._weights)

    def _costs(self, rows: slice | np.ndarray, left_out: int) -> np.ndarray:
        codes = np.array([codes[rows] for codes, _ in self._columns.values()])
        labels, weights = self._labels[rows].astype(np.uint32), self._weights[rows]
        return costs_without(self._code.terms, codes, labels, weights, left_out)


_Cells = _Array | _Listed
