"""The cost as the methods see it: a value for each subset of atoms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from typing import Any, Protocol

import numpy as np

from .._costs.cost import Scorer
from .._utils.checks import checked_cost
from .lattice import Lattice
from .pool import Pool

_BATCH_WORK = 20_000_000
_NOTHING = np.empty(0)

Batches = Generator[np.ndarray, None, None]


class Objective(Protocol):
    slow: bool  # whether an evaluation is worth remembering, and not counted as work

    @property
    def work(self) -> int:
        """Estimated nanoseconds spent so far."""

    def cost(self, subset: int) -> float: ...

    def neighbours(self, subset: int, atoms: np.ndarray) -> Batches:
        """The values with each atom flipped in turn, in batches that come promptly."""

    def to_float(self, value: float) -> float:
        """The cost that a value stands for."""


class TableObjective:
    """A built-in cost on a table. A cell cost has integer values, so ties are exact."""

    slow = False

    def __init__(self, scorer: Scorer) -> None:
        self.scorer = scorer

    @property
    def work(self) -> int:
        return self.scorer.work

    def cost(self, subset: int) -> float:
        return self.scorer.cost(subset)

    def neighbours(self, subset: int, atoms: np.ndarray) -> Batches:
        while len(atoms):
            values = self.scorer.neighbours(subset, atoms, _BATCH_WORK)
            atoms = atoms[len(values) :]
            yield values

    def to_float(self, value: float) -> float:
        return self.scorer.to_float(value)


class Observed(ABC):
    """A cost that is shown each of its values here, wherever they were computed."""

    @abstractmethod
    def observe(self, features: tuple[int, ...], cost: float) -> None: ...


class FunctionObjective:
    """A user's function of column positions, run here or on a pool."""

    slow = True
    work = 0

    def __init__(
        self,
        function: Callable[[tuple[int, ...]], Any],
        lattice: Lattice,
        pool: Pool | None,
    ) -> None:
        self._function = function
        self._observe = function.observe if isinstance(function, Observed) else None
        self._lattice = lattice
        self._pool = pool
        self._shared = None if pool is None else pool.share(function)

    def cost(self, subset: int) -> float:
        columns = self._lattice.columns(subset)
        return self._observed(columns, checked_cost(self._function, columns))

    def neighbours(self, subset: int, atoms: np.ndarray) -> Batches:
        return self.costs([subset ^ 1 << atom for atom in atoms.tolist()])

    def costs(self, subsets: Sequence[int]) -> Batches:
        """The values of any subsets, one by one, and empty batches while waiting."""
        if self._pool is None:
            for subset in subsets:
                yield np.array([self.cost(subset)])
            return
        # Values are taken in order, so the search is the one that no pool would give.
        pool, columns = self._pool, list(map(self._lattice.columns, subsets))
        futures = [pool.submit(checked_cost, self._shared, each) for each in columns]
        try:
            for each, future in zip(columns, futures, strict=True):
                while not pool.wait([future]):
                    yield _NOTHING
                yield np.array([self._observed(each, future.result())])
        finally:
            pool.cancel(futures)

    def to_float(self, value: float) -> float:
        return value

    def _observed(self, columns: tuple[int, ...], value: float) -> float:
        if self._observe is not None:
            self._observe(columns, value)
        return value
