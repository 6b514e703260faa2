"""What the scheduler, the planner and checkpoints need of a search tree."""

from __future__ import annotations

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from .._kernels.cost_tables import Aligned
from .._run.run import Run


class Prover(Protocol):
    """Searches open intervals on one thread. Its attributes tell of the last task."""

    found: list[tuple[int, int]]  # each subset worth reporting, and its cost
    stop_reason: str | None  # why the search cannot go on, if it cannot
    evaluations: int
    expanded: int  # nodes
    work: int
    resuming: int  # the part of `work` that a search in one piece would not have done

    def search(
        self, task: Any, abort: bytearray
    ) -> list[tuple[int, np.ndarray, int, np.ndarray | None]]:
        """Work on a `Task`, and return the fields of each `Interval` that is left.

        The search ends early once `abort[0]` is set.
        """


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Aligned, ABC):
    """What all tasks of one proof share. Each kind of tree has a subclass.

    Costs and bounds are integers, and none is negative.
    """

    atoms: np.ndarray  # intc: those that intervals are made of
    sizes: np.ndarray  # of all atoms
    capacity: int
    least: int = 0  # the smallest size that a subset may have
    prune: bool = True  # if not, the search is exhaustive
    abort: bytearray = field(default_factory=lambda: bytearray(1))  # reaches threads
    identity: bytes = field(default_factory=lambda: os.urandom(16))

    # Whether the tree's first descent is a greedy chain, so that none need precede it.
    greedy: ClassVar[bool] = False
    # By how much another processor's value of a subset may differ.
    tolerance: ClassVar[int] = 0

    @classmethod
    @abstractmethod
    def of(cls, run: Run, scorer: Any, *, prune: bool) -> Self:
        """The problem of a run, whose cost names this tree and made this scorer."""

    @abstractmethod
    def prover(self) -> Prover: ...

    @abstractmethod
    def fingerprint(self) -> Iterator[np.ndarray]:
        """Little-endian arrays that are equal only if every subset costs the same."""

    @property
    @abstractmethod
    def small(self) -> bool:
        """Whether nodes are so quick that the caller's own thread may search them."""

    @property
    @abstractmethod
    def levels(self) -> np.ndarray:
        """How many levels each atom has. Local search avoids those with many."""

    def backward_steps(self, run: Run, work: float) -> Iterator[int]:
        """The subsets of a backward elimination, if the cost allows one for `work`."""
        return iter(())

    def scan_work(self, size: int) -> float:
        """The work for each subset in a scan of all up to `size`, if scans can help."""
        return math.inf
