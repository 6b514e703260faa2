"""A bounded piece of work on open intervals, wherever it runs."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._kernels.cells import Rows
from .._kernels.cost_tables import Aligned
from .._kernels.packing import PackedTable
from .cells.bounds import Bounds
from .cells.coupled.bounds import CoupledBounds
from .cells.coupled.keys import keys_of
from .cells.tree import Prover
from .cells.two_class.bounds import TwoClassBounds
from .cells.two_class.halves import halves_of
from .frontier import Bundle, Interval

# Also a child's bound where that child is no part of an interval: the tree skips it.
UNLIMITED = (1 << 62) - 1

# An executor's worker keeps the prover of the problem that it met last.
_worker = threading.local()


@dataclass(frozen=True, eq=False)
class Problem(Aligned):
    """What all tasks of one proof share."""

    packed: PackedTable
    atoms: np.ndarray  # those that intervals are made of
    sizes: np.ndarray  # of all atoms
    capacity: int
    prune: bool
    best_only: bool  # then an atom that cannot lower a cost needs no trying
    least: int = 0  # the smallest size that a subset may have
    abort: bytearray = field(default_factory=lambda: bytearray(1))  # reaches threads
    identity: bytes = field(default_factory=lambda: os.urandom(16))

    @cached_property
    def rows(self) -> Rows:
        """Threads share them; another process makes its own."""
        return Rows(self.packed)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "rows"}

    def prover(self) -> Prover:
        bounds = self._bounds()
        return Prover(
            bounds, self.sizes, self.capacity, self.prune, self.best_only, self.least
        )

    def _bounds(self) -> Bounds:
        """The kind that suits the table best."""
        if self.prune:
            if keys := keys_of(self.packed, self.atoms, self.capacity):
                return CoupledBounds(self.rows, keys)
            if halves := halves_of(self.packed, self.atoms, self.capacity):
                return TwoClassBounds(self.rows, halves)
        return Bounds(self.rows)


@dataclass(frozen=True, eq=False)
class Task:
    intervals: Bundle
    threshold: tuple[int, int, int]  # cost, size and subset that a find must precede
    best_cost: int  # the task ends when it finds a lower cost ...
    patience: int  # ... or this many subsets to keep, since its threshold is stale
    size_costs: dict[int, int]  # the least cost known at each size
    work: int
    ceiling: int = UNLIMITED  # only search for costs below this
    evaluations: int = UNLIMITED  # end after the node that reaches this ...
    evaluation_cap: int = UNLIMITED  # ... or before one that would pass this
    capacity: int = UNLIMITED  # only search subsets up to this size


@dataclass(frozen=True, eq=False)
class Report:
    left: Bundle
    found: list[tuple[int, int]]  # subset and cost
    evaluations: int
    nodes: int
    work: int
    work_left: float = 0.0  # an estimate, from `probe` alone


Job = Callable[[Prover, Task, bytearray], Report]


def perform(prover: Prover, task: Task, abort: bytearray) -> Report:
    left = tuple(Interval(*fields) for fields in prover.search(task, abort))
    return Report(left, prover.found, prover.evaluations, prover.expanded, prover.work)


def on_worker(job: Job, problem: Problem, task: Task) -> Report:
    if getattr(_worker, "identity", None) != problem.identity:
        _worker.prover = problem.prover()
        _worker.identity = problem.identity
    return job(_worker.prover, task, problem.abort)
