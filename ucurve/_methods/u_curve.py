"""The U-curve algorithm: direction, down-up, up-down and minimum exhausting.

It runs under one of two rules for cutting the search space: as published, or sound.

A subset below `min_features` is never evaluated, and counts as infinitely costly.
A U-shaped cost stays U-shaped under that change, so the cuts stay sound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Protocol

from .._core import SearchSpace
from .._run.run import Run


def u_curve(run: Run, *, rule: type[Rule]) -> str:
    search = _UCurve(run, rule)
    search.explore()
    return search.rule.status if run.options.max_failures is None else "heuristic"


def _cost(run: Run, subset: int) -> float:
    return math.inf if run.lattice.too_small(subset) else run.cached_cost(subset)


class _UCurve:
    """Up-down is down-up with `up` false: the procedures are each other's duals."""

    def __init__(self, run: Run, rule: type[Rule]) -> None:
        lattice = run.lattice
        seed = int(run.rng.integers(1 << 63))
        self.run = run
        self.cost = partial(_cost, run) if lattice.least else run.cached_cost
        self.space = SearchSpace(lattice.sizes, lattice.capacity, seed)
        self.rule = rule(self.space, run)
        self.exhausted: set[int] = set()
        self.minima = self.low_minima = 0
        self.charged = 0

    def explore(self) -> None:
        """Algorithm 1."""
        self.run.cached_cost(self.run.lattice.first)
        while not self.space.empty:
            self.keep_time()
            up = self.select_direction()
            start = self.space.extreme(up)
            if start is not None and self.run.lattice.too_small(start):
                start = self.lift(start)
            if start is not None:
                self.follow_chain(start, up)

    def lift(self, element: int) -> int | None:
        """From an element that is too small, reach a minimal one among the allowed."""
        lattice, space = self.run.lattice, self.space
        while lattice.too_small(element):
            self.keep_time()
            larger = space.step(element, True)
            if larger is None or not lattice.too_small(larger):
                space.cut(element, False)
            if larger is None:
                return None
            element = larger
        # A large group may have made room for others to leave.
        for atom in space.adjacent(element, False):
            smaller = element ^ 1 << atom
            if not lattice.too_small(smaller) and smaller in space:
                element = smaller
        return element

    def select_direction(self) -> bool:
        probability = self.run.options.direction
        if probability == "adaptive":
            # The share of minima in the lower half; the first chain goes up.
            probability = (self.low_minima + 1) / (self.minima + 1 + bool(self.minima))
        return self.run.rng.random() < probability

    def follow_chain(self, start: int, up: bool) -> None:
        """Algorithm 2: follow a chain until the cost rises, cut, then exhaust."""
        cost = self.cost
        chain = [start]
        least = cost(start)
        flat = 0  # steps since the cost last changed
        while chain[-1] not in self.exhausted:
            steps = max(1, flat // 2) if self.rule.leaps else 1
            following = self.space.step(chain[-1], up, steps)
            if following is None or (steps == 1 and self.cut_if_small(following)):
                break
            if cost(following) == least:
                flat += steps
            elif steps > 1:
                flat = 0  # the leap left the plateau: approach its edge again
                continue
            elif cost(following) > least:
                self.space.cut(following, up)
                break
            else:
                least, flat = cost(following), 0
            chain.append(following)
        self.rule.cut_chain(chain, up)
        self.minima += 1
        self.low_minima += 2 * chain[-1].bit_count() <= len(self.run.lattice.atoms)
        self.exhaust(chain[-1])

    def exhaust(self, minimum: int) -> None:
        """Algorithm 3: walk on to every neighbour that costs no more."""
        stack = [minimum]
        stacked = {minimum}
        while stack:
            self.keep_time()
            top = stack[-1]
            onward = []
            if top not in self.exhausted and self.rule.admits(top):
                self.exhausted.add(top)
                onward = [each for each in self.compare(top) if each not in stacked]
            if onward:
                stack += sorted(onward, key=self.cost, reverse=True)
                stacked.update(onward)
            else:
                self.rule.cut_exhausted(stack.pop())

    def compare(self, element: int) -> list[int]:
        """Cut beyond the costlier neighbours, and return those to walk on to."""
        here = self.cost(element)
        onward = []
        for up in (False, True):
            beaten = False
            for neighbour, cost in self.try_neighbours(element, up):
                if cost > here:
                    self.space.cut(neighbour, up)
                elif cost < here or self.rule.follows_tie(cost):
                    onward.append(neighbour)
                    beaten |= cost < here
            if beaten and self.rule.cut_beaten(element, up):
                break
        return onward

    def try_neighbours(self, element: int, up: bool) -> Iterator[tuple[int, float]]:
        """One side's neighbours in the space, until `max_failures` in a row lose."""
        atoms = self.space.adjacent(element, up)
        if self.run.lattice.least:
            atoms = [a for a in atoms if not self.cut_if_small(element ^ 1 << a)]
        allowed = self.run.options.max_failures or len(atoms)
        here = self.cost(element)
        failures = 0
        while atoms and failures < allowed:
            batch, atoms = atoms[: allowed - failures], atoms[allowed - failures :]
            costs = self.run.cached_neighbours(element, batch)
            for atom, cost in zip(batch, costs, strict=True):
                failures = failures + 1 if cost > here else 0
                yield element ^ 1 << atom, cost
                if len(batch) > 256:  # so many cuts take a while
                    self.keep_time()

    def cut_if_small(self, element: int) -> bool:
        small = self.run.lattice.too_small(element)
        if small:
            self.space.cut(element, False)
        return small

    def keep_time(self) -> None:
        """Work on the space counts against the limits, evaluations or not."""
        work = self.space.work
        self.run.extra_work += work - self.charged + 5_000
        self.charged = work
        self.run.check_effort()


class Rule(Protocol):
    """`up` is always the direction in which the search was moving."""

    status: str  # earned by emptying the space
    leaps: bool  # whether a chain may skip elements on a plateau

    def __init__(self, space: SearchSpace, run: Run) -> None: ...

    def cut_chain(self, chain: list[int], up: bool) -> None:
        """Cut after a chain has reached its minimum, the last of `chain`."""

    def admits(self, element: int) -> bool:
        """Whether minimum exhausting should compare `element` with its neighbours."""

    def follows_tie(self, cost: float) -> bool:
        """Whether minimum exhausting walks on to a neighbour of equal cost."""

    def cut_beaten(self, element: int, up: bool) -> bool:
        """Act on a cheaper neighbour; return whether the other side is cut."""

    def cut_exhausted(self, element: int) -> None:
        """Cut after minimum exhausting has finished with `element`."""


class PublishedCuts:
    """Algorithms 2 and 3 of the paper. They can lose the minimum."""

    status = "heuristic"
    leaps = False

    def __init__(self, space: SearchSpace, run: Run) -> None:
        self._space = space

    def cut_chain(self, chain: list[int], up: bool) -> None:
        if len(chain) > 1:
            self._space.cut(chain[-2], not up)

    def admits(self, element: int) -> bool:
        return True

    def follows_tie(self, cost: float) -> bool:
        return True

    def cut_beaten(self, element: int, up: bool) -> bool:
        return False

    def cut_exhausted(self, element: int) -> None:
        self._space.cut(element, False)
        self._space.cut(element, True)


class SoundCuts:
    """Cuts that keep every minimum of a U-shaped cost; see docs/algorithms.md."""

    status = "optimal-if-u-shaped"
    leaps = True

    def __init__(self, space: SearchSpace, run: Run) -> None:
        self._space = space
        self._run = run
        self._cost = partial(_cost, run)

    def cut_chain(self, chain: list[int], up: bool) -> None:
        cost = self._cost
        least = cost(chain[-1])
        costlier = [element for element in chain if cost(element) > least]
        if costlier:
            self._space.cut(costlier[-1], not up)
            return
        if len(chain) > 1 and least > self._run.ledger.kept.best.cost:
            self._cut_plateau(chain[0], up)
        self._space.cut(chain[0], not up)  # an extreme element: only itself goes

    def _cut_plateau(self, start: int, up: bool) -> None:
        """Follow a flat chain backwards, through what is cut, to the plateau's edge.

        If the cost falls there, the plateau beyond goes at once. Otherwise it could
        only go element by element.
        """
        run, lattice = self._run, self._run.lattice
        element = start
        while True:
            atoms = (
                lattice.inside(element)
                if up
                else lattice.outside(element, lattice.capacity)
            )
            if len(atoms) == 0:
                return
            behind = element ^ 1 << int(atoms[run.rng.integers(len(atoms))])
            if self._cost(behind) != self._cost(start):
                if self._cost(behind) < self._cost(start):
                    self._space.cut(element, up)
                return
            element = behind

    def admits(self, element: int) -> bool:
        return element in self._space

    def follows_tie(self, cost: float) -> bool:
        return cost <= self._run.ledger.kept.best.cost

    def cut_beaten(self, element: int, up: bool) -> bool:
        self._space.cut(element, not up)
        return True

    def cut_exhausted(self, element: int) -> None:
        if element in self._space:
            for up in (False, True):
                if not self._space.adjacent(element, up):
                    self._space.cut(element, up)
                    return
