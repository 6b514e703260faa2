"""The cost as the methods see it: a value for each subset of atoms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

import numpy as np

from .._costs.cost import Scorer
from .._utils.checks import checked_cost
from .lattice import Lattice
from .pool import Pool

_BATCH_WORK = 20_000_000


class TableObjective:
    """A built-in cost on a table. A cell cost has integer values, so ties are exact."""

    def __init__(self, scorer: Scorer, frozen: dict[str, Any] | None = None) -> None:
        self.scorer = scorer
        self.frozen = frozen or {}  # what was settled before the search, as JSON data

    @property
    def work(self) -> int:
        """Estimated nanoseconds spent so far."""
        return self.scorer.work

    def cost(self, subset: int) -> float:
        return self.scorer.cost(subset)

    def neighbours(self, subset: int, atoms: np.ndarray) -> Iterator[np.ndarray]:
        """The values with each atom flipped in turn, in batches that come promptly."""
        while len(atoms):
            values = self.scorer.neighbours(subset, atoms, _BATCH_WORK)
            atoms = atoms[len(values) :]
            yield values

    def to_float(self, value: float) -> float:
        """The cost that a value stands for."""
        return self.scorer.to_float(value)


class Observed(ABC):
    """A cost that is shown each of its values here, wherever they were computed."""

    @abstractmethod
    def observe(self, features: tuple[int, ...], cost: float) -> None: ...


class FunctionObjective:
    """A user's function of column positions, run here or on a pool."""

    work = 0  # its evaluations are counted instead

    def __init__(
        self,
        function: Callable[[tuple[int, ...]], Any],
        lattice: Lattice,
        pool: Pool | None,
    ) -> None:
        self._function = function
        self._observe = function.observe if isinstance(function, Observed) else None
        self._lattice = lattice
        self.pool = pool
        self._shared = None if pool is None else pool.share(function)

    def cost(self, subset: int) -> float:
        columns = self._lattice.columns(subset)
        value = checked_cost(self._function, columns)
        if self._observe is not None:
            self._observe(columns, value)
        return value

    def costs(self, subsets: Sequence[int]) -> Generator[float | None, None, None]:
        """The values of any subsets from the pool, and `None` now and then meanwhile.

        They are taken in order, so the search is the one that no pool would give.
        """
        pool, columns = self.pool, list(map(self._lattice.columns, subsets))
        assert pool is not None
        futures = [pool.submit(checked_cost, self._shared, each) for each in columns]
        try:
            for each, future in zip(columns, futures, strict=True):
                while not pool.wait([future]):
                    yield None
                value = future.result()
                if self._observe is not None:
                    self._observe(each, value)
                yield value
        finally:
            pool.cancel(futures)

    def to_float(self, value: float) -> float:
        return value


Objective = TableObjective | FunctionObjective
