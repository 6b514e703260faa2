"""What the searches that recombine share: the best subsets, and new allowed ones."""

from __future__ import annotations

from collections.abc import Container, Sequence

import numpy as np

from .._run.run import Run

# The first subsets range from so many columns to this share of them all.
_FEWEST = 2
_FULLEST = 0.8
_RIVALS = 2  # a parent is the better of so many members
_MOST_NUDGES = 6  # of a subset that has been evaluated, before it is given up
# The work of making one subset, and what each atom adds to it.
_SUBSET_WORK = 40_000
_ATOM_WORK = 50


class Population:
    """The cheapest subsets so far, best first, as (cost, size, subset)."""

    def __init__(self, run: Run) -> None:
        self._run = run
        first = run.lattice.first
        self.members = [(run.cached_cost(first), run.lattice.size(first), first)]

    def admit(self, subsets: Sequence[int], costs: Sequence[float], most: int) -> None:
        sizes = map(self._run.lattice.size, subsets)
        self.members += zip(costs, sizes, subsets, strict=True)
        self.members.sort()
        del self.members[most:]

    def parents(self, count: int) -> np.ndarray:
        """The masks of `count` subsets, each the winner of a random tournament."""
        places = self._run.rng.integers(len(self.members), size=(count, _RIVALS))
        winners = places.min(axis=1).tolist()
        return self._run.lattice.masks([self.members[place][2] for place in winners])


def scattered(run: Run, count: int) -> np.ndarray:
    """Random masks, from a few atoms to most, since the best size is not known."""
    lattice, rng = run.lattice, run.rng
    whole = max(int(lattice.sizes.sum()), 1)
    ends = np.clip([_FEWEST, _FULLEST * whole], max(lattice.least, 1), None)
    fewest, most = np.minimum(ends, max(lattice.capacity, 1))
    sizes = np.geomspace(fewest, most, count)[:, None]
    return rng.random((count, len(lattice.atoms))) < sizes / whole


def unseen(run: Run, mask: np.ndarray, taken: Container[int]) -> int | None:
    """An allowed subset near `mask` that is neither evaluated nor `taken`, if found.

    `mask` is changed in place.
    """
    lattice = run.lattice
    for _ in range(_MOST_NUDGES):
        run.extra_work += _SUBSET_WORK + _ATOM_WORK * len(mask)
        subset = lattice.subset(mask)
        if not lattice.allows(subset):
            fit(run, mask, run.rng.random(len(mask)))
            subset = lattice.subset(mask)
        if lattice.allows(subset) and not run.knows(subset) and subset not in taken:
            return subset
        if len(mask):
            mask[run.rng.integers(len(mask))] ^= True
    return None


def fit(run: Run, mask: np.ndarray, effects: np.ndarray) -> None:
    """Drop the atoms of highest effect, or add those of lowest, to an allowed size.

    With groups this can miss, since they come in whole.
    """
    lattice = run.lattice
    size = int(lattice.sizes[mask].sum())
    if lattice.least <= size <= lattice.capacity:
        return
    order = effects.argsort(kind="stable")
    inside = order[mask[order]]
    mask[inside[lattice.sizes[inside].cumsum() > lattice.capacity]] = False
    size = int(lattice.sizes[mask].sum())
    for atom in order[~mask[order]].tolist():
        if size >= lattice.least:
            break
        if size + lattice.sizes[atom] <= lattice.capacity:
            mask[atom] = True
            size += lattice.sizes[atom]
