"""Sequential search: forward or backward, plain or floating (Pudil et al., 1994)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._costs.cfs import CFS
from .._run.run import Run

# Under "cfs" each added column needs a row of the pairwise table, and the merit has
# one broad peak. So plain forward selection ends this many columns past its best.
_CFS_OVERSHOOT = 20


def sequential(run: Run, *, forward: bool, floating: bool) -> str:
    for _ in sequential_steps(run, run.neighbours, forward=forward, floating=floating):
        pass
    return "heuristic"


def sequential_steps(
    run: Run,
    neighbours: Callable[[int, np.ndarray], np.ndarray],
    *,
    forward: bool,
    floating: bool,
    strays: bool = True,
) -> Iterator[None]:
    """It yields before each step. Unless it `strays`, it keeps to the allowed sizes."""
    lattice, delta = run.lattice, run.options.delta
    whole = (1 << len(lattice.atoms)) - 1
    reach = lattice.capacity + delta * floating if forward else lattice.size(whole)
    # With `min_features`, the cost need not be defined on the empty subset.
    fewest = min(lattice.least, 1)
    if not forward:
        fewest = max(fewest, lattice.least - delta * floating)
    ends_early = forward and not floating and run.options.cost == CFS.name
    run.cached_cost(lattice.first)
    current = 0 if forward else whole
    if not strays:
        current, fewest, reach = lattice.first, lattice.least, lattice.capacity
    cost = math.inf if fewest and not current else run.cached_cost(current)
    records: dict[int, float] = {}  # the least cost met at each size
    best: tuple[float, int] | None = None  # cost and size, among allowed subsets
    # A model may need several columns to be fitted at all, so a search that has met
    # only infinite costs on its way has not yet passed its best.
    climbing = forward

    def move(subset: int, add: bool) -> tuple[int, float] | None:
        """The cheapest neighbour on one side and its cost; of equals, the first."""
        if add:
            atoms = lattice.outside(subset, reach)
        else:
            atoms = lattice.inside(subset, fewest)[::-1].copy()
        if len(atoms) == 0:
            return None
        costs = neighbours(subset, atoms)
        i = costs.argmin()
        return subset ^ 1 << atoms.item(i), costs.item(i)

    while True:
        yield
        size = lattice.size(current)
        records[size] = min(cost, records.get(size, math.inf))
        if lattice.least <= size <= lattice.capacity:
            best = min(best or (cost, size), (cost, size))
        if ends_early and best and size - best[1] >= _CFS_OVERSHOOT:
            break
        step = None
        if floating:
            step = move(current, not forward)
            # Going back must beat all that was met at that size, or it could cycle.
            if step and not step[1] < records.get(lattice.size(step[0]), math.inf):
                step = None
            beyond = best and (size - best[1] if forward else best[1] - size)
            if not step and beyond and beyond >= delta and not climbing:
                break
        step = step or move(current, forward)
        if step is None:
            break
        current, cost = step
        climbing = climbing and cost == math.inf
