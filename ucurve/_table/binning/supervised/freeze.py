"""From a ranked table to one that is cut for good, and is searched as any other."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...block import code_type
from ...record import Table
from ..values import ColumnValues, between
from .coarse import merge_levels
from .columns import WHOLE, Columns, Cuts, ranks_in
from .descent import Descent

_MOST_REFINED = 64  # columns outside the subset found get cuts off the candidates
# What an int64 holds. Only six or more refined cuts in one column come near it, and
# each of them had to earn its full price to be made.
_MOST_CHOICES = 1 << 62


class CutTable(NamedTuple):
    table: Table
    subset: tuple[int, ...] = ()  # the positions in X with which the cuts were chosen
    stop_reason: str | None = None  # why the choice was cut short


class _StopError(Exception):
    """Its argument is the reason."""


def cut_with_labels(
    table: Table,
    *,
    jointly: bool = True,
    required: Collection[int] = (),
    max_features: int | None = None,
    stop_reason: Callable[[], str | None] = lambda: None,
) -> CutTable:
    """Choose the cuts of a ranked table. Any other table is passed on.

    The columns of the subset found have the cuts that were found with it. Each other
    column gets its best cuts given that subset, if they pay; else its best cuts alone,
    if they pay; else its median, which is free because the labels had no say. Unless
    `jointly`, no subset is sought. After Ctrl-C, or once `stop_reason` gives one, the
    cuts that are known by then are kept.
    """
    if table.ranking is None:
        return CutTable(table)

    def check() -> None:
        if reason := stop_reason():
            raise _StopError(reason)

    columns = Columns(table, check)
    most = len(table.columns) if max_features is None else max_features
    slots = np.flatnonzero(np.isin(table.columns, list(required))).tolist()
    descent = Descent(columns, slots if jointly else (), most)
    plan = _Plan(columns)
    reason = None
    try:
        if jointly:
            descent.run()
        plan.settle_others(descent, beside=len(descent.best.subset) < most)
    except _StopError as stop:
        reason = stop.args[0]
    except KeyboardInterrupt:
        reason = "interrupt"
    subset = descent.best.subset
    plan.own.update(subset)
    if reason is None:
        plan.share_with_copies(list(subset))
    chosen = tuple(table.columns[sorted(subset)].tolist())
    return CutTable(plan.table(), chosen, reason)


class _Plan:
    """A mask of candidates for every column, and cuts of their own for a few."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._masks = columns.default_masks()
        self._paid = np.zeros(len(self._masks), bool)
        self.own: dict[int, Cuts] = {}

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
        for slot in np.lexsort((columns.signs, -gains))[:_MOST_REFINED].tolist():
            if gains[slot] > 0:
                cuts = columns.cuts_of(slot, self._masks[slot])
                beside_it = partitions[base_of[slot]]
                self.own[slot], _ = columns.improved(beside_it, slot, cuts)

    def share_with_copies(self, first: list[int]) -> None:
        """Columns that order the rows alike are cut alike, whichever came first."""
        columns = self._columns
        codes, signs = columns.table.codes, columns.signs
        done: set[int] = set()
        for slot in [*first, *self.own]:
            if slot not in done:
                alike = (signs == signs[slot]) & (
                    columns.values == columns.values[slot]
                )
                for other in np.flatnonzero(alike).tolist():
                    if np.array_equal(codes[slot], codes[other]):
                        self.own[other] = self.own[slot]
                        done.add(other)

    def table(self) -> Table:
        """It takes over the coarse codes."""
        columns, masks = self._columns, self._masks
        ranked, whole = columns.table, masks == WHOLE
        assert ranked.ranking is not None and ranked.cuts is not None
        made = masks[:, None] >> np.arange(columns.ranks.shape[1]) & 1 == 1
        counts = made.sum(axis=1)
        choices = columns.ways.prod(
            axis=1, dtype=float, where=made & self._paid[:, None]
        )
        choices = choices.clip(max=_MOST_CHOICES).astype(np.int64)
        levels = np.where(
            whole, ranked.levels, counts + 1 + ranked.levels - columns.values
        )
        own = {slot: columns.levels(slot, cuts) for slot, cuts in self.own.items()}
        for slot, cuts in self.own.items():
            levels[slot] = own[slot][1]
            choices[slot] = min(math.prod(columns.choices(slot, cuts)), _MOST_CHOICES)
        merge_levels(columns.coarse, columns.candidates, masks)
        codes = columns.coarse.astype(code_type(int(levels.max())), copy=False)
        for slot in np.flatnonzero(whole).tolist():
            codes[slot] = ranked.codes[slot]
        for slot, (column, _) in own.items():
            codes[slot] = column
        cuts_at = _CutValues(
            ranked.cuts,
            ranked.ranking.values,
            ranked.columns,
            columns.ranks,
            masks,
            self.own,
        )
        return replace(
            ranked,
            codes=codes,
            levels=levels,
            cut_choices=choices if choices.max() > 1 else None,
            cuts=cuts_at,
            ranking=None,
        )


@dataclass(frozen=True, eq=False)
class _CutValues:
    """`Table.cuts`, worked out only for the columns that are asked about."""

    earlier: Callable[[int], tuple[float, ...]]  # for columns that were not ranked
    values: ColumnValues
    positions: np.ndarray
    ranks: np.ndarray
    masks: np.ndarray
    own: dict[int, Cuts]

    def __call__(self, position: int) -> tuple[float, ...]:
        slot = int(self.positions.searchsorted(position))
        cuts = self.own.get(slot, ranks_in(self.ranks[slot], self.masks[slot]))
        if cuts is None:
            return self.earlier(position)
        values = self.values.array(position)
        return tuple(between(values[rank : rank + 2]) for rank in cuts)
