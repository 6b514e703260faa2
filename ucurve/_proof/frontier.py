"""Where a proof stands. Open intervals are the work of threads and workers alike."""

from __future__ import annotations

import math
import sys
from bisect import bisect_right, insort
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from .._kernels.cost_tables import Aligned
from .finds import UNLIMITED

# A child with this bound is no part of its interval, and the search passes over it.
# That lets several intervals share the children of one node.
_CLOSED = UNLIMITED

# Measured on proofs of several tables, the work of an interval goes as a power of its
# free atoms, falls with each atom that it holds, and goes as the square of the gap
# between its bound and the goal.
_HORIZON = 4
_DECAY = 0.4
_MEMORY = 0.98  # each task that returns leaves this much of what earlier ones taught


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

    def children_before(self, i: int) -> Interval:
        assert self.child_bounds is not None
        if i == 1:
            return self.child(0)
        bounds = self.child_bounds.copy()
        bounds[i:] = _CLOSED
        return self._with(self.free, bounds)

    def children_from(self, i: int) -> Interval:
        assert self.child_bounds is not None
        return self._with(self.free[i:], self.child_bounds[i:])

    def narrowed(self, count: int, *, nested: bool) -> Bundle:
        """The same subsets in a stack whose top takes only `count` evaluations.

        The interval has no `child_bounds`. Unless it is `nested`, no two free atoms fit
        at once. If they do, the top has an interval for each atom, since one for them
        all would hold their combinations too.
        """
        first, others = self.free[:count], self.free[count:]
        later = Interval(self.subset, others, self.bound)
        if not nested:
            return later, Interval(self.subset, first, self.bound)
        bounds = np.full(len(self.free), _CLOSED, np.int64)
        bounds[:count] = self.bound
        singles = (Interval(self.subset, one, self.bound) for one in first[::-1, None])
        return self._with(self.free, bounds), later, *singles

    def without_children(self) -> list[tuple[int, np.ndarray, int]]:
        """The fields of intervals that hold the same subsets, the first child last."""
        parts = [self]
        if self.child_bounds is not None:
            parts = [self.child(i) for i in reversed(range(len(self.free) - 1))]
        return [(x.subset, x.free, x.bound) for x in parts if x.bound < _CLOSED]

    def joined(self, other: Interval) -> Interval | None:
        """One interval with the children of both, if they are parts of one."""
        long, short = sorted((self, other), key=lambda each: -len(each.free))
        start = len(long.free) - len(short.free)
        if long.child_bounds is None or short.child_bounds is None:
            return None
        if long.subset != short.subset or (long.free[start:] != short.free).any():
            return None
        bounds = long.child_bounds.copy()
        np.minimum(bounds[start:], short.child_bounds, out=bounds[start:])
        return self._with(long.free, bounds)

    def _with(self, free: np.ndarray, bounds: np.ndarray) -> Interval:
        return Interval(self.subset, free, int(bounds[:-1].min()), bounds)


# A depth-first stack of intervals, the deepest last. Work on it returns another.
Bundle = tuple[Interval, ...]


class WorkModel(NamedTuple):
    """Estimates where the work lies. A wrong estimate costs time, and nothing else."""

    capacity: int = sys.maxsize
    goal: int | None = None  # what a bound must pass to prune; None if nothing is

    def weights(self, interval: Interval) -> np.ndarray:
        """The relative work of each child, or of the whole if it has none yet."""
        size, count = interval.subset.bit_count(), len(interval.free)
        if interval.child_bounds is None:
            free, bounds = np.array([float(count)]), np.array([interval.bound])
        else:
            free, bounds = np.arange(count - 1.0, 0, -1), interval.child_bounds[:-1]
            size += 1
        power = min(max(self.capacity - size, 1), _HORIZON)
        depth = max(min(size, self.capacity - _HORIZON), 0)
        weights = free**power * (_DECAY**depth / math.factorial(power))
        if self.goal is None:
            return weights * (bounds < _CLOSED)
        return weights * np.maximum(1 - bounds / (self.goal + 1), 0) ** 2


class _Weighed(NamedTuple):
    bundle: Bundle
    bound: int
    weight: float  # 0 until the frontier is first spread
    whole: bool = False  # found to need evaluations before it can be split


_weight = attrgetter("weight")


