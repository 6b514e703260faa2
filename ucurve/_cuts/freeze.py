"""From a ranked table to one that is cut for good, and is searched as any other."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._table import Table
from .._table.binning.cuts import MOST_CHOICES, Cuts, midpoints
from .._table.block import code_type
from .._table.levels import count_below
from .._utils.stopping import Stop
from .columns import CutRanks, RankedColumns
from .descent import Descent

_MOST_REFINED = 64  # columns outside the subset found get cuts off the candidates


class CutTable(NamedTuple):
    table: Table
    subset: tuple[int, ...] = ()  # the positions in X with which the cuts were chosen
    stop_reason: str | None = None  # why the choice was cut short


def finished(table: Table) -> Table:
    """A prepared table with all its cuts made, under no limit and no constraint."""
    cut = cut_with_labels(table)
    if cut.stop_reason is not None:
        raise KeyboardInterrupt
    return cut.table


def cut_with_labels(
    table: Table,
    *,
    jointly: bool = True,
    required: Collection[int] = (),
    max_features: int | None = None,
    check: Callable[[], None] = lambda: None,
) -> CutTable:
    """Choose the cuts of a ranked table. Any other table is passed on.

    The columns of the subset found have the cuts that were found with it. Each other
    column gets its best cuts given that subset, if they pay; else its best cuts alone,
    if they pay; else its median, which is free because the labels had no say. Unless
    `jointly`, no subset is sought. After Ctrl-C, or once `check` raises `Stop`, the
    cuts that are known by then are kept.
    """
    if table.ranking is None:
        return CutTable(table)
    columns = RankedColumns(table, check)
    most = len(table.columns) if max_features is None else max_features
    slots = np.flatnonzero(np.isin(table.columns, list(required))).tolist()
    descent = Descent(columns, slots if jointly else (), most)
    plan = _Plan(columns)
    reason = None
    try:
        if jointly:
            descent.run()
        plan.settle_others(descent, beside=len(descent.best.subset) < most)
    except Stop as stop:
        reason = stop.args[0]
    except KeyboardInterrupt:
        reason = "interrupt"
    subset = descent.best.subset
    plan.own.update(subset)
    if reason is None:
        plan.share_with_copies(list(subset))
    chosen = tuple(table.columns[sorted(subset)].tolist())
    return CutTable(_cut(table, *plan.ranks()), chosen, reason)


class _Plan:
    """A mask of candidates for every column, and cuts of their own for a few."""

    def __init__(self, columns: RankedColumns) -> None:
        self._columns = columns
        self._masks = columns.default_masks()
        self._paid = np.zeros(len(self._masks), bool)
        self.own: dict[int, CutRanks] = {}

    def settle_others(self, descent: Descent, *, beside: bool) -> None:
        columns, subset = self._columns, descent.best.subset
        bases = [{}, subset] if subset and beside else [{}]
        partitions = list(map(columns.partition, bases))
        base_of = np.zeros(len(self._masks), np.intp)
        gains = np.zeros(len(self._masks), np.int64)
        for i, base in enumerate(bases):
            costs, masks = descent.sweep_all(base)
            pays = (costs < partitions[i].cost) & (columns.values > 0)
            self._masks[pays], base_of[pays] = masks[pays], i
            gains[pays] = partitions[i].cost - costs[pays]
            self._paid |= pays
        gains[list(subset)] = 0
        for slot in np.lexsort((columns.hashes, -gains))[:_MOST_REFINED].tolist():
            if gains[slot] > 0:
                cuts = columns.cuts_of(slot, self._masks[slot])
                beside_it = partitions[base_of[slot]]
                self.own[slot], _ = columns.improved(beside_it, slot, cuts)

    def share_with_copies(self, first: list[int]) -> None:
        """Columns that order the rows alike are cut alike, whichever came first."""
        columns = self._columns
        codes, hashes = columns.table.codes, columns.hashes
        done: set[int] = set()
        for slot in [*first, *self.own]:
            if slot not in done:
                alike = (hashes == hashes[slot]) & (
                    columns.values == columns.values[slot]
                )
                for other in np.flatnonzero(alike).tolist():
                    if np.array_equal(codes[slot], codes[other]):
                        self.own[other] = self.own[slot]
                        done.add(other)

    def ranks(self) -> tuple[np.ndarray, np.ndarray]:
        """A row of ranks below each column's cuts, with -1 for none; and its choices.

        Only six or more refined cuts in one column come near `MOST_CHOICES`, and each
        of them had to earn its full charge to be made.
        """
        columns, width = self._columns, self._columns.ranks.shape[1]
        made = self._masks[:, None] >> np.arange(width) & 1 == 1
        ways = columns.ways.prod(axis=1, dtype=float, where=made & self._paid[:, None])
        choices = ways.clip(max=MOST_CHOICES).astype(np.int64)
        most = max([width, *(len(cuts or ()) for cuts in self.own.values())])
        ranks = np.full((len(made), most), -1)
        ranks[:, :width] = np.where(made, columns.ranks, -1)
        for slot, cuts in self.own.items():
            ranks[slot] = -1
            ranks[slot, : len(cuts or ())] = cuts or ()
            choices[slot] = min(math.prod(columns.choices(slot, cuts)), MOST_CHOICES)
        return ranks, choices


def _cut(ranked: Table, ranks: np.ndarray, choices: np.ndarray) -> Table:
    """The table cut above these ranks, with the record of the cuts in its own units."""
    assert ranked.ranking is not None and ranked.cuts is not None
    counts, values = (ranks >= 0).sum(axis=1), ranked.ranking.counts
    levels = np.where(counts, counts + 1 + ranked.levels - values, ranked.levels)
    codes = np.empty(ranked.codes.shape, code_type(int(levels.max())))
    np.copyto(codes, ranked.codes, "unsafe")  # which is right for the whole columns
    # One more edge sets the missing values apart, and no code exceeds the padding.
    padded = np.where(ranks < 0, ranked.levels[:, None] - 1, ranks)
    edges = np.sort(np.column_stack([padded, values - 1])).astype(ranked.codes.dtype)
    parts: list[tuple[Any, Any]] = [(ranked.cuts.columns, ranked.cuts.thresholds)]
    for positions, seen in ranked.ranking.values:
        slots = ranked.columns.searchsorted(positions)
        rows, places = np.nonzero(ranks[slots] >= 0)
        below = ranks[slots[rows], places]
        thresholds = midpoints(seen[rows, below], seen[rows, below + 1])
        parts.append((positions[rows], thresholds))
        if len(cut := slots[counts[slots] > 0]):
            own = edges[cut, : levels[cut].max() - 1]
            codes[cut] = count_below(ranked.codes[cut], own)
    every = np.ones(len(ranked.names), np.int64)
    every[ranked.columns] = choices
    cuts = Cuts.joined(parts, every if choices.max() > 1 else None)
    return replace(ranked, codes=codes, levels=levels, cuts=cuts, ranking=None)
