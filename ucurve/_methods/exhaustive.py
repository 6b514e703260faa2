"""Every allowed subset of any cost, in memory that does not grow."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._run.run import Run


def exhaustive(run: Run) -> str:
    run.fresh_cost(run.lattice.first)
    onward = run.lattice.sizes[::-1].cumsum()[::-1]  # each atom's size with all later
    stack = [_children(run, 0, onward)]
    while stack:
        child = next(stack[-1], None)
        if child is None:
            stack.pop()
        else:
            stack.append(_children(run, child, onward))
    return "optimal"


def _children(run: Run, subset: int, onward: np.ndarray) -> Iterator[int]:
    """Evaluate `subset` with each later atom; yield those that can grow further."""
    lattice = run.lattice
    atoms = lattice.outside(subset, lattice.capacity)
    atoms = unseen = atoms[atoms >= subset.bit_length()]
    lacking = lattice.least - lattice.size(subset)
    if lacking > 0:
        run.check_effort()
        unseen = atoms[lattice.sizes[atoms] >= lacking]
        last = lattice.first.bit_length() - 1
        if subset | 1 << last == lattice.first:
            unseen = unseen[unseen != last]
    run.fresh_neighbours(subset, unseen)
    if lattice.size(subset) + 2 <= lattice.capacity:
        for atom in atoms[:-1][onward[atoms[:-1]] >= lacking].tolist():
            yield subset | 1 << atom