class Frontier:
    """All that is left of one search tree: waiting, or assigned to a task.

    Every change adds before it removes. An exception from a signal handler can then
    leave an interval in twice, but never out, which would be a false proof.
    """

    def __init__(self, bundles: Iterable[Bundle] = ()) -> None:
        self.ceiling = self.capacity = UNLIMITED  # of the last task that was assigned
        self._model: WorkModel | None = None
        # The heaviest is last.
        self.waiting = [self._entry(bundle) for bundle in bundles if bundle]
        self._assigned: dict[int, _Weighed] = {}  # by the bundle's id
        # Of recent tasks: their work, and the weight that it took off their bundles.
        self._work = self._weight_done = 0.0

    def __bool__(self) -> bool:
        return bool(self.waiting or self._assigned)

    def __iter__(self) -> Iterator[Bundle]:
        return _rejoin([entry.bundle for entry in self._entries()])

    @property
    def bound(self) -> float:
        return min(map(attrgetter("bound"), self._entries()), default=math.inf)

    @property
    def holds_singles(self) -> bool:
        """Whether some subset of one atom is still to be evaluated."""
        intervals = (each for entry in self._entries() for each in entry.bundle)
        return any(x.subset == 0 and x.child_bounds is None for x in intervals)

    @property
    def assigned(self) -> int:
        return len(self._assigned)

    @property
    def weight(self) -> float:
        return sum(map(_weight, self._entries()))

    @property
    def work_left(self) -> float:
        """An estimate, which is infinite until a task has lightened its bundle."""
        if not self._weight_done:
            return math.inf
        return self.weight * self._work / self._weight_done

    def assign(self) -> Bundle:
        """The heaviest bundle, so that none is left to be searched alone at the end."""
        entry = self.waiting[-1]
        self._assigned[id(entry.bundle)] = entry
        return self.waiting.pop().bundle

    def take_back(self, assigned: Bundle, left: Bundle, work: int = 0) -> None:
        """Take back what a task left of a bundle: all of it, if the task was lost."""
        done = self._assigned[id(assigned)].weight
        if left:
            entry = self._entry(left)
            insort(self.waiting, entry, key=_weight)
            done -= entry.weight
        del self._assigned[id(assigned)]
        self._work = _MEMORY * self._work + work
        self._weight_done = _MEMORY * self._weight_done + max(done, 0)

    def weigh(self, model: WorkModel) -> None:
        """Weigh bundles by this model from now on."""
        earlier, self._model = self._model, model
        if earlier is None or earlier.capacity != model.capacity:
            entries = (self._entry(each.bundle) for each in self.waiting)
            self.waiting = sorted(entries, key=_weight)
            self._assigned = {
                k: self._entry(e.bundle) for k, e in self._assigned.items()
            }
            self._work = self._weight_done = 0.0

    def spread(self, bundles: float) -> None:
        """Halve heavy bundles that wait, for about so many of equal weight in all."""
        model = self._model or WorkModel()
        self.weigh(model)
        # The halves of a bundle above this limit are nearer to an even share than it.
        limit = 4 / 3 * self.weight / bundles
        first = bisect_right(self.waiting, limit, key=_weight)
        kept, heavy = self.waiting[:first], self.waiting[first:]
        while heavy:
            entry = heavy.pop()
            if not entry.whole and entry.weight > limit:
                if halves := _halve(entry.bundle, model):
                    for half in halves:
                        insort(heavy, self._entry(half), key=_weight)
                    continue
                entry = entry._replace(whole=True)
            insort(kept, entry, key=_weight)
        self.waiting = kept

    def _entries(self) -> tuple[_Weighed, ...]:
        return (*self.waiting, *self._assigned.values())

    def _entry(self, bundle: Bundle) -> _Weighed:
        model = self._model
        weight = sum(model.weights(each).sum() for each in bundle) if model else 0
        return _Weighed(bundle, min(each.bound for each in bundle), float(weight))


def next_node(bundle: Bundle) -> Interval:
    """The interval whose children a search of `bundle` would evaluate first."""
    top = bundle[-1]
    return top if top.child_bounds is None else top.child(_open_children(top)[0])


def narrow(bundle: Bundle, count: int, *, nested: bool) -> Bundle:
    """The same subsets, with `count` children of the next node set apart on top."""
    *above, top = bundle
    if top.child_bounds is not None and len(children := _open_children(top)) > 1:
        above.append(top.children_from(children[1]))
    first, *others = next_node(bundle).narrowed(count, nested=nested)
    # A node that is narrowed again and again would otherwise be listed as often.
    if above and (whole := above[-1].joined(first)):
        return (*above[:-1], whole, *others)
    return (*above, first, *others)


def _open_children(interval: Interval) -> np.ndarray:
    assert interval.child_bounds is not None
    return np.flatnonzero(interval.child_bounds[:-1] < _CLOSED)


def _halve(bundle: Bundle, model: WorkModel) -> tuple[Bundle, ...]:
    """Two bundles that hold the same subsets, or none if that needs evaluations."""
    # Lay all children out in the order of the search, and split near the middle.
    weights = [model.weights(each) for each in reversed(bundle)]
    before = np.concatenate(weights).cumsum()
    split = int(np.abs(before - before[-1] / 2).argmin()) + 1
    if not 0 < before[split - 1] < before[-1]:
        return ()
    place = len(bundle)
    for own in weights:
        place -= 1
        if split <= len(own):
            break
        split -= len(own)
    above, interval, below = bundle[:place], bundle[place], bundle[place + 1 :]
    if split == len(own):
        return above, (interval, *below)
    earlier, later = interval.children_before(split), interval.children_from(split)
    return (*above, later), (earlier, *below)


def _rejoin(bundles: list[Bundle]) -> Iterator[Bundle]:
    """The bundles, with the parts of each split interval joined and set apart.

    Every part lists the free atoms again, which would swell a wide table's checkpoint.
    """
    counts = Counter(
        each.subset
        for bundle in bundles
        for each in bundle
        if each.child_bounds is not None
    )
    wholes: dict[int, Interval] = {}
    for bundle in bundles:
        rest = []
        for each in bundle:
            if each.child_bounds is None or counts[each.subset] == 1:
                rest.append(each)
            elif each.subset not in wholes:
                wholes[each.subset] = each
            elif whole := wholes[each.subset].joined(each):
                wholes[each.subset] = whole
            else:
                rest.append(each)
        if rest:
            yield tuple(rest)
    yield from ((whole,) for whole in wholes.values())
