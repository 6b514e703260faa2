"""Open intervals: the unit of work of threads, workers and checkpoints alike."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .._kernels.packing import Aligned


@dataclass(frozen=True, eq=False)
class Interval(Aligned):
    """The subsets that add at least one atom of `free` to `subset`.

    With `child_bounds`, those that add exactly one have been evaluated, and what
    is left are the children: child i adds `free[i]`, and then any of `free[i + 1:]`.
    """

    subset: int
    free: np.ndarray  # intc
    bound: int  # nothing left in the interval costs less
    child_bounds: np.ndarray | None = None  # int64

    def child(self, i: int) -> Interval:
        assert self.child_bounds is not None
        subset = self.subset | 1 << self.free.item(i)
        return Interval(subset, self.free[i + 1 :], self.child_bounds.item(i))

    def without_first_child(self) -> Interval:
        assert self.child_bounds is not None
        bounds = self.child_bounds[1:]
        return Interval(self.subset, self.free[1:], int(bounds[:-1].min()), bounds)


# A depth-first stack of intervals, the deepest last. Work on it returns another.
Bundle = tuple[Interval, ...]


class Frontier:
    """All that is left of one search tree: waiting, or lent to a task.

    Every change adds before it removes. An exception from a signal handler can then
    leave an interval in twice, but never out, which would be a false proof.
    """

    def __init__(self, bundles: Iterable[Bundle] = ()) -> None:
        self.waiting = [bundle for bundle in bundles if bundle]
        self._lent: dict[int, Bundle] = {}  # by id
        self._splittable = True  # False once no waiting bundle can be split

    def __bool__(self) -> bool:
        return bool(self.waiting or self._lent)

    def __iter__(self) -> Iterator[Bundle]:
        return iter((*self.waiting, *self._lent.values()))

    @property
    def bound(self) -> float:
        return min((each.bound for bundle in self for each in bundle), default=math.inf)

    def lend(self) -> Bundle:
        bundle = self.waiting[-1]
        self._lent[id(bundle)] = bundle
        return self.waiting.pop()

    def settle(self, lent: Bundle, left: Bundle) -> None:
        """Take back what a task left of a bundle: all of it, if the task was lost."""
        if left:
            self.waiting.append(left)
            self._splittable = True
        del self._lent[id(lent)]

    def spread(self, bundles: int) -> None:
        """Split the largest waiting bundles until there are so many in all."""
        wanted = bundles - len(self._lent)
        if len(self.waiting) >= wanted or not self._splittable:
            return
        order = itertools.count()
        heap = sorted((-_breadth(each), next(order), each) for each in self.waiting)
        whole: list[Bundle] = []
        while heap and len(heap) + len(whole) < wanted:
            bundle = heapq.heappop(heap)[-1]
            if parts := _split(bundle):
                for part in parts:
                    heapq.heappush(heap, (-_breadth(part), next(order), part))
            else:
                whole.append(bundle)
        self.waiting = [entry[-1] for entry in sorted(heap)] + whole
        self._splittable = bool(heap)


def _split(bundle: Bundle) -> tuple[Bundle, ...]:
    """Two bundles that hold the same subsets, or none if that needs evaluations."""
    top = bundle[0]
    if len(bundle) > 1:
        return bundle[:1], bundle[1:]
    if top.child_bounds is not None and len(top.free) > 2:
        return (top.without_first_child(),), (top.child(0),)
    return ()


def _breadth(bundle: Bundle) -> int:
    return len(bundle[0].free) - bundle[0].subset.bit_count()
