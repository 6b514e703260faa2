"""A local search over columns and their cuts together, under the Bayes cost.

At its end, columns are traded for similar ones that predict better before they are cut.
That only settles which subset the cuts are made for: the search that follows is free to
undo a trade, and does if the Bayes cost of the cut table is lower without it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from .columns import CutRanks, RankedColumns
from .discriminant import Discriminant
from .interactions import proposals

_MOST_WORK = 8_000_000_000
_SHORTLIST = 24  # of the best columns of each full sweep are tried in swaps
_FORCED = 2  # columns are added although they do not pay, in case they lead further
_FORCING_WORK = 500_000_000  # that seldom helps, so it is tried only while it is cheap
_STAND_INS = 8  # are tried in the place of each cut column
_RECUT = 8  # of the most promising trades have their cuts settled
_SMOOTH_WEIGHT = 3  # of the discriminants' code lengths, beside the Bayes cost
_TRADING_WORK = 1_000_000_000


class Found(NamedTuple):
    cost: int
    subset: dict[int, CutRanks]


class Descent:
    """`best` is valid at any moment, so the search may be cut short."""

    def __init__(
        self, columns: RankedColumns, required: Collection[int], most: int
    ) -> None:
        self._columns, self._required, self._most = columns, required, most
        defaults = columns.default_masks()
        start = {slot: columns.cuts_of(slot, defaults[slot]) for slot in required}
        self.best = Found(np.iinfo(np.int64).max, start)
        self._shortlist: set[int] = set()
        self._settled: set[tuple[int, frozenset]] = set()  # columns with best cuts
        self._visited: set[tuple[bool, frozenset]] = set()
        self._sweeps: dict[frozenset, tuple[np.ndarray, np.ndarray]] = {}

    def run(self) -> None:
        self._slots = self._in_order(np.flatnonzero(self._columns.table.levels > 1))
        start = self.best.subset
        self.best = self._costed(
            {s: start[s] for s in self._in_order([*start]).tolist()}
        )
        self._descend(self.best, widely=True)
        while self._affordable and self._leap():
            self._descend(self.best, widely=True)
        self._trade()

    def sweep_all(self, subset: dict[int, CutRanks]) -> tuple[np.ndarray, np.ndarray]:
        """`RankedColumns.sweep` of every column, which is worth remembering."""
        key, columns = frozenset(subset.items()), self._columns
        if key not in self._sweeps:
            every = np.arange(len(columns.bins), dtype=np.int64)
            self._sweeps[key] = columns.sweep(columns.partition(subset), every)
        return self._sweeps[key]

    @property
    def _affordable(self) -> bool:
        return self._columns.work < _MOST_WORK

    def _descend(self, found: Found, *, widely: bool) -> None:
        """Take the first move that lowers the cost, until none does."""
        while True:
            if found.cost < self.best.cost:
                self.best = found
            state = widely, frozenset(found.subset.items())
            if state in self._visited:  # the way on from here is known
                return
            self._visited.add(state)
            moves = self._moves(found, widely)
            better = next((each for each in moves if each.cost < found.cost), None)
            if better is None:
                return
            found = better

    def _moves(self, found: Found, widely: bool) -> Iterator[Found]:
        """Cuts settle first, or another column would be added to mend a poor one."""
        if not self._affordable:
            return
        subset = found.subset
        yield self._recut(found)
        if len(subset) < self._most:
            yield from self._additions(subset, 1, widely=widely)
        free = [slot for slot in subset if slot not in self._required]
        for slot in free:
            yield self._costed(_without(subset, slot))
        for slot in free:
            yield from self._additions(_without(subset, slot), 1, barred=slot)

    def _leap(self) -> bool:
        """Descend from subsets that no single move reaches; say whether one won."""
        cost = self.best.cost
        for start in self._starts(self.best.subset):
            self._descend(start, widely=False)
            if self.best.cost < cost:
                return True
        return False

    def _starts(self, subset: dict[int, CutRanks]) -> Iterator[Found]:
        least = {slot: subset[slot] for slot in subset if slot in self._required}
        for size in (2, 3):
            base = subset if len(subset) + size <= self._most else least
            if len(base) + size <= self._most and self._affordable:
                others = self._slots[~np.isin(self._slots, list(base))]
                partition = self._columns.partition(base)
                for more in proposals(self._columns, partition, others, size):
                    yield self._costed(base | more)
        if len(subset) < self._most and self._columns.work < _FORCING_WORK:
            yield from self._additions(subset, _FORCED, widely=True)

    def _trade(self) -> None:
        """Make the trade that most lowers the cost and the models' lengths together."""
        columns, models = self._columns, Discriminant(self._columns)
        end = min(columns.work + _TRADING_WORK, _MOST_WORK)

        def blend(found: Found) -> int:
            return found.cost + _SMOOTH_WEIGHT * models.length(found.subset)

        while columns.work + models.work(self.best.subset) < end:
            trades = list(self._trades())
            work = sum(models.work(each.subset) for each in (self.best, *trades))
            if not trades or columns.work + work > end:
                return
            trades.sort(key=blend)
            settled = sorted(map(self._recut, trades[:_RECUT]), key=blend)
            better = (each for each in settled if blend(each) < blend(self.best))
            best = next(filter(self._earns_its_place, better), self.best)
            if best is self.best:
                return
            self.best = best

    def _trades(self) -> Iterator[Found]:
        """The best subset with a cut column replaced by another that pays."""
        subset = self.best.subset
        for slot, cuts in subset.items():
            if cuts is not None and slot not in self._required:
                rest = self._costed(_without(subset, slot))
                for found in self._additions(rest.subset, _STAND_INS, barred=slot):
                    if found.cost < rest.cost:
                        yield found

    def _earns_its_place(self, trade: Found) -> bool:
        """Whether the new column does more than new cuts in the others would."""
        rest = {s: cuts for s, cuts in trade.subset.items() if s in self.best.subset}
        return trade.cost < self._recut(self._costed(rest)).cost

    def _recut(self, found: Found) -> Found:
        """Give each column in turn its best cuts, given the others."""
        for slot in found.subset:
            state = slot, frozenset(found.subset.items())
            if self._columns.values[slot] and state not in self._settled:
                rest = self._columns.partition(_without(found.subset, slot))
                cuts, gain = self._columns.improved(rest, slot, found.subset[slot])
                found = Found(found.cost - gain, found.subset | {slot: cuts})
                if not gain:
                    self._settled.add(state)
        return found

    def _additions(
        self,
        subset: dict[int, CutRanks],
        count: int,
        *,
        widely: bool = False,
        barred: int = -1,
    ) -> Iterator[Found]:
        """The best `count` ways to add a column: any, or one of the shortlist."""
        columns = self._columns
        if widely:
            slots = self._slots[~np.isin(self._slots, list(subset))]
            costs, masks = (each[slots] for each in self.sweep_all(subset))
        else:
            slots = self._in_order(list(self._shortlist - {*subset, barred}))
            costs, masks = columns.sweep(columns.partition(subset), slots)
        order = np.argsort(costs, kind="stable")
        if widely:
            self._shortlist.update(slots[order[:_SHORTLIST]].tolist())
        charge = self._charge(subset) + columns.code.naming(len(subset) + 1)
        for i in order[:count]:
            slot = int(slots[i])
            more = {slot: columns.cuts_of(slot, masks[i])}
            yield Found(int(costs[i]) + charge, subset | more)

    def _costed(self, subset: dict[int, CutRanks]) -> Found:
        if not subset:
            return Found(self._columns.code.empty_cost, subset)
        partition = self._columns.partition(subset)
        return Found(partition.cost + self._charge(subset), subset)

    def _charge(self, subset: dict[int, CutRanks]) -> int:
        columns = self._columns
        cuts = sum(columns.charge(*each) for each in subset.items())
        return columns.code.size_charges.item(len(subset)) + cuts

    def _in_order(self, slots: np.ndarray | list[int]) -> np.ndarray:
        """Ties go to the first in this order, which is not that of the table."""
        slots = np.sort(np.asarray(slots, np.int64))
        return slots[np.argsort(self._columns.hashes[slots], kind="stable")]


def _without(subset: dict[int, CutRanks], slot: int) -> dict[int, CutRanks]:
    return {other: cuts for other, cuts in subset.items() if other != slot}
