"""How strongly the labels speak for each column, given the others that were chosen.

Backward elimination takes from the chosen columns the one whose loss leaves the least
Bayes cost, again and again. The cheapest subset on that way is the core. A column's
evidence compares the core with it and the core without it.

The way goes on past a rise. Once cells hold a row or two, each further noise column
lowers the cost, so a subset that was fitted to noise is often a local minimum.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._costs.bayes import LabelCode
from .._kernels.logs import NAT, RoundedLogs
from .._kernels.partition import Partitioner, divided_costs
from .._table import Table
from .._table.block import BLOCK_CELLS, spans
from .contingency import contingency

_TABULATED = 4096  # counts; the few larger ones would not repay a table
_ONE_BY_ONE = 24  # half of the columns beyond so many are dropped at once
_CELLS_AT_ONCE = 256 * BLOCK_CELLS


class Evidence:
    """Columns go by their slots: their rows in `table.codes`. `chosen` ascends.

    `check` is called between passes over the rows, and may raise. The core keeps
    the `held` columns.
    """

    def __init__(
        self,
        table: Table,
        chosen: list[int],
        check: Callable[[], None] = lambda: None,
        held: Sequence[int] = (),
    ) -> None:
        self._table, self._chosen, self._check = table, chosen, check
        self._code = code = LabelCode(table, RoundedLogs(_TABULATED))
        self._counts = counts = contingency(
            np.vstack([*(table.codes[slot] for slot in chosen), table.labels]),
            [*table.levels[chosen].tolist(), table.n_classes],
            table.row_weights(),
            code,
            check,
        )
        self._core: dict[int, int] = {}  # with what each of its columns gains
        self._core_cost = code.empty_cost  # of its cells, without the charges
        slots = chosen
        charge = dict(zip(chosen, code.cut_charges[chosen].tolist(), strict=True))
        least = math.inf if held else code.empty_cost + 1
        while size := len(slots):
            cost, naming = counts.cost(), code.naming(size)
            rises = counts.rises().tolist() if size > 1 else [code.empty_cost - cost]
            gains = {
                slot: rise - naming - charge[slot]
                for slot, rise in zip(slots, rises, strict=True)
            }
            whole = cost + code.size_charges.item(size) + sum(charge[j] for j in slots)
            if whole < least:
                self._core, self._core_cost, least = gains, cost, whole
            if size == len(held):
                break
            ranked = sorted((gains[slot], slot) for slot in gains.keys() - held)
            count = max((len(ranked) - _ONE_BY_ONE) // 2, 1)
            dropped = {slot for _, slot in ranked[:count]}
            kept = [i for i, slot in enumerate(slots) if slot not in dropped]
            slots, counts = [slots[i] for i in kept], counts.only(kept)

    def of_chosen(self) -> np.ndarray:
        """Log10 Bayes factors."""
        core = [i for i, slot in enumerate(self._chosen) if slot in self._core]
        costs = np.zeros(len(self._chosen), np.int64)
        for i in {*range(len(costs))} - {*core}:
            self._check()
            costs[i] = self._counts.only(sorted([*core, i])).cost()
        return self._factors(self._chosen, costs)

    def of_all(self) -> np.ndarray:
        table, code = self._table, self._code
        core = ((table.codes[slot], table.levels[slot]) for slot in self._core)
        partition = Partitioner(table, code.of_cell, code.of_class).partition(core)
        slots = np.arange(len(table.columns), dtype=np.int64)
        most, costs = table.levels.max(), []
        for span in spans(len(slots), _CELLS_AT_ONCE // len(table.labels)):
            self._check()
            codes = table.codes[span]
            costs.append(divided_costs(partition, codes, slots[: len(codes)], most))
        return self._factors(slots.tolist(), np.concatenate(costs))

    def _factors(self, slots: list[int], costs: np.ndarray) -> np.ndarray:
        """Outside the core, `costs` are of its cells divided by each of the columns."""
        charges = self._code.cut_charges[slots] + self._code.naming(len(self._core) + 1)
        gains = self._core_cost - costs - charges
        gains[np.searchsorted(slots, [*self._core])] = [*self._core.values()]
        return gains / (NAT * math.log(10))
