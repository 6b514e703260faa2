"""The U-curve search with learned choices of start and step.

Several chains advance side by side. Each starts from a recombination of two good
subsets, goes up or down while its cost falls, and ends where the cost rises. The
U-curve search would prune there. Real costs oscillate, so here the rise is only advice:
it ends the chain and counts against the atoms of that step, but a later chain may
still start beyond it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._run.run import Run
from .population import Population, fit, scattered, unseen

_FIRST_BATCH = 16
# Chains side by side, and members of the population, grow from the first number by one
# in so many evaluations, up to the last. A long search can afford more breadth.
_CHAINS = (8, 250, 32)
_MEMBERS = (12, 100, 500)
_LEAP = 0.25  # a step moves one atom, and at most this share of the subset's more
_WINDOW = 200  # the latest evaluations, from which the effects are learned
_MOST_CELLS = 4_000_000  # in the window's masks, which shortens it among many atoms
_RIDGE = 3.0
_DOUBT = 0.3  # the spread of a drawn effect, as a share of its standard error
_DIRECTION_PRIOR = 10  # gains credited to each direction before any is seen
_FIT_WORK = 20  # for each cell of the window, and for each of its square


class _Chain(NamedTuple):
    subset: int
    up: bool


def guided(run: Run) -> str:
    GuidedSearch(run).search(math.inf)
    return "optimal"


class GuidedSearch:
    """A batch maps each new subset to the end of the chain that it would extend."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.population = Population(run)
        self.effects = _Effects(run)
        self.falling: list[_Chain] = []
        self.gains = [_DIRECTION_PRIOR, _DIRECTION_PRIOR]  # going down, and going up
        self.remaining = (each for each in run.lattice.allowed() if not run.knows(each))
        self.batch: dict[int, _Chain | None] | None = None
        self.seen = 1  # of the run's known subsets; the population has the first

    def search(self, evaluations: float) -> None:
        """Go on for at most so many evaluations, or until no allowed subset is left.

        It learns from the subsets that other searches have evaluated in the meantime.
        """
        run, end = self.run, self.run.evaluations + evaluations
        others = islice(run.known, self.seen, None)
        if subsets := [*filter(run.lattice.allows, others)]:
            self.learn(subsets)
        if self.batch is None:
            self.batch = self.distinct(
                scattered(run, _FIRST_BATCH), [None] * _FIRST_BATCH
            )
        self.batch = {
            s: c for s, c in self.batch.items() if not run.knows(s)
        } or self.advance()
        while self.batch and run.evaluations + len(self.batch) <= end:
            self.evaluate(self.batch)
            self.batch = self.advance()
        self.seen = len(run.known)

    def learn(self, subsets: list[int]) -> list[float]:
        costs = self.run.cached_costs(subsets)
        self.population.admit(subsets, costs, self.grown(*_MEMBERS))
        self.effects.learn(subsets, costs)
        return costs

    def evaluate(self, batch: dict[int, _Chain | None]) -> None:
        run, costs = self.run, self.learn(list(batch))
        self.falling = [
            _Chain(subset, chain.up)
            for (subset, chain), cost in zip(batch.items(), costs, strict=True)
            if chain and cost < run.cached_cost(chain.subset)
        ]
        for chain in self.falling:
            self.gains[chain.up] += 1

    def advance(self) -> dict[int, _Chain | None]:
        """Take a step on each chain that is falling, and on some new ones."""
        run, count = self.run, self.grown(*_CHAINS)
        drawn = self.effects.draw(count)
        chains = [*self.falling, *self.starts(drawn[len(self.falling) :])]
        masks = run.lattice.masks([chain.subset for chain in chains])
        for mask, effects, chain in zip(masks, drawn, chains, strict=True):
            self.step(mask, effects, chain)
        return self.distinct(
            masks, [c if run.knows(c.subset) else None for c in chains]
        )

    def starts(self, drawn: np.ndarray) -> list[_Chain]:
        """Keep what two parents share, and of the rest what is drawn as helpful."""
        lattice, rng = self.run.lattice, self.run.rng
        mothers = self.population.parents(len(drawn))
        fathers = self.population.parents(len(drawn))
        masks = np.where(mothers == fathers, mothers, drawn < 0)
        probability = self.run.options.direction
        if probability == "adaptive":
            probability = self.gains[True] / sum(self.gains)
        return [_Chain(lattice.subset(m), rng.random() < probability) for m in masks]

    def step(self, mask: np.ndarray, effects: np.ndarray, chain: _Chain) -> None:
        """Add the atoms drawn as most helpful, or drop those drawn as least."""
        run = self.run
        atoms = np.flatnonzero(mask != chain.up)
        atoms = atoms[np.argsort(effects[atoms] if chain.up else -effects[atoms])]
        new = (a for a in atoms.tolist() if not run.knows(chain.subset ^ 1 << a))
        length = 1 + int(_LEAP * chain.subset.bit_count() * run.rng.random() ** 2)
        moved = list(islice(new, length))
        mask[moved] = chain.up
        # At a limit on the size, others give way, and the step becomes a swap.
        effects[moved] = -np.inf if chain.up else np.inf
        fit(run, mask, effects)

    def distinct(
        self, masks: np.ndarray, chains: Sequence[_Chain | None]
    ) -> dict[int, _Chain | None]:
        """A batch that is empty only if every allowed subset has been evaluated."""
        batch: dict[int, _Chain | None] = {}
        for mask, chain in zip(masks, chains, strict=True):
            subset = unseen(self.run, mask, batch)
            if subset is None:
                subset = next((s for s in self.remaining if s not in batch), None)
            if subset is not None:
                batch[subset] = chain
        return batch

    def grown(self, first: int, evaluations: int, last: int) -> int:
        return min(first + self.run.evaluations // evaluations, last)


class _Effects:
    """How much each atom raises the cost, among the subsets evaluated lately.

    It is a ridge regression on the costs' ranks, so their scale does not matter.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        count = len(run.lattice.atoms)
        self._window = max(min(_WINDOW, _MOST_CELLS // (count + 1)), _FIRST_BATCH)
        self._subsets: list[int] = []
        self._costs: list[float] = []
        self._means = self._errors = np.zeros(count)

    def learn(self, subsets: Sequence[int], costs: Sequence[float]) -> None:
        self._subsets = [*self._subsets, *subsets][-self._window :]
        self._costs = [*self._costs, *costs][-self._window :]
        ordered = np.sort(self._costs)
        ranks = ordered.searchsorted(self._costs, "left")
        ranks += ordered.searchsorted(self._costs, "right")  # so that ties share one
        y = (ranks - ranks.mean()) / (ranks.std() or 1)
        X = self._run.lattice.masks(self._subsets).astype(float)
        X -= X.mean(axis=0)
        ridge = _RIDGE * np.eye(min(X.shape))
        if X.shape[1] < len(X):
            self._means = np.linalg.solve(X.T @ X + ridge, X.T @ y)
        else:
            self._means = X.T @ np.linalg.solve(X @ X.T + ridge, y)
        self._errors = 1 / np.sqrt((X * X).sum(axis=0) + _RIDGE)
        self._run.extra_work += _FIT_WORK * (X.size + ridge.size)

    def draw(self, count: int) -> np.ndarray:
        """For each chain, effects that the evaluations leave plausible."""
        noise = self._run.rng.standard_normal((count, len(self._means)))
        return self._means + _DOUBT * self._errors * noise
