"""Every allowed subset of any cost, in memory that does not grow."""

from __future__ import annotations

from collections.abc import Iterator

from .._run.run import Run


def exhaustive(run: Run) -> str:
    run.fresh_cost(0)
    stack = [_children(run, 0)]
    while stack:
        child = next(stack[-1], None)
        if child is None:
            stack.pop()
        else:
            stack.append(_children(run, child))
    return "optimal"


def _children(run: Run, subset: int) -> Iterator[int]:
    """Evaluate `subset` with each later atom; yield those that can grow further."""
    atoms = run.lattice.outside(subset, run.lattice.capacity)
    atoms = atoms[atoms >= subset.bit_length()]
    run.fresh_neighbours(subset, atoms)
    if run.lattice.size(subset) + 2 <= run.lattice.capacity:
        for atom in atoms[:-1].tolist():
            yield subset | 1 << atom
