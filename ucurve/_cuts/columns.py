"""A table's columns as the choice of cuts sees them."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from .._costs.bayes import LabelCode
from .._kernels.logs import RoundedLogs
from .._kernels.partition import Partition, Partitioner, divided_costs
from .._table import Table
from .._table.block import BLOCK_CELLS, spans
from .._table.levels import count_below
from .bins import fill_bins, hash_columns, hash_rows
from .sweeps import Splitter, best_cuts

# The ranks below a column's cuts, ascending; None for a column that stays whole.
CutRanks: TypeAlias = tuple[int, ...] | None

# Candidates lie at the octiles, and in the tails, where rare classes often do.
_SHARES = np.array([1, 2, 4, 8, 16, 24, 32, 40, 48, 56, 60, 62, 63]) / 64
_OCTILES, _QUARTILES = slice(3, 10), slice(4, 9, 2)
_MOST_CUTS = 3  # in one column, unless it takes more to part all the classes
# Numbers may be the codes of categories, which no few cuts can sort. So a column of so
# many values, each seen so often on average, stays whole if that costs less.
_MOST_WHOLE, _REPEATS = 64, 10
_MOST_TABULATED = 1 << 21  # counts; the few larger ones would not repay a table
WHOLE = 1 << 15  # the mask of a column that stays whole
# Work is counted, never timed, so that the clock cannot move a cut. Its unit is about
# a nanosecond.
_BATCH_WORK = 512 * BLOCK_CELLS
_RUN_WORK = 100  # the runs of bins, in one group or cell
_PARTITION_WORK = 12  # for each row
_SPLIT_WORK = 15  # for each row
_CALL_WORK = 30_000


def _ways(values: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    """Among how many each candidate is chosen: the octiles, or all of a column's cuts.

    A cut in a tail makes tiny cells, which the code hardly penalizes. At the charge of
    an octile, such cuts would let noise in.
    """
    octile = np.zeros(nearest.shape, bool)
    np.put_along_axis(octile, nearest[:, _OCTILES], True, axis=1)
    octile[values - 1 <= len(_SHARES)] = False
    every = np.maximum(values - 1, 1)[:, None]
    return np.where(octile, octile.sum(axis=1, keepdims=True), every)


class RankedColumns:
    """Columns go by their slots: their rows in the codes of the ranked table.

    `check` is called every few hundredths of a second, and may raise.
    """

    def __init__(self, table: Table, check: Callable[[], None]) -> None:
        assert table.ranking is not None
        self.table, self._check = table, check
        self.total = total = table.observations
        logs = RoundedLogs(min(1 << total.bit_length(), _MOST_TABULATED))
        self.code = LabelCode(table, logs)
        self.rows = Partitioner(table, self.code.of_cell, self.code.of_class)
        self.values, self.few = table.ranking.counts, table.ranking.few
        self.work = 0
        count, self.n_rows = table.codes.shape
        self.most_cuts = max(_MOST_CUTS, table.n_classes - 1)
        self.bins = np.empty((count, self.n_rows), np.uint8)
        self.ranks = np.full((count, len(_SHARES)), -1, np.int64)  # of the candidates
        nearest = np.zeros_like(self.ranks)
        for span in spans(count, _BATCH_WORK // self.n_rows):
            fill_bins(
                table.codes[span],
                self.values[span],
                self.rows.weights,
                _SHARES,
                self.bins[span],
                self.ranks[span],
                nearest[span],
            )
        self.candidates = (self.ranks >= 0).sum(axis=1, dtype=np.int64)
        self.quartiles = nearest[:, _QUARTILES]
        self.ways = _ways(self.values, nearest)
        self._charges = self.code.choosing(self.ways)
        most = min(_MOST_WHOLE, total // _REPEATS)
        self.whole = self.few | (self.values <= most)  # whether a column may stay so
        self._levels: dict[tuple[int, CutRanks], tuple[np.ndarray, int]] = {}
        self._cut_charges: dict[tuple[int, CutRanks], int] = {}

    def spend(self, work: int) -> None:
        self.work += work + _CALL_WORK
        self._check()

    @cached_property
    def hashes(self) -> np.ndarray:
        """Numbers that break ties, and that only a column's content decides."""
        codes = self.table.codes
        rows = self.table.labels.astype(np.uint64) << np.uint64(32)
        for span in spans(len(codes), _BATCH_WORK // self.n_rows):
            hash_rows(codes[span], rows)
            self.spend(0)
        parts = []
        for span in spans(len(codes), _BATCH_WORK // self.n_rows):
            parts.append(hash_columns(codes[span], rows, self.rows.weights))
            self.spend(0)
        return np.concatenate(parts)

    def partition(self, subset: dict[int, CutRanks]) -> Partition:
        self.spend(self.n_rows * (_PARTITION_WORK + len(subset)))
        return self.rows.partition(self.levels(*each) for each in subset.items())

    def levels(self, slot: int, cuts: CutRanks) -> tuple[np.ndarray, int]:
        """The column's codes under these cuts, and how many there may be."""
        ranks, count = self.table.codes[slot], int(self.table.levels[slot])
        if cuts is None:
            return ranks, count
        if (slot, cuts) not in self._levels:
            if len(self._levels) > len(self.bins):  # no larger than the table
                self._levels.clear()
            # The last edge sets the missing values apart.
            edges = [*cuts, *range(self.values[slot] - 1, count - 1)]
            codes = count_below(ranks[None], np.array([edges], ranks.dtype))[0]
            self._levels[slot, cuts] = codes, len(edges) + 1
        return self._levels[slot, cuts]

    def choices(self, slot: int, cuts: CutRanks) -> list[int]:
        """For each cut, among how many it was chosen."""
        ways = dict(
            zip(self.ranks[slot].tolist(), self.ways[slot].tolist(), strict=True)
        )
        return [ways.get(cut, int(self.values[slot]) - 1) for cut in cuts or ()]

    def charge(self, slot: int, cuts: CutRanks) -> int:
        if (slot, cuts) not in self._cut_charges:
            charges = self.code.choosing(self.choices(slot, cuts))
            self._cut_charges[slot, cuts] = sum(charges.tolist())
        return self._cut_charges[slot, cuts]

    def cuts_of(self, slot: int, mask: int) -> CutRanks:
        """A mask has a bit for each of the column's candidates that is made."""
        ranks, mask = self.ranks[slot].tolist(), int(mask)
        made = (rank for i, rank in enumerate(ranks) if mask >> i & 1)
        return None if mask == WHOLE else tuple(made)

    def default_masks(self) -> np.ndarray:
        """With no word from the labels: the median, or the column's few values."""
        whole = self.few | (self.values == 0)
        return np.where(whole, WHOLE, 1 << self.quartiles[:, 1]).astype(np.uint16)

    def sweep(
        self, partition: Partition, slots: np.ndarray, *, cut: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The least cost of the cells and cuts with each column added, and its mask.

        With `cut`, no column stays whole.
        """
        costs = np.full(len(slots), np.iinfo(np.int64).max, np.int64)
        masks = np.full(len(slots), WHOLE, np.uint16)
        each = self.n_rows + _RUN_WORK * (partition.n_groups + partition.n_cells)
        ordered = np.flatnonzero(self.values[slots])
        for span in spans(len(ordered), _BATCH_WORK // each):
            at = ordered[span]
            costs[at], masks[at] = best_cuts(
                partition,
                self.bins,
                slots[at],
                self.candidates,
                self._charges,
                self.most_cuts,
            )
            self.spend(len(at) * each)
        whole = np.flatnonzero(self.whole[slots] & (not cut))
        for span in spans(len(whole), _BATCH_WORK // (3 * self.n_rows)):
            at = whole[span]
            most = int(self.table.levels[slots[at]].max())
            own = divided_costs(partition, self.table.codes, slots[at], most)
            masks[at[own <= costs[at]]] = WHOLE
            costs[at] = np.minimum(own, costs[at])
            self.spend(len(at) * 3 * self.n_rows)
        return costs, masks

    def cost_with(self, partition: Partition, slot: int, cuts: CutRanks) -> int:
        """The cost of the cells with one column added, and of its cuts."""
        codes, levels = self.levels(slot, cuts)
        self.spend(4 * self.n_rows)
        cells = divided_costs(partition, codes[None], np.zeros(1, np.int64), levels)
        return int(cells[0]) + self.charge(slot, cuts)

    def improved(
        self, partition: Partition, slot: int, old: CutRanks
    ) -> tuple[CutRanks, int]:
        """The column's best cuts in these cells, and by how much they beat `old`.

        Whole, a column may beat its candidates and still lose to a cut between them.
        """
        _, (mask,) = self.sweep(partition, np.array([slot], np.int64), cut=True)
        starts = {cuts: None for cuts in (old, self.cuts_of(slot, mask)) if cuts}
        whole = [None] if self.whole[slot] else []
        tried = dict.fromkeys([old, *whole, *self._refined(partition, slot, starts)])
        if len(tried) == 1:
            return old, 0
        costs = {cuts: self.cost_with(partition, slot, cuts) for cuts in tried}
        new = min(costs, key=costs.__getitem__)
        return new, costs[old] - costs[new]

    def _refined(
        self, partition: Partition, slot: int, starts: Collection[tuple[int, ...]]
    ) -> list[CutRanks]:
        """From each start, the cuts moved to the best of all the column's values."""
        values = int(self.values[slot])
        if values - 1 == self.candidates[slot]:
            return list(starts)
        charges = np.full(values - 1, self.code.choosing(values - 1), np.int64)
        own = slice(self.candidates[slot])
        charges[self.ranks[slot, own]] = self._charges[slot, own]
        ranks = self.table.codes[slot].astype(np.uint32)
        splitter = Splitter(partition, ranks, charges)
        self.spend(_SPLIT_WORK * self.n_rows)
        return [self._moved(splitter, [-1, *cuts, values - 1]) for cuts in starts]

    def _moved(self, splitter: Splitter, ends: list[int]) -> CutRanks:
        """A cut that no longer pays is dropped, and one that would is added."""
        i = 1
        while i < len(ends) - 1:
            change, ends[i] = splitter.best(ends[i - 1] + 1, ends[i + 1])
            if change >= 0 and len(ends) > 3:
                del ends[i]
            else:
                i += 1
        self.spend(2 * _SPLIT_WORK * self.n_rows)
        if len(ends) - 2 < self.most_cuts:
            change, rank = min(splitter.best(a + 1, b) for a, b in pairwise(ends))
            if change < 0:
                ends = sorted([*ends, rank])
            self.spend(_SPLIT_WORK * self.n_rows)
        return tuple(ends[1:-1])
