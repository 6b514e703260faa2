"""Best-first search (Kohavi and John, 1997): forward selection that backtracks."""

from __future__ import annotations

import heapq
import math

from .._run.run import Run

_MAX_FAILURES = 5  # expansions in a row without a gain, unless the option is given
_CHILD_WORK = 1_000


def best_first(run: Run) -> str:
    """Expand the cheapest subset not yet expanded, by adding each atom in turn.

    A model may need several columns to be fitted at all. So while all the children
    have cost infinity, it goes straight up, and that counts as no failure.
    """
    lattice, sizes = run.lattice, run.lattice.sizes.tolist()
    patience = run.options.max_failures or _MAX_FAILURES
    first_cost = run.cached_cost(lattice.first)
    best = math.inf if lattice.least else first_cost
    # Each entry has how many columns a subset lacks to be allowed, its cost and size,
    # and the parent and the atom that make it, which keeps the entries small.
    waiting: list[tuple[int, float, int, int, int]] = []
    expanded: set[int] = set()
    subset, failures, reached, climbing = 0, 0, not lattice.least, True
    while True:
        expanded.add(subset)
        atoms = lattice.outside(subset, lattice.capacity)
        run.extra_work += _CHILD_WORK * len(atoms)
        costs = run.neighbours(subset, atoms).tolist()
        climbing = climbing and min(costs, default=0) == math.inf
        failures += reached and not climbing
        own_size = lattice.size(subset)
        for atom, cost in zip(atoms.tolist(), costs, strict=True):
            size = own_size + sizes[atom]
            lacking = max(0, lattice.least - size)
            if not lacking and (cost < best or not reached):
                best, failures, reached = cost, 0, True
            if size < lattice.capacity:
                heapq.heappush(waiting, (lacking, cost, size, subset, atom))
        if climbing:
            subset |= 1 << atoms.item(0)
        while waiting and subset in expanded:
            *_, parent, atom = heapq.heappop(waiting)
            subset = parent | 1 << atom
        if subset in expanded or failures >= patience:
            return "heuristic"
        run.check_effort()
