"""Local search for a cheap subset, which lets the proof prune early."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator

import numpy as np

from .._run.run import Run

_MANY_LEVELS = 16  # an atom with more is slow to count
_STALE_WALKS = 20  # without a gain, before starting from a new chain
# For how many moves an atom stays where it was put: a random number in the range.
_STAY_IN = (0, 2)
_STAY_OUT = (3, 10)
# A walk ends after so many moves without a gain: the scale over the square of the
# number of atoms, up to the most.
_PATIENCE_SCALE = 400_000
_MOST_PATIENCE = 300
_KICK_SHARE = 0.5  # of its atoms, and one more, is the most that a kick drops

# The cost after a move, and the atoms that it drops and adds (-1 for none).
Swap = tuple[float, int, int]


class TabuSearch:
    """Tabu search with add, drop and swap moves, from the minima of chains."""

    def __init__(
        self, run: Run, atoms: np.ndarray, levels: np.ndarray, rng: np.random.Generator
    ) -> None:
        self._run = run
        self._rng = rng
        self._usable = np.zeros(len(run.lattice.atoms), bool)
        self._usable[atoms] = True
        self._many_levels = atoms[levels[atoms] > _MANY_LEVELS]

    def climb(self) -> None:
        """Go down-up by the best atom, for as long as the cost falls."""
        lattice = self._run.lattice
        subset, cost = 0, self._screen()
        while True:
            lowest, _, atom = self._best_addition(subset, self._outside(subset))
            if atom < 0 or (lowest >= cost and not lattice.too_small(subset)):
                return
            subset, cost = subset | 1 << atom, lowest

    def steps(self, first: int | None = None) -> Iterator[None]:
        """Search for ever, yielding often so that the proof can take turns.

        It walks from `first`, if that is given, and then from the best subset.
        """
        self._screen()
        if first is not None:
            yield from self._walk(first, 0)
        start = self._run.ledger.kept.best.subset
        while True:
            cost, subset = yield from self._walk(start, 0)
            stale = 0
            while stale < _STALE_WALKS:
                dropped = self._some_members(subset)
                trial = yield from self._walk(subset ^ dropped, dropped)
                stale = 0 if trial[0] < cost else stale + 1
                cost, subset = min(trial, (cost, subset))
            start = self._chain_minimum()

    def stepwise(self, backward: Iterator[int]) -> Iterator[None]:
        """Go down `backward`, walk from where it ends, and climb from the bottom."""
        end = None
        for subset in backward:
            end = subset
            yield
        if end is not None and self._run.lattice.allows(end):
            yield from self._walk(end, 0)
            self.climb()

    def _screen(self) -> float:
        """Leave out slow atoms, like IDs, that are no use alone. Returns c(∅)."""
        run, atoms = self._run, self._many_levels
        sizes, least = run.lattice.sizes, run.lattice.least
        if not run.ledger.kept.entries:
            run.fresh_cost(run.lattice.first)
        empty = run.fresh_cost(0) if least else run.ledger.by_size[0].cost
        atoms = atoms[self._usable[atoms] & (sizes[atoms] <= run.lattice.capacity)]
        useless = atoms[run.fresh_neighbours(0, atoms) >= empty]
        if sizes[self._usable].sum() - sizes[useless].sum() >= least:
            self._usable[useless] = False
        return empty

    def _walk(self, subset: int, tabu: int) -> Generator[None, None, tuple[float, int]]:
        """Make moves that are not tabu, uphill too, until it stops paying.

        Returns the least cost met, and its subset.
        """
        run, rng = self._run, self._rng
        free_from = np.zeros(len(self._usable), np.int64)
        free_from[run.lattice.inside(tabu)] = tabu.bit_count() + _STAY_OUT[0]
        # Among many atoms, a long walk only swaps one stray atom for another.
        patience = min(max(_PATIENCE_SCALE // len(free_from) ** 2, 1), _MOST_PATIENCE)
        subset = yield from self._fill(subset, tabu)
        cost = math.inf if run.lattice.too_small(subset) else run.fresh_cost(subset)
        best, time, improved = (cost, subset), 0, 0
        while time - improved < patience:
            yield
            time += 1
            inside, outside = run.lattice.inside(subset), self._outside(subset)
            inside = inside[free_from[inside] <= time]
            outside = outside[free_from[outside] <= time]
            cost, dropped, added = yield from self._move(subset, cost, inside, outside)
            for atom, stay in ((dropped, _STAY_OUT), (added, _STAY_IN)):
                if atom >= 0:
                    subset ^= 1 << atom
                    free_from[atom] = time + 1 + rng.integers(*stay)
            if cost < best[0]:
                best, improved = (cost, subset), time
        return best

    def _fill(self, subset: int, tabu: int) -> Generator[None, None, int]:
        """Add the best atoms, tabu ones last, until `subset` is large enough."""
        for avoided in (tabu, 0):
            while self._run.lattice.too_small(subset):
                yield
                atom = self._best_addition(subset, self._outside(subset | avoided))[2]
                if atom < 0:
                    break
                subset |= 1 << atom
        return subset

    def _move(
        self, subset: int, cost: float, inside: np.ndarray, outside: np.ndarray
    ) -> Generator[None, None, Swap]:
        """The best move; but once one lowers `cost`, no more swaps are tried."""
        costs = self._run.fresh_neighbours(subset, inside).tolist()
        drops = sorted(zip(costs, inside.tolist(), strict=True))
        move = self._best_addition(subset, self._enough(subset, outside))
        for dropped_cost, atom in drops:
            rest = subset ^ 1 << atom
            if not self._run.lattice.too_small(rest):
                move = min(move, (dropped_cost, atom, -1))
            if move[0] < cost:
                break
            yield
            swapped_cost, _, other = self._best_addition(
                rest, self._enough(rest, outside)
            )
            move = min(move, (swapped_cost, atom, other))
        return move

    def _some_members(self, subset: int) -> int:
        inside = self._rng.permutation(self._run.lattice.inside(subset))
        count = self._rng.integers(1, int(_KICK_SHARE * len(inside)) + 2)
        return sum(1 << atom for atom in inside[:count].tolist())

    def _outside(self, subset: int) -> np.ndarray:
        usable = self._usable.copy()
        usable[self._run.lattice.inside(subset)] = False
        return usable.nonzero()[0].astype(np.intc)

    def _fitting(self, subset: int, atoms: np.ndarray) -> np.ndarray:
        lattice = self._run.lattice
        room = lattice.capacity - lattice.size(subset)
        if lattice.uniform and room:
            return atoms
        return atoms[lattice.sizes[atoms] <= room]

    def _enough(self, subset: int, atoms: np.ndarray) -> np.ndarray:
        """The atoms with which `subset` is large enough."""
        lattice = self._run.lattice
        if not lattice.too_small(subset):
            return atoms
        return atoms[lattice.sizes[atoms] >= lattice.least - lattice.size(subset)]

    def _best_addition(self, subset: int, atoms: np.ndarray) -> Swap:
        atoms = self._fitting(subset, atoms)
        if len(atoms) == 0:
            return math.inf, -1, -1
        costs = self._run.fresh_neighbours(subset, atoms)
        best = costs.argmin()
        return costs.item(best), -1, atoms.item(best)

    def _chain_minimum(self) -> int:
        """Go down-up on a random chain until the cost rises, as the U-curve does."""
        subset, cost = 0, math.inf
        while len(atoms := self._fitting(subset, self._outside(subset))):
            larger = subset | 1 << int(self._rng.choice(atoms))
            larger_cost = self._run.fresh_cost(larger)
            if larger_cost >= cost and not self._run.lattice.too_small(subset):
                break
            subset, cost = larger, larger_cost
        return subset
