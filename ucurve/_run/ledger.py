"""What a search has found so far, and its report."""

from __future__ import annotations

import math
import time
from bisect import bisect_left
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from .._core import members
from .._result import BySize, Improvement, Result, Solution
from .lattice import Lattice

MOST_TIES = 10_000


class Entry(NamedTuple):
    """Entries sort as results do: by cost, then size, then ascending atoms."""

    cost: float
    size: int
    atoms: list[int]
    subset: int


class Kept:
    def __init__(self, top_k: int | Literal["ties"]) -> None:
        self.ties = top_k == "ties"
        # One tie more than is reported shows that the list was cut short.
        self.capacity = MOST_TIES + 1 if top_k == "ties" else top_k
        self.entries: list[Entry] = []
        self.worst_cost = math.inf  # nothing costlier can enter

    @property
    def best(self) -> Entry:
        return self.entries[0]

    @property
    def full(self) -> bool:
        return len(self.entries) == self.capacity

    def offer(self, entry: Entry) -> bool:
        """Keep `entry` if it belongs; return whether it is the new best."""
        entries = self.entries
        if entry.cost > self.worst_cost:
            return False
        if self.ties and entry.cost < self.worst_cost:
            entries.clear()
        place = bisect_left(entries, entry)
        if place < len(entries) and entries[place].subset == entry.subset:
            return False
        entries.insert(place, entry)
        del entries[self.capacity :]
        if self.ties or self.full:
            self.worst_cost = entries[-1].cost
        return place == 0


class Ledger:
    """Costs and bounds are an objective's values, until they are reported."""

    def __init__(
        self,
        lattice: Lattice,
        top_k: int | Literal["ties"],
        to_float: Callable[[float], float],
        started: float,
    ) -> None:
        self._lattice = lattice
        self._to_float = to_float
        self.started = started  # earlier than the call, if it resumed a search
        self.kept = Kept(top_k)
        self.by_size: dict[int, Entry] = {}
        self.history: list[Improvement] = []
        self.evaluations = 0
        self.bound = -math.inf
        self.complete_size: int | None = None  # set by a proof that has stopped

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def best(self) -> Entry:
        """Until any subset has a cost, it is the first one at an infinite cost."""
        if self.kept.entries:
            return self.kept.best
        first = self._lattice.first
        return Entry(math.inf, self._lattice.size(first), members(first), first)

    def cutoff(self, size: int) -> float:
        """A subset of this size that costs more is of no interest."""
        if not self._lattice.least <= size <= self._lattice.capacity:
            return -math.inf
        record = self.by_size.get(size)
        if record is None:
            return math.inf
        worst = self.kept.worst_cost
        return worst if worst > record.cost else record.cost  # `max` takes far longer

    def enter(self, subset: int, cost: float) -> bool:
        """Note an evaluated subset; return whether it is the new best."""
        size = self._lattice.size(subset)
        if cost > self.cutoff(size):
            return False
        entry = Entry(cost, size, members(subset), subset)
        self.by_size[size] = min(entry, self.by_size.get(size, entry))
        return self.kept.offer(entry)

    def mark(self) -> None:
        """Extend the history, if the cost or the bound has improved."""
        cost, bound = self._to_float(self.best.cost), self._lower_bound()
        last = self.history[-1] if self.history else None
        if last is None or cost < last.cost or bound > last.lower_bound:
            self.history.append(
                Improvement(
                    evaluations=self.evaluations,
                    seconds=self.seconds,
                    cost=cost,
                    lower_bound=bound,
                )
            )

    def result(self, status: str, stop_reason: str | None = None) -> Result:
        kept = self.kept
        shown = kept.entries[:MOST_TIES] if kept.ties else kept.entries
        solutions = tuple(map(self._solution, shown or [self.best]))
        best = solutions[0]
        support = np.zeros(len(self._lattice.names), bool)
        support[list(best.features)] = True
        by_size = map(self._solution, self.by_size.values())
        return Result(
            features=best.features,
            names=best.names,
            support=support,
            cost=best.cost,
            status=status,
            stop_reason=stop_reason,
            lower_bound=self._lower_bound(),
            solutions=solutions,
            truncated=len(shown) < len(kept.entries),
            best_by_size=BySize({len(each.features): each for each in by_size}),
            evaluations=self.evaluations,
            seconds=self.seconds,
            history=tuple(self.history),
            complete_size=self.complete_size,
        )

    def _lower_bound(self) -> float:
        if self.bound == -math.inf:
            return -math.inf
        return self._to_float(min(self.bound, self.best.cost))

    def _solution(self, entry: Entry) -> Solution:
        features = self._lattice.columns(entry.subset)
        return Solution(
            features=features,
            names=tuple(self._lattice.names[column] for column in features),
            cost=self._to_float(entry.cost),
        )
