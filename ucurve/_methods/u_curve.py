"""The U-curve algorithm: direction, down-up, up-down and minimum exhausting.

It runs under one of two rules for pruning the search space: as published, or sound.

A subset below `min_features` is never evaluated, and counts as infinitely costly.
A U-shaped cost stays U-shaped under that change, so the pruning stays sound.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._core import SearchSpace
from .._run.run import Run

_PRUNED_AT_ONCE = 256  # neighbours, between two checks of the limits
# Among more atoms a search is seldom complete, and one that is stopped early does
# better with random chains than with those that save evaluations in the end.
_FEW_ATOMS = 24

# It is called between two steps, may evaluate subsets of its own, and returns the
# number of evaluations at which it is next due.
Meanwhile = Callable[[], float]


def u_curve(run: Run, *, rule: type[Rule], meanwhile: Meanwhile | None = None) -> str:
    search = _UCurve(run, rule, meanwhile)
    search.explore()
    return search.rule.status if run.options.max_failures is None else "heuristic"


def _cost(run: Run, subset: int) -> float:
    return math.inf if run.lattice.too_small(subset) else run.cached_cost(subset)


class _UCurve:
    """Up-down is down-up with `up` false: the procedures are each other's duals."""

    def __init__(self, run: Run, rule: type[Rule], meanwhile: Meanwhile | None) -> None:
        lattice = run.lattice
        seed = int(run.rng.integers(1 << 63))
        self.run = run
        self.cost = partial(_cost, run) if lattice.least else run.cached_cost
        self.space = SearchSpace(lattice.sizes, lattice.capacity, seed)
        self.rule = rule(self.space, run)
        self.exhausted: set[int] = set()
        self.minima = self.low_minima = 0
        self.charged = 0
        self.meanwhile, self.due = meanwhile, 0.0

    def explore(self) -> None:
        """Algorithm 1."""
        self.run.cached_cost(self.run.lattice.first)
        while not self.space.empty:
            self.keep_time()
            up = self.select_direction()
            start = self.space.extreme(up)
            if start is not None and self.run.lattice.too_small(start):
                start = self.lift(start)
            if start is not None and self.rule.admits(start):
                self.follow_chain(start, up)

    def lift(self, element: int) -> int | None:
        """From an element that is too small, reach a minimal one among the allowed."""
        lattice, space = self.run.lattice, self.space
        while lattice.too_small(element):
            self.keep_time()
            larger = space.step(element, True)
            if larger is None or not lattice.too_small(larger):
                space.restrict(element, False)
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
        """Algorithm 2: follow a chain until the cost rises, prune, then exhaust."""
        cost = self.cost
        chain = [start]
        least = cost(start)
        flat = 0  # steps since the cost last changed
        while chain[-1] not in self.exhausted:
            steps = max(1, flat // 2) if self.rule.leaps else 1
            following = self.space.step(chain[-1], up, steps)
            if following is None or (steps == 1 and self.prune_if_small(following)):
                break
            if cost(following) == least:
                flat += steps
            elif steps > 1:
                flat = 0  # the leap left the plateau: approach its edge again
                continue
            elif cost(following) > least:
                self.space.restrict(following, up)
                break
            else:
                least, flat = cost(following), 0
            chain.append(following)
        self.rule.prune_chain(chain, up)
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
                self.rule.prune_exhausted(stack.pop())

    def compare(self, element: int) -> list[int]:
        """Prune beyond the costlier neighbours, and return those to walk on to."""
        here = self.cost(element)
        onward = []
        for up in (False, True):
            costs = self.try_neighbours(element, up)
            if not costs:
                continue
            self.rule.learn(here, costs)
            self.prune_beyond(element, [a for a in costs if costs[a] > here], up)
            ties = self.rule.follows_tie(here)
            onward += [
                element ^ 1 << atom
                for atom, cost in costs.items()
                if cost < here or (ties and cost == here)
            ]
            if min(costs.values()) < here and self.rule.prune_beaten(element, up):
                break
        return onward

    def try_neighbours(self, element: int, up: bool) -> dict[int, float]:
        """One side's costs by the atom moved, until `max_failures` in a row lose."""
        run = self.run
        atoms = self.space.adjacent(element, up)
        if run.lattice.least:
            atoms = [a for a in atoms if not self.prune_if_small(element ^ 1 << a)]
        allowed = run.options.max_failures or len(atoms)
        here = self.cost(element)
        costs = {}
        failures = 0
        while atoms and failures < allowed:
            batch, atoms = atoms[: allowed - failures], atoms[allowed - failures :]
            values = run.cached_neighbours(element, batch)
            for atom, cost in zip(batch, values, strict=True):
                failures = failures + 1 if cost > here else 0
                costs[atom] = cost
        return costs

    def prune_beyond(self, element: int, atoms: list[int], up: bool) -> None:
        for i in range(0, len(atoms), _PRUNED_AT_ONCE):
            if i:
                self.keep_time()
            self.space.restrict_adjacent(element, atoms[i : i + _PRUNED_AT_ONCE], up)

    def prune_if_small(self, element: int) -> bool:
        small = self.run.lattice.too_small(element)
        if small:
            self.space.restrict(element, False)
        return small

    def keep_time(self) -> None:
        """Work on the space counts against the limits, evaluations or not."""
        work = self.space.work
        self.run.extra_work += work - self.charged + 5_000
        self.charged = work
        self.run.check_effort()
        if self.meanwhile and self.run.evaluations >= self.due:
            self.due = self.meanwhile()


class PublishedPruning:
    """Algorithms 2 and 3 of the paper. They can lose the minimum.

    Under either rule, `up` is always the direction in which the search was moving.
    """

    status = "heuristic"  # earned by emptying the space
    leaps = False  # whether a chain may skip elements on a plateau

    def __init__(self, space: SearchSpace, run: Run) -> None:
        self._space = space

    def prune_chain(self, chain: list[int], up: bool) -> None:
        """Prune after a chain has reached its minimum, the last of `chain`."""
        if len(chain) > 1:
            self._space.restrict(chain[-2], not up)

    def admits(self, element: int) -> bool:
        """Whether `element` is worth a chain, or a comparison with its neighbours."""
        return True

    def learn(self, here: float, costs: dict[int, float]) -> None:
        """Note an element's cost, and its neighbours' by the atom that moves."""

    def follows_tie(self, cost: float) -> bool:
        """Whether minimum exhausting walks on to a neighbour of equal cost."""
        return True

    def prune_beaten(self, element: int, up: bool) -> bool:
        """Act on a cheaper neighbour; return whether the other side is pruned."""
        return False

    def prune_exhausted(self, element: int) -> None:
        """Prune after minimum exhausting has finished with `element`."""
        self._space.restrict(element, False)
        self._space.restrict(element, True)


class SoundPruning:
    """Pruning that keeps every minimum of a U-shaped cost; see docs/algorithms.md."""

    status = "optimal-if-u-shaped"
    leaps = True

    def __init__(self, space: SearchSpace, run: Run) -> None:
        self._space = space
        self._run = run
        self._cost = partial(_cost, run)
        self._wide = len(run.lattice.atoms) > _FEW_ATOMS
        # For each atom, how often it moved, and how far that changed the cost in all.
        self._moves = [0] * len(run.lattice.atoms)
        self._changes = [0.0] * len(run.lattice.atoms)
        self._next_ranking = 0  # in evaluations

    def prune_chain(self, chain: list[int], up: bool) -> None:
        cost = self._cost
        least = cost(chain[-1])
        costlier = [element for element in chain if cost(element) > least]
        if costlier:
            self._space.restrict(costlier[-1], not up)
            return
        if len(chain) > 1 and least > self._run.ledger.kept.best.cost:
            self._prune_plateau(chain[0], up)
        self._space.restrict(chain[0], not up)  # an extreme element: only itself goes

    def _prune_plateau(self, start: int, up: bool) -> None:
        """Follow a flat chain backwards, through what is pruned, to the plateau's edge.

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
                    self._space.restrict(element, up)
                return
            element = behind

    def admits(self, element: int) -> bool:
        if element not in self._space:
            return False
        if self._wide:
            return True
        # Even a neighbour that has been pruned can show what lies beyond `element`.
        cheaper = self._run.cheaper_neighbour(element)
        if cheaper is not None:
            self._space.restrict(element, cheaper < element)
        return cheaper is None

    def learn(self, here: float, costs: dict[int, float]) -> None:
        """Have chains move the atoms that change the cost most before the others.

        A chain then nears its minimum in small steps, and the element where the cost
        turns has no part that would have pruned more.
        """
        if self._wide:
            return
        for atom, cost in costs.items():
            if (change := abs(cost - here)) < math.inf:
                self._moves[atom] += 1
                self._changes[atom] += change
        if self._run.evaluations >= self._next_ranking:
            self._next_ranking = 3 * self._run.evaluations // 2
            effects = np.divide(self._changes, np.maximum(self._moves, 1))
            order = np.lexsort((self._run.rng.random(len(effects)), -effects))
            self._space.prefer(order.astype(np.intc))

    def follows_tie(self, cost: float) -> bool:
        return cost <= self._run.ledger.kept.best.cost

    def prune_beaten(self, element: int, up: bool) -> bool:
        self._space.restrict(element, not up)
        return True

    def prune_exhausted(self, element: int) -> None:
        if element in self._space:
            for up in (False, True):
                if not self._space.adjacent(element, up):
                    self._space.restrict(element, up)
                    return


Rule = PublishedPruning | SoundPruning
